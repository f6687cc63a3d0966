"""The monthly report: one month beside those before it, laid out to be printed."""

from datetime import date, datetime
from pathlib import Path

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.kpis import figures
from wearcast_dashboard.widgets.filters import one_of
from wearcast_dashboard.widgets.markup import heading, hint, join, notice, title

_MONTHS_OFFERED, _MONTHS_COMPARED = 60, 12
_DEFINITIONS = (
    "MTBF is the hours that the assets were in service and not down, divided by their failures. MTTR is the "
    "mean time from a failure to its repair or replacement. Availability is the share of the hours in "
    "service in which no failure stopped the asset. Planned work is the replacements and repairs made before "
    "a failure, as a share of all jobs."
)


def months_from(day: date, months: int) -> date:
    """The first day of the month that many after this one."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(max(year, 1), month + 1, 1)


def fetch(visit: Visit, **query: object) -> Json:
    """Months begin at the visitor's midnight, if the service knows the zone by name."""
    return visit.api.get("kpis", timezone=getattr(words.zone(), "key", None), **query, **visit.scope)


def choose_month(latest: date) -> date:
    """By default the last one that is whole, or as good as."""
    months = {f"{(first := months_from(latest, -back)):%B %Y}": first for back in range(_MONTHS_OFFERED)}
    whole = (months_from(latest, 1) - latest).days == 1
    return months[one_of("Month", "month", list(months), list(months)[0 if whole else 1])]


def print_button() -> None:
    if st.button("Print or save as PDF", icon=":material/print:"):
        st.html(
            '<span class="wc-script"></span>'
            f"<script>setTimeout(() => window.print(), 1000) // {datetime.now():%H%M%S%f}</script>",
            unsafe_allow_javascript=True,
        )


def show_report(visit: Visit, month: date, latest: date, by: str | None) -> None:
    after = months_from(month, 1)
    kpis = fetch(visit, by=by, **{"from": month, "to": after})
    year = fetch(visit, **{"from": months_from(after, -_MONTHS_COMPARED), "to": after})
    st.html(Path(__file__).with_name("print.css"))
    now = datetime.now(words.zone())
    about = [visit.status["fleet"], visit.scope_name, "simulated data" * bool(visit.status["simulated"])]
    title(f"Maintenance report, {month:%B %Y}", join([*about, f"made on {now.day} {now:%B %Y}"], " · "))
    if not kpis["assets"]:
        notice("info", "Nothing is on record for this month.")
        return
    if (after - latest).days > 1:
        notice("info", f"The record ends on {latest.day} {latest:%B}, so this is only a part of the month.")
    figures.headline(kpis)
    if len(year["periods"]) > 1:
        heading("Beside the months before")
        figures.periods_table(year)
    if kpis["groups"]:
        heading(f"By {by}")
        figures.groups_table(kpis)
    figures.bad_actors(kpis)
    hint(_DEFINITIONS)
