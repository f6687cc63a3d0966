"""When work can be done: the working days, holidays and shutdowns. A change is saved for everyone at once."""

from datetime import date, timedelta

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets.controls import attempt
from wearcast_dashboard.widgets.markup import hint, say, table
from wearcast_dashboard.widgets.plan_terms import PLACE

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_KINDS = {"Shutdown": "The plant stands, so work is moved into it.", "Holiday": "Nobody works."}
_LONGEST_HOLIDAY = 62  # days


def adjust_calendar(visit: Visit, assumed: Json) -> None:
    version = visit.api.get("plan", "settings")["version"]
    entries = _entries(assumed)

    def save(**change: object) -> str:
        visit.api.post("plan", "settings", body={"version": version, **change})
        return "Saved. Everyone's plan now keeps to these days."

    def change_days() -> str:
        return save(working_days=[day for day in _DAYS if day in st.session_state["working days"]])

    def add() -> str:
        kind, start, end, name = (st.session_state[f"calendar {f}"] for f in ("kind", "start", "end", "name"))
        if start is None or (end := end or start) < start:
            raise ApiError("give the first day, and a last day that isn't before it", 400)
        if kind == "Shutdown":
            window = {"start": str(start), "end": str(end), "name": name.strip(), "attributes": visit.chosen}
            return save(shutdowns=[*assumed["shutdowns"], {key: v for key, v in window.items() if v}])
        if (length := (end - start).days + 1) > _LONGEST_HOLIDAY:
            raise ApiError(f"a holiday may last {_LONGEST_HOLIDAY} days at most; check the year", 400)
        days = {str(start + timedelta(n)) for n in range(length)}
        return save(holidays=sorted(days.union(assumed["holidays"])))

    def remove() -> str:
        setting, entry = entries[st.session_state["calendar entry"]]
        st.session_state["calendar entry"] = None
        return save(**{setting: [each for each in assumed[setting] if each != entry]})

    st.session_state["working days"] = assumed["working_days"]
    st.pills(
        "Working days",
        _DAYS,
        selection_mode="multi",
        format_func=str.capitalize,
        key="working days",
        disabled=not visit.api.can_write,
        on_change=attempt,
        args=(PLACE, change_days),
    )
    if entries:
        table("Holidays and shutdowns", [{"Holidays and shutdowns": text} for text in entries])
    else:
        hint("No holiday or shutdown lies ahead.")
    if not visit.api.can_write:
        return
    with st.form("calendar form", border=False, enter_to_submit=False):
        st.radio("Add a", list(_KINDS), key="calendar kind", captions=list(_KINDS.values()), horizontal=True)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.date_input("First day", None, key="calendar start")
            st.date_input("Last day", None, key="calendar end")
            st.text_input("Name of the shutdown", key="calendar name", max_chars=100)
            st.form_submit_button("Add", on_click=attempt, args=(PLACE, add))
        if visit.chosen:
            say(f"A shutdown will be only for {visit.scope_name}. A holiday is for everyone.")
    if entries:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen = st.selectbox("No longer planned?", list(entries), None, key="calendar entry")
            st.button("Remove", disabled=not chosen, on_click=attempt, args=(PLACE, remove))


def _entries(assumed: Json) -> dict[str, tuple[str, object]]:
    """Those that lie ahead, by their descriptions: the setting that holds each, and its entry there."""
    today = str(date.today())
    found: list[tuple[str, str, str, object]] = [
        (day, f"{words.day(day)}: holiday", "holidays", day) for day in assumed["holidays"] if day >= today
    ]
    for window in assumed["shutdowns"]:
        where = "".join(
            f", {words.attribute(name, value)}" for name, value in (window.get("attributes") or {}).items()
        )
        days = " to ".join(map(words.day, sorted({window["start"], window["end"]})))
        if window["end"] >= today:
            found.append(
                (window["start"], f"{days}: {window.get('name') or 'shutdown'}{where}", "shutdowns", window)
            )
    return {text: (setting, entry) for _, text, setting, entry in sorted(found, key=lambda each: each[0])}
