"""KPIs: how often the fleet fails, how long it is down, and how much of its work is planned."""

from datetime import date, datetime

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.kpis import charts, figures
from wearcast_dashboard.kpis.monthly import choose_month, fetch, months_from, print_button, show_report
from wearcast_dashboard.widgets.filters import any_of, view_of
from wearcast_dashboard.widgets.markup import heading, notice, title

_SPANS = {"12 months": (12, "month"), "3 months": (3, "week"), "5 years": (60, "quarter"), "All": (0, "year")}
_VIEWS = ("Overview", "Monthly report")


def show(visit: Visit) -> None:
    until = visit.status["data_until"]
    latest = until and datetime.fromisoformat(until).astimezone(words.zone()).date()
    with st.container(key="controls"):
        title("KPIs", "How often the fleet fails, how long it is down, and how much of the work is planned.")
        if not visit.status["events"]["accepted"]:
            explain_empty_fleet()
            return
        with st.container(horizontal=True, vertical_alignment="bottom"):
            monthly = (
                latest and view_of("Show", "view", _VIEWS, "The report is laid out to print.") != _VIEWS[0]
            )
            if monthly:
                month = choose_month(latest)
            elif latest:
                span = view_of("Period", "span", list(_SPANS), "Up to the newest data.")
            by = _choose_attribute(visit)
            if monthly:
                print_button()
    if monthly:
        show_report(visit, month, latest, by)
    else:
        _overview(visit, latest, span if latest else "All", by)


def _choose_attribute(visit: Visit) -> str | None:
    names = [
        item["name"] for item in visit.api.get("attributes", limit=1000)["items"] if item["distinct"] > 1
    ]
    if not names:
        return None
    with st.container(width=220):
        return any_of("Compare by", "by", names, "Nothing")


def _overview(visit: Visit, latest: date | None, span: str, by: str | None) -> None:
    months, period = _SPANS[span]
    start = months_from(latest, 1 - months) if latest and months else None
    kpis = fetch(visit, period=period, by=by, **{"from": start})
    if not kpis["assets"] and not kpis["by_meter"]:
        notice("info", "Nothing is on record for this period.")
        return
    figures.headline(kpis)
    if len(kpis["periods"]) > 1 and kpis["failures"] + kpis["planned"]:
        left, right = st.columns(2, gap="large")
        with left:
            charts.work_chart(kpis)
        with right:
            charts.mtbf_chart(kpis)
    if kpis["groups"]:
        heading(f"By {by}", "Where two ranges overlap, the difference may well be chance.")
        figures.groups_table(kpis)
    figures.bad_actors(kpis)
    if len(kpis["periods"]) > 1:
        heading(f"By {kpis['period']}", "Newest first. The first and the last may be only partly on record.")
        figures.periods_table(kpis)
