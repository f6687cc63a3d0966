"""Today: what to service this week, why, and which spares to order; then the whole fleet by risk."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.imports.steps import is_setting_up, show_import
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.filters import search_box, type_filter
from wearcast_dashboard.widgets.markup import (
    Tile,
    heading,
    hint,
    join,
    link,
    notice,
    stacked,
    table,
    tag,
    tiles,
    title,
)
from wearcast_dashboard.widgets.signals import departure_text
from wearcast_dashboard.words import figure

_JOBS_SHOWN, _SPARES_SHOWN, _ALERTS_SHOWN, _FLEET_PAGE = 10, 6, 5, 100
_ABNORMAL_SHOWN = 5
_BEHAVIOURS = {
    "abnormal": "abnormal",
    "normal": "normal",
    "paused": "stopped or in new conditions",
    "learning": "still learning",
    "unable": "with nothing to watch",
}


def show(visit: Visit) -> None:
    title("Today")
    if is_setting_up(visit):
        show_import(visit)
        return
    status = visit.api.get("status", **visit.scope) if visit.chosen else visit.status
    with st.container():
        _staleness(status)
    plan = visit.api.get("plan", this_week="true", limit=_JOBS_SHOWN, **visit.scope)
    _summary(status, plan)
    with st.container(horizontal=True):
        filters = {"search": search_box(), "type": None}
        if plan["spares"]:
            filters["type"] = type_filter([spare["type"] for spare in plan["spares"]])
    if any(filters.values()):
        plan = visit.api.get("plan", this_week="true", limit=_JOBS_SHOWN, **filters, **visit.scope)
    with st.container():
        _abnormal(visit, status["behaviour"], filters)
    if not status["components"]:
        _alerts(visit, filters)
        return
    left, right = st.columns([5, 3], gap="large")
    with left:
        _this_week(visit, status, plan, filters)
    with right:
        _spares(plan, filters["type"])
        _alerts(visit, filters)
    _fleet(visit, filters)


def _staleness(status: Json) -> None:
    if status["stale"]:
        until = status["data_until"]
        notice(
            "warning",
            tag("strong", f"The newest data is from {words.moment(until)}, {words.ago(until)}."),
            "Life left and chances are as they stood then, and dates take no account of use since.",
            link("Check what is coming in", "data") + ".",
        )
    elif stale := status["stale_assets"]:
        quiet = f"{words.count(stale, 'asset has', 'assets have')} sent nothing for more than"
        hours = words.count(status["stale_after_hours"], "hour")
        notice("warning", f"{quiet} {hours}, so some figures are out of date.")


def _summary(status: Json, plan: Json) -> None:
    alerts, jobs = status["open_alerts"], status["jobs"]
    accepted = f"{jobs['ordered'] + jobs['scheduled']:,} accepted in all"
    overdue = link(f"{jobs['overdue']:,} overdue", "jobs") * bool(jobs["overdue"])
    tiles(
        Tile("Due this week", words.count(plan["total"], "job"), join([accepted, overdue], "; ")),
        Tile("Failed now", words.count(status["failed_components"], "component"), "waiting for repair"),
        Tile(
            "Critical alerts", f"{alerts['critical']:,}", f"and {words.count(alerts['warning'], 'warning')}"
        ),
        Tile(
            "Assets watched",
            f"{status['assets']:,}",
            f"with {words.count(status['components'], 'component')}",
        ),
    )


def _abnormal(visit: Visit, counts: Json, filters: Json) -> None:
    if not counts:
        return
    found = visit.api.get(
        "assets", behaviour="abnormal", limit=_ABNORMAL_SHOWN, search=filters["search"], **visit.scope
    )
    others = [f"{counts[state]:,} {text}" for state, text in _BEHAVIOURS.items() if state in counts]
    heading(
        "Behaving abnormally",
        f"Furthest from normal first. Of the machines with sensors: {', '.join(others)}.",
    )
    if found["items"]:
        table("Behaving abnormally", [_abnormal_row(asset, visit.unit) for asset in found["items"]])
    else:
        hint("None that matches the search." if filters["search"] else "None.")
    if (more := found["total"] - len(found["items"])) > 0:
        hint(link(f"And {more:,} more", "alerts", trouble=words.rule("abnormal")))


def _abnormal_row(asset: Json, unit: str) -> dict[str, str]:
    episode = asset["normal"]["episode"]
    return {
        "Asset": cells.job_part(asset),
        "What": "; ".join(f"{each['sensor']} {departure_text(each)}" for each in episode["departures"]),
        "Looks like": episode["pattern"],
        "Since": words.moment(episode["since"])
        if episode["since"]
        else f"{figure(episode['since_usage'])} {unit}",
    }


def _this_week(visit: Visit, status: Json, plan: Json, filters: Json) -> None:
    heading(
        "Service this week", "Most urgent first. A date allows for the lead time, unless the part has failed."
    )
    today, unknown = plan["today"], plan["totals"]["no_remaining_life"]
    rows = [
        {
            "Replace": cells.job_part(job),
            "Why": _why(job, visit.unit),
            "When": cells.job_when(job, today),
            "Job": cells.job_standing(job),
        }
        for job in plan["items"]
    ]
    if rows:
        table("Service this week", rows)
    elif upcoming := visit.api.get("plan", limit=1, **filters, **visit.scope)["items"]:
        when = f"({cells.job_date(upcoming[0], today)})."
        notice("good", "Nothing is due this week. Next comes", cells.case_subject(upcoming[0]), when)
    elif any(filters.values()):
        notice("quiet", "No planned work matches the filters.")
    elif unknown < status["components"]:
        notice("good", f"Nothing is due in the next {plan['assumptions']['horizon_days']} days.")
    more = plan["total"] - len(rows)
    hint(f"And {more:,} more this week." * (more > 0), link("Open the full plan", "plan", **filters))
    if unknown:
        notice(
            "quiet",
            f"Work can't be planned for {words.count(unknown, 'component')} whose life left isn't known yet.",
            link("See what is missing", "quality") + ".",
        )
    if crowded := plan["totals"]["no_room"]:
        notice("warning", f"No week has room for {words.count(crowded, 'job')} in the plan.")


def _why(job: Json, unit: str) -> str:
    if job["rul"] is None:
        return "It has failed"
    life = f"About {figure(job['rul']['p50'])} {unit} left ({words.span(job['rul'])})"
    before = "before the work" if job["date"] else "while it waits"
    risk = f"{words.percent(job['failure_first'])} chance that it fails {before}"
    moved = {
        "grouped": "; joins other work on the asset",
        "shutdown": "; falls in a shutdown",
        "pushed_back": "; pushed back by more pressing work",
        "brought_forward": "; brought forward from a full week",
    }
    advice = moved.get(job["moved"], "")
    if job["failure_first"] < 0.05 and job["rul"]["p05"] < job["rul"]["p50"] / 4:
        advice += "; the range is wide, so inspect it first"  # doubt set this date, more than wear did
    return stacked(life, words.sentence(risk + advice))


def _spares(plan: Json, kind: str | None) -> None:
    counted = any(spare["on_hand"] is not None for spare in plan["spares"])
    net = "after what is on hand and on order" if counted else "before counting your stock"
    heading("Spares to order", f"For the whole fleet, {net}.")
    spares = [spare for spare in plan["spares"] if kind in (None, spare["type"]) and spare["order_now"]]
    spares.sort(key=lambda spare: -spare["order_now"])
    rows = [
        {
            "Part": spare["type"],
            "Order now": f"{spare['order_now']:,}",
            "In stock": "" if spare["on_hand"] is None else cells.in_stock(spare),
        }
        for spare in spares[:_SPARES_SHOWN]
    ]
    if rows:
        table("Spares to order", rows)
    elif all(spare["order_now"] is None for spare in plan["spares"]):
        notice("quiet", "There is too little record to say yet.")
    else:
        notice("good", "Nothing needs ordering this week.")
    more = len(spares) - len(rows)
    hint(
        f"And {more:,} more." * (more > 0), link("Open the stock" if counted else "Enter your stock", "stock")
    )


def _alerts(visit: Visit, filters: Json) -> None:
    cases = visit.api.get("alerts", state="active", limit=_ALERTS_SHOWN, **filters, **visit.scope)
    heading("Alerts waiting for someone")
    if not cases["items"]:
        notice("good", "None match the filters." if any(filters.values()) else "None.")
        return
    rows = [
        {
            "Where": cells.job_part(case) if case["asset"] else cells.case_subject(case),
            "What": cells.severity_badge(case),
        }
        for case in cases["items"]
    ]
    table("Alerts waiting", rows)
    hint(link(f"Handle {words.count(cases['total'], 'alert')}", "alerts", show="Waiting", **filters))


def _fleet(visit: Visit, filters: Json) -> None:
    heading("The fleet, riskiest first", "The true life left should fall inside its range nine times in ten.")
    parts, pager = paged(visit.api, _FLEET_PAGE, "components", **filters, **visit.scope)
    rows = [
        {
            "Component": cells.job_part(part),
            **cells.component_cells(part, visit.unit),
        }
        for part in parts["items"]
    ]
    if rows:
        table("Fleet by risk", rows, cells.COMPONENT_HINTS)
    else:
        notice("quiet", "No component matches. Search looks for part of an asset's name.")
    pager()
