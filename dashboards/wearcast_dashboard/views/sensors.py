"""Sensors: how well faults are told apart, and the cheapest set of sensors that does it."""

import altair as alt
import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import (
    BLUE,
    DASHED,
    INK,
    VERMILION,
    draw,
    named,
    plot,
    series,
    tip,
)
from wearcast_dashboard.frame import Visit, explain_no_components, explain_whole_fleet
from wearcast_dashboard.widgets.controls import component_types
from wearcast_dashboard.widgets.filters import choose_type
from wearcast_dashboard.widgets.markup import (
    Tile,
    bar,
    code,
    heading,
    hint,
    link,
    notice,
    say,
    stacked,
    table,
    tiles,
    title,
)
from wearcast_dashboard.words import figure


def show(visit: Visit) -> None:
    title("Sensors", "Which sensors it takes to tell each fault from the others, and what they cost.")
    if visit.status["assets"]:
        hint("The readings themselves are on", link("each asset's page", "asset") + ".")
    if not (types := component_types(visit.api)):
        explain_no_components(visit)
        return
    explain_whole_fleet(visit, "Faults are learned from every site")
    report = visit.api.get("component-types", choose_type(types), "sensors")
    if design := report["design"]:
        _design(design, report["basis"])
    else:
        notice("quiet", f"There is no advice on sensors for {report['type']} yet: {report['reason']}.")
        say(
            "Record on an asset's page what each inspection finds: healthy, or a named fault.",
            "Or study a file of labelled readings with",
            code("wearcast sensors FILE --target 0.9") + ".",
        )
    if classifier := report["classifier"]:
        _in_use(classifier)


def _design(design: Json, basis: str) -> None:
    rates = {state: rate for state, rate in design["detectability"].items() if rate is not None}
    worst, target = min(rates, key=rates.__getitem__), words.percent(design["target"])
    physical = {candidate["sensor"] for candidate in design["chosen"]}
    detail = f"{worst}; {words.RANGE}: {words.chance_span(design['intervals'][worst])}"
    tiles(
        Tile(
            "Cheapest set that meets the target" if design["met"] else "Best set found",
            words.count(len(physical), "sensor"),
            f"costing {figure(design['cost'])}",
        ),
        Tile("Hardest state is recognised", words.percent(rates[worst]), detail),
        Tile("Target for every state", target, "met" if design["met"] else "not met"),
    )
    with st.container():
        for state, others in design["confused"].items():
            notice("warning", f"{state} is too often mistaken for {', '.join(others) or 'something else'}.")
    left, right = st.columns(2, gap="large")
    with left:
        heading(
            "What each state is taken for",
            "Probability of detection (PoD). The diagonal is the right answer.",
        )
        _heat_map(design)
    with right:
        heading("What more sensors buy", "The best set found at each cost. Point at one to see its sensors.")
        _cost_curve(design)
    left, right = st.columns(2, gap="large")
    with left:
        rows = [
            {
                "True state": state,
                "Recognised": stacked(words.percent(rate), words.chance_span(design["intervals"][state])),
                "Readings": f"{design['rows'][state]:,}",
            }
            for state, rate in rates.items()
        ]
        table("Detection", rows, {"Recognised": words.RANGE})
    with right:
        table("Chosen sensors", _chosen(design["chosen"]))
    hint(words.sentence(basis), "The figures are from readings held out of training.", *design["notes"])


def _chosen(candidates: list[Json]) -> list[dict[str, str]]:
    """One sensor may give several signals, and is paid for once."""
    rows = []
    for sensor in dict.fromkeys(candidate["sensor"] for candidate in candidates):
        own = [candidate for candidate in candidates if candidate["sensor"] == sensor]
        rows.append(
            {
                "Chosen sensor": own[0]["type"] or sensor,
                "Signals": ", ".join(candidate["name"] for candidate in own),
                "Where": own[0]["location"],
                "Cost": figure(max(candidate["cost"] for candidate in own)),
            }
        )
    return rows


def _heat_map(design: Json) -> None:
    states = design["states"]
    rows = [
        {"truth": truth, "taken": taken, "share": share}
        for truth, line in zip(states, design["pod"], strict=True)
        for taken, share in zip(states, line, strict=False)
        if share is not None
    ]
    grid = plot(rows).encode(
        x=alt.X(
            "taken:N", title="Taken for", sort=None, axis=alt.Axis(labelAngle=0 if len(states) < 6 else -40)
        ),
        y=alt.Y("truth:N", title="True state", sort=None),
    )
    blues = alt.Scale(domain=[0, 1], range=["#f4f9fc", "#00527f"])
    fill = alt.Color("share:Q", scale=blues, legend=alt.Legend(title="Readings (%)", format=".0%"))
    numbers = grid.mark_text(fontSize=14, color=alt.ExprRef(f"datum.share > 0.5 ? 'white' : '{INK}'"))
    chart = alt.layer(
        grid.mark_rect(stroke="white").encode(color=fill),
        numbers.encode(text=alt.Text("share:Q", format=".0%")),
    )
    draw(
        chart,
        "The share of each true state's readings taken for each state",
        max(320, 120 + 28 * len(states)),
    )


def _cost_curve(design: Json) -> None:
    rows = [{**point, "sensors": ", ".join(point["sensors"])} for point in design["curve"]]
    colours = series({"Best set at its cost": BLUE, "Chosen": INK, "Target": VERMILION})
    x = alt.X("cost:Q", title="Cost of the sensors (as priced in the config)", axis=alt.Axis(tickCount=6))
    y = alt.Y("detectability:Q", title="Hardest state recognised (%)", axis=alt.Axis(format=".0%"))
    tips = [
        alt.Tooltip("sensors:N", title="Signals"),
        tip("cost", "Cost"),
        tip("detectability", "Recognised", ".1%"),
    ]
    curve = plot(named("Best set at its cost", rows)).mark_line(interpolate="step-after", point=True)
    worst = min(rate for rate in design["validation"]["detectability"].values() if rate is not None)
    point = {"cost": design["cost"], "detectability": worst, "sensors": ", ".join(design["sensors"])}
    chosen = plot(named("Chosen", [point])).mark_point(filled=True, size=220, shape="diamond", opacity=1)
    target = plot([{"detectability": design["target"], "series": "Target"}]).mark_rule(strokeDash=DASHED)
    chart = alt.layer(
        curve.encode(x=x, y=y, color=colours, tooltip=tips),
        target.encode(y=y, color=colours),
        chosen.encode(x=x, y=y, color=colours, tooltip=tips),
    )
    draw(chart, "Detection by the cost of the sensors")


def _in_use(classifier: Json) -> None:
    heading("The diagnosis in use today", f"It reads {', '.join(classifier['sensors'])}.")
    rows = [
        {
            "State": state,
            "Expected to be recognised": bar(rate, words.percent(rate)),
            "Readings learned from": figure(classifier["rows"][state]),
        }
        for state, rate in classifier["detectability"].items()
    ]
    hints = {"Expected to be recognised": "by the model's own reckoning, not checked on new readings"}
    table("Diagnosis in use", rows, hints)
