"""Plan and spares: the work that is committed or proposed, what more to expect by week, and the parts."""

from datetime import date
from functools import partial

import altair as alt
import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.charts.drawing import BLUE, DASHED, GREY, ORANGE, VERMILION, draw, plot, series, tip
from wearcast_dashboard.frame import Visit, explain_no_components
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import paged, show_outcome
from wearcast_dashboard.widgets.filters import search_box, switch, type_filter
from wearcast_dashboard.widgets.markup import (
    Tile,
    heading,
    hint,
    link,
    notice,
    stacked,
    table,
    tiles,
    title,
    type_link,
)
from wearcast_dashboard.widgets.plan_calendar import adjust_calendar
from wearcast_dashboard.widgets.plan_terms import (
    PLACE,
    adjust_terms,
    changed_terms,
    reset_button,
    save_button,
)

_PAGE = 25
_STANDINGS = {"Committed": BLUE, "Proposed": ORANGE, "Expected": GREY}
_DOWNLOADS = (("Spreadsheet (CSV)", "csv", "text/csv"), ("Calendar (iCal)", "ics", "text/calendar"))


def show(visit: Visit) -> None:
    title("Plan and spares", "Each date balances the cost of a failure against the life that is thrown away.")
    if not visit.status["components"]:
        explain_no_components(visit)
        return
    terms = dict(changed_terms())
    try:
        plan = visit.api.get("plan", limit=1, **terms, **visit.scope)
    except ApiError:
        if terms:  # they may be the cause
            reset_button()
        raise
    _summary(plan)
    costs = st.expander(
        "Adjust costs and assumptions", icon=":material/tune:", key="adjusting", on_change="rerun"
    )
    if costs.open:
        with costs:
            adjust_terms(plan["assumptions"])
    days = st.expander(
        "Working days and shutdowns", icon=":material/event:", key="calendar", on_change="rerun"
    )
    if days.open:
        with days:
            adjust_calendar(visit, plan["assumptions"])
    show_outcome(PLACE)
    with st.container():
        if terms:
            with st.container(horizontal=True, vertical_alignment="center"):
                notice("info", "This plan uses your own figures, which aren't saved yet.")
                save_button(visit.api)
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
        Tile("Committed", words.count(totals["committed"], "job"), "ordered or scheduled"),
        Tile("Proposed", words.count(totals["proposed"], "job"), link("to accept or dismiss", "jobs")),
        _expected(plan),
    ]
    if totals["due"]:
        which = f"for the {words.count(totals['due'], 'part')} sure to need replacing"
        shown.append(Tile(f"Cost in {assumed['horizon_days']} days", money(totals["work_cost"]), which))
    if (moved := totals["pushed_back"] + totals["brought_forward"]) or totals["no_room"]:
        detail = f"{words.count(moved, 'job')} moved; {totals['no_room']:,} with no room"
        shown.append(Tile("Extra cost of the weekly limit", money(totals["capacity_cost"]), detail))
    tiles(*shown)


def _expected(plan: Json) -> Tile:
    name, more = f"Expected in {plan['assumptions']['horizon_days']} days", plan["totals"]["expected"]
    if all(spare["demand"] is None for spare in plan["spares"]):
        return Tile(name, "Not known", "there is too little record")
    return Tile(name, f"About {more:,.0f} more" if more > 0.5 else "Hardly any more", "not yet jobs")


def _weeks(plan: Json) -> None:
    heading(
        "Work by week", "Expected work is a count of parts that should wear out, and not yet a list of jobs."
    )
    capacity, weeks = plan["assumptions"]["weekly_capacity"], plan["weeks"]
    rows = [
        {
            "week": _week_name(week["start"], len(weeks) > 52),
            "jobs": week[name.lower()],
            "series": name,
            "level": n,
        }
        for week in weeks
        for n, name in enumerate(_STANDINGS)
    ]
    if not any(row["jobs"] for row in rows):
        notice("quiet", "No work is due.")
        return
    busiest = max(week["committed"] + week["proposed"] + week["expected"] for week in weeks)
    is_tight = bool(capacity) and capacity < 2 * busiest  # a distant limit would flatten the bars
    colours = series(_STANDINGS | ({"Limit": VERMILION} if is_tight else {}))
    y = alt.Y("jobs:Q", title="Jobs a week", axis=alt.Axis(tickMinStep=1 if busiest >= 1 else 0))
    x = alt.X("week:N", title="Week starting", sort=None, axis=alt.Axis(labelAngle=0, labelOverlap=True))
    tips = [
        alt.Tooltip("week:N", title="Week starting"),
        alt.Tooltip("series:N", title="Work"),
        tip("jobs", "Jobs"),
    ]
    layers = [plot(rows).mark_bar().encode(x=x, y=y, color=colours, order="level:Q", tooltip=tips)]
    if is_tight:
        limit = plot([{"jobs": capacity, "series": "Limit"}]).mark_rule(strokeDash=DASHED)
        layers.append(limit.encode(y=y, color=colours))
    draw(alt.layer(*layers), "Committed, proposed and expected jobs in each week", 300)


def _week_name(start: str, with_year: bool) -> str:
    day = date.fromisoformat(start)
    return f"{day.day} {day:%b}" + f" {day.year}" * with_year


def _spares(plan: Json) -> None:
    assumed = plan["assumptions"]
    heading(
        f"Spares for the next {assumed['horizon_days']} days", "From the same forecast as the work by week."
    )
    rows = [
        {
            "Part": type_link(spare["type"]),
            "Likely use": _likely_use(spare["demand"]),
            "Needed": "Not known" if spare["needed"] is None else f"{spare['needed']:,}",
            "In stock": "" if spare["on_hand"] is None else cells.in_stock(spare),
            "Order now": "" if spare["order_now"] is None else f"{spare['order_now']:,}",
        }
        for spare in plan["spares"]
    ]
    sure = f"to be {words.exact(100 * assumed['service_level'])} % sure"
    table("Spares", rows, {"Needed": sure, "Likely use": words.RANGE})
    hint(link("Change the stock", "stock"))


def _likely_use(demand: Json | None) -> str:
    """The mean, so that the parts add up to the work."""
    return "" if demand is None else stacked(words.figure(round(demand["mean"], 1)), words.span(demand))


def _jobs(visit: Visit, plan: Json, terms: Json) -> None:
    heading("Committed and proposed work", "Soonest first. Show all parts to see what is further off.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search, kind = search_box(), type_filter([spare["type"] for spare in plan["spares"]])
        later = switch("Show all parts", "later")
        which = {"later": "true"} if later else {"standing": "committed,proposed"}
        query = {"search": search, "type": kind, **which, **terms, **visit.scope}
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
        notice(
            "quiet", "No job matches the filters." if search or kind else "No work is committed or proposed."
        )
        return
    rows = [_job_row(job, plan) for job in jobs["items"]]
    table("Jobs", rows, {"A week's delay": "expected extra cost"})
    pager()


def _job_row(job: Json, plan: Json) -> dict[str, str]:
    waiting, currency = job["cost_of_waiting"], plan["assumptions"]["currency"]
    return {
        "When": cells.job_when(job, plan["today"]),
        "Replace": cells.job_part(job),
        "Why": job["why"],
        "Job": cells.job_standing(job),
        "Order part": cells.order_date(job, plan),
        "Cost": words.money(job["cost"], currency),
        "A week's delay": "" if waiting is None else words.money(round(waiting, 2), currency),
    }
