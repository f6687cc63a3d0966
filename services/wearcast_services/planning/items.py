"""Each job of the plan, with its reason in words."""

import math
from datetime import UTC, date, datetime, timedelta

import numpy as np
from msgspec import to_builtins

from wearcast._figures import figure
from wearcast._types import Ints
from wearcast.planning.fallback import WHY_BY_AGE
from wearcast.planning.scheduling import WEEK
from wearcast.prognostics.remaining_life import rul_summaries
from wearcast_services.engine.alerts.wording import percent
from wearcast_services.engine.report import Json, distribution
from wearcast_services.planning.booking import DISMISSAL_DAYS
from wearcast_services.planning.draft import ASSUMED_USAGE_PER_DAY, Draft

_MOVES = {
    "no_room": "It is due on {wanted}, but no week has room; leaving it out costs {cost}.",
    "pushed_back": "Pushed back from {wanted} by more pressing work, which costs {cost}.",
    "brought_forward": "Brought forward from {wanted}, whose week is full, which costs {cost}.",
    "grouped": "Brought forward from {wanted} to join other work on the asset, which costs {cost}.",
    "shutdown": "Done in a shutdown, where it was due on {wanted}, which costs {cost}.",
}
_OF_JOB = ("id", "state", "owner", "date", "version")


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
        job, has_life = draft.bookings.jobs.get(row), bool(installed.predicted[row]) and not failed
        worthwhile = math.isfinite(decisions.best[entry]) or draft.firm[entry]
        standing = (
            "committed" if draft.committed[entry] else "proposed" if draft.proposed[entry] else "expected"
        )
        item = {
            "asset": installed.asset_names[asset],
            "component": installed.component[row],
            "type": installed.type_names[installed.type[row]],
            "action": "replace_failed" if failed else "replace" if worthwhile else "run_to_failure",
            "standing": standing,
            "job": job and {name: getattr(job, name) for name in _OF_JOB},
            "date": day_date(draft.today, plan.day[entry]),
            "days": int(plan.day[entry]) if has_day else None,
            "usage": float(installed.asset_usage[asset] + usage[place]) if has_day else None,
            "best_date": day_date(draft.today, plan.best_day[entry]),
            "order_by": day_date(draft.today, draft.order_day[entry]),
            "moved": _move(draft, entry),
            "extra_cost": float(plan.extra_cost[entry]),
            "cost": float((decisions.planned if worthwhile and not failed else decisions.failure)[entry]),
            "cost_of_waiting": waiting[place] if has_day and has_life else None,
            "failure_first": float(plan.failure_first[entry]) if has_life else None,
            "rul": to_builtins(distribution(lives[place])) if has_life else None,
            "usage_per_day": float(pace[place]),
        }
        item["why"] = " ".join([*_reasons(draft, entry, item), *_caveats(draft, asset, item)])
        if draft.decisions.by_age[entry]:
            item["why"] += f" {WHY_BY_AGE}, so its date goes by its age, unless a failure is likely sooner."
        items.append(item)
    return items


def day_date(today: date, day: float) -> str | None:
    return (today + timedelta(days=int(day))).isoformat() if math.isfinite(day) else None


def _move(draft: Draft, entry: int) -> str | None:
    plan = draft.schedule
    day, wanted = plan.day[entry], plan.wanted_day[entry]
    if draft.waiting[entry]:
        return None
    moves = {
        "fixed": draft.fixed[entry],
        "shutdown": draft.in_shutdown[entry],
        "no_room": plan.no_room[entry],
        "pushed_back": day > wanted,
        "grouped": plan.grouped[entry],
        "brought_forward": day < wanted,
        "working_day": day != draft.free.day[entry],
    }
    return next((name for name, applies in moves.items() if applies), None)


def _reasons(draft: Draft, entry: int, item: Json) -> list[str]:
    unit, reasons = draft.fleet.config.usage_unit, []
    if item["action"] == "replace_failed":
        crowded = item["moved"] in ("pushed_back", "no_room")
        reasons += ["It has failed.", *["Other failures fill the weeks before it."] * crowded]
    elif item["rul"]:
        low, high = figure(item["rul"]["p05"]), figure(item["rul"]["p95"])
        left = f"about {low}" if low == high else f"{low} to {high}"
        reasons.append(f"It has {left} {unit} left (90 % sure).")
    if job := item["job"]:
        when = f" for {job['date']}" if job["date"] else ""
        late = ", and overdue" if when and job["date"] < draft.today.isoformat() else ""
        reasons.append(
            f"Job {job['id']} was dismissed, which holds for {DISMISSAL_DAYS} days."
            if draft.dismissed[entry]
            else f"Job {job['id']} is {job['state']}{when}{late}."
        )
    return reasons + _timing(draft, entry, item) if item["rul"] else reasons


def _timing(draft: Draft, entry: int, item: Json) -> list[str]:
    plan, moved, reasons = draft.schedule, item["moved"], []
    if item["action"] == "run_to_failure":
        return ["On what is known today, replacing it early would cost more than it saves."]
    if draft.waiting[entry]:
        return ["No failure is in sight, and no costs are set that could justify early work."]
    if math.isinf(draft.work_day[entry]):
        return ["At the asset's present rate of use, no date is in sight."]
    if draft.spent[entry] and moved is None:
        return ["It is unlikely to last the day, so it can't wait for the lead time."]
    if not draft.due[entry] and not draft.dismissed[entry]:
        return ["Nothing needs deciding yet, and the date may move."]
    unneeded = bool(item["job"]) and draft.decisions.best[entry] == 0 < draft.decisions.quantiles[entry, 0]
    ours = moved != "fixed" and not unneeded  # the date is the plan's choice, and not a person's
    if ours and plan.earliest_day[entry] > plan.best_day[entry]:
        lead_time = f"{figure(draft.decisions.lead_time[entry])} {draft.fleet.config.usage_unit}"
        reasons.append(f"It is due sooner than the lead time of {lead_time} allows: hurry it if you can.")
    elif ours and moved in (None, "working_day"):
        reasons.append("After this date, the risk of failure outweighs the life gained.")
    if moved in _MOVES:
        wanted, cost = day_date(draft.today, plan.wanted_day[entry]), _money(draft, item["extra_cost"])
        reasons.append(_MOVES[moved].format(wanted=wanted, cost=cost))
    when = "within the horizon" if moved == "no_room" else "first"
    return [*reasons, f"The chance that it fails {when} is {percent(item['failure_first'])}."]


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
        if (silent := days_since(draft, draft.installed.asset_last_event[asset])) >= WEEK:
            caveats.append(f"Its last event is {silent:,.0f} days old, and use since then isn't counted.")
    return caveats


def days_since(draft: Draft, seconds: float) -> float:
    return (datetime(*draft.today.timetuple()[:3], tzinfo=UTC).timestamp() - seconds) / 86400


def _money(draft: Draft, value: float) -> str:
    return f"an expected {figure(value)} {draft.settings.currency}".rstrip()
