"""Charts of one part's present life."""

import altair as alt
import numpy as np

from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import (
    BLUE,
    DASHED,
    GREY,
    INK,
    SKY,
    VERMILION,
    draw,
    named,
    plot,
    series,
    tip,
)
from wearcast_dashboard.words import RANGE

_MOST_SIMILAR, _POINTS_PER_LIFE, _MOST_SENSORS = 8, 40, 8
_NOTICE = "Lead time for the work"


def _age_axis(unit: str) -> alt.X:
    return alt.X("age:Q", title=f"Age of the part ({unit})", axis=alt.Axis(tickCount=6))


def health_history(part: Json, unit: str) -> None:
    own, past, window = "This part", "Similar past lives", f"Expected failure ({RANGE})"
    colours, layers = {own: BLUE}, []
    colours |= {past: GREY} if part["similar"] else {}
    colours |= {window: "#f6d5bd"} if part["rul"] else {}
    x, y = _age_axis(unit), alt.Y("health:Q", title="Health (1 = new, 0 = failed)")
    if rul := part["rul"]:
        ends = {"age": part["age"] + rul["p05"], "until": part["age"] + rul["p95"], "series": window}
        layers.append(plot([ends]).mark_rect(opacity=0.7).encode(x=x, x2="until:Q", color=series(colours)))
    if rows := [point for life in part["similar"][:_MOST_SIMILAR] for point in _past_life(life)]:
        tips = [
            alt.Tooltip("name:N", title="Past life"),
            tip("life", "Lasted"),
            tip("weight", "Weight", ".0%"),
        ]
        lines = plot(named(past, rows)).mark_line(strokeWidth=1.3, opacity=0.8)
        layers.append(lines.encode(x=x, y=y, detail="name:N", color=series(colours), tooltip=tips))
    history = plot(named(own, part["health_history"]))
    tips = [tip("age", "Age"), tip("health", "Health", ".2f")]
    line = history.mark_line(strokeWidth=2.2, point=len(part["health_history"]) < 10)
    layers.append(line.encode(x=x, y=y, color=series(colours), tooltip=tips))
    layers.append(plot([{"health": 0}]).mark_rule(color=INK, strokeDash=DASHED).encode(y=y))
    draw(alt.layer(*layers), "Health by age, over similar past lives")


def _past_life(life: Json) -> list[Json]:
    points = [(age, health) for age, health in zip(life["ages"], life["health"], strict=True) if age >= 0]
    kept = points[:: -max(len(points) // _POINTS_PER_LIFE, 1)]  # from the end, which matters most
    facts = {key: life[key] for key in ("name", "life", "weight")}
    return [{"age": age, "health": health, **facts} for age, health in kept]


def forecast_fan(part: Json, unit: str) -> None:
    middle = "Best estimate"
    colours = series({middle: BLUE, RANGE: SKY} | ({_NOTICE: VERMILION} if part["lead_time"] else {}))
    x, title = _age_axis(unit), f"Life left ({unit})"
    tips = [tip("age", "Age"), tip("p50", middle), tip("p05", "At least"), tip("p95", "At most")]
    band = plot(named(RANGE, part["rul_history"])).mark_area(opacity=0.6)
    line = plot(named(middle, part["rul_history"])).mark_line(point=alt.OverlayMarkDef(size=18))
    layers = [
        band.encode(x=x, y=alt.Y("p05:Q", title=title), y2="p95:Q", color=colours),
        line.encode(x=x, y=alt.Y("p50:Q", title=title), color=colours, tooltip=tips),
    ]
    if part["lead_time"]:
        rule = plot([{"p50": part["lead_time"], "series": _NOTICE}]).mark_rule(strokeDash=DASHED)
        layers.append(rule.encode(y=alt.Y("p50:Q", title=title), color=colours))
    draw(alt.layer(*layers), "The forecast of life left, by age")


def failure_chance(part: Json, unit: str) -> None:
    levels, values = (np.array(part["rul_quantiles"][key], float) for key in ("levels", "values"))
    known = np.isfinite(values)
    end = min(np.interp(0.99, levels[known], values[known]), 4 * max(part["rul"]["p50"], part["horizon"]))
    usages = np.unique(np.append(np.linspace(0, end, 80), max(end, 1.1 * (part["lead_time"] or 0))))
    chances = np.interp(usages, values[known], levels[known])
    curve = "Chance it has failed"
    rows = [{"usage": u, "chance": c} for u, c in zip(usages.tolist(), chances.tolist(), strict=True)]
    colours = series({curve: BLUE} | ({_NOTICE: VERMILION} if part["lead_time"] else {}))
    x = alt.X("usage:Q", title=f"Further use ({unit})", axis=alt.Axis(tickCount=6))
    y = alt.Y("chance:Q", title="Chance (%)", axis=alt.Axis(format=".0%"), scale=alt.Scale(domain=[0, 1]))
    area = plot(named(curve, rows)).mark_area(opacity=0.25, line=True)
    tips = [tip("usage", "Further use"), tip("chance", curve, ".0%")]
    layers = [area.encode(x=x, y=y.stack(None), color=colours, tooltip=tips)]
    if part["lead_time"]:
        rule = plot([{"usage": part["lead_time"], "series": _NOTICE}]).mark_rule(strokeDash=DASHED)
        layers.append(rule.encode(x=x, color=colours))
    draw(alt.layer(*layers), "The chance of failure, by further use")


def sensor_shares(shares: dict[str, float]) -> None:
    rows = [{"sensor": sensor, "share": share} for sensor, share in shares.items()][:_MOST_SENSORS]
    bars = plot(rows).mark_bar(color=BLUE, size=18)
    chart = bars.encode(
        x=alt.X(
            "share:Q", title="Share of the decline in health (%)", axis=alt.Axis(format=".0%", tickCount=5)
        ),
        y=alt.Y("sensor:N", title=None, sort=None, axis=alt.Axis(labelLimit=200)),
        tooltip=[alt.Tooltip("sensor:N", title="Sensor"), tip("share", "Share", ".0%")],
    )
    draw(chart, "Each sensor's share of the decline", 80 + 30 * len(rows))
