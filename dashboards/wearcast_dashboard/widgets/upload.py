"""Uploading a file: first how it would be read, and only then its events."""

from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, ApiError, Json
from wearcast_dashboard.widgets.markup import Tile, code, heading, hint, join, notice, table, tiles

_PREVIEW, _RECEIPT = "upload preview", "upload receipt"
_REJECTIONS_SHOWN, _COLUMNS_SHOWN, _VALUES_SHOWN = 10, 40, 6
_CHOICES = {
    "date-order": ("Dates are written", {"dmy": "day first", "mdy": "month first", "ymd": "year first"}),
    "decimal": ("Decimal sign", {"point": "point: 1.5", "comma": "comma: 1,5"}),
    "repeated-hour": ("The hour that comes twice in autumn", {"earlier": "earlier", "later": "later"}),
}
_LINES = {
    "timezone": ("Time zone", "Europe/Madrid"),
    "asset": ("Every row is about the asset", "pump-7"),
    "event-component": ("Every row is about the component", "seal"),
    "tag-pattern": ("Tags are made of", "{asset}.{sensor}"),
    "time-format": ("Time format", "%d.%m.%Y %H:%M"),
    "sheet": ("Sheet", "Sheet1"),
    "header-row": ("Row of the headers", "1"),
    "separator": ("Separator", "; or tab"),
    "encoding": ("Encoding", "cp1252"),
}
_LISTS = {
    "column": ("Which column is which", "asset=Machine\ntime=When"),
    "event": ("What the rows record", "PM01=failure+replacement\nPM02=replacement"),
    "ignore-column": ("Columns to leave out", "Comment"),
    "good-quality": ("Quality flags that mean good", "192"),
    "missing-value": ("Values that mean missing", "-9999"),
}


def show_upload(api: Api) -> None:
    heading(
        "Upload a file", "Readings or work orders. You see how it will be read before anything is stored."
    )
    if not api.can_write:
        hint(READ_ONLY)
        return
    file = st.file_uploader("CSV, text, Excel, Parquet or JSON Lines, gzipped or not", key="upload")
    if file is None:
        st.session_state.pop(_PREVIEW, None)
        hint("For a larger file, run", code("wearcast send FILE") + ".")
        return
    outcome = st.container()
    with st.expander("Change how it is read", icon=":material/tune:", key="reading"):
        flags = _flags(file.file_id)
    request = (file.file_id, flags)
    post = partial(api.post, body=file.getvalue(), query={"name": file.name, **flags})
    with outcome:
        # Kept, or each refresh of the page would read the whole file again.
        if st.session_state.get(_PREVIEW, (None,))[0] != request:
            with st.spinner("Reading the file…"):
                st.session_state[_PREVIEW] = request, _answer(partial(post, "files", "preview"))
        preview = st.session_state[_PREVIEW][1]
        if "error" in preview:
            notice("warning", "It can't be read yet:", words.sentence(preview["error"]))
            hint("Each --option named there has a field under “Change how it is read”.")
            return
        _show_preview(preview)
    sent, receipt = st.session_state.get(_RECEIPT, (None, {}))
    text = f"Import {words.count(preview['events'], 'event')}"
    if st.button(text, type="primary", disabled=not preview["events"]):
        with st.spinner("Importing…"):
            sent, receipt = st.session_state[_RECEIPT] = request, _answer(partial(post, "files"))
    if sent == request:
        _show_receipt(receipt)


def _answer(call: "partial[Json]") -> Json:
    """A file that can't be read is an answer; a service that can't be reached is not."""
    try:
        return call()
    except ApiError as error:
        if error.status not in (400, 409, 413):
            raise
        return {"error": str(error)}


def _flags(file_id: str) -> dict[str, str]:
    hint("An empty field is worked out from the file. In the large fields, write one entry a line.")
    given, columns = {}, st.columns(3)
    for number, flag in enumerate([*_CHOICES, *_LINES, *_LISTS]):
        key, column = f"{flag} {file_id}", columns[number % 3]
        text, example = (_CHOICES | _LINES | _LISTS)[flag]
        text += f" `--{flag}`"
        if isinstance(example, dict):
            value = column.selectbox(
                text, list(example), None, example.__getitem__, key, placeholder="Work it out"
            )
        elif flag in _LINES:
            value = column.text_input(text, key=key, placeholder=f"such as {example}")
        else:
            value = column.text_area(text, key=key, placeholder=f"such as\n{example}")
        given[flag] = value or ""
    return given


def _show_preview(preview: Json) -> None:
    kinds = ", ".join(words.count(total, kind) for kind, total in preview["event_types"].items())
    shown = [
        Tile("Events", f"{preview['events']:,}", kinds),
        Tile("Assets", f"{preview['assets']:,}"),
        Tile(
            "Left out",
            f"{preview['skipped_rows'] + preview['rejected_count']:,}",
            f"of {preview['rows']:,} rows",
        ),
    ]
    if preview["first_time"]:
        first, last = (words.moment(preview[key]) for key in ("first_time", "last_time"))
        shown.append(Tile("From", first.partition(",")[0], f"to {last}"))
    tiles(*shown)
    hint(join((f"{key}: {value}" for key, value in preview["format"].items()), " · "))
    for message in preview["messages"]:
        notice("quiet", words.sentence(message))
    left, right = st.columns([1, 2], gap="large") if preview["columns"] else (st.container(),) * 2
    if columns := preview["columns"]:
        with left:
            table(
                "Columns", [{"Column": c["column"], "Read as": c["role"]} for c in columns[:_COLUMNS_SHOWN]]
            )
            if len(columns) > _COLUMNS_SHOWN:
                hint(f"And {len(columns) - _COLUMNS_SHOWN:,} more.")
    with right:
        table(
            "First events",
            [_event_row(event) for event in preview["first_events"]],
            {"Time": "in your time zone"},
        )
    _show_rejections(preview, "would be rejected")


def _event_row(event: Json) -> dict[str, object]:
    values = [
        f"{name} = {'missing' if value is None else value}" for name, value in event.get("values", {}).items()
    ]
    return {
        "First events": event["type"],
        "Asset": event["asset"],
        "Component": event.get("component"),
        "Time": words.moment(event["time"]) if "time" in event else "",
        "Use": words.exact(event["usage"]) if "usage" in event else "",
        "Values": ", ".join(values[:_VALUES_SHOWN]) + ", …" * (len(values) > _VALUES_SHOWN),
    }


def _show_receipt(receipt: Json) -> None:
    if "error" in receipt:
        notice(
            "warning",
            "The import stopped:",
            words.sentence(receipt["error"]),
            "It is safe to import it again.",
        )
        return
    again = f"{receipt['duplicates']:,} had been stored before." if receipt["duplicates"] else ""
    notice("good", f"Imported {words.count(receipt['accepted'], 'event')}.", again)
    _show_rejections(receipt, "rejected")


def _show_rejections(answer: Json, fate: str) -> None:
    if answer["rejected_count"]:
        notice(
            "warning",
            f"{words.count(answer['rejected_count'], 'event')} {fate}; the others are not affected.",
        )
        rows = [{"Line": row["line"], "Why": row["error"]} for row in answer["rejected"][:_REJECTIONS_SHOWN]]
        table("Rejected lines", rows)
