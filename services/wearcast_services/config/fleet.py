"""The fleet: its kinds of asset and of component."""

from datetime import datetime
from fnmatch import fnmatchcase
from typing import Literal

from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.files import FileSettings
from wearcast_services.config.section import Positive, Section
from wearcast_services.events.types import Name


class AssetType(Section, frozen=True):
    """``components`` maps each component's name to its type; in a list, the type is the name."""

    match: str | tuple[str, ...] = "*"
    components: dict[Name, Name] | tuple[Name, ...] = ()
    clock: Literal["meter", "calendar"] = "meter"
    usage_per_day: Positive | None = None

    @property
    def component_types(self) -> dict[str, str]:
        if isinstance(self.components, dict):
            return self.components
        return {name: name for name in self.components}

    def matches(self, asset: str) -> bool:
        patterns = (self.match,) if isinstance(self.match, str) else self.match
        return any(asset == pattern or fnmatchcase(asset, pattern) for pattern in patterns)


class FleetConfig(Section, frozen=True):
    name: Name = "Fleet"
    usage_unit: Name = "hours"
    simulated: bool = False
    records_start: datetime | None = None
    retention_days: Positive | None = None
    asset_types: dict[Name, AssetType] = {}
    component_types: dict[Name, ComponentType] = {}
    files: tuple[FileSettings, ...] = ()

    def component_type(self, name: str) -> ComponentType:
        return self.component_types.get(name, _DEFAULT_TYPE)


_DEFAULT_TYPE = ComponentType()
