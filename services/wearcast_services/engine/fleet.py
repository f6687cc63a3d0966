"""All that the engine knows besides an asset's own events: the config and what was learned by type."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import msgspec

from wearcast.prognostics.model import RulModel, Tracker
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.fleet import AssetType, FleetConfig

_HORIZON_SHARE_OF_LIFE = 0.15
_DEFAULT_HORIZON = 720.0


@dataclass(frozen=True)
class TypeKnowledge:
    """One component type's settings and models."""

    settings: ComponentType
    model: RulModel | None = None
    model_version: int | None = None

    @cached_property
    def trackers(self) -> dict[str, Tracker]:
        """What summarises this type's readings, by the name of its track."""
        return {} if self.model is None else {"rul": self.model}

    @cached_property
    def horizon(self) -> float:
        """The usage over which risk is stated."""
        if self.settings.horizon:
            return self.settings.horizon
        if self.model is None:
            return _DEFAULT_HORIZON
        return float(f"{_HORIZON_SHARE_OF_LIFE * self.model.typical_life:.1g}")


_UNKNOWN_TYPE = TypeKnowledge(ComponentType())


@dataclass(frozen=True)
class Fleet:
    config: FleetConfig = field(default_factory=FleetConfig)
    types: Mapping[str, TypeKnowledge] = field(default_factory=dict)
    edition: str = "initial"  # changes whenever the config or any type's knowledge does

    def knowledge(self, component_type: str) -> TypeKnowledge:
        return self.types.get(component_type, _UNKNOWN_TYPE)

    def asset_type_of(self, asset: str) -> str | None:
        return next((name for name, kind in self.config.asset_types.items() if kind.matches(asset)), None)

    def asset_type(self, name: str | None) -> AssetType:
        return self._untyped if name is None else self.config.asset_types[name]

    @cached_property
    def _untyped(self) -> AssetType:
        """With no asset types at all, every asset has each component type whose model was named."""
        if self.config.asset_types:
            return AssetType()
        return AssetType(components=tuple(n for n, t in self.config.component_types.items() if t.model))

    @cached_property
    def rules_key(self) -> str:
        """Changes when the same events would fold into a different state."""
        layouts = [
            (name, kind.match, kind.components, kind.clock)
            for name, kind in [*self.config.asset_types.items(), (None, self._untyped)]
        ]
        return hashlib.sha256(msgspec.json.encode([layouts, self.config.records_start])).hexdigest()[:12]

    @cached_property
    def track_keys(self) -> dict[tuple[str, str], str]:
        """The key that a track must have, by component type and track name."""
        return {
            (name, slot): tracker.track_key
            for name, knowledge in self.types.items()
            for slot, tracker in knowledge.trackers.items()
        }
