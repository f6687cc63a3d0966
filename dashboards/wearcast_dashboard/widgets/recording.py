"""The form that records a failure, repair, replacement or inspection, and takes it back."""

import uuid
from datetime import UTC, datetime, timedelta
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, ApiError, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets.cells import name_of
from wearcast_dashboard.widgets.controls import attempt, outcome
from wearcast_dashboard.widgets.markup import hint, label, notice, say

_HAPPENINGS = {
    "Replaced with a new part": ("replacement",),
    "Failed, and was replaced": ("failure", "replacement"),
    "Failed, and is still down": ("failure",),
    "Repaired, keeping the same part": ("repair",),
    "Inspected, and found healthy": ("inspection",),
    "Inspected, and found a fault": ("inspection",),
}
_HEALTHY = "Inspected, and found healthy"
_LONG_GAP = timedelta(days=180)
_ID_PREFIX = "dashboard-"
_DRAFT, _RECORDED = "record draft", "recorded"


def record_button(visit: Visit, asset: Json, component: str) -> None:
    # The draft's name keys its fields and its events: a second click sends duplicates, which change nothing.
    draft = st.session_state.setdefault(_DRAFT, uuid.uuid4().hex)
    with st.popover("Record work or an inspection", type="primary", icon=":material/build:", key=draft):
        if visit.api.can_write:
            _form(visit, asset, component, draft)
        else:
            hint(READ_ONLY)


def _form(visit: Visit, asset: Json, component: str, draft: str) -> None:
    key = repr((draft, asset["asset"], component))
    down = asset["components"][component]["status"] == "failed"
    say(f"For {component} on {name_of(asset)}.")
    with st.form(f"record {key}", border=False, enter_to_submit=False):
        choices = [text for text, kinds in _HAPPENINGS.items() if not (down and "failure" in kinds)]
        st.radio("What happened?", choices, key=f"what {key}")
        st.text_input("The fault's name, if there was one", key=f"fault {key}", max_chars=100)
        ask_when(visit, asset, key)
        st.text_input("Note, if any", key=f"note {key}", max_chars=500)
        send = partial(_record, visit, asset["asset"], component, key)
        st.form_submit_button("Record", type="primary", on_click=attempt, args=(place_of(asset), send))


def ask_when(visit: Visit, asset: Json, key: str) -> None:
    """A form's fields for when work was done, by the asset's own clock. ``point_given`` reads them."""
    if asset["clock"] == "calendar":
        st.datetime_input("When? Empty means now.", None, datetime(1970, 1, 2), key=f"when {key}", step=300)
    else:
        st.number_input(
            f"Meter reading ({label(visit.unit)}). Empty means the latest.",
            min_value=0.0,
            value=None,
            step=1.0,
            format="%.15g",
            placeholder=words.exact(asset["meter"]),
            key=f"when {key}",
        )
    if _is_long_gap(asset, datetime.now(UTC)):
        since = words.moment(asset["last_event_time"])
        st.checkbox(f"It has been in service all the time since its last event, of {since}", key=f"gap {key}")


def point_given(asset: Json, key: str) -> Json:
    """An event's ``time``, ``usage`` or both."""
    when = st.session_state[f"when {key}"]
    if asset["clock"] != "calendar":
        point = {"usage": asset["meter"] if when is None else when}
        if asset["meter"] != asset["usage"]:  # after a reset, the time says which meter is meant
            point["time"] = datetime.now(UTC).isoformat()
        return point
    moment = when.replace(tzinfo=words.zone()) if when else datetime.now(UTC)
    if _is_long_gap(asset, moment) and not st.session_state.get(f"gap {key}"):
        raise ApiError(
            f"Its record ends on {words.moment(asset['last_event_time'])}, and this would age all its "
            "parts by the time since. Was it in service all that time? If so, tick the box; "
            "if not, give the date",
            400,
        )
    return {"time": moment.isoformat()}


def _is_long_gap(asset: Json, moment: datetime) -> bool:
    """On the calendar, all the time up to an event counts as service."""
    last = asset["last_event_time"] if asset["clock"] == "calendar" else None
    return last is not None and moment - datetime.fromisoformat(last) > _LONG_GAP


def show_recorded(visit: Visit, asset: Json) -> None:
    """What came of the last thing recorded on this asset, with a way to take it back."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if (result := outcome(place_of(asset))) is None:
            return
        notice("good" if result.worked else "warning", result.text)
        said, events = st.session_state.get(_RECORDED, ("", []))
        if said == result.text and events[0]["asset"] == asset["asset"]:
            st.button("Undo", on_click=attempt, args=(place_of(asset), partial(_retract, visit.api, events)))


def retraction_form(visit: Visit, asset: Json, entries: dict[str, Json]) -> None:
    """``entries`` are events by their descriptions."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox("Recorded by mistake?", list(entries), None, placeholder="Choose an event")
        take_back = partial(_retract, visit.api, [entries[chosen]] if chosen else [])
        st.button("Take it back", disabled=not chosen, on_click=attempt, args=(place_of(asset), take_back))


def place_of(asset: Json) -> str:
    """Where what came of an action on its page is shown."""
    return f"asset {asset['asset']}"


def _record(visit: Visit, name: str, component: str, key: str) -> str:
    what, when, note, fault = (st.session_state[f"{f} {key}"] for f in ("what", "when", "note", "fault"))
    fault = "healthy" if what == _HEALTHY else fault.strip()
    if "inspection" in _HAPPENINGS[what] and not fault:
        raise ApiError("give the fault's name, so that it is known next time", 400)
    named = {"inspection": {"state": fault}, "failure": {"mode": fault}} if fault else {}
    asset, beyond = visit.api.get("assets", name), ""
    point = point_given(asset, key)
    if "usage" not in point:
        at = words.moment(point["time"])
    else:
        at = f"{words.exact(point['usage'])} {visit.unit}"
        if (ahead := point["usage"] - asset["meter"]) > 0:
            beyond = f" That is {words.exact(ahead)} past the last reading, and ages every part by as much."
    common: Json = {"asset": name, "component": component, **point}
    if note:
        common["note"] = note
    events: list[Json] = []
    for kind in _HAPPENINGS[what]:
        identity = uuid.uuid5(uuid.NAMESPACE_OID, repr((key, kind, when)))
        events.append(common | named.get(kind, {}) | {"type": kind, "id": f"{_ID_PREFIX}{identity}"})
    _post(visit.api, events)
    said = f"Recorded for {component} at {at}: {what.lower()}.{beyond}"
    st.session_state[_RECORDED], st.session_state[_DRAFT] = (said, events), uuid.uuid4().hex
    return said


def _retract(api: Api, events: list[Json]) -> str:
    retractions = []
    for event in events:
        # With the event's own place, so that the retraction moves neither the meter nor the clock.
        same: Json = {key: event[key] for key in ("asset", "component", "usage", "time") if key in event}
        target = {"target": event["id"]} if "id" in event else {"of": event["type"]}
        retractions.append({"type": "retract", **same, **target})
    _post(api, retractions)
    st.session_state.pop(_RECORDED, None)
    return f"Took back the {' and the '.join(event['type'].replace('_', ' ') for event in events)}."


def _post(api: Api, events: list[Json]) -> None:
    if rejected := api.post("events", body=events)["rejected"]:
        raise ApiError(rejected[0]["error"], 400)
