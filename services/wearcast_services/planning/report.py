"""The maintenance plan as a report, with each job's reason and the spares, for the API and the command."""

import math
import time
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from msgspec import to_builtins
from sqlalchemy import Connection

from wearcast._figures import figure
from wearcast._types import Ints
from wearcast.planning import spares
from wearcast.planning.scheduling import WEEK
from wearcast.prognostics.remaining_life import rul_summaries
from wearcast.reliability.rates.gamma import FailureRate
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, distribution, iso_time
from wearcast_services.planning.draft import ASSUMED_USAGE_PER_DAY, Draft, draft_plan, typical_life
from wearcast_services.planning.request import PlanRequest, Terms
from wearcast_services.store.fleet.plan import Installed, load_installed

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """``overview`` is all of the report but its items, which are worded only when asked for."""

    draft: Draft
    overview: Json

    def report(self, request: PlanRequest) -> Json:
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


def make_plan(connection: Connection, fleet: Fleet, request: PlanRequest, today: date) -> Json:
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


def _totals(draft: Draft) -> Json:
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


def _assumptions(draft: Draft) -> Json:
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


def describe_items(draft: Draft, entries: Ints) -> list[Json]:
    installed, decisions, plan = draft.installed, draft.decisions, draft.schedule
    pace = plan.usage_per_day[entries]
    dated = np.isfinite(plan.day[entries])
    usage = np.where(dated, plan.day[entries], 0.0) * pace
    waiting = np.maximum(decisions.cost_of_waiting(usage, WEEK * pace, entries), 0.0).tolist()
    lives = rul_summaries(decisions.quantiles[entries]).tolist()
    items = []
    for place, entry in enumerate(entries.tolist()):
        row = draft.rows[entry]
        asset, failed, has_day = installed.asset[row], bool(plan.failed[entry]), bool(dated[place])
        worthwhile = math.isfinite(decisions.best[entry])
        item = {
            "asset": installed.asset_names[asset],
            "component": installed.component[row],
            "type": installed.type_names[installed.type[row]],
            "action": "replace_failed" if failed else "replace" if worthwhile else "run_to_failure",
            "date": day_date(draft.today, plan.day[entry]),
            "days": int(plan.day[entry]) if has_day else None,
            "usage": float(installed.asset_usage[asset] + usage[place]) if has_day else None,
            "best_date": day_date(draft.today, plan.best_day[entry]),
            "order_by": day_date(draft.today, draft.order_day[entry]),
            "moved": _move(draft, entry),
            "extra_cost": float(plan.extra_cost[entry]),
            "cost": float((decisions.planned if worthwhile and not failed else decisions.failure)[entry]),
            "cost_of_waiting": waiting[place] if has_day and not failed else None,
            "failure_first": None if failed else float(plan.failure_first[entry]),
            "rul": None if failed else to_builtins(distribution(lives[place])),
            "usage_per_day": float(pace[place]),
        }
        item["why"] = " ".join([*_reasons(draft, entry, item), *_caveats(draft, asset, item)])
        items.append(item)
    return items


def day_date(today: date, day: float) -> str | None:
    return (today + timedelta(days=int(day))).isoformat() if math.isfinite(day) else None


def _move(draft: Draft, entry: int) -> str | None:
    plan = draft.schedule
    if plan.no_room[entry]:
        return "no_room"
    if plan.day[entry] > plan.wanted_day[entry]:
        return "pushed_back"
    if plan.grouped[entry]:
        return "grouped"
    return "brought_forward" if plan.day[entry] < plan.wanted_day[entry] else None


def _reasons(draft: Draft, entry: int, item: Json) -> list[str]:
    plan, unit, moved = draft.schedule, draft.fleet.config.usage_unit, item["moved"]
    if item["rul"] is None:
        return ["It has failed.", *(["Other failures fill the weeks before it."] if moved else [])]
    reasons = [
        f"It has {figure(item['rul']['p05'])} to {figure(item['rul']['p95'])} {unit} left (90 % sure)."
    ]
    if item["action"] == "run_to_failure":
        return [*reasons, "On what is known today, replacing it early would cost more than it saves."]
    if math.isinf(plan.wanted_day[entry]):
        return [*reasons, "At the asset's present rate of use, no date is in sight."]
    wanted, cost = day_date(draft.today, plan.wanted_day[entry]), _money(draft, item["extra_cost"])
    if plan.wanted_day[entry] > plan.best_day[entry]:
        lead_time = figure(draft.decisions.lead_time[entry])
        reasons.append(
            f"It is due sooner than the lead time of {lead_time} {unit} allows: hurry it if you can."
        )
    elif moved is None:
        reasons.append("After this date, the risk of failure outweighs the life gained.")
    if moved == "no_room":
        reasons.append(f"It is due on {wanted}, but no week has room; leaving it out costs {cost}.")
    elif moved == "pushed_back":
        reasons.append(f"Pushed back from {wanted} by more pressing work, which costs {cost}.")
    elif moved == "brought_forward":
        reasons.append(f"Brought forward from {wanted}, whose week is full, which costs {cost}.")
    elif moved == "grouped":
        reasons.append(f"Brought forward from {wanted} to join other work on the asset, which costs {cost}.")
    when = "within the horizon" if moved == "no_room" else "first"
    reasons.append(f"The chance that it fails {when} is {_percent(item['failure_first'])}.")
    return reasons


