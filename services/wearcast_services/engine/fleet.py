"""All that the engine knows besides an asset's own events: the config and what was learned by type."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import msgspec

from wearcast.diagnostics import Classifier, StateMonitor
from wearcast.monitoring.stuck import StuckWatch
from wearcast.prognostics.model import RulModel, Tracker
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.engine.population import Population, unlearned

_HORIZON_SHARE_OF_LIFE = 0.15
_LEAD_SHARE_OF_LIFE = 0.05
_ASSUMED_LIFE = 4800.0  # until one is known: makes the horizon a month of hours


@dataclass(frozen=True)
class TypeModels:
    """One component type's settings and models."""

    settings: ComponentType
    model: RulModel | None = None
    model_version: int | None = None
    classifier: Classifier | None = None
    learned: Population | None = None

    @cached_property
    def population(self) -> Population:
        return self.learned or unlearned(self.settings)

    @cached_property
    def monitor(self) -> StateMonitor | None:
        return StateMonitor(self.classifier, self.settings.diagnosis.debounce) if self.classifier else None

    @cached_property
    def stuck_watch(self) -> StuckWatch | None:
        """Of the sensors that something here relies on."""
        used = [
            *(self.model.sensors if self.model else ()),
            *(self.classifier.sensors if self.classifier else ()),
        ]
        sensors = dict.fromkeys([*used, *self.settings.watch_sensors])
        return StuckWatch(tuple(sensors)) if sensors else None

    @cached_property
    def trackers(self) -> dict[str, Tracker]:
        """What summarises this type's readings, by the name of its track."""
        trackers: dict[str, Tracker | None] = {
            "rul": self.model,
            "stuck": self.stuck_watch,
            "state": self.monitor,
        }
        return {name: tracker for name, tracker in trackers.items() if tracker is not None}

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


@dataclass(frozen=True)
class Fleet:
    config: FleetConfig = field(default_factory=FleetConfig)
    types: Mapping[str, TypeModels] = field(default_factory=dict)
    revision: str = "initial"  # changes whenever the config or any type's model does

    def models(self, component_type: str) -> TypeModels:
        return self.types.get(component_type, _UNKNOWN_TYPE)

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
        """Changes when the same events would fold into a different state."""
        config = self.config
        layouts = [
            (name, kind.match, kind.component_types, kind.clock)
            for name, kind in [*config.asset_types.items(), (None, self._untyped)]
        ]
        limits = {
            n: (t.limit_state, t.limits)
            for n, t in config.component_types.items()
            if t.limit_state or t.limits
        }
        rules = [layouts, limits, config.records_start, config.waveforms]
        return hashlib.sha256(msgspec.json.encode(rules)).hexdigest()[:12]

    @cached_property
    def track_keys(self) -> dict[tuple[str, str], str]:
        """The key that a track must have, by component type and track name."""
        return {
            (name, slot): tracker.track_key
            for name, models in self.types.items()
            for slot, tracker in models.trackers.items()
        }
