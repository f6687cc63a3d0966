"""The plan's settings as a planner has saved them. They lie over the config's, and outlast a new config."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from wearcast import InputError
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert
from wearcast_services.config.plan import CostSettings, PlanSettings

SAVED = "saved plan"
"""Their topic in the model registry."""
_KEYS = (
    *("horizon_days", "weekly_capacity", "service_level", "grouping_saving", "currency"),
    *("working_days", "holidays", "shutdowns", "costs"),
)


def merged(saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """As a JSON merge patch: null takes a value away."""
    result = dict(saved)
    for key, value in changes.items():
        if isinstance(value, dict):
            before = result.get(key)
            value = merged(before if isinstance(before, dict) else {}, value) or None
        result[key] = value
    return {key: value for key, value in result.items() if value is not None}


def with_saved(config: FleetConfig, saved: Mapping[str, Any]) -> FleetConfig:
    """InputError if they aren't valid settings."""
    if not saved:
        return config
    if unknown := [key for key in saved if key not in _KEYS]:
        raise InputError(f"unknown setting `{unknown[0]}`; choose from {', '.join(_KEYS)}")
    stated = msgspec.to_builtins(config.plan) | {key: saved[key] for key in saved if key != "costs"}
    if stated.get("weekly_capacity") == 0:
        del stated["weekly_capacity"]
    types = dict(config.component_types)
    for name, given in convert(saved.get("costs", {}), dict[str, dict[str, Any]], "costs").items():
        settings = config.component_type(name)
        costs = convert(msgspec.to_builtins(settings.costs) | given, CostSettings, f"the costs of {name}")
        types[name] = replace(settings, costs=costs)
    return replace(config, plan=convert(stated, PlanSettings, "the plan's settings"), component_types=types)
