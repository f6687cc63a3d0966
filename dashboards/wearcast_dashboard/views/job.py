"""One job: its part, owner and date, what was found, and who did what.

The form keeps the job as it stood when the form was filled, and sends only what the visitor has changed
since, with that version. If someone else got there first, the service refuses. The form then takes in their
changes around what the visitor typed, which can be saved again.
"""

from datetime import date
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, ApiError, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, owner_box, people, show_outcome
from wearcast_dashboard.widgets.markup import (
    Tile,
    badge,
    heading,
    hint,
    join,
    link,
    notice,
    say,
    table,
    tiles,
    title,
)
from wearcast_dashboard.widgets.recording import ask_when, point_given

_FIELDS = ("owner", "date", "work_order", "note")
_BASE = "job as first shown"


def show_job(visit: Visit, job_id: str) -> None:
    try:
        job = visit.api.get("jobs", job_id)
    except ApiError as error:
        if error.status not in (400, 404):
            raise
        title("No such job")
        say(f"No job is numbered “{job_id}”.", link("See all jobs", "jobs"))
        return
    facts = [cells.asset_of(job), cells.tag_and_place(job)]
    facts += [
        job["case"] and link("Its alert", "alerts", case=job["case"], show="All"),
        link("All jobs", "jobs"),
    ]
    title(f"{job['id']}: {cells.job_task(job)}", join(facts, " · "))
    stock = _stock(visit.api, job)
    _summary(job, stock)
    show_outcome(job["id"])
    with st.container():
        if not visit.api.can_write:
            hint(READ_ONLY)
        elif job["state"] != "done":
            _actions(visit, job, stock)
    left, right = st.columns(2, gap="large")
    with left:
        heading("Details")
        if visit.api.can_write and (job["closed_at"] is None or _is_being_edited(job)):
            _form(visit.api, job)
        else:
            say(job["note"] or "It has no note.")
            hint(f"Work order {job['work_order']}." if job["work_order"] else "")
    with right:
        heading("Who did what")
        rows = [
            {"When": words.moment(entry["time"]), "What": entry["text"], "By": entry["author"]}
            for entry in job["history"]
        ]
        table("History", rows)


def _stock(api: Api, job: Json) -> Json | None:
    """Of the part that the job needs, if anyone keeps count of it."""
    parts = api.get("stock", limit=1000)["items"] if job["action"] == "replace" else []
    return next((part for part in parts if part["type"] == job["type"] and part["version"]), None)


def _summary(job: Json, stock: Json | None) -> None:
    closed = job["closed_at"] and words.moment(job["closed_at"])
    shown = [
        Tile("State", job["state"].capitalize(), closed or badge("warning", "Overdue") * job["overdue"]),
        Tile("Date", words.day(job["date"]) if job["date"] else "Not fixed"),
        Tile("Owner", job["owner"] or "Nobody"),
    ]
    if job["finding"]:
        shown.append(Tile("Found", words.FINDINGS[job["finding"]], job["found"]))
    if stock:
        on_order = link(f"{stock['on_order'] or 0:,} on order", "stock")
        shown.append(Tile(f"Stock of {job['type']}", f"{stock['on_hand'] or 0:,} on hand", on_order))
    tiles(*shown)


def _actions(visit: Visit, job: Json, stock: Json | None) -> None:
    api, place = visit.api, job["id"]

    def move(state: str) -> str:
        _send(api, job, state=state)
        return f"The job is {state}."

    def order() -> str:
        _send(api, job, **{"state": "ordered"} if job["state"] == "proposed" else {})
        if stock is None:
            return "The job is ordered."
        return f"The part is ordered: {cells.in_stock(api.post('stock', job['type'], body={'order': 1}))}."

    def receive() -> str:
        return f"The part is in: {cells.in_stock(api.post('stock', job['type'], body={'receive': 1}))}."

    with st.container(horizontal=True):
        if job["state"] == "dismissed":
            st.button("Open it again", on_click=attempt, args=(place, partial(move, "proposed")))
            return
        with st.popover("Mark as done", type="primary", icon=":material/check:"):
            _done_form(visit, job)
        if job["action"] == "replace" and (
            job["state"] == "proposed" or (job["state"] == "scheduled" and stock)
        ):
            st.button("Order the part", on_click=attempt, args=(place, order))
        if stock and stock["on_order"]:
            st.button("A part has arrived", on_click=attempt, args=(place, receive))
        st.button("Dismiss", on_click=attempt, args=(place, partial(move, "dismissed")))


