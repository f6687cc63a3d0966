"""The maintenance plan as a report, with the weeks' work and the spares, for the API and the command."""

import time
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from msgspec import to_builtins
from sqlalchemy import Connection

from wearcast._types import Bools, Ints
from wearcast.io.report import plural
from wearcast.planning.scheduling import WEEK
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.planning.booking import load_jobs
from wearcast_services.planning.draft import ASSUMED_USAGE_PER_DAY, Draft, draft_plan
from wearcast_services.planning.forecast import Forecast, forecast
from wearcast_services.planning.items import day_date, days_since, describe_items
from wearcast_services.planning.request import PlanRequest
from wearcast_services.store.fleet.plan import load_installed
from wearcast_services.store.fleet.register import load_attributes
from wearcast_services.store.work.stock import Stock, load_stock

_MOST_NAMED = 5
_MOST_FILTERS = 16


@dataclass(frozen=True, eq=False)
class Plan:
    """Of the whole fleet, which shares its crew and its stock. A filter shows a part of it."""

    draft: Draft
    read_at: float
    whole: dict[str, Forecast]
    _parts: dict[object, list[Forecast]] = field(default_factory=dict)

    @classmethod
    def of(cls, draft: Draft, read_at: float) -> "Plan":
        return cls(draft, read_at, {each.type: each for each in forecast(draft)})

    def report(self, connection: Connection, request: PlanRequest) -> Json:
        """Only the items that are asked for are worded. The stock is as it stands now."""
        draft, installed = self.draft, self.draft.installed
        assets, stock = installed.having(dict(request.attributes)), load_stock(connection)
        chosen = assets[installed.asset[draft.rows]]
        entries, forecasts = _shown(draft, chosen, request), self._forecasts(request, assets)
        end = len(entries) if request.limit is None else request.offset + request.limit
        items = describe_items(draft, entries[request.offset : end])
        described = load_attributes(connection, {item["asset"] for item in items})
        until = float(np.fmax.reduce(installed.asset_last_event[assets], initial=-np.inf))
        return {
            "items": [item | {"attributes": described.get(item["asset"], {})} for item in items],
            "total": len(entries),
            "next_offset": end if end < len(entries) else None,
            "fleet": draft.fleet.config.name,
            "today": draft.today.isoformat(),
            "as_of": iso_time(self.read_at),
            "data_until": iso_time(until),
            "totals": _totals(draft, assets, forecasts),
            "weeks": _weeks(draft, chosen, forecasts),
            "spares": [f.as_json(self.whole[f.type], stock.get(f.type, Stock(f.type))) for f in forecasts],
            "assumptions": _assumptions(draft, until),
        }

    def _forecasts(self, request: PlanRequest, assets: Bools) -> list[Forecast]:
        if not request.attributes:
            return list(self.whole.values())
        if (found := self._parts.get(request.attributes)) is None:
            if len(self._parts) >= _MOST_FILTERS:
                self._parts.clear()
            found = self._parts[request.attributes] = forecast(self.draft, assets)
        return found


def make_plan(connection: Connection, fleet: Fleet, request: PlanRequest, today: date) -> Json:
    draft = draft_plan(load_installed(connection), fleet, request.terms, today, load_jobs(connection, today))
    return Plan.of(draft, time.time()).report(connection, request)


def _shown(draft: Draft, chosen: Bools, request: PlanRequest) -> Ints:
    installed, plan = draft.installed, draft.schedule
    shown = chosen & (draft.this_week if request.this_week else request.later | draft.due)
    if request.standings:
        by_standing = {"committed": draft.committed, "proposed": draft.proposed, "expected": ~draft.firm}
        shown &= np.any([by_standing[name] for name in request.standings], axis=0)
    if request.type:
        shown &= np.array([n == request.type for n in installed.type_names], bool)[installed.type[draft.rows]]
    if request.search:
        shown &= installed.called(request.search)[installed.asset[draft.rows]]
    entries = draft.order[shown[draft.order]]
    if request.this_week:  # what has failed comes first, and then by what is at stake
        stake = (draft.weight * plan.failure_first)[entries]
        return entries[np.lexsort((-stake, ~plan.failed[entries]))]
    return entries


