"""``wearcast reliability``."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from wearcast._types import Floats
from wearcast.io.evidence import naming_lines, source_kinds
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import Table, read_table
from wearcast.reliability import Limit, Reliability, combine_trials
from wearcast.reliability.checks import column, refuse
from wearcast.reliability.evidence.conflict import Curves
from wearcast_services.cli.options import evidence
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.render.output import json_option, print_json, print_table, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.priors import ReliabilityPrior, UncertainLimit


@click.command()
@click.argument("file", type=existing_file)
@click.option(
    "--prior", metavar="F,S", help="Failures and successes, or as in 'p05=0.9, p95=0.99'.  [default: 1,1]"
)
@click.option("--adjust", is_flag=True, help="Discount sources that conflict with the rest (PDVAS).")
@evidence.protect_option
@evidence.threshold_option
@evidence.curve_option
@click.option(
    "--limit", metavar="BELIEF", help="Hold a value column to a limit, as in 'mean=2, deviation=0.05'."
)
@click.option("--target", type=evidence.probability, help="The reliability to be shown.")
@click.option(
    "--confidence",
    type=evidence.probability,
    help="For the Bayesian reliability [default: 0.5^(1/trials)] and the trials needed [default: 0.9].",
)
@plot_option
@json_option
@push_option
@file_options
def command(
    file: Path,
    prior: str | None,
    adjust: bool,
    protect_field: bool,
    threshold: float,
    curves: Curves,
    limit: str | None,
    target: float | None,
    confidence: float | None,
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Combine the trials in FILE: source, failures, successes and optionally kind, oldest first.

    A kind is field, test, similarity, simulation or expert. With --limit, each row is instead one
    measured value (and optionally its deviation), which counts as a fraction of a success.
    """
    belief = Reliability()
    if prior is not None:
        belief = evidence.stated(prior, ReliabilityPrior, "--prior", ("failures", "successes")).distribution()
    bound = None if limit is None else evidence.stated(limit, UncertainLimit, "--limit").distribution()
    table = read_table(file, options)
    names = table.text("source") if table.has("source") else []
    kinds = source_kinds(table)
    if bound is None:
        rows, failures, successes = (
            list(range(len(table))),
            table.numbers("failures"),
            table.numbers("successes"),
        )
    else:
        rows, failures, successes = _measured(table, bound, names)
    table.note_unused(*(("value", "deviation") if bound else ("failures", "successes")), "source", "kind")
    with naming_lines(table, rows, names):
        kinds = [kinds[row] for row in rows]
        result = combine_trials(
            failures,
            successes,
            kinds,
            belief,
            protect_field=protect_field,
            threshold=threshold,
            curves=curves,
        )

    posterior = result.adjusted if adjust else result.plain
    labels = [names[row] if names else str(row + 1) for row in rows]
    sources = list(zip(labels, kinds, failures.tolist(), successes.tolist(), result.weights, strict=True))
    fields = ("source", "kind", "failures", "successes", "weight")
    report: dict[str, Any] = _counts(posterior) | {
        "bayesian_reliability": posterior.bayesian_reliability(confidence),
        "consistency": result.consistency,
        "conflict": result.conflict,
        "plain": _counts(result.plain),
        "adjusted": _counts(result.adjusted),
        "prior": {"failures": belief.failures, "successes": belief.successes, "weight": result.prior_weight},
        "sources": [dict(zip(fields, source, strict=True)) for source in sources],
    }
    if bound is not None:
        report["limit"] = bound
    if target is not None:
        report["target"] = {
            "reliability": target,
            "confidence_range": posterior.confidence_range(target),
            "confidence_bound": belief.update(result.plain.trials, 0).confidence_range(target),
            "confidence": confidence or 0.9,
            "trials_needed": posterior.trials_needed(target, confidence or 0.9),
        }
    if as_json:
        print_json(report)
    else:
        prior_row = ("(prior)", None, belief.failures, belief.successes, result.prior_weight)
        print_table([*fields[:-1], "adjusted weight"], [prior_row, *sources])
        _print_answer(report, "adjusted" if adjust else "plain")
    if picture:
        save_picture(result.plot(), picture)
    evidence.note_conflict(result, kinds, adjust)
    gauges = evidence.summary_gauges("estimate", "The chance of passing a trial.", report["reliability"])
    push(
        gateway,
        "reliability",
        [*gauges, Gauge("consistency", "How well the sources agree.", result.consistency)],
    )


def _measured(table: Table, limit: Limit, names: list[str]) -> tuple[list[int], Floats, Floats]:
    """Each source's first row, and its fractional failures and successes."""
    values = table.numbers("value")
    with naming_lines(table, names=names):
        refuse(~np.isfinite(values), "value must be a finite number", values)
        errors = (
            table.numbers("deviation", required=False) if table.has("deviation") else np.zeros(len(table))
        )
        errors = column("deviation", np.where(np.isnan(errors), 0, errors))
    passes = np.array([limit.pass_probability(*pair) for pair in zip(values.tolist(), errors, strict=True)])
    first: dict[str, int] = {}
    source = [first.setdefault(name, row) for row, name in enumerate(names or [""] * len(table))]
    rows = list(first.values())
    successes = np.bincount(source, passes)[rows].round(15).astype(np.float64)
    return rows, np.maximum(np.bincount(source)[rows] - successes, 0), successes


def _counts(posterior: Reliability) -> dict[str, Any]:
    return {
        "failures": posterior.failures,
        "successes": posterior.successes,
        "reliability": posterior.summary(),
    }


def _print_answer(report: dict[str, Any], chosen: str) -> None:
    rows = []
    for name in ("plain", "adjusted"):
        failures, successes, summary = report[name].values()
        rows.append(
            (
                f"{name} (the answer)" if name == chosen else name,
                failures,
                successes,
                *evidence.cells(summary),
            )
        )
    click.echo()
    print_table(["reliability", "failures", "successes", *evidence.STATISTICS], rows)
    click.echo(f"\nConsistency of the sources: {show(report['consistency'])}")
    click.echo(f"Bayesian reliability: {show(report['bayesian_reliability'])}")
    if limit := report.get("limit"):
        click.echo(f"Limit: {show(limit.mean)} with deviation {show(limit.deviation)}")
    if target := report.get("target"):
        click.echo(
            f"Confidence that reliability ≥ {target['reliability']}: {show(target['confidence_range'])} "
            f"({show(target['confidence_bound'])} had every trial passed)\n"
            f"Further trials, all passed, for confidence {target['confidence']}: {target['trials_needed']}"
        )