def _done_form(visit: Visit, job: Json) -> None:
    key = f"done {job['id']}"

    def finish() -> str:
        finding, found, mode = (st.session_state[f"{field} {key}"] for field in ("finding", "found", "mode"))
        if finding is None:
            raise ApiError("say what was found", 400)
        asset = visit.api.get("assets", job["asset"])
        when = point_given(asset, key)
        if asset["clock"] != "calendar" and st.session_state[f"when {key}"] is None:
            when = {}  # the service gives it both the time and the latest meter reading
        told = {"found": found.strip(), "mode": mode.strip() * (finding == "failed")}
        _send(visit.api, job, "done", finding=finding, **when, **{k: v for k, v in told.items() if v})
        return "The job is done, and the work is on the asset's record."

    with st.form(key, border=False, enter_to_submit=False):
        st.radio("What was found?", list(words.FINDINGS), None, words.FINDINGS.__getitem__, f"finding {key}")
        st.text_input("In your own words", "", 500, f"found {key}", placeholder="Pitting on the outer race")
        st.text_input("If it had failed, the fault's name", "", 100, f"mode {key}")
        ask_when(visit, visit.api.get("assets", job["asset"]), key)
        st.form_submit_button("Save as done", type="primary", on_click=attempt, args=(job["id"], finish))


def _form(api: Api, job: Json) -> None:
    if not _has_form(job):
        st.session_state[_BASE] = job
        _fill(job, _FIELDS)
    base = st.session_state[_BASE]

    def save() -> str:
        if not (changes := _edits(base)):
            _take_in(job)
            return "Nothing was changed."
        if "date" in changes and (changes["date"] or base["state"] == "scheduled"):
            changes["state"] = "scheduled" if changes["date"] else "ordered"
        _send(api, base, **changes)
        return "Your changes are saved."

    with st.form(f"job {job['id']}", border=False, enter_to_submit=False):
        with st.container(horizontal=True):
            owner_box(people(api), _key(job, "owner"))
            st.date_input("Fixed date", None, key=_key(job, "date"), help="The plan keeps to this date.")
        st.text_input("Work order number", key=_key(job, "work_order"), max_chars=100)
        st.text_area("Note", key=_key(job, "note"), max_chars=2000)
        with st.container():
            if base["version"] != job["version"]:
                notice(
                    "warning", f"{job['updated_by'] or 'Someone'} has changed this job since you opened it."
                )
        with st.container(horizontal=True):
            st.form_submit_button("Save", type="primary", on_click=attempt, args=(job["id"], save))
            if base["version"] != job["version"]:
                st.form_submit_button("Show their changes", on_click=_take_in, args=(job,))


def _key(job: Json, field: str) -> str:
    return f"{field} of job {job['id']}"


def _has_form(job: Json) -> bool:
    return _key(job, "note") in st.session_state and st.session_state.get(_BASE, {}).get("id") == job["id"]


def _is_being_edited(job: Json) -> bool:
    """When someone else closes the job, the form stays, with whatever was typed in it."""
    return _has_form(job) and (st.session_state[_BASE]["closed_at"] is None or bool(_edits(job)))


def _fill(job: Json, fields: tuple[str, ...]) -> None:
    shown = {
        "owner": job["owner"],
        "date": job["date"] and date.fromisoformat(job["date"]),
        "work_order": job["work_order"] or "",
        "note": job["note"] or "",
    }
    st.session_state.update({_key(job, field): shown[field] for field in fields})


def _edits(base: Json) -> Json:
    typed = {field: str(st.session_state[_key(base, field)] or "").strip() or None for field in _FIELDS}
    return {field: value for field, value in typed.items() if value != ((base[field] or "").strip() or None)}


def _take_in(job: Json) -> None:
    """Bring the form up to that version of the job, but for the fields that the visitor has changed."""
    if _has_form(job):
        base = st.session_state[_BASE]
        _fill(
            job, tuple(field for field in _FIELDS if job[field] != base[field] and field not in _edits(base))
        )
        st.session_state[_BASE] = job


def _send(api: Api, job: Json, *action: str, **change: object) -> None:
    try:
        _take_in(api.post("jobs", job["id"], *action, body={"version": job["version"], **change}))
    except ApiError as error:
        if (now := error.current) is None or now["id"] != job["id"]:
            raise
        _take_in(now)
        raise ApiError(
            f"{now['updated_by'] or 'Someone else'} changed this job first, as “Who did what” shows. "
            "What you typed is still here, so you can try again",
            error.status,
        ) from None
