"""The KPIs from period to period."""

import altair as alt

from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import BLUE, SKY, VERMILION, draw, named, plot, series, tip
from wearcast_dashboard.kpis.figures import period_name
from wearcast_dashboard.words import RANGE

_HEIGHT = 240


def work_chart(kpis: Json) -> None:
    colours = {"Failures": VERMILION, "Planned jobs": SKY}
    rows = [
        {"period": name, "series": title, "count": period[key]}
        for name, period in _named(kpis)
        for title, key in zip(colours, ("failures", "planned"), strict=True)
    ]
    bars = plot(rows).mark_bar()
    chart = bars.encode(
        x=_axis(kpis),
        y=alt.Y("count:Q", title="Jobs", axis=alt.Axis(tickMinStep=1, format=",d")),
        color=series(colours),
        order=alt.Order("series:N"),
        tooltip=["period:N", "series:N", tip("count", "Jobs", ",d")],
    )
    draw(chart, "Failures and planned jobs in each period", _HEIGHT)


def mtbf_chart(kpis: Json) -> None:
    """A period with no failure has no figure. The range of one with few would dwarf the rest, and is cut."""
    rows = [
        {"period": name, "mtbf": period["mtbf"], **period["mtbf_interval"]}
        for name, period in _named(kpis)
        if period["mtbf"] is not None
    ]
    if len(rows) < 2:
        return
    top = min(max(row["p95"] for row in rows), 2 * max(row["mtbf"] for row in rows))
    colours, title = series({"MTBF": BLUE, RANGE: SKY}), "Hours between failures"
    scale = alt.Scale(domain=[0, top])
    ranges = plot(named(RANGE, rows)).mark_rule(strokeWidth=5, clip=True)
    points = plot(named("MTBF", rows)).mark_point(filled=True, size=70, opacity=1)
    tips = ["period:N", tip("mtbf", "MTBF"), tip("p05", "From"), tip("p95", "To")]
    chart = alt.layer(
        ranges.encode(x=_axis(kpis), y=alt.Y("p05:Q", title=title, scale=scale), y2="p95:Q", color=colours),
        points.encode(
            x=_axis(kpis), y=alt.Y("mtbf:Q", title=title, scale=scale), color=colours, tooltip=tips
        ),
    )
    draw(chart, "The mean time between failures in each period", _HEIGHT)


def _named(kpis: Json) -> list[tuple[str, Json]]:
    return [(period_name(period["start"], kpis["period"]), period) for period in kpis["periods"]]


def _axis(kpis: Json) -> alt.X:
    scale = alt.Scale(domain=[name for name, _ in _named(kpis)])
    return alt.X(
        "period:N",
        title=None,
        scale=scale,
        axis=alt.Axis(labelAngle=0, labelOverlap="greedy", labelSeparation=8),
    )
