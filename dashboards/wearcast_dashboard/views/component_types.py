"""Component types: what is believed about each, on whose word, and which components stand out."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.charts import population
from wearcast_dashboard.frame import Visit, explain_no_components
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import component_types
from wearcast_dashboard.widgets.filters import choose_type
from wearcast_dashboard.widgets.markup import (
    Tile,
    badge,
    bar,
    heading,
    hint,
    notice,
    stacked,
    table,
    tiles,
    title,
    type_link,
)
from wearcast_dashboard.words import figure

_COMPARED, _BAD_ACTORS = 30, 15


def show(visit: Visit) -> None:
    title(
        "Component types",
        f"What the record says of each kind of part. Under each estimate is its {words.RANGE}.",
    )
    if not (types := component_types(visit.api, **visit.scope)):
        explain_no_components(visit)
        return
    name = choose_type(types)
    report, unit = visit.api.get("component-types", name, **visit.scope), visit.unit
    scale = words.rate_scale(report["rate"]["p50"]) if report["rate"] else 1
    tiles(*_headline(report, unit, scale))
    left, right = st.columns(2, gap="large")
    with left:
        _life_curve(report, unit)
    with right:
        _failure_modes(report, unit)
        _bad_actors(report, unit, scale)
    with st.container():
        _rate_evidence(report, unit, scale)
    with st.container():
        _trial_evidence(report)
    if len(types) > 1:
        _comparison(types, unit)


def _headline(report: Json, unit: str, scale: float) -> list[Tile]:
    record = f"{words.failures(report['failures'])} in {figure(report['exposure'])} {unit}"
    shown = [Tile("In service", f"{report['components']:,}", record)]
    if report["rate_bound"] is not None:
        least = f"Over {figure(1 / report['rate_bound'])} {unit}"
        shown.append(
            Tile("Mean time between failures", least, "95 % sure; with no failure, that is all it shows")
        )
    elif rate := report["rate"]:
        rising = "; rising lately" if report["trend"] and report["trend"]["rising"] else ""
        detail = f"{words.RANGE}: {words.span(rate, scale=scale)}{rising}"
        shown.append(Tile(f"Failures per {scale:,.0f} {unit}", figure(scale * rate["p50"]), detail))
    if life := report["life"]:
        b10 = f"{figure(life['b10']['p50'])} {unit}"
        shown.append(Tile("One in ten has failed by", b10, f"{words.RANGE}: {words.span(life['b10'])}"))
    if chance := report["reliability"]:
        detail = f"{words.RANGE}: {words.chance_span(chance)}"
        shown.append(Tile("Works on demand", words.fine_percent(chance["mean"]), detail))
    return shown


def _life_curve(report: Json, unit: str) -> None:
    heading("How long the parts last")
    if not report["survival"] or not report["life"]:
        why = report["reasons"].get("life", "too little record") if report["failures"] else "none has failed"
        notice("quiet", f"There is no life curve yet: {why}.")
        return
    shape = report["life"]["shape"]
    pattern = "It isn't clear yet whether they wear out or fail at random."
    if shape["p05"] > 1:
        pattern = "They wear out: an old part is likelier to fail than a new one."
    elif shape["p95"] < 1:
        pattern = "They tend to fail young, so look at fitting and supply. Replacing early won't help."
    population.survival(report["survival"], unit)
    hint(pattern, f"The Weibull shape is {figure(shape['p50'])} ({words.span(shape)}).")
    if conflict := report["life"].get("prior_conflict"):
        notice(
            "warning",
            "The record and the assumed life disagree:",
            f"this curve is a compromise about the {' and '.join(conflict)}. Check life_prior.",
        )
    elif report["life"]["prior_dominates"]:
        notice("warning", "So few have failed that this curve is more assumption than record.")


def _failure_modes(report: Json, unit: str) -> None:
    if modes := (report["life"] or {}).get("modes"):
        heading("How they fail", "Each failure mode, as if it were the only one.")
        rows = [
            {
                "Mode": "not recorded" if mode == "unknown" else mode,
                "Failures": f"{life['failures']:,.0f}",
                "One in ten has failed by": "too few to tell"
                if life["prior_dominates"]
                else words.ranged(life["b10"], unit),
                "Pattern": _pattern(life["shape"]),
            }
            for mode, life in sorted(modes.items(), key=lambda item: -item[1]["failures"])
        ]
        table("Failure modes", rows)


def _pattern(shape: Json) -> str:
    return "wears out" if shape["p05"] > 1 else "fails young" if shape["p95"] < 1 else "not clear yet"


def _bad_actors(report: Json, unit: str, scale: float) -> None:
    heading("Bad actors", "Components that probably fail twice as often as the rest, and not by chance.")
    rows = [
        {
            "Which": cells.job_part(actor),
            "Failures": stacked(f"{actor['failures']:,}", f"in {figure(actor['exposure'])} {unit}"),
            "Rate": words.ranged(actor["pooled_rate"], scale=scale),
            "How sure": bar(actor["probability"], words.percent(actor["probability"])),
        }
        for actor in report["bad_actors"][:_BAD_ACTORS]
    ]
    if not rows:
        notice("quiet", "None stands out.")
        return
    table("Bad actors", rows, {"Rate": f"per {scale:,.0f} {unit}"})
    if len(report["bad_actors"]) > len(rows):
        hint(f"These are the clearest {len(rows)}.")


def _rate_evidence(report: Json, unit: str, scale: float) -> None:
    evidence, per = report["evidence"]["rate"], f"Failures per {scale:,.0f} {unit}"
    heading(
        "What the failure rate rests on",
        "What was assumed at the start, and what the record has made of it.",
    )
    if report["rate"] is None:
        notice("quiet", f"Nothing yet: {report['reasons'].get('rate')}.")
        return
    if report["rate_bound"] is not None:
        notice(
            "quiet", f"None has failed yet, so the record shows only this: {words.rate_bound(report, unit)}."
        )
        return
    left, right = st.columns(2, gap="large")
    with left:
        population.beliefs(evidence, per, scale)
    with right:
        _sources(evidence, unit)
        names = population.belief_names(evidence).items()
        table(
            "Rates", [{"Belief": name, per: words.ranged(evidence[key], scale=scale)} for key, name in names]
        )
        if evidence["prior"] is None:
            hint("Nothing was assumed at the start, so the record speaks alone.")
        if (chance := report["rate_above_limit"]) is not None:
            hint(f"The chance that the type's rate is above its limit is {words.percent(chance)}.")
        if demand := report["ageing"]:
            odds = demand["reliability"]
            few = "no failure" if demand["fewer_than"] == 1 else f"fewer than {demand['fewer_than']} failures"
            hint(
                f"The chance of {few} in {figure(demand['usage'])} {unit} is",
                f"{words.fine_percent(odds['mean'])} ({words.chance_span(odds)}),",
                f"against a target of {words.reading(100 * demand['target'])} %.",
            )


def _trial_evidence(report: Json) -> None:
    if report["reliability"] is None:
        return
    evidence = report["evidence"]["reliability"]
    heading("What its reliability on demand rests on", "The chance that it works when called on or tested.")
    left, right = st.columns(2, gap="large")
    with left:
        population.beliefs(evidence, "Works on demand (%)", 100, highest=1)
    with right:
        _sources(evidence, "trials")
        names = population.belief_names(evidence).items()
        rows = [
            {"Belief": name, "Works on demand": words.ranged_chance(evidence[key])} for key, name in names
        ]
        table("Reliabilities", rows)
        if (chance := report["reliability_below_target"]) is not None:
            hint(f"The chance that it is below its target is {words.percent(chance)}.")


def _sources(evidence: Json, unit: str) -> None:
    if evidence["conflict"]:
        notice("warning", "The sources disagree, so those at odds with this fleet's record count for less.")
    rows = []
    for source in evidence["sources"]:
        tried = source["exposure"] if "exposure" in source else source["failures"] + source["successes"]
        rows.append(
            {
                "Source": stacked(source["name"], source["kind"]),
                "Says": f"{words.count(source['failures'], 'failure')} in {figure(tried)} {unit}",
                "Weight": bar(source["weight"], f"{100 * source['weight']:.0f} %"),
            }
        )
    if evidence["prior"] is not None:
        weight = bar(evidence["prior_weight"], f"{100 * evidence['prior_weight']:.0f} %")
        rows.append(
            {"Source": stacked("starting assumption", "prior"), "Says": "see below", "Weight": weight}
        )
    table("Sources", rows)


def _comparison(types: list[Json], unit: str) -> None:
    heading("All types, side by side", "Most failures first.")
    ranked = sorted(types, key=lambda report: -report["failures"])[:_COMPARED]
    scale = words.rate_scale(min((report["rate"]["p50"] for report in ranked if report["rate"]), default=1))
    rows = [
        {
            "Type": type_link(report["type"]),
            "In service": f"{report['components']:,}",
            "Failures": f"{report['failures']:,}",
            "Rate": words.ranged(report["rate"], scale=scale)
            if report["rate_bound"] is None
            else f"under {figure(scale * report['rate_bound'])}",
            "Recent rate": words.ranged(report["recent_rate"], scale=scale),
            "One in ten has failed by": words.ranged(report["life"] and report["life"]["b10"], unit),
            "Signs": badge("warning", words.RULES["rising_rate"])
            if (report["trend"] or {}).get("rising")
            else "",
        }
        for report in ranked
    ]
    table(
        "Component types", rows, dict.fromkeys(("Rate", "Recent rate"), f"failures per {scale:,.0f} {unit}")
    )
    if len(types) > len(rows):
        hint(f"The first {len(rows)} of {len(types):,}.")
