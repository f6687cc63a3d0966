"""What a planner may ask of the plan, from query parameters or a command's flags alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec import structs

from wearcast import InputError
from wearcast_services.config.plan import LARGEST_COST, LONGEST_HORIZON_DAYS, CostSettings, PlanSettings
from wearcast_services.engine.fleet import Fleet
from wearcast_services.store.fleet.queries import Wanted

_SETTINGS = {
    "horizon_days": (1, LONGEST_HORIZON_DAYS),
    "weekly_capacity": (0, 10**9),
    "service_level": (0.0001, 0.999999),
    "grouping_saving": (0.0, 1.0),
}
_COSTS = {
    "planned_cost": (1e-9, LARGEST_COST),
    "failure_cost": (1e-9, LARGEST_COST),
    "lead_time": (0.0, 1e15),
}
_VIEW = ("limit", "offset", "search", "type", "later", "this_week", "standing", "format")
_STANDINGS = ("committed", "proposed", "expected")


@dataclass(frozen=True)
class Terms:
    """Overrides of the config, by name. A cost's name may end in ``.TYPE``."""

    overrides: tuple[tuple[str, float], ...] = ()

    def settings(self, fleet: Fleet) -> PlanSettings:
        changes: dict[str, Any] = {name: value for name, value in self.overrides if name in _SETTINGS}
        if changes.get("weekly_capacity") == 0:
            changes["weekly_capacity"] = None
        return structs.replace(fleet.config.plan, **changes)

    def costs(self, fleet: Fleet, type_name: str) -> CostSettings:
        """With the lead time filled in. A cost stays None if nobody gave it."""
        given, models = dict(self.overrides), fleet.models(type_name)
        configured = (models.settings.costs.planned, models.settings.costs.failure, models.lead_time)
        planned, failure, lead_time = (
            given.get(f"{name}.{type_name}", given.get(name, value))
            for name, value in zip(_COSTS, configured, strict=True)
        )
        return CostSettings(planned=planned, failure=failure, lead_time=lead_time or 0.0)

    @property
    def types(self) -> set[str]:
        return {name.partition(".")[2] for name, _ in self.overrides if "." in name}


@dataclass(frozen=True)
class PlanRequest:
    """The ``terms`` shape the plan. The rest picks the items to show: ``later`` adds work that isn't due."""

    terms: Terms = field(default_factory=Terms)
    search: str = ""
    type: str = ""
    later: bool = False
    this_week: bool = False
    limit: int | None = None
    offset: int = 0
    standings: tuple[str, ...] = ()
    attributes: tuple[tuple[str, tuple[str, ...]], ...] = ()


def parse_request(
    query: Mapping[str, str], limit: int | None = None, offset: int = 0, wanted: Wanted | None = None
) -> PlanRequest:
    overrides = []
    for name, text in sorted(query.items()):
        if name in _VIEW or name.startswith("attribute."):
            continue
        bounds = _SETTINGS.get(name) or _COSTS.get(name.partition(".")[0])
        if bounds is None:
            raise InputError(
                f"unknown parameter `{name}`; choose from {', '.join([*_SETTINGS, *_COSTS, *_VIEW])}"
            )
        overrides.append((name, _number(name, text, *bounds)))
    flags = _flag(query, "later"), _flag(query, "this_week")
    terms = Terms(tuple(overrides))
    standings = tuple(filter(None, query.get("standing", "").split(",")))
    if strange := [name for name in standings if name not in _STANDINGS]:
        raise InputError(f"`standing` must be among {', '.join(_STANDINGS)}, not {strange[0]!r}")
    attributes = tuple(sorted((name, tuple(values)) for name, values in (wanted or {}).items()))
    return PlanRequest(
        terms, query.get("search", ""), query.get("type", ""), *flags, limit, offset, standings, attributes
    )


def _flag(query: Mapping[str, str], name: str) -> bool:
    text = query.get(name, "false")
    if text.lower() not in ("true", "false"):
        raise InputError(f"`{name}` must be true or false, not {text!r}")
    return text.lower() == "true"


def _number(name: str, text: str, low: float, high: float) -> float:
    whole = isinstance(low, int)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high or (whole and value % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"`{name}` must be {kind} from {low:g} to {high:g}, not {text!r}")
    return int(value) if whole else value
