"""One sensor over time, with what it should have read, its limits, its sisters and what was done."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import altair as alt

from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    draw,
    named,
    plot,
    series,
    tip,
)

_COLOURS = {
    "Measured": BLUE,
    "Expected": SKY,
    "Sisters": GREY,
    "Warning": ORANGE,
    "Critical": VERMILION,
    "Alert": "#cc79a7",
    "Work": INK,
}


def trend_chart(
    trend: Json,
    along: str,
    unit: str,
    limits: Mapping[str, float],
    marks: Sequence[Json],
    sisters: Mapping[str, Json],
) -> None:
    """``along`` is "time" or "usage". A mark has a ``series``, an ``at`` on that scale and a ``what``."""
    axis = alt.Axis(tickCount=5, labelOverlap=True)
    x = (
        alt.X("at:T", title=None, axis=axis)
        if along == "time"
        else alt.X("at:Q", title=unit, axis=axis, scale=alt.Scale(zero=False, nice=False))
    )
    measured = _points(trend, along, "mean", "min", "max")
    # The band is broken where the machine wasn't watched.
    expected = (
        _points(trend, along, "expected", "expected_low", "expected_high") if "expected" in trend else []
    )
    stretches = accumulate(row["value"] is None for row in expected)
    expected = [
        row | {"line": n} for row, n in zip(expected, stretches, strict=True) if row["value"] is not None
    ]
    others = [
        row | {"line": name}
        for name, own in sisters.items()
        for row in _points(own, along, "mean", "min", "max")
    ]
    levels = [{"series": key.split("_")[0].capitalize(), "value": level} for key, level in limits.items()]
    first, last = measured[0]["at"], measured[-1]["at"]
    marks = [mark for mark in marks if mark["at"] is not None and first <= mark["at"] <= last]
    shown = {
        "Measured",
        "Expected" * bool(expected),
        "Sisters" * bool(others),
        *(row["series"] for row in (*levels, *marks)),
    }
    colour = series({name: value for name, value in _COLOURS.items() if name in shown})
    y, low = (alt.Y(f"{field}:Q", title=None, scale=alt.Scale(zero=False)) for field in ("value", "low"))
    when = (
        alt.Tooltip("at:T", title="Time", format="%d %b %Y %H:%M")
        if along == "time"
        else tip("at", unit, ",.6~r")
    )
    own = plot(named("Measured", measured))
    layers = [
        own.mark_area(opacity=0.2).encode(x, low, colour, y2="high:Q"),
        own.mark_line(strokeWidth=1.5, point=len(measured) < 30).encode(
            x, y, colour, tooltip=[when, tip("value", "Value", ",.5~r")]
        ),
    ]
    if others:
        lines = plot(named("Sisters", others)).mark_line(strokeWidth=1, opacity=0.7)
        layers.insert(
            0, lines.encode(x, y, colour, detail="line:N", tooltip=alt.Tooltip("line:N", title="Asset"))
        )
    if expected:
        layers.insert(
            0,
            plot(named("Expected", expected))
            .mark_area(opacity=0.8)
            .encode(x, low, colour, y2="high:Q", detail="line:N"),
        )
    if levels:
        layers.append(
            plot(levels)
            .mark_rule(strokeDash=DASHED)
            .encode(y, colour, tooltip=tip("value", "Limit", ",.5~r"))
        )
    if marks:
        rules = plot(marks).mark_rule(strokeDash=DOTTED, strokeWidth=2)
        layers.append(rules.encode(x, colour, tooltip=[alt.Tooltip("what:N", title="What"), when]))
    draw(alt.layer(*layers), "A sensor's trend, with its expected band and limits", 230)


def _points(trend: Json, along: str, *keys: str) -> list[Json]:
    columns = (trend[key] for key in (along, *keys))
    return [dict(zip(("at", "value", "low", "high"), row, strict=True)) for row in zip(*columns, strict=True)]
