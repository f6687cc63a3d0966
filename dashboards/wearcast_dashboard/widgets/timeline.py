"""An asset's past: each component's events along the meter, and as a list."""

import altair as alt

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import (
    BLUE,
    DASHED,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    draw,
    plot,
    series,
    tip,
)
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.markup import heading, hint, notice, table
from wearcast_dashboard.widgets.recording import retraction_form

_CHARTED, _LISTED = 1000, 10
_MARKS = {
    "Failure": (VERMILION, "triangle-down"),
    "New part": (BLUE, "circle"),
    "Repair": (ORANGE, "square"),
    "Retired": (INK, "cross"),
    "Check": (GREY, "diamond"),
}
_KINDS = {
    "failure": "Failure",
    "install": "New part",
    "replacement": "New part",
    "repair": "Repair",
    "retire": "Retired",
}
_WHOLE = "whole asset"


def show_timeline(visit: Visit, asset: Json) -> None:
    heading("What has happened to this asset", "Checks are inspections, tests and measurements.")
    recent = visit.api.get("assets", asset["asset"], "events", limit=_CHARTED)
    if not recent["items"]:
        notice("quiet", "No failure, replacement or inspection has been recorded yet.")
        return
    _chart(recent["items"], asset["usage"], visit.unit)
    if recent["next_offset"]:
        hint(f"The chart shows the latest {_CHARTED:,} events.")
    page, pager = paged(visit.api, _LISTED, "assets", asset["asset"], "events")
    rows = [_row(item["event"], f"{words.exact(item['at'])} {visit.unit}") for item in page["items"]]
    table("Events", rows)
    pager()
    if visit.api.can_write:
        entries = {
            f"{row['Event']}: {row['Component']} at {row['Use']} {row['When']}".strip(): item["event"]
            for row, item in zip(rows, page["items"], strict=True)
        }
        retraction_form(visit, asset, entries)


def _row(event: Json, at: str) -> dict[str, str]:
    detail = ""
    if event["type"] == "inspection":
        detail = f"Found: {event['state']}."
    elif event["type"] == "trial":
        detail = f"{words.exact(event.get('failures', 0))} of {words.exact(event.get('trials', 1))} failed."
    elif event["type"] == "measurement":
        detail = ", ".join(f"{name} = {value}" for name, value in event["values"].items())
    elif event["type"] == "evidence":
        detail = f"From {event['source']}."
    return {
        "Use": at,
        "When": words.moment(event["time"]) if "time" in event else "",
        "Component": event.get("component", _WHOLE),
        "Event": event["type"].replace("_", " ").capitalize(),
        "Details": f"{detail} {event.get('note', '')}".strip(),
    }


def _chart(items: list[Json], now: float, unit: str) -> None:
    rows = [
        {
            "at": item["at"],
            "component": item["event"].get("component", _WHOLE),
            "series": _KINDS.get(item["event"]["type"], "Check"),
        }
        for item in items
    ]
    for row in rows:  # a failure sits above the replacement that follows it, and checks lie small below
        row["lift"] = {"Failure": -10, "Check": 10}.get(row["series"], 0)
        row["size"] = 22 if row["series"] == "Check" else 90
    marks = {name: mark for name, mark in _MARKS.items() if any(row["series"] == name for row in rows)}
    x = alt.X("at:Q", title=f"The asset's use ({unit}); the dashed line is now", scale=alt.Scale(zero=False))
    shapes = alt.Scale(domain=list(marks), range=[shape for _, shape in marks.values()])
    points = plot(rows).mark_point(
        filled=True, opacity=1, yOffset=alt.ExprRef("datum.lift"), size=alt.ExprRef("datum.size")
    )
    events = points.encode(
        x=x,
        y=alt.Y("component:N", title=None, axis=alt.Axis(grid=True, labelLimit=200)),
        color=series({name: colour for name, (colour, _) in marks.items()}),
        shape=alt.Shape("series:N", scale=shapes, title=None),
        tooltip=[alt.Tooltip("series:N", title="Event"), tip("at", "Use", ",.2~f")],
    )
    present = plot([{"at": now}]).mark_rule(color=INK, strokeDash=DASHED).encode(x=x)
    lanes = len({row["component"] for row in rows})
    draw(alt.layer(events, present), "The asset's events along its use", 110 + 42 * lanes)
