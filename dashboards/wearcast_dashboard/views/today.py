"""Today: what to service this week, why, and which spares to order; then the whole fleet by risk."""

from collections import Counter
from datetime import date, timedelta

import streamlit as st

from wearcast_dashboard import cells, words
from wearcast_dashboard.api import Json
from wearcast_dashboard.controls import paged, search_box, type_filter
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.markup import (
    Tile,
    asset_link,
    badge,
    heading,
    hint,
    link,
    notice,
    stacked,
    table,
    tiles,
    title,
)

_WEEK = 7
_JOBS_READ, _JOBS_SHOWN, _ALERTS_SHOWN, _FLEET_PAGE = 200, 8, 4, 100


def show(visit: Visit) -> None:
    title("Today")
    if not visit.status["assets"]:
        explain_empty_fleet()
        return
    summary = st.container()
    whole = visit.api.get("plan", limit=_JOBS_READ)
    with st.container(horizontal=True):
        search = search_box()
        kind = type_filter([spare["type"] for spare in whole["spares"]])
    filters = {"search": search, "type": kind}
    plan = visit.api.get("plan", limit=_JOBS_READ, **filters) if search or kind else whole
    with summary:
        _summary(visit, whole)
    left, right = st.columns([5, 3], gap="large")
    with left:
        _this_week(visit, plan, filters)
    with right:
        _spares(plan, kind)
        _alerts(visit, filters)
    _fleet(visit, filters)


def _summary(visit: Visit, plan: Json) -> None:
    status, alerts = visit.status, visit.status["open_alerts"]
    capacity = plan["assumptions"]["weekly_capacity"]
    tiles(
        Tile("Failed now", f"{status['failed_components']:,}", "components waiting for repair"),
        Tile(
            "Jobs in the next 7 days",
            f"{plan['weeks'][0]['jobs']:,}",
            f"there is room for {capacity:,}" if capacity else "replacements in the plan",
        ),
        Tile(
            "Critical alerts", f"{alerts['critical']:,}", f"and {words.count(alerts['warning'], 'warning')}"
        ),
        Tile(
            "Assets watched",
            f"{status['assets']:,}",
            f"with {words.count(status['components'], 'component')}",
        ),
    )


def _this_week(visit: Visit, plan: Json, filters: Json) -> None:
    heading("Service this week", "Replacements due in the next 7 days, soonest first.")
    jobs = [job for job in plan["items"] if job["days"] is not None and job["days"] < _WEEK]
    if jobs:
        rows = [
            {
                "When": cells.job_date(job, plan["today"]),
                "Replace": cells.job_part(job),
                "Why": _why(job, visit.unit),
                "Order part": cells.order_date(job, plan["today"]),
            }
            for job in jobs[:_JOBS_SHOWN]
        ]
        table("Service this week", rows)
    elif upcoming := next((job for job in plan["items"] if job["date"]), None):
        when = cells.job_date(upcoming, plan["today"])
        notice("good", f"Nothing is due this week. Next, on {when}:", cells.case_subject(upcoming) + ".")
    elif any(filters.values()):
        notice("quiet", "No planned work matches the filters.")
    elif plan["totals"]["no_remaining_life"] < visit.status["components"]:
        notice("good", f"Nothing is due in the next {plan['assumptions']['horizon_days']} days.")
    if unknown := plan["totals"]["no_remaining_life"]:
        notice(
            "quiet",
            f"Work can't be planned yet for {words.count(unknown, 'component')} with no remaining life.",
            link("See what is missing", "quality") + ".",
        )
    if crowded := plan["totals"]["no_room"]:
        notice("warning", f"No week has room for {words.count(crowded, 'job')} in the plan.")
    more = len(jobs) - _JOBS_SHOWN
    if more > 0 and not any(filters.values()):
        more = plan["weeks"][0]["jobs"] - _JOBS_SHOWN
    at_least = "At least " if len(jobs) == _JOBS_READ and any(filters.values()) else ""
    hint(f"{at_least}{more:,} more this week." * (more > 0), link("Open the full plan", "plan", **filters))


