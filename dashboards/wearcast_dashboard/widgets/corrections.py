"""On the Data page: what was set aside or can't be assessed, and the ways to put the record right."""

from datetime import datetime
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Api, ApiError, Json
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets.controls import attempt, paged, show_outcome
from wearcast_dashboard.widgets.markup import asset_link, heading, hint, join, label, stacked, table

_PAGE = 10
_FILES, _ASSET = "undo a file", "correct an asset"
_EARLIEST = datetime(1900, 1, 1)


def show_problems(visit: Visit) -> None:
    with st.container():
        if visit.status["assets_quarantined"]:
            heading(
                "Assets that can't be assessed", "Their events are kept, and their figures are out of date."
            )
            found, pager = paged(visit.api, _PAGE, "quarantine")
            table(
                "In quarantine",
                [{"Asset": asset_link(a["asset"]), "Why": a["reason"]} for a in found["items"]],
            )
            pager()
    with st.container():
        if visit.status["set_aside"]:
            heading("Set aside", "Times and meter values that the rest of the asset's record contradicts.")
            found, pager = paged(visit.api, _PAGE, "set-aside")
            table("Set aside", list(map(_set_aside_row, found["items"])))
            pager()


def _set_aside_row(item: Json) -> dict[str, object]:
    kinds = (("times", "reading's time"), ("meter_values", "meter value"), ("events", "work order"))
    counts = [
        words.count(item[key], noun, noun.replace("'s time", "s' time") + "s")
        for key, noun in kinds
        if item[key]
    ]
    return {
        "Asset": asset_link(item["asset"]),
        "What": ", ".join(counts),
        "Such as": join(item["examples"], ". "),
    }


def show_corrections(visit: Visit) -> None:
    heading("Corrections", "Undo what was wrong, and then send it again corrected.")
    if not visit.api.can_administer:
        hint("Only an admin can delete or rename what is stored.")
        return
    files, asset = st.tabs(["Undo a file", "Undo readings, rename or delete an asset"])
    with files:
        _files(visit.api)
    with asset:
        _asset(visit)


def _files(api: Api) -> None:
    show_outcome(_FILES)
    found, pager = paged(api, _PAGE, "files")
    if not (files := {file["id"]: file for file in found["items"]}):
        hint("No file has been sent yet.")
        return
    rows = [
        {
            "File": stacked(file["name"], words.moment(file["received_at"])),
            "Brought": f"{words.count(file['events'], 'event')} of {words.count(file['assets'], 'asset')}",
        }
        for file in files.values()
    ]
    table("Files", rows)
    pager()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox(
            "Which file was wrong?",
            list(files),
            None,
            lambda id_: f"{files[id_]['name']}, {words.moment(files[id_]['received_at'])}",
            placeholder="Choose a file",
        )
        undo = partial(_undo_file, api, files.get(chosen or "", {}))
        st.button("Delete its events", disabled=not chosen, on_click=attempt, args=(_FILES, undo))


def _undo_file(api: Api, file: Json) -> str:
    undone = api.post("files", file["id"], "undo")["undone"]
    return f"Deleted the {words.count(undone, 'event')} that {file['name']} brought."


def _asset(visit: Visit) -> None:
    show_outcome(_ASSET)
    api, name = (
        visit.api,
        st.text_input("Asset to correct", key="corrected asset", placeholder="Its exact name"),
    )
    if not name:
        return
    try:
        sensors = api.get("assets", name, "sensors", limit=1000)["items"]
    except ApiError as error:
        if error.status != 404:
            raise
        hint(f"No asset is named {name}.")
        return
    span, rename, delete = st.columns(3, gap="large")
    with span, st.form(f"undo {name}", border=False, enter_to_submit=False):
        by_time = any(sensor["time"] for sensor in sensors)
        for end in "From", "To":
            if by_time:
                st.datetime_input(end, None, _EARLIEST, key=f"undo {end}", step=60)
            else:
                st.number_input(
                    f"{end} ({label(visit.unit)})", 0.0, None, None, format="%.15g", key=f"undo {end}"
                )
        st.form_submit_button(
            "Delete these readings", on_click=attempt, args=(_ASSET, partial(_undo, api, name))
        )
    with rename, st.form(f"rename {name}", border=False, enter_to_submit=False):
        st.text_input("New name", key="new name", max_chars=200)
        st.checkbox("If an asset has that name, join the two", key="join assets")
        st.form_submit_button("Rename", on_click=attempt, args=(_ASSET, partial(_rename, api, name)))
    with delete, st.form(f"delete {name}", border=False, enter_to_submit=False):
        st.text_input("To delete it for good, type its name again", key="name again")
        st.form_submit_button(
            "Delete the asset", on_click=attempt, args=(_ASSET, partial(_delete, api, name))
        )


def _undo(api: Api, asset: str) -> str:
    ends = [st.session_state[f"undo {end}"] for end in ("From", "To")]
    if None in ends:
        raise ApiError("give both ends of the span", 400)
    start, end = (
        at.replace(tzinfo=words.zone()).isoformat() if isinstance(at, datetime) else at for at in ends
    )
    undone = api.post("assets", asset, "undo", body={"from": start, "to": end})["undone"]
    return f"Deleted {words.count(undone, 'reading')} of {asset}."


def _rename(api: Api, asset: str) -> str:
    if not (name := st.session_state["new name"].strip()):
        raise ApiError("give the new name", 400)
    api.post("assets", asset, "rename", body={"name": name, "join": st.session_state["join assets"]})
    st.session_state["corrected asset"] = ""
    return f"{asset} is now {name}. Change the name where its events come from too, or it will come back."


def _delete(api: Api, asset: str) -> str:
    if st.session_state["name again"] != asset:
        raise ApiError("the two names differ, so nothing was deleted", 400)
    api.delete("assets", asset)
    st.session_state["corrected asset"] = ""
    return f"Deleted {asset} and all its events."
