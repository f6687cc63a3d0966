"""An asset's past: each component's events along the meter; and a list that adds notes and verdicts."""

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
from wearcast_dashboard.widgets.cells import job_link
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.markup import heading, hint, join, link, notice, table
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
    heading("What has happened to this asset", "Its work and checks, and what people have noted and decided.")
    page, pager = paged(visit.api, _LISTED, "assets", asset["asset"], "timeline")
    if not page["items"]:
        notice("quiet", "No failure, replacement or inspection has been recorded yet.")
        return
    recent = visit.api.get("assets", asset["asset"], "events", limit=_CHARTED)
    if recent["items"]:
        _chart(recent["items"], asset["usage"], visit.unit)
    if recent["next_offset"]:
        hint(f"The chart shows the latest {_CHARTED:,} events.")
    rows = [_row(item, visit.unit) for item in page["items"]]
    table("Events", rows)
    pager()
    entries = {
        f"{row['What']}: {row['Component']} at {row['Use']} {row['When']}".strip(): item["event"]
        for row, item in zip(rows, page["items"], strict=True)
        if item["event"]
    }
    if entries and visit.api.can_write:
        retraction_form(visit, asset, entries)


def _row(item: Json, unit: str) -> dict[str, str]:
    event = item["event"]
    if item["job"]:
        more = job_link(item["job"])
    else:
        more = link("The alert", "alerts", case=item["case"], show="All") if item["case"] else ""
    return {
        "When": words.moment(item["time"]) if item["time"] else "",
        "Use": "" if item["at"] is None else f"{words.exact(item['at'])} {unit}",
        "Component": item["component"] or _WHOLE,
        "What": (event["type"] if event else item["kind"])
        .replace("_", " ")
        .replace("case", "alert")
        .capitalize(),
        "Details": join([_details(event) if event else item["text"], more], " · "),
        "By": item["author"],
    }


def _details(event: Json) -> str:
    detail = ""
    if event["type"] == "inspection":
        detail = f"Found: {event['state']}."
    elif event["type"] == "failure" and "mode" in event:
        detail = f"Fault: {event['mode']}."
    elif event["type"] == "trial":
        detail = f"{words.exact(event.get('failures', 0))} of {words.exact(event.get('trials', 1))} failed."
    elif event["type"] == "measurement":
        values = {name: value for name, value in event["values"].items() if value is not None}
        detail = ", ".join(f"{name} = {words.reading(value)}" for name, value in values.items())
    elif event["type"] == "evidence":
        detail = f"From {event['source']}."
    return f"{detail} {event.get('note', '')}".strip()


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
