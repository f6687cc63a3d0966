"""Plan and spares: a date for each job with its reason, the load by week, and the parts to have."""

from datetime import date
from functools import partial

import altair as alt
import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.charts.drawing import BLUE, DASHED, VERMILION, draw, named, plot, series
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.filters import search_box, switch, type_filter
from wearcast_dashboard.widgets.markup import Tile, heading, notice, table, tiles, title, type_link
from wearcast_dashboard.widgets.plan_terms import adjust_terms, changed_terms, reset_button

_PAGE = 25
_DOWNLOADS = (("Spreadsheet (CSV)", "csv", "text/csv"), ("Calendar (iCal)", "ics", "text/calendar"))


def show(visit: Visit) -> None:
    title("Plan and spares", "Each date balances the cost of a failure against the life that is thrown away.")
    if not visit.status["assets"]:
        explain_empty_fleet()
        return
    terms = dict(changed_terms())
    try:
        plan = visit.api.get("plan", limit=1, **terms)
    except ApiError:
        if terms:  # they may be the cause
            reset_button()
        raise
    _summary(plan)
    with st.expander("Adjust costs and assumptions", icon=":material/tune:", key="adjusting"):
        adjust_terms(plan["assumptions"])
    with st.container():
        if terms:
            with st.container(horizontal=True, vertical_alignment="center"):
                notice("info", "This plan uses your own figures.")
                reset_button()
        for note in plan["assumptions"]["notes"]:
            notice("quiet", note)
    left, right = st.columns(2, gap="large")
    with left:
        _weeks(plan)
    with right:
        _spares(plan)
    _jobs(visit, plan, terms)


def _summary(plan: Json) -> None:
    totals, assumed = plan["totals"], plan["assumptions"]
    money = partial(words.money, currency=assumed["currency"])
    shown = [
        Tile(
            f"Jobs in the next {assumed['horizon_days']} days",
            f"{totals['due']:,}",
            f"{totals['failed']:,} after a failure; {totals['grouped']:,} share a stop",
        ),
        Tile("Cost of that work", money(totals["work_cost"]), "if nothing fails before its date"),
        Tile("Left to run until they fail", f"{totals['run_to_failure']:,}", "replacing early wouldn't pay"),
    ]
    if assumed["weekly_capacity"]:
        moved = totals["pushed_back"] + totals["brought_forward"]
        detail = f"{words.count(moved, 'job')} moved; {totals['no_room']:,} with no room"
        shown.append(Tile("Extra cost of the weekly limit", money(totals["capacity_cost"]), detail))
    tiles(*shown)


def _weeks(plan: Json) -> None:
    heading("Work by week", "Distant dates are cautious, and tend to move later as readings come in.")
    if not plan["totals"]["due"]:
        notice("quiet", "No work is due.")
        return
    capacity, weeks = plan["assumptions"]["weekly_capacity"], plan["weeks"]
    rows = [{**week, "week": _week_name(week["start"], len(weeks) > 52)} for week in weeks]
    colours = series({"Jobs": BLUE} | ({"Room in a week": VERMILION} if capacity else {}))
    y = alt.Y("jobs:Q", title="Jobs a week", axis=alt.Axis(tickMinStep=1))
    x = alt.X("week:N", title="Week starting", sort=None, axis=alt.Axis(labelAngle=0, labelOverlap=True))
    tips = [alt.Tooltip("week:N", title="Week starting"), alt.Tooltip("jobs:Q", title="Jobs")]
    layers = [plot(named("Jobs", rows)).mark_bar().encode(x=x, y=y, color=colours, tooltip=tips)]
    if capacity:
        limit = plot([{"jobs": capacity, "series": "Room in a week"}]).mark_rule(strokeDash=DASHED)
        layers.append(limit.encode(y=y, color=colours))
    draw(alt.layer(*layers), "Jobs in each week", 280)


def _week_name(start: str, with_year: bool) -> str:
    day = date.fromisoformat(start)
    return f"{day.day} {day:%b}" + f" {day.year}" * with_year


def _spares(plan: Json) -> None:
    assumed = plan["assumptions"]
    heading(
        f"Spares for the next {assumed['horizon_days']} days", "Counted by when parts should really wear out."
    )
    rows = [
        {
            "Part": type_link(spare["type"]),
            "Needed": "Not known" if spare["needed"] is None else f"{spare['needed']:,}",
            "Likely use": words.ranged(spare["demand"]),
            "Counted from": spare["basis"],
        }
        for spare in plan["spares"]
    ]
    hints = {"Needed": f"to be {100 * assumed['service_level']:g} % sure", "Likely use": words.RANGE}
    table("Spares", rows, hints)


def _jobs(visit: Visit, plan: Json, terms: Json) -> None:
    heading("Jobs, soonest first")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search, kind = search_box(), type_filter([spare["type"] for spare in plan["spares"]])
        later = switch("Also parts that aren't due", "later")
        query = {"search": search, "type": kind, "later": "true" * later, **terms}
        for text, suffix, mime in _DOWNLOADS:
            content = partial(visit.api.download, "plan", format=suffix, **query)
            st.download_button(
                text,
                content,
                f"plan-{plan['today']}.{suffix}",
                mime,
                on_click="ignore",
                icon=":material/download:",
            )
    jobs, pager = paged(visit.api, _PAGE, "plan", **query)
    if not jobs["items"]:
        notice("quiet", "No job matches the filters." if search or kind else "No job is due.")
        return
    rows = [_job_row(job, plan["today"], plan["assumptions"]["currency"]) for job in jobs["items"]]
    table("Jobs", rows, {"A week's delay": "expected extra cost"})
    pager()


def _job_row(job: Json, today: str, currency: str) -> dict[str, str]:
    waiting = job["cost_of_waiting"]
    return {
        "When": cells.job_when(job, today),
        "Replace": cells.job_part(job),
        "Why": job["why"],
        "Order part": cells.order_date(job, today),
        "Cost": words.money(job["cost"], currency),
        "A week's delay": "" if waiting is None else words.money(round(waiting, 2), currency),
    }