def _why(job: Json, unit: str) -> str:
    if job["rul"] is None:
        return badge("critical", "Has failed")
    life = f"About {words.figure(job['rul']['p50'])} {unit} left ({words.span(job['rul'])})"
    risk = f"{words.percent(job['failure_first'])} chance that it fails first"
    moved = {
        "grouped": "joins other work on the asset",
        "pushed_back": "pushed back by more pressing work",
        "brought_forward": "brought forward from a full week",
    }.get(job["moved"], "")
    if job["moved"] != "pushed_back" and job["best_date"] and job["best_date"] < job["date"]:
        moved = "waits for the part: hurry it if you can"
    return stacked(life, words.sentence("; ".join(filter(None, (risk, moved)))))


def _spares(plan: Json, kind: str | None) -> None:
    terms = plan["assumptions"]
    heading("Spares to order", "Before counting what you have in stock.")
    next_week = (date.fromisoformat(plan["today"]) + timedelta(_WEEK)).isoformat()
    orders = Counter(job["type"] for job in plan["items"] if (job["order_by"] or next_week) < next_week)
    # Only the first jobs were read, and one further on may need its part ordered this week too.
    partial = "at least " if plan["next_offset"] and _may_hide_orders(plan) else ""
    spares = [spare for spare in plan["spares"] if kind in (None, spare["type"]) and spare["needed"] != 0]
    spares.sort(key=lambda spare: (-orders[spare["type"]], -(spare["needed"] or 0)))
    ahead = f"Next {terms['horizon_days']} days"
    rows = [
        {
            "Part": spare["type"],
            "This week": f"{partial}{orders[spare['type']]:,}",
            ahead: "Not known" if spare["needed"] is None else f"{spare['needed']:,}",
        }
        for spare in spares[:_JOBS_SHOWN]
    ]
    if not rows:
        notice("good", f"None are needed in the next {terms['horizon_days']} days.")
        return
    sure = f"whole fleet, {100 * terms['service_level']:g} % sure"
    table("Spares to order", rows, {"This week": "for planned jobs", ahead: sure})
    if len(spares) > len(rows):
        hint(link(f"All {len(spares):,} types", "plan", view="Spares"))


def _may_hide_orders(plan: Json) -> bool:
    jobs = [job for job in plan["items"] if job["date"] and job["order_by"]]
    notices = [(date.fromisoformat(job["date"]) - date.fromisoformat(job["order_by"])).days for job in jobs]
    return not jobs or jobs[-1]["days"] - max(notices) < _WEEK


def _alerts(visit: Visit, filters: Json) -> None:
    cases = visit.api.get("alerts", state="active", limit=_ALERTS_SHOWN, **filters)
    heading("Alerts waiting for someone")
    if not cases["items"]:
        notice("good", "None match the filters." if any(filters.values()) else "None.")
        return
    rows = [
        {"Where": cells.case_subject(case), "What": cells.severity_badge(case)} for case in cases["items"]
    ]
    table("Alerts waiting", rows)
    hint(link(f"Handle {words.count(cases['total'], 'alert')}", "alerts", show="Waiting", **filters))


def _fleet(visit: Visit, filters: Json) -> None:
    heading("The fleet, riskiest first", "The true life left should fall inside its range nine times in ten.")
    parts, pager = paged(visit.api, _FLEET_PAGE, "components", **filters)
    rows = [
        {
            "Asset": asset_link(part["asset"], part["component"]),
            "Component": part["component"],
            **cells.component_cells(part, visit.unit),
        }
        for part in parts["items"]
    ]
    if rows:
        table("Fleet by risk", rows, cells.COMPONENT_HINTS)
    else:
        notice("quiet", "No component matches. Search looks for part of an asset's name.")
    pager()