def _caveats(draft: Draft, asset: int, item: Json) -> list[str]:
    caveats, models = [], draft.fleet.models(item["type"])
    if item["rul"] and models.model is None and (life := models.population.life):
        caveats.append(
            "This rests on its age alone" + (", and on few failures." if life.prior_dominates else ".")
        )
    elif item["rul"] and models.model is not None and models.model.method == "age":
        caveats.append("The sensors did no better than age on past lives, so this rests on its age alone.")
    if item["action"] == "replace":
        if math.isnan(draft.installed.asset_usage_per_day[asset]):
            unit = draft.fleet.config.usage_unit
            caveats.append(
                f"The asset's use is unknown, so {ASSUMED_USAGE_PER_DAY:g} {unit} a day is assumed."
            )
        midnight = datetime(*draft.today.timetuple()[:3], tzinfo=UTC).timestamp()
        if (silent := (midnight - draft.installed.asset_last_event[asset]) / 86400) >= WEEK:
            caveats.append(f"Its last event is {silent:,.0f} days old, and use since then isn't counted.")
    return caveats


def _money(draft: Draft, value: float) -> str:
    return f"an expected {figure(value)} {draft.settings.currency}".rstrip()


def _percent(chance: float) -> str:
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"


def describe_spares(draft: Draft) -> list[Json]:
    installed = draft.installed
    kinds, count = installed.type, len(installed.type_names)
    lifelike = np.array([typical_life(draft.fleet.models(n)) is not None for n in installed.type_names], bool)
    # A failed part's successor fails at the type's rate too, unless the type has a known life.
    by_rate = np.where(installed.failed, ~lifelike[kinds], ~installed.predicted)
    usage = draft.asset_pace[installed.asset] * draft.settings.horizon_days
    exposures = np.bincount(kinds, usage * by_rate, count)
    order = np.argsort(kinds[draft.rows], kind="stable")
    entries = np.split(order, np.cumsum(np.bincount(kinds[draft.rows], minlength=count)))
    tallies = np.array(
        [
            np.bincount(kinds[which], minlength=count)
            for which in (installed.failed, installed.predicted, ~installed.failed & ~installed.predicted)
        ]
    ).T.tolist()
    reports = []
    for number, name in enumerate(installed.type_names):
        failed, predicted, others = tallies[number]
        exposure = float(exposures[number])
        rate = _rate(draft, name, exposure)
        basis = [f"{failed} failed"] * bool(failed) + [f"{predicted} by remaining life"] * bool(predicted)
        if others:
            why = "by the failure rate" if rate else "left out, with too little record to give a failure rate"
            basis.append(f"{others} {why}")
        report: Json = {"type": name, "components": failed + predicted + others}
        report["order_this_week"] = int((draft.order_day[entries[number]] < WEEK).sum())
        if rate is None and not len(entries[number]):
            report |= {"needed": None, "covered": None, "demand": None}
        else:
            level, rows = draft.settings.service_level, entries[number]
            model = draft.fleet.models(name).model
            terms: dict[str, Any] = {
                "rows": rows,
                "rate": rate,
                "exposure": exposure,
                "watched": bool(model and model.sensors),
            }
            report |= asdict(spares(draft.decisions, draft.schedule, level, **terms))
        reports.append(report | {"basis": "; ".join(basis)})
    return reports


def _rate(draft: Draft, name: str, ahead: float) -> FailureRate | None:
    """None with no prior, no failure and less use behind than ahead: any figure would be a guess."""
    failures, exposure = draft.installed.totals.get(name, (0.0, 0.0))
    prior = draft.fleet.models(name).population.rate_priors[0]
    if prior.rate == 0 and (exposure <= 0 or (not failures and exposure < ahead)):
        return None
    return FailureRate(prior.shape + failures, prior.rate + exposure)
