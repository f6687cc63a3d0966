"""What an import will store, before it does; and what came of it."""

from datetime import datetime

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.imports.progress import Import
from wearcast_dashboard.widgets.markup import badge, heading, hint, join, notice, stacked, table, tag

_REJECTIONS_SHOWN, _COLUMNS_SHOWN, _VALUES_SHOWN = 10, 40, 6
_KINDS = {"long readings": "readings", "events": "Wearcast's own events"}
_EVENTS = {"describe": "description", "meter_reset": "meter reset"}


def show_review(work: Import, survey: Json) -> None:
    heading("This is what will be imported", "Nothing is stored yet.")
    table("Files", [_file_row(file) for file in survey["files"]])
    for remark in survey["remarks"]:
        notice("warning", remark)
    readable = {file["name"]: file for file in survey["files"] if file["read"] and file["read"]["events"]}
    with st.expander("Look closer, or change an answer", expanded=len(survey["files"]) == 1, key="closer"):
        names = [file["name"] for file in survey["files"]]
        name = st.selectbox("File", names, width=480) if len(names) > 1 else names[0]
        if name in readable:
            _show_file(readable[name]["read"])
        _offer_changes(work, survey["files"][names.index(name)])


def _file_row(file: Json) -> dict[str, object]:
    row: dict[str, object] = dict.fromkeys(("File", "Holds", "Assets", "Dates", "Rows left out"), "")
    if (read := file["read"]) is None or read["kind"] == "skipped":
        why = stacked(badge("warning", "Can't be read"), words.sentence(file["problem"] or ""))
        return row | {"File": file["name"], "Holds": badge("quiet", "Left out") if read else why}
    kinds = (words.count(total, _EVENTS.get(kind, kind)) for kind, total in read["event_types"].items())
    days = [datetime.fromisoformat(read[key]) for key in ("first_time", "last_time") if read[key]]
    lost = read["skipped_rows"] + read["rejected_count"]
    return {
        "File": stacked(file["name"], _KINDS.get(read["kind"], read["kind"])),
        "Holds": ", ".join(kinds) or badge("warning", "Nothing"),
        "Assets": f"{read['assets']:,}",
        "Dates": " to ".join(dict.fromkeys(f"{day.day} {day:%b %Y}" for day in days)),
        "Rows left out": f"{lost:,} of {read['rows']:,}" if lost else "",
    }


def _show_file(read: Json) -> None:
    hint(join((f"{key}: {value}" for key, value in read["format"].items()), " · "))
    for message in read["messages"]:
        notice("quiet", words.sentence(message))
    left, right = st.columns([1, 2], gap="large") if read["columns"] else (st.container(),) * 2
    if columns := read["columns"]:
        with left:
            table(
                "Columns", [{"Column": c["column"], "Read as": c["role"]} for c in columns[:_COLUMNS_SHOWN]]
            )
            if len(columns) > _COLUMNS_SHOWN:
                hint(f"And {len(columns) - _COLUMNS_SHOWN:,} more.")
    with right:
        table(
            "First events",
            [_event_row(event) for event in read["first_events"]],
            {"Time": "in your time zone"},
        )
    _show_rejections(read, "would be rejected")


def _offer_changes(work: Import, file: Json) -> None:
    asked = {key: each for key, each in work.asked.items() if each["file"] in (None, file["name"])}
    offered = {question["text"]: question for question in [*file["corrections"], *asked.values()]}
    key = f"change {file['name']}"

    def reopen() -> None:
        work.reopen(offered.get(st.session_state[key]))

    st.selectbox(
        "Is something read wrongly?",
        list(offered),
        None,
        key=key,
        on_change=reopen,
        placeholder="Choose a question to answer",
        width=640,
    )


def _event_row(event: Json) -> dict[str, object]:
    stated = event.get("values") or event.get("attributes") or {}
    values = [f"{name} = {'missing' if value is None else value}" for name, value in stated.items()]
    return {
        "First events": _EVENTS.get(event["type"], event["type"]),
        "Asset": event["asset"],
        "Component": event.get("component"),
        "Time": words.moment(event["time"]) if "time" in event else "",
        "Use": words.exact(event["usage"]) if "usage" in event else "",
        "Values": event.get("code")
        or ", ".join(values[:_VALUES_SHOWN]) + ", …" * (len(values) > _VALUES_SHOWN),
    }


def show_receipt(receipt: Json) -> None:
    again = f"{receipt['duplicates']:,} had been stored before." if receipt["duplicates"] else ""
    notice("good", f"Imported {words.count(receipt['accepted'], 'event')}.", again)
    for file in receipt["files"]:
        _show_rejections(file, "rejected", tag("strong", f"{file['name']}:"))


def _show_rejections(answer: Json, fate: str, lead: str = "") -> None:
    if answer["rejected_count"]:
        count = words.count(answer["rejected_count"], "event")
        notice("warning", lead, f"{count} {fate}; the others are not affected.")
        rows = [{"Line": row["line"], "Why": row["error"]} for row in answer["rejected"][:_REJECTIONS_SHOWN]]
        table("Rejected lines", rows)
