"""What the charts share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import altair as alt
import streamlit as st

# Okabe and Ito's colours. Lines also differ in dash, so that none relies on colour alone.
BLUE, SKY, ORANGE, VERMILION, GREY, INK = "#0072b2", "#9ccdea", "#e69f00", "#d55e00", "#9aa5b0", "#1c2630"
SOLID, DASHED, DOTTED = [1, 0], [6, 4], [2, 3]

Drawing: TypeAlias = alt.Chart | alt.LayerChart | alt.FacetChart


def plot(rows: Sequence[Mapping[str, Any]]) -> alt.Chart:
    return alt.Chart({"values": list(rows)})


def series(colours: Mapping[str, str]) -> alt.Color:
    """Colour by the field ``series``, with a legend above the chart."""
    legend = alt.Legend(orient="top", title=None, labelLimit=320, symbolOpacity=1)
    return alt.Color(
        "series:N", scale=alt.Scale(domain=list(colours), range=list(colours.values())), legend=legend
    )


def named(name: str, rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [{**row, "series": name} for row in rows]


def tip(field: str, title: str, number_format: str = ",.3~r") -> alt.Tooltip:
    return alt.Tooltip(f"{field}:Q", title=title, format=number_format)


def draw(chart: Drawing, description: str, height: int = 320) -> None:
    """``description`` is for screen readers."""
    layered = alt.layer(chart) if isinstance(chart, alt.Chart) else chart
    spec = layered.properties(height=height).to_dict(validate=False)
    spec["config"] = {
        "axis": {"labelColor": "#55616d", "titleColor": "#55616d", "titlePadding": 8, "titleFontSize": 13},
        "legend": {"labelColor": INK, "labelFontSize": 13},
    }
    spec["config"]["axisDiscrete"] = {"labelFlush": False}
    spec["padding"] = {"left": 0, "top": 0, "right": 8, "bottom": 8}
    _put_data_in_layers(spec)
    st.vega_lite_chart(spec=spec, width="stretch", alt=description)


def _put_data_in_layers(spec: dict[str, Any]) -> None:
    """Streamlit feeds any other data to the live chart at each refresh, and Vega hoards the old marks."""
    datasets, shared = spec.pop("datasets"), spec.pop("data", None)
    for layer in spec["layer"]:
        layer["data"] = {"values": datasets[layer.get("data", shared)["name"]]}
