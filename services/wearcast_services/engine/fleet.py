"""All that the engine knows besides an asset's own events: the config and what was learned by type."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import msgspec

from wearcast.diagnostics import Classifier
from wearcast.prognostics.model import RulModel, Tracker
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.config.monitoring import BaselineSettings, SensorLimit
from wearcast_services.config.sensors import SensorRule
from wearcast_services.engine.population import Population, unlearned
from wearcast_services.events.samples import channel_name

if TYPE_CHECKING:
    from wearcast_services.engine.monitors.base import AssetMonitor, Monitor
    from wearcast_services.engine.state.asset import AssetState

_HORIZON_SHARE_OF_LIFE = 0.15
_LEAD_SHARE_OF_LIFE = 0.05
_ASSUMED_LIFE = 4800.0  # until one is known: makes the horizon a month of hours


MODEL, CLASSIFIER, POPULATION = "model", "classifier", "population"
"""Topics of the model registry that several parts of the engine use."""
UNHEARD = "unheard"


@dataclass(frozen=True)
class TypeModels:
    """One component type's settings, and the latest version of each of its models, by topic."""

    settings: ComponentType
    loaded: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, int] = field(default_factory=dict)
    usage_unit: str = "of usage"

    @property
    def model(self) -> RulModel | None:
        return self.loaded.get(MODEL)

    @property
    def model_version(self) -> int | None:
        return self.versions.get(MODEL) if self.model else None

    @property
    def classifier(self) -> Classifier | None:
        return self.loaded.get(CLASSIFIER)

    @cached_property
    def population(self) -> Population:
        return self.loaded.get(POPULATION) or unlearned(self.settings)

    @cached_property
    def trackers(self) -> "dict[Monitor, Tracker]":
        """What summarises this type's rows, for each monitor that has something to watch."""
        from wearcast_services.engine.monitors.registry import MONITORS  # they are built on this module

        trackers = ((monitor, monitor.tracker(self)) for monitor in MONITORS)
        return {monitor: tracker for monitor, tracker in trackers if tracker is not None}

    @cached_property
    def watched_sensors(self) -> tuple[str, ...]:
        """Those that a model relies on, or that the config asks to have watched."""
        from wearcast_services.engine.monitors.registry import MONITORS

        used = (sensor for monitor in MONITORS for sensor in monitor.relies_on(self))
        return tuple(dict.fromkeys([*used, *self.settings.watch_sensors]))

    @cached_property
    def typical_life(self) -> float | None:
        if self.model is not None and math.isfinite(self.model.typical_life):
            return self.model.typical_life
        life = self.population.life
        return None if life is None or life.prior_dominates else life.life_by(0.5).p50

    @cached_property
    def horizon(self) -> float:
        """The usage over which risk and mission reliability are stated."""
        return self.settings.horizon or self._share_of_life(_HORIZON_SHARE_OF_LIFE)

    @cached_property
    def lead_time(self) -> float:
        stated = self.settings.costs.lead_time
        return self._share_of_life(_LEAD_SHARE_OF_LIFE) if stated is None else stated

    def _share_of_life(self, share: float) -> float:
        """Rounded to one figure, so that it holds still while the life is being learned."""
        return float(f"{share * (self.typical_life or _ASSUMED_LIFE):.1g}")


_UNKNOWN_TYPE = TypeModels(ComponentType())
_DEFAULT_BASELINE = BaselineSettings()


@dataclass(frozen=True)
class Fleet:
    config: FleetConfig = field(default_factory=FleetConfig)
    types: Mapping[str, TypeModels] = field(default_factory=dict)
    revision: str = "initial"  # changes whenever the config or any type's model does
    unheard: Mapping[str, float] = field(default_factory=dict)  # by asset: when its source came back
    library: Callable[[str, str], Any] = lambda topic, digest: None  # of the assets' own models

    def models(self, component_type: str) -> TypeModels:
        return self.types.get(component_type, _UNKNOWN_TYPE)

    def own_model(self, state: "AssetState", topic: str) -> Any:
        """The version that the asset's state names, or None. A version never changes."""
        return self.library(topic, digest) if (digest := state.models.get(topic)) else None

    def asset_trackers(self, state: "AssetState") -> list[tuple[str, str, Tracker]]:
        """Each with its monitor's name and its key."""
        return [
            (m.name, key, each) for m in self._asset_monitors for key, each in m.trackers(state, self).items()
        ]

    @cached_property
    def _asset_monitors(self) -> "tuple[AssetMonitor, ...]":
        from wearcast_services.engine.monitors.registry import ASSET_MONITORS

        return ASSET_MONITORS

    def baseline_settings(self, asset: str) -> BaselineSettings:
        return next((entry for entry in self.config.baselines if entry.matches(asset)), _DEFAULT_BASELINE)

    def sensor_limits(self, asset: str) -> dict[str, SensorLimit]:
        """By channel."""
        own = (limit for limit in reversed(self.config.limits) if limit.matches(asset))
        return {channel_name(limit.component, limit.sensor): limit for limit in own}

    def asset_type_of(self, asset: str) -> str | None:
        return next((name for name, kind in self.config.asset_types.items() if kind.matches(asset)), None)

    def asset_type(self, name: str | None) -> AssetType:
        return self.config.asset_types.get(name or "", self._untyped)

    @cached_property
    def _untyped(self) -> AssetType:
        """With no asset types at all, every asset has each component type that reads sensors."""
        if self.config.asset_types:
            return AssetType()
        return AssetType(
            components=tuple(n for n, t in self.config.component_types.items() if t.reads_sensors)
        )

    @cached_property
    def rules_key(self) -> str:
        """Changes when the same events would give different components and records."""
        config = self.config
        layouts = [
            (name, kind.match, kind.component_types, kind.structure, kind.edges, kind.directed)
            for name, kind in [*config.asset_types.items(), (None, self._untyped)]
        ]
        limits = {
            n: (t.limit_state, t.limits)
            for n, t in config.component_types.items()
            if t.limit_state or t.limits
        }
        rules = [layouts, limits, config.records_start, *filter(None, [config.records_end])]
        return _digest(msgspec.json.encode(rules))

    def sensor_rules(self, asset: str) -> list[SensorRule]:
        return [rule for rule in self.config.sensors if rule.matches(asset)]

    def sample_rules(self, asset: str, kind: AssetType) -> str:
        """Changes when the same samples of that asset would be read differently."""
        rules = [kind.clock, kind.meter, self.sensor_rules(asset), self.config.waveforms]
        return _digest(msgspec.json.encode(rules))

    @cached_property
    def fold_key(self) -> tuple[object, ...]:
        """Equal for two fleets if a state that has caught up with one can be assessed by the other."""
        tracks = {
            (name, m.name, t.track_key) for name, own in self.types.items() for m, t in own.trackers.items()
        }
        return self.config, tracks


@lru_cache(1024)
def _digest(rules: bytes) -> str:
    return hashlib.sha256(rules).hexdigest()[:12]
