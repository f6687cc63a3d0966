"""The maintenance plan as a report, for the API and the command alike."""

import time
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from wearcast.planning.scheduling import WEEK
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Report, iso_time
from wearcast_services.planning.draft import ASSUMED_USAGE_PER_DAY, Draft, draft_plan
from wearcast_services.planning.items import day_date, describe_items
from wearcast_services.planning.request import PlanRequest, Terms
from wearcast_services.planning.spares import describe_spares
from wearcast_services.store.fleet.plan import Installed, load_installed

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """``overview`` is all of the report but its items, which are worded only when asked for."""

    draft: Draft
    overview: Report

    def report(self, request: PlanRequest) -> Report:
        draft, installed = self.draft, self.draft.installed
        shown = np.ones(len(draft.rows), bool) if request.later else draft.due.copy()
        if request.this_week:
            shown = draft.this_week
        if request.type:
            shown &= np.array([n == request.type for n in installed.type_names], bool)[
                installed.type[draft.rows]
            ]
        if text := request.search.casefold():
            found = np.array([text in name.casefold() for name in installed.asset_names], bool)
            shown &= found[installed.asset[draft.rows]]
        entries = draft.order[shown[draft.order]]
        if request.this_week:  # riskiest first; failed components lead the order, and their risk is 1
            entries = entries[np.argsort(-draft.schedule.failure_first[entries], kind="stable")]
        end = len(entries) if request.limit is None else request.offset + request.limit
        return {
            "items": describe_items(draft, entries[request.offset : end]),
            "total": len(entries),
            "next_offset": end if end < len(entries) else None,
            **self.overview,
        }


def make_plan(connection: Connection, fleet: Fleet, request: PlanRequest, today: date) -> Report:
    return draw_plan(load_installed(connection), time.time(), fleet, request.terms, today).report(request)


def draw_plan(installed: Installed, read_at: float, fleet: Fleet, terms: Terms, today: date) -> Plan:
    draft = draft_plan(installed, fleet, terms, today)
    weeks = -(-draft.settings.horizon_days // WEEK)
    days = draft.schedule.day[draft.due & (draft.schedule.day < weeks * WEEK)]
    jobs = np.bincount(days.astype(int) // WEEK, minlength=weeks).tolist()
    overview = {
        "fleet": fleet.config.name,
        "today": today.isoformat(),
        "as_of": iso_time(read_at),
        "totals": _totals(draft),
        "weeks": [{"start": day_date(today, week * WEEK), "jobs": count} for week, count in enumerate(jobs)],
        "spares": describe_spares(draft),
        "assumptions": _assumptions(draft),
    }
    return Plan(draft, overview)


def _totals(draft: Draft) -> Report:
    plan, decisions, due = draft.schedule, draft.decisions, draft.due
    left_to_fail = np.isinf(decisions.best) & ~plan.failed
    pushed_back = (plan.day > plan.wanted_day) & ~plan.no_room
    brought_forward = (plan.day < plan.wanted_day) & ~plan.grouped
    counts = {
        "due": due,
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
        **{name: int(which.sum()) for name, which in counts.items()},
        "no_remaining_life": len(draft.installed.age) - len(draft.rows),
        "work_cost": float(np.where(plan.failed, decisions.failure, decisions.planned)[due].sum()),
        "capacity_cost": float(plan.extra_cost[due & (pushed_back | brought_forward | plan.no_room)].sum()),
    }


def _assumptions(draft: Draft) -> Report:
    installed, settings, unit = draft.installed, draft.settings, draft.fleet.config.usage_unit
    costs = dict(zip(installed.type_names, draft.costs, strict=True))
    notes = []
    planned_types = [installed.type_names[number] for number in np.unique(installed.type[draft.rows])]
    if unpriced := [name for name in planned_types if not (costs[name].planned or costs[name].failure)]:
        notes.append(
            f"No costs are set for {_some(unpriced)}, so planned work counts as 1 and a failure as 10."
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
