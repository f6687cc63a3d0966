"""Model quality: alerts held against their verdicts, and forecasts against the failures that followed."""

import math

import altair as alt
import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.charts.drawing import BLUE, DASHED, INK, VERMILION, draw, plot, series, tip
from wearcast_dashboard.frame import Visit, explain_no_components, explain_whole_fleet
from wearcast_dashboard.widgets.controls import component_types
from wearcast_dashboard.widgets.filters import choose_type
from wearcast_dashboard.widgets.markup import (
    Tile,
    bar,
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

_PROMISED, _FEW_FAILURES, _VERSIONS_SHOWN = 0.9, 10, 5
_MEMBERS = {
    "similarity": "similar past lives",
    "forest": "decision trees",
    "regression": "a regression",
    "age": "age alone",
}


def show(visit: Visit) -> None:
    title("Model quality", "Alerts and forecasts, checked against what was found afterwards.")
    with st.container():
        if visit.status["assets"]:
            _rules(visit)
            heading("How good the forecasts were", "Each as it was made, against the failure that followed.")
    if not (types := component_types(visit.api)):
        explain_no_components(visit)
        return
    explain_whole_fleet(visit, "A model serves every site")
    report, unit = visit.api.get("component-types", choose_type(types), "model"), visit.unit
    with st.container():
        if report["method"] is None:
            notice(
                "quiet", f"There is no sensor model for {report['type']}, so its life left goes by age alone."
            )
        _self_training(report["self_training"])
    with st.container():
        if report["live"]:
            _verdict(max(report["live"], key=lambda live: (live["basis"] != "age", live["failures"])), unit)
        else:
            notice(
                "quiet", "No part has failed since it was given a forecast, so there is nothing to check yet."
            )
    left, right = st.columns(2, gap="large") if report["scored"] else (st.container(),) * 2
    if report["scored"]:
        with left:
            heading("Forecast against outcome", "Points above the line promised more life than there was.")
            _scatter(report["scored"], unit)
    with right:
        _scores(report, unit)
    _model(report)


def _rules(visit: Visit) -> None:
    heading(
        "How often the alerts were right", "Going by the verdicts that people gave when they closed them."
    )
    rules = visit.api.get("alert-rules", **visit.scope)["items"]
    if not any(map(_judged, rules)):
        notice("quiet", "No alert has a verdict yet. Close one as a real fault, a false alarm or expected.")
        return
    rows = [
        {
            "Trouble": link(words.rule(rule["rule"]), "alerts", trouble=words.rule(rule["rule"]), show="All"),
            "Share that were real": _true_share(rule),
            "Real faults": f"{rule['real_fault']:,}",
            "False alarms": f"{rule['false_alarm']:,}",
            "Expected": f"{rule['expected']:,}",
            "No verdict yet": f"{rule['cases'] - _judged(rule):,}",
        }
        for rule in sorted(rules, key=_judged, reverse=True)
        if rule["cases"]
    ]
    table("Alert rules", rows, {"Share that were real": words.RANGE})


def _judged(rule: Json) -> int:
    return sum(rule[verdict] for verdict in words.VERDICTS)


def _true_share(rule: Json) -> str:
    if not (judged := _judged(rule)):
        return "Not known"
    share = rule["real_fault"] / judged
    text, bounds = _share(share, judged)
    return stacked(bar(share, text), bounds)


def _self_training(standing: Json) -> None:
    if standing["lacks"]:
        say(f"It will train itself as soon as it can. For now, {standing['lacks']}.")
    elif standing["state"] == "due":
        say(f"A model is being trained on {words.count(standing['failures'], 'failure')}.")
    elif standing["state"] == "pinned":
        say("The fleet config settles this type's model, so it doesn't train itself.")
    if (run := standing["last_run"]) and run["outcome"] == "failed":
        notice(
            "warning", f"Training failed on {words.moment(run['at'])}: {run['reason']}. Nothing was changed."
        )
    elif run and run["outcome"] == "kept":
        say(f"The model trained on {words.moment(run['at'])} was not put in service: {run['reason']}.")


def share_range(share: float, count: float) -> Json:
    """Wilson's 90 % interval. Forecasts of one life err together, so each life counts once."""
    z = 1.6449
    middle = (share + z**2 / (2 * count)) / (1 + z**2 / count)
    half = z * math.sqrt(share * (1 - share) / count + (z / (2 * count)) ** 2) / (1 + z**2 / count)
    return {"p05": max(middle - half, 0), "p95": min(middle + half, 1)}


def _share(share: float, count: int) -> tuple[str, str]:
    bounds = share_range(share, count)
    return words.share(share), words.share_between(bounds["p05"], bounds["p95"])


def _verdict(live: Json, unit: str) -> None:
    held, held_range = _share(live["coverage"], live["failures"])
    early, early_range = _share(live["failed_before_p05"], live["failures"])
    going_by = f"Forecasts from {words.basis(live['basis'])}"
    if share_range(live["coverage"], live["failures"])["p95"] < _PROMISED:
        notice(
            "warning", going_by, "miss their range more often than they should. Leave a margin, and retrain."
        )
    elif share_range(live["failed_before_p05"], live["failures"])["p05"] > (1 - _PROMISED) / 2:
        notice("warning", going_by, "are too hopeful: parts fail early more often than they should.")
    elif live["failures"] < _FEW_FAILURES:
        notice(
            "quiet", going_by, f"have met only {words.count(live['failures'], 'failure')}: too few to judge."
        )
    else:
        notice("good", going_by, "keep to their range about as often as they should.")
    lean = "more" if live["bias"] > 0 else "less"
    tiles(
        Tile("Failures inside the range", held, f"should be 90 %; could be {held_range}"),
        Tile("Failures before the range", early, f"should be 5 %; could be {early_range}"),
        Tile(
            "Typical error",
            f"{figure(live['rmse'])} {unit}",
            f"on average it promised {figure(abs(live['bias']))} {lean} than came",
        ),
        Tile(
            "Checked against",
            words.count(live["failures"], "failure"),
            words.count(live["predictions"], "forecast"),
        ),
    )


def _scores(report: Json, unit: str) -> None:
    rows = [
        {
            "Forecasts": stacked("In service", f"by {words.basis(live['basis'])}"),
            "Failures": f"{live['failures']:,}",
            "Inside the range": stacked(*_share(live["coverage"], live["failures"])),
            "Error": figure(live["rmse"]),
            "Range width": figure(live["mean_width"]),
        }
        for live in report["live"]
    ]
    if training := report["training"]:
        for key, by in (("validated", "by this model"), ("age_only", "by age alone")):
            if (score := training[key]) and score["rmse"] is not None:
                rows.append(
                    {
                        "Forecasts": stacked("On held-out history", by),
                        "Failures": f"{training['failed']:,}",
                        "Inside the range": stacked(*_share(score["coverage"], max(training["failed"], 1))),
                        "Error": figure(score["rmse"]),
                        "Range width": figure(score["width"]),
                    }
                )
    if rows:
        heading("Scores", "Over whole lives. A narrow range is better, as long as it holds.")
        table(
            "Scores", rows, {"Error": f"RMSE, {unit}", "Range width": unit, "Inside the range": words.RANGE}
        )
    if report["live"]:
        hint("Parts replaced before they failed can't be scored, so good planning leaves the surprises here.")


def _scatter(scored: list[Json], unit: str) -> None:
    inside, outside = "Range held", "Range missed"
    rows = [
        {**row, "series": inside if row["p05"] <= row["truth"] <= row["p95"] else outside} for row in scored
    ]
    top = max(max(row["truth"], row["p50"]) for row in rows)
    for row in rows:  # a long tail would squash the points
        row["upper"] = min(row["p95"], 1.3 * top)
    colours, title = series({inside: BLUE, outside: VERMILION}), f"Forecast, with its range ({unit})"
    x = alt.X("truth:Q", title=f"Life that was really left ({unit})", axis=alt.Axis(tickCount=6))
    y, shapes = alt.Y("p50:Q", title=title), alt.Scale(domain=[inside, outside], range=["circle", "cross"])
    tips = [alt.Tooltip("asset:N", title="Asset"), tip("truth", "Really left"), tip("p50", "Forecast")]
    forecasts = plot(rows).encode(x=x, color=colours)
    diagonal = plot([{"truth": 0, "p50": 0}, {"truth": top, "p50": top}]).mark_line(
        color=INK, strokeDash=DASHED
    )
    chart = alt.layer(
        forecasts.mark_rule(opacity=0.2).encode(y=alt.Y("p05:Q", title=title), y2="upper:Q"),
        forecasts.mark_point(filled=True, size=32, opacity=0.85).encode(
            y=y, shape=alt.Shape("series:N", scale=shapes, title=None), tooltip=tips
        ),
        diagonal.encode(x=x, y=y),
    )
    draw(chart, "Forecasts against the life that was really left", 400)


def _model(report: Json) -> None:
    if report["method"] is None:
        return
    sensors = ", ".join(report["sensors"]) or "no sensors"
    lives = words.count(report["library"], "past life", "past lives")
    heading("The model", f"The {report['method']} method, reading {sensors}. It has learned from {lives}.")
    training = report["training"] or {"warnings": (), "ignored": {}}
    for warning in training["warnings"]:
        notice("warning", words.sentence(warning))
    if weights := training.get("weights"):
        members = ", ".join(
            f"{_MEMBERS[name]} {100 * share:.0f} %" for name, share in weights.items() if share
        )
        say(f"It rests on {words.count(training['failed'], 'failure')}, and blends {members}.")
    for label, key in ("Alarm codes", "alarms"), ("Machine attributes", "attributes"):
        if training.get(key):
            hint(f"{label} that it reads:", ", ".join(training[key]))
    if training["ignored"]:
        hint("Sensors left out:", "; ".join(f"{name} ({why})" for name, why in training["ignored"].items()))
    rows = [
        {"Version": entry["version"], "Made": words.moment(entry["created_at"]), "How": entry["note"]}
        for entry in report["versions"][:_VERSIONS_SHOWN]
    ]
    if rows:
        table("Versions", rows)