def _weeks(draft: Draft, chosen: Bools, forecasts: list[Forecast]) -> list[Json]:
    weeks, day = draft.calendar.weeks, draft.schedule.day
    jobs = np.bincount(day[chosen & draft.due & (day < weeks * WEEK)].astype(int) // WEEK, minlength=weeks)
    sums = {
        name: sum((getattr(each, name) for each in forecasts), np.zeros(weeks, int)).tolist()
        for name in ("committed", "proposed", "expected")
    }
    return [
        {"start": day_date(draft.today, week * WEEK), "jobs": count}
        | {name: sums[name][week] for name in sums}
        for week, count in enumerate(jobs.tolist())
    ]


def _totals(draft: Draft, assets: Bools, forecasts: list[Forecast]) -> Json:
    installed, plan, decisions = draft.installed, draft.schedule, draft.decisions
    present = assets[installed.asset]
    chosen = present[draft.rows]
    due, placed = draft.due & chosen, draft.fixed | draft.in_shutdown
    left_to_fail = np.isinf(decisions.best) & ~plan.failed & ~draft.firm
    pushed_back = (plan.day > plan.wanted_day) & ~plan.no_room & ~placed
    brought_forward = (plan.day < plan.wanted_day) & ~plan.grouped & ~placed
    counts = {
        "due": due,
        "committed": draft.committed,
        "proposed": draft.proposed,
        "this_week": draft.this_week,
        "failed": plan.failed,
        "pushed_back": pushed_back & due,
        "brought_forward": brought_forward & due,
        "grouped": plan.grouped & ~pushed_back & due,
        "no_room": plan.no_room & due,
        "later": ~due & ~left_to_fail,
        "run_to_failure": left_to_fail,
    }
    return {
        **{name: int((which & chosen).sum()) for name, which in counts.items()},
        "expected": float(sum(each.expected.sum() for each in forecasts)),
        "no_remaining_life": int((present & ~installed.failed & ~installed.predicted).sum()),
        "work_cost": float(np.where(plan.failed, decisions.failure, decisions.planned)[due].sum()),
        "capacity_cost": float(plan.extra_cost[due & (pushed_back | brought_forward | plan.no_room)].sum()),
    }


def _assumptions(draft: Draft, data_until: float) -> Json:
    installed, settings, unit = draft.installed, draft.settings, draft.fleet.config.usage_unit
    costs = dict(zip(installed.type_names, draft.costs, strict=True))
    notes = []
    if draft.fleet.config.alerts.stale_hours / 24 < (days := days_since(draft, data_until)) < np.inf:
        notes.append(
            f"The data ends on {(iso_time(data_until) or '')[:10]}, {days:,.0f} days ago. Dates count from "
            "today, as if the machines had stood still since then."
        )
    planned_types = [
        installed.type_names[number] for number in np.flatnonzero(np.bincount(installed.type[draft.rows]))
    ]
    if unpriced := [name for name in planned_types if not costs[name].is_given]:
        notes.append(
            f"No costs are set for {_some(unpriced)}, so planned work counts as 1 and a failure as 10."
        )
    if waiting := int(draft.waiting.sum()):
        notes.append(
            f"At those costs {plural(waiting, 'more part')} would be due, with no failure in sight. "
            "Set the costs and the lead time to have them weighed."
        )
    if halves := [name for name in planned_types if bool(costs[name].planned) != bool(costs[name].failure)]:
        notes.append(
            f"Only one cost is set for {_some(halves)}, so a failure counts as ten times planned work."
        )
    if len(unknown := np.flatnonzero(np.isnan(installed.asset_usage_per_day))):
        notes.append(
            f"Daily use is unknown for {_some([installed.asset_names[n] for n in unknown.tolist()])}, "
            f"so {ASSUMED_USAGE_PER_DAY:g} {unit} a day is assumed. "
            "Send events with both time and usage, or set usage_per_day for the asset type."
        )
    if missing := len(installed.age) - len(draft.rows):
        notes.append(f"Components with no remaining life yet get no date, only spares: {missing:,} of them.")
    return {
        "horizon_days": settings.horizon_days,
        "weekly_capacity": settings.weekly_capacity,
        "service_level": settings.service_level,
        "grouping_saving": settings.grouping_saving,
        "currency": settings.currency,
        **{name: to_builtins(getattr(settings, name)) for name in ("working_days", "holidays", "shutdowns")},
        "usage_unit": unit,
        "costs": {
            name: dict(zip(("planned", "failure", "lead_time"), (*c.amounts(), c.lead_time), strict=True))
            for name, c in costs.items()
        },
        "notes": notes,
    }


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
