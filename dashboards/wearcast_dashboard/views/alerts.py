"""Alerts: each case with its evidence, to handle alone or many at once."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets import cells, triage
from wearcast_dashboard.widgets.controls import component_types, paged, people, toast_outcome
from wearcast_dashboard.widgets.filters import any_of, owner_filter, search_box, type_filter, view_of
from wearcast_dashboard.widgets.markup import badge, hint, join, link, notice, say, tag, title

_PAGE = 10
_STATES = {"Open": "open", "Waiting": "active", "Closed": "closed", "All": "all"}
_CLOSINGS = {
    "replaced": "the part was replaced",
    "recovered": "it is back within limits",
    "retired": "it was retired",
    "repaired": "it was repaired",
    "new normal": "this is its new normal",
}
_NOTHING = {
    "Open": "No alert is open.",
    "Waiting": "No alert is waiting for someone.",
    "Closed": "No alert has been closed yet.",
    "All": "There have been no alerts.",
}


def show(visit: Visit) -> None:
    title(
        "Alerts",
        "Most urgent first. An alert closes by itself when the part is replaced or the trouble passes.",
    )
    names = people(visit.api)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        state = view_of("Show", "show", list(_STATES), "Waiting: open, and neither acknowledged nor snoozed.")
        filters = _filters(visit.api, names) | visit.scope
    query = {"state": _STATES[state], **filters}
    cases, pager = paged(visit.api, _PAGE, "alerts", **query)
    with st.container():
        if filters["asset"]:
            name = cells.name_of(cases["items"][0]) if cases["items"] else filters["asset"]
            say(f"Only those of {name}.", link("Show every asset's", "alerts", show=state))
        if filters["id"]:
            say("Only the case that you were told of.", link("Show all that are open", "alerts"))
        if not visit.api.can_write:
            hint(READ_ONLY)
        toast_outcome(triage.PLACE)
    several = visit.api.can_write and cases["total"] > 1
    with st.container():
        if several:
            triage.selection_bar(visit.api, query, cases["total"], names)
    for case in cases["items"]:
        with st.container(border=True, horizontal=True, key=f"case-{case['id']}"):
            if several:
                triage.selection_box(case)
            with st.container():
                _describe(case, visit.unit)
                if visit.api.can_write:
                    triage.case_actions(visit.api, case, names)
    if not cases["items"]:
        notice("quiet", "No alert matches the filters." if any(filters.values()) else _NOTHING[state])
    pager()


def _filters(api: Api, names: list[str]) -> Json:
    rules = {text: rule for rule, text in words.RULES.items()}
    return {
        "search": search_box("Asset, component or words"),
        "type": type_filter([report["type"] for report in component_types(api)]),
        "severity": any_of("Severity", "severity", ["critical", "warning", "info"]),
        "rule": rules.get(any_of("Trouble", "trouble", list(rules)) or ""),
        "owner": owner_filter(names),
        "asset": st.query_params.get("asset"),
        "id": st.query_params.get("case"),
    }


def _describe(case: Json, unit: str) -> None:
    closed = case["state"] == "closed"
    rule = words.rule(case["rule"])
    facts = [
        cells.tag_and_place(case),
        case["severity"].capitalize(),
        f"opened {words.ago(case['opened_at'])}",
    ]
    marks = [badge("quiet", rule) if closed else cells.severity_badge(case), cells.case_subject(case)]
    if closed:
        why = _CLOSINGS.get(case["close_reason"], case["close_reason"])
        marks.append(badge("good", "Closed" if why == "verdict" else f"Closed: {why}"))
        facts.append(f"closed {words.ago(case['closed_at'])}")
    elif case["acknowledged_at"]:
        marks.append(badge("good", "Acknowledged"))
        facts.append(f"acknowledged {words.ago(case['acknowledged_at'])}{_by(case['acknowledged_by'])}")
    if case["verdict"]:
        marks.append(badge("quiet", words.VERDICTS[case["verdict"]]))
        facts.append(f"verdict given {words.ago(case['verdict_at'])}{_by(case['verdict_by'])}")
    if case["owner"]:
        marks.append(badge("info", f"Owner: {case['owner']}"))
    if case["job"]:
        marks.append(join(["Job", cells.job_link(case["job"])]))
    if case["snoozed_until"]:
        marks.append(badge("quiet", f"Snoozed until {words.moment(case['snoozed_until'])}"))
    notes = (
        tag(
            "p",
            tag("small", join([note["author"], words.moment(note["time"])], ", ")),
            note["text"],
            kind="wc-note",
        )
        for note in case["notes"]
    )
    st.html(
        tag("p", join(marks), kind="wc-text")
        + tag("p", case["summary"], kind="wc-text")
        + tag("p", join([*facts, *_evidence(case["evidence"], unit)], " · "), kind="wc-hint")
        + tag("div", *notes)
    )


def _by(author: str | None) -> str:
    return f" by {author}" if author else ""


def _evidence(evidence: Json, unit: str) -> list[str]:
    found = []
    if rul := evidence.get("rul"):
        found.append(
            f"{words.span(rul, unit)} left ({words.RANGE}), based on {words.basis(evidence['basis'])}"
        )
    if diagnosis := evidence.get("diagnosis"):
        found.append(f"{words.percent(diagnosis['probabilities'].get(diagnosis['state'], 0))} likely")
    rate = evidence.get("recent_rate") or evidence.get("pooled_rate") or evidence.get("rate")
    if rate and "p50" in rate:
        scale = words.rate_scale(rate["p50"])
        found.append(f"{words.span(rate, scale=scale)} failures per {scale:,.0f} {unit} ({words.RANGE})")
    chance = evidence.get("mission_reliability") or evidence.get("reliability")
    if chance and "p50" in chance:
        found.append(f"{words.RANGE}: {words.chance_span(chance)}")
    if heard := evidence.get("last_heard"):
        found.append(f"last heard {words.moment(heard)}")
    return found
