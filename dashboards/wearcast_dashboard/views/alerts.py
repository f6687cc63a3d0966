"""Alerts: each case with its evidence, to acknowledge, snooze or annotate."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, ApiError, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, component_types, outcome, paged
from wearcast_dashboard.widgets.filters import any_of, search_box, type_filter, view_of
from wearcast_dashboard.widgets.markup import badge, hint, join, link, notice, say, tag, title

_PAGE, _PLACE = 10, "alerts"
_STATES = {"Open": "open", "Waiting": "active", "Closed": "closed", "All": "all"}
_SNOOZES = {"4 hours": 4, "1 day": 24, "3 days": 72, "1 week": 168, "30 days": 720}
_CLOSINGS = {
    "replaced": "the part was replaced",
    "recovered": "it is back within limits",
    "retired": "it was retired",
    "repaired": "it was repaired",
    "new normal": "this is its new normal",
}
_VERDICTS = {"real_fault": "A real fault", "false_alarm": "A false alarm", "expected": "Expected"}
_NOTHING = {
    "Open": "No alert is open.",
    "Waiting": "No alert is waiting for someone.",
    "Closed": "No alert has been closed yet.",
    "All": "There have been no alerts.",
}


def show(visit: Visit) -> None:
    title("Alerts", "An alert closes by itself when the part is replaced or the trouble passes.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        state = view_of("Show", "show", list(_STATES), "Waiting: open, and neither acknowledged nor snoozed.")
        filters = _filters(visit.api)
    with st.container():
        if filters["asset"]:
            say(f"Only those of {filters['asset']}.", link("Show every asset's", "alerts", show=state))
        if filters["id"]:
            say("Only the case that you were told of.", link("Show all that are open", "alerts"))
        if not visit.api.can_write:
            hint(READ_ONLY)
        if (result := outcome(_PLACE, once=True)) and result.worked:
            st.toast(result.text)  # a notice would move the next case's buttons from under the pointer
        elif result:
            notice("warning", result.text)
    cases, pager = paged(visit.api, _PAGE, "alerts", state=_STATES[state], **filters)
    for case in cases["items"]:
        with st.container(border=True, horizontal=True, key=f"case-{case['id']}"):
            _describe(case, visit.unit)
            if visit.api.can_write:
                _actions(visit.api, case)
    if not cases["items"]:
        notice("quiet", "No alert matches the filters." if any(filters.values()) else _NOTHING[state])
    pager()


def _filters(api: Api) -> Json:
    rules = {text: rule for rule, text in words.RULES.items()}
    return {
        "search": search_box("Asset, component or words"),
        "type": type_filter([report["type"] for report in component_types(api)]),
        "severity": any_of("Severity", "severity", ["critical", "warning", "info"]),
        "rule": rules.get(any_of("Trouble", "trouble", list(rules)) or ""),
        "asset": st.query_params.get("asset"),
        "id": st.query_params.get("case"),
    }


def _describe(case: Json, unit: str) -> None:
    closed = case["state"] == "closed"
    rule = words.rule(case["rule"])
    facts = [case["severity"].capitalize(), f"opened {words.ago(case['opened_at'])}"]
    marks = [badge("quiet", rule) if closed else cells.severity_badge(case), cells.case_subject(case)]
    if closed:
        marks.append(badge("good", f"Closed: {_CLOSINGS.get(case['close_reason'], case['close_reason'])}"))
        facts.append(f"closed {words.ago(case['closed_at'])}")
    elif case["acknowledged_at"]:
        marks.append(badge("good", "Acknowledged"))
        facts.append(f"acknowledged {words.ago(case['acknowledged_at'])}")
    if case["verdict"]:
        marks.append(badge("quiet", _VERDICTS[case["verdict"]]))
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


def _evidence(evidence: Json, unit: str) -> list[str]:
    found = []
    if rul := evidence.get("rul"):
        found.append(
            f"{words.span(rul, unit)} left ({words.RANGE}), going by {words.basis(evidence['basis'])}"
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


def _actions(api: Api, case: Json) -> None:
    """What they say when done goes in a toast, which is Markdown, so it holds no names."""
    key = case["id"]

    def acknowledge() -> str:
        api.post("alerts", key, "acknowledge")
        return "Acknowledged."

    def snooze() -> str:
        choice = st.session_state[f"snooze {key}"]
        api.post("alerts", key, "snooze", body={"hours": _SNOOZES.get(choice, 0)})
        return f"Snoozed for {choice}." if choice in _SNOOZES else "The snooze has ended."

    def annotate() -> str:
        text, author = (st.session_state[f"{field} {key}"].strip() for field in ("note", "author"))
        if not text:
            raise ApiError("the note is empty", 400)
        api.post("alerts", key, "notes", body={"text": text, "author": author or None})
        st.session_state["author"], st.session_state[f"note {key}"] = author, ""
        return "Your note is saved."

    def judge() -> str:
        verdict = st.session_state[f"verdict {key}"]
        named = {
            field: st.session_state.get(f"{field} {key}", "").strip() for field in ("state", "component")
        }
        label = {field: text for field, text in named.items() if text and verdict == "real_fault"}
        api.post("alerts", key, "verdict", body={"verdict": verdict, **label})
        return "Your verdict is saved."

    with st.container(horizontal=True, width="content"):
        if case["state"] == "open":
            done = bool(case["acknowledged_at"])
            st.button(
                "Acknowledge", f"ack {key}", on_click=attempt, args=(_PLACE, acknowledge), disabled=done
            )
            choices = [*_SNOOZES, *["End the snooze"] * bool(case["snoozed_until"])]
            st.menu_button("Snooze", choices, key=f"snooze {key}", on_click=attempt, args=(_PLACE, snooze))
        with (
            st.popover("Add a note", key=f"notes {key} {len(case['notes'])}"),
            st.form(f"form {key}", border=False),
        ):
            st.text_area("Note", key=f"note {key}", max_chars=2000, width=360)
            st.text_input("Your name", st.session_state.get("author", ""), 100, f"author {key}")
            st.form_submit_button("Save the note", type="primary", on_click=attempt, args=(_PLACE, annotate))
        with (
            st.popover("Verdict", key=f"judge {key} {case['verdict_at']}"),
            st.form(f"judging {key}", border=False),
        ):
            st.radio("It was", list(_VERDICTS), format_func=_VERDICTS.__getitem__, key=f"verdict {key}")
            if case["rule"] == "abnormal":
                st.text_input("The fault's name, so that it is known next time", "", 100, f"state {key}")
                st.text_input("The component, if the asset has several", "", 100, f"component {key}")
            st.form_submit_button("Save the verdict", type="primary", on_click=attempt, args=(_PLACE, judge))
