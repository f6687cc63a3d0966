"""What can be done about one alert, or about all that are ticked."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Api, ApiError, Json
from wearcast_dashboard.widgets.controls import attempt, owner_box
from wearcast_dashboard.widgets.markup import hint

PLACE = "alerts"
_SNOOZES = {"4 hours": 4, "1 day": 24, "3 days": 72, "1 week": 168, "30 days": 720}
_MOST_AT_ONCE = 1000
_TICKED, _TICKED_UNDER, _OPEN_FORM, _MANY = "ticked cases", "ticked under", "open case form", "many"


def _ticked() -> set[str]:
    ids: set[str] = st.session_state.setdefault(_TICKED, set())
    return ids


def selection_box(case: Json) -> None:
    key = f"tick {case['id']}"
    st.session_state[key] = case["id"] in _ticked()
    flip = partial(_ticked().symmetric_difference_update, {case["id"]})
    st.checkbox("Select this alert", key=key, label_visibility="collapsed", on_change=flip)


def selection_bar(api: Api, query: Json, total: int, names: list[str]) -> None:
    """Other filters drop the selection, so that nothing out of sight is acted on."""
    if st.session_state.get(_TICKED_UNDER) != query:
        st.session_state[_TICKED_UNDER] = query
        _ticked().clear()

    def tick_all() -> str:
        _ticked().update(case["id"] for case in api.get("alerts", limit=_MOST_AT_ONCE, **query)["items"])
        return f"Selected {words.count(len(_ticked()), 'alert')}."

    with st.container(horizontal=True, vertical_alignment="center", key="selection"):
        if not (ids := sorted(_ticked())):
            text = (
                f"Select all {total:,}" if total <= _MOST_AT_ONCE else f"Select the first {_MOST_AT_ONCE:,}"
            )
            st.button(text, on_click=attempt, args=(PLACE, tick_all))
            hint("Or tick some, to handle them together.")
            return
        st.button(f"Clear the {len(ids):,} selected", on_click=_ticked().clear)
        _acknowledge_button(api, ids, _MANY)
        _snooze_button(api, ids, _MANY)
        _form_buttons(_MANY, ["Assign", "Add a note", "Close"])
    _open_form(api, ids, _MANY, names)


def case_actions(api: Api, case: Json, names: list[str]) -> None:
    key, is_open = case["id"], case["state"] == "open"

    def make_job() -> str:
        return f"Made the job {api.post('jobs', body={'case': key})['id']}."

    def reopen() -> str:
        api.post("alerts", key, "reopen")
        return "It is open again."

    with st.container(horizontal=True, gap="xsmall"):
        if is_open:
            _acknowledge_button(api, [key], key, done=bool(case["acknowledged_at"]))
            _snooze_button(api, [key], key, snoozed=bool(case["snoozed_until"]))
            if case["asset"] and not case["job"]:
                st.button("Make a job", f"job {key}", on_click=attempt, args=(PLACE, make_job))
        elif case["can_reopen"]:
            st.button("Open it again", f"reopen {key}", on_click=attempt, args=(PLACE, reopen))
        _form_buttons(key, ["Assign", "Add a note", "Close"] if is_open else ["Add a note", "Give a verdict"])
    _open_form(api, [key], key, names, names_faults=case["rule"] == "abnormal")


def _change(api: Api, ids: list[str], key: str, done: str, **change: object) -> str:
    changed = api.post("alerts", body={"ids": ids, **change})["changed"]
    if key == _MANY:
        _ticked().clear()
    return f"{done} {words.count(changed, 'alert') if key == _MANY else 'the alert'}."


def _acknowledge_button(api: Api, ids: list[str], key: str, done: bool = False) -> None:
    send = partial(_change, api, ids, key, "Acknowledged", acknowledge=True)
    st.button("Acknowledge", f"ack {key}", on_click=attempt, args=(PLACE, send), disabled=done)


def _snooze_button(api: Api, ids: list[str], key: str, snoozed: bool = False) -> None:
    def snooze() -> str:
        hours = _SNOOZES.get(st.session_state[f"snooze {key}"], 0)
        return _change(api, ids, key, "Snoozed" if hours else "Ended the snooze of", snooze_hours=hours)

    choices = [*_SNOOZES, *["End the snooze"] * snoozed]
    st.menu_button("Snooze", choices, key=f"snooze {key}", on_click=attempt, args=(PLACE, snooze))


def _form_buttons(key: str, forms: list[str]) -> None:
    """Only the form that is asked for gets drawn: three for each case would make the page slow."""
    for form in forms:
        st.button(form, f"{form} {key}", on_click=st.session_state.update, args=({_OPEN_FORM: (key, form)},))


def _open_form(api: Api, ids: list[str], key: str, names: list[str], names_faults: bool = False) -> None:
    whose, form = st.session_state.get(_OPEN_FORM, (None, None))
    if whose != key:
        return
    with st.form(f"{form} form {key}", width=520, enter_to_submit=False):
        if form == "Assign":
            text, send = "Save the owner", _owner_fields(api, ids, key, names)
        elif form == "Add a note":
            text, send = "Save the note", _note_fields(api, ids, key)
        else:
            text, send = "Save the verdict", _verdict_fields(api, ids, key, names_faults)

        def submit() -> str:
            said = send()
            del st.session_state[_OPEN_FORM]
            return said

        with st.container(horizontal=True):
            st.form_submit_button(text, type="primary", on_click=attempt, args=(PLACE, submit))
            st.form_submit_button("Cancel", on_click=st.session_state.pop, args=(_OPEN_FORM, None))


def _typed(field: str, key: str) -> str | None:
    return (st.session_state.get(f"{field} {key}") or "").strip() or None


def _owner_fields(api: Api, ids: list[str], key: str, names: list[str]) -> Callable[[], str]:
    def assign() -> str:
        owner = _typed("owner", key)
        return _change(api, ids, key, "Assigned" if owner else "Nobody now owns", owner=owner)

    owner_box(names, f"owner {key}")
    return assign


def _note_fields(api: Api, ids: list[str], key: str) -> Callable[[], str]:
    def annotate() -> str:
        if not (text := _typed("note", key)):
            raise ApiError("the note is empty", 400)
        if not (author := _typed("author", key)):
            return _change(api, ids, key, "Added your note to", note=text)
        api.post("alerts", key, "notes", body={"text": text, "author": author})
        st.session_state["author"] = author
        return "Added your note to the alert."

    st.text_area("Note", key=f"note {key}", max_chars=2000)
    if not api.person and key != _MANY:
        st.text_input("Your name", st.session_state.get("author", ""), 100, f"author {key}")
    return annotate


def _verdict_fields(api: Api, ids: list[str], key: str, names_faults: bool) -> Callable[[], str]:
    def judge() -> str:
        if not (verdict := _typed("verdict", key)):
            raise ApiError("say whether it was a real fault, a false alarm or expected", 400)
        body = {"verdict": verdict} | ({"note": note} if (note := _typed("why", key)) else {})
        if key == _MANY:
            return _change(api, ids, key, "Closed", **body)
        named = {field: _typed(field, key) for field in ("state", "component") if verdict == "real_fault"}
        api.post("alerts", key, "verdict", body=body | named)
        return "Your verdict is saved."

    st.radio(
        "What was it?",
        list(words.VERDICTS),
        None,
        words.VERDICTS.__getitem__,
        f"verdict {key}",
        captions=["Something was wrong.", "Nothing was wrong.", "A test, a start-up or another known cause."],
    )
    if names_faults:
        st.text_input("The fault's name, so that it is known next time", "", 100, f"state {key}")
        st.text_input("The component, if the asset has several", "", 100, f"component {key}")
    st.text_input("Note, if any", "", 2000, f"why {key}")
    return judge
