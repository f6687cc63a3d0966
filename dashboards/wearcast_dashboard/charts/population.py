"""Charts of a component type: what is believed about it, and how long its parts live."""

import altair as alt
import numpy as np
from numpy.typing import NDArray

from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    ORANGE,
    SKY,
    SOLID,
    draw,
    named,
    plot,
    series,
    tip,
)
from wearcast_dashboard.words import RANGE

BELIEFS = {"prior": "Before any record", "plain": "All sources at face value", "adjusted": "Sources weighed"}
_ONLY_POSTERIOR = "With the record"
_STROKES = {"prior": (GREY, DASHED), "plain": (ORANGE, DOTTED), "adjusted": (BLUE, SOLID)}


def belief_names(evidence: Json) -> dict[str, str]:
    """The distributions worth showing, and what to call them."""
    weighed = evidence["parameters"]["plain"] != evidence["parameters"]["adjusted"]
    names = BELIEFS if weighed else {"prior": BELIEFS["prior"], "adjusted": _ONLY_POSTERIOR}
    return {key: name for key, name in names.items() if evidence[key] is not None}


def relative_density(parameters: Json, x: NDArray[np.float64], summary: Json) -> NDArray[np.float64]:
    """Of a gamma or a beta, scaled to 1 at its highest inside its 90 % range: some have no finite peak."""

    def log_density(at: NDArray[np.float64]) -> NDArray[np.float64]:
        if "shape" in parameters:
            at = at.clip(1e-300)
            return np.asarray((parameters["shape"] - 1) * np.log(at) - parameters["rate"] * at)
        at = at.clip(1e-15, 1 - 1e-15)
        return np.asarray(
            (parameters["successes"] - 1) * np.log(at) + (parameters["failures"] - 1) * np.log1p(-at)
        )

    peak = log_density(np.linspace(summary["p05"], summary["p95"], 101)).max()
    return np.asarray(np.exp((log_density(x) - peak).clip(max=0)))


def beliefs(evidence: Json, axis_title: str, scale: float, highest: float = np.inf) -> None:
    names = belief_names(evidence)
    spans = []
    for key in names:
        low, high = evidence[key]["p05"], evidence[key]["p95"]
        margin = (high - low) * (0.1 if key == "prior" else 0.8)
        spans.append(np.linspace(max(low - margin, 0), min(high + margin, highest), 60))
    x = np.unique(np.concatenate(spans))
    if "prior" in names and np.ptp(spans[0]) > 3 * (width := np.ptp(spans[1:])):
        # A vague prior would squeeze the posterior into a line.
        low, high = max(np.min(spans[1:]) - width, 0), min(np.max(spans[1:]) + width, highest)
        x = np.unique(np.concatenate([np.linspace(low, high, 60), *spans[1:]]))
    rows = []
    for key, name in names.items():
        density = relative_density(evidence["parameters"][key], x, evidence[key])
        pairs = zip((scale * x).tolist(), density.round(4).tolist(), strict=True)
        rows += [{"value": value, "belief": belief, "series": name} for value, belief in pairs]
    dashes = alt.Scale(domain=list(names.values()), range=[_STROKES[key][1] for key in names])
    chart = (
        plot(rows)
        .mark_line(strokeWidth=2.2)
        .encode(
            x=alt.X(
                "value:Q", title=axis_title, scale=alt.Scale(zero=False, nice=False), axis={"tickCount": 6}
            ),
            y=alt.Y("belief:Q", title="Plausibility (1 = most)"),
            color=series({name: _STROKES[key][0] for key, name in names.items()}),
            strokeDash=alt.StrokeDash("series:N", scale=dashes, title=None),
        )
    )
    draw(chart, "The prior and the posterior")


def survival(points: list[Json], unit: str) -> None:
    middle, title = "Best estimate", "Parts still working (%)"
    colours = series({middle: BLUE, RANGE: SKY})
    x = alt.X("age:Q", title=f"Age ({unit})", axis=alt.Axis(tickCount=6))
    axis = alt.Axis(format=".0%")
    band = plot(named(RANGE, points)).mark_area(opacity=0.6)
    line = plot(named(middle, points)).mark_line()
    tips = [tip("age", "Age"), tip("mean", middle, ".1%"), tip("p05", "From", ".1%"), tip("p95", "To", ".1%")]
    chart = alt.layer(
        band.encode(x=x, y=alt.Y("p05:Q", title=title, axis=axis), y2="p95:Q", color=colours),
        line.encode(x=x, y=alt.Y("mean:Q", title=title, axis=axis), color=colours, tooltip=tips),
    )
    draw(chart, "The share of parts still working, by age")
