"""The fleet: its kinds of asset and of component."""

from datetime import datetime
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from msgspec import Meta

from wearcast._settings import Name, Positive, Probability, Section
from wearcast.io.settings import FileSettings
from wearcast.systems import Structure
from wearcast_services.config.alerts import AlertSettings
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.models.structure import Edge, structure_of
from wearcast_services.config.monitoring import BaselineSettings, SensorLimit
from wearcast_services.config.plan import PlanSettings
from wearcast_services.config.sensors import SensorRule, WaveformSettings
from wearcast_services.config.sources import LineProtocolSettings, SourceSettings


class AssetType(Section, frozen=True):
    """``components`` maps each component's name to its type; in a list, the type is the name."""

    match: str | tuple[str, ...] = "*"
    components: dict[Name, Name] | tuple[Name, ...] = ()
    clock: Literal["meter", "calendar"] = "meter"
    meter: Name | None = None
    usage_per_day: Positive | None = None
    structure: str | None = None
    edges: tuple[Edge, ...] = ()
    directed: bool = True
    mission: Positive | None = None
    mission_target: Probability | None = None

    def __post_init__(self) -> None:
        if self.system is None:
            if self.mission or self.mission_target:
                raise ValueError("a mission needs a structure, or edges")
        elif strangers := [name for name in self.system.components if name not in self.component_types]:
            raise ValueError(f"the structure has {strangers[0]!r}, which is not among the components")

    @property
    def system(self) -> Structure | None:
        return (
            structure_of(self.structure, self.edges, self.directed) if self.structure or self.edges else None
        )

    @property
    def component_types(self) -> dict[str, str]:
        if isinstance(self.components, dict):
            return self.components
        return {name: name for name in self.components or (self.system.components if self.system else ())}

    def matches(self, asset: str) -> bool:
        patterns = (self.match,) if isinstance(self.match, str) else self.match
        return any(asset == pattern or fnmatchcase(asset, pattern) for pattern in patterns)


class FleetConfig(Section, frozen=True):
    name: Name = "Fleet"
    usage_unit: Name = "hours"
    simulated: bool = False
    records_start: datetime | None = None
    records_end: datetime | None = None
    retention_days: Positive | None = None
    asset_types: dict[Name, AssetType] = {}
    component_types: dict[Name, ComponentType] = {}
    metrics_budget: Annotated[int, Meta(ge=0, le=20_000)] = 500
    alerts: AlertSettings = AlertSettings()
    plan: PlanSettings = PlanSettings()
    sensors: tuple[SensorRule, ...] = ()
    waveforms: dict[Name, WaveformSettings] = {}
    files: tuple[FileSettings, ...] = ()
    baselines: tuple[BaselineSettings, ...] = ()
    limits: tuple[SensorLimit, ...] = ()
    sources: dict[Name, SourceSettings] = {}
    line_protocol: LineProtocolSettings = LineProtocolSettings()

    def __post_init__(self) -> None:
        if self.records_start and self.records_end and self.records_end < self.records_start:
            raise ValueError("records_end must not be before records_start")

    def component_type(self, name: str) -> ComponentType:
        return self.component_types.get(name, _DEFAULT_TYPE)


_DEFAULT_TYPE = ComponentType()
