"""The plan's items, each with its reason in plain words."""

import math
from datetime import UTC, date, datetime, timedelta

import numpy as np

from wearcast._types import Ints
from wearcast.planning.scheduling import WEEK
from wearcast.prognostics.remaining_life import rul_summaries
from wearcast_services.engine.report import Report, distribution
from wearcast_services.planning.draft import ASSUMED_USAGE_PER_DAY, Draft


def describe_items(draft: Draft, entries: Ints) -> list[Report]:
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
            "rul": None if failed else distribution(lives[place]),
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


def _reasons(draft: Draft, entry: int, item: Report) -> list[str]:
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


def _caveats(draft: Draft, asset: int, item: Report) -> list[str]:
    caveats, knowledge = [], draft.fleet.knowledge(item["type"])
    if item["rul"] and knowledge.model is None and (life := knowledge.population.life):
        caveats.append(
            "This rests on its age alone" + (", and on few failures." if life.prior_dominates else ".")
        )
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


def figure(value: float) -> str:
    return f"{value:,.0f}" if 10 <= value < 1e12 else f"{value:.2g}"


def _money(draft: Draft, value: float) -> str:
    return f"an expected {figure(value)} {draft.settings.currency}".rstrip()


def _percent(chance: float) -> str:
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"
