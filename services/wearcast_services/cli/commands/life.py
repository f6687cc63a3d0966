"""``wearcast life``."""

import runpy
from pathlib import Path
from typing import Any

import click
import numpy as np

from wearcast import InputError, Summary
from wearcast._types import Floats
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import Table
from wearcast.reliability import WeibullLife, fit_weibull, sample_posterior, weibull_maximum_likelihood
from wearcast.reliability.life.weibull import checked_lives
from wearcast_services.cli.options import evidence
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.priors import LifePrior

_CURVE_POINTS = 30
_ORDER = ("p50", "p05", "p95", "mean")  # with few failures, a mean is mostly its tail
_COLUMNS = ("median", *_ORDER[1:])


@click.command()
@click.argument("file", type=existing_file)
@click.option(
    "--prior", metavar="BELIEF", help="As in 'shape_p05=1.5, shape_p95=4, scale=9000, scale_error_factor=3'."
)
@click.option(
    "--age", "ages", type=evidence.non_negative, multiple=True, help="Assess a unit of this age. Repeatable."
)
@click.option("--mission", type=evidence.positive, help="Give the chance of lasting this much more usage.")
@click.option(
    "--likelihood", type=existing_file, help="Run this Python file's model by MCMC, not the Weibull."
)
@json_option
@push_option
@file_options
def command(
    file: Path,
    prior: str | None,
    ages: tuple[float, ...],
    mission: float | None,
    likelihood: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Fit a Weibull life model to FILE: usage, failed, and optionally count and entry.

    A row is `count` units that were watched from the age `entry` to the age `usage`, and then had
    failed (1) or were still sound (0).
    """
    if likelihood is not None and (prior is not None or ages or mission):
        raise click.UsageError(
            "--prior, --age and --mission are for the Weibull, and don't go with --likelihood"
        )
    belief = None if prior is None else evidence.stated(prior, LifePrior, "--prior").distribution()
    table = evidence.read_rows(file, options)
    columns = (
        table.numbers("usage"),
        table.flags("failed"),
        _optional(table, "count", 1),
        _optional(table, "entry", 0),
    )
    table.note_unused("usage", "failed", "count", "entry")
    with evidence.naming_lines(table):
        lives = checked_lives(*columns)
    if likelihood is not None:
        push(gateway, "life", report_own_likelihood(likelihood, lives, as_json))
        return
    life = fit_weibull(*lives, prior=belief)
    best = weibull_maximum_likelihood(*lives)
    curve = np.linspace(0, 1.5 * (lives[0].max() or life.scale.p50), _CURVE_POINTS + 1)
    report: dict[str, Any] = {
        "shape": life.shape,
        "scale": life.scale,
        "b10": life.life_by(0.1),
        "failures": life.failures,
        "units": life.units,
        "prior_dominates": life.prior_dominates,
        "prior_share": {"shape": life.shape_prior_share, "scale": life.scale_prior_share},
        "maximum_likelihood": best and {"shape": best[0], "scale": best[1]},
        "survival": [
            {"usage": usage, "reliability": Summary(*row)}
            for usage, row in zip(curve.tolist(), life.survival(curve).tolist(), strict=True)
        ],
        "ages": _at_ages(life, ages or ((0.0,) if mission else ()), mission),
    }
    if as_json:
        print_json(report)
    else:
        _print_fit(report, mission)
    if life.failures == 0 and (belief is None or belief.scale is None):
        note("With no failures, the data give only a lower bound on life: trust p05, or state a --prior.")
    if life.scale.mean > min(life.scale.p95, 2 * life.scale.p50):
        note("The scale's mean is driven by its long upper tail: read the median.")
    if life.prior_dominates:
        note("The prior dominates: these lives are too few or too alike to settle both shape and scale.")
    gauges = [
        g for n in ("shape", "scale", "b10") for g in evidence.summary_gauges(n, f"Weibull {n}.", report[n])
    ]
    push(
        gateway,
        "life",
        [*gauges, Gauge("prior_dominates", "1 if the data say little.", life.prior_dominates)],
    )


def _optional(table: Table, name: str, default: float) -> Floats | float:
    if not table.has(name):
        return default
    values = table.numbers(name, required=False)
    return np.where(np.isnan(values), default, values)


def _at_ages(life: WeibullLife, ages: tuple[float, ...], mission: float | None) -> list[dict[str, Any]]:
    # The mean is the area under the quantile function, which stops at the 0.999 quantile.
    levels = np.concatenate([np.arange(0, 99) / 100, np.linspace(0.99, 0.999, 10), [1]])
    quantiles = life.remaining_life(ages, levels)
    lives = np.column_stack([np.trapezoid(quantiles, levels), quantiles[:, [5, 50, 95]]])
    rows = [
        {"age": age, "survival": Summary(*survival), "rul": Summary(*rul)}
        for age, survival, rul in zip(ages, life.survival(ages).tolist(), lives.tolist(), strict=True)
    ]
    if mission is not None:
        for row, chance in zip(rows, life.mission_reliability(ages, mission).tolist(), strict=True):
            row["mission_reliability"] = Summary(*chance)
    return rows


def _print_fit(report: dict[str, Any], mission: float | None) -> None:
    best = report["maximum_likelihood"] or {}
    click.echo(f"Units: {show(report['units'])}. Failed: {show(report['failures'])}.\n")
    print_table(
        ["", *_COLUMNS, "maximum likelihood", "prior's share"],
        [
            (label, *evidence.cells(report[name], _ORDER), best.get(name), report["prior_share"].get(name))
            for name, label in (("shape", "shape"), ("scale", "scale"), ("b10", "B10 life"))
        ],
    )
    if report["ages"]:
        labels = {"survival": "chance of reaching it", "rul": "remaining life"}
        labels |= {"mission_reliability": f"chance of {show(mission)} more"} if mission else {}
        click.echo()
        print_table(
            ["age", "", *_COLUMNS],
            [
                (row["age"], label, *evidence.cells(row[name], _ORDER))
                for row in report["ages"]
                for name, label in labels.items()
            ],
        )


def report_own_likelihood(path: Path, lives: tuple[Floats, ...], as_json: bool) -> list[Gauge]:
    """The file defines ``START``, optionally ``BOUNDS``, and ``log_density(*lives, **parameters)``."""
    try:
        model = runpy.run_path(str(path))
        if missing := {"START", "log_density"} - set(model):
            raise InputError(f"it must define {' and '.join(sorted(missing))}")
        chains = sample_posterior(
            lambda **parameters: model["log_density"](*lives, **parameters),
            model["START"],
            model.get("BOUNDS"),
        )
    except Exception as error:  # the user's code can raise anything
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{path}: {kind}{error}") from error
    summaries = {name: chains.summary(name) for name in chains.draws}
    if as_json:
        diagnostics = {"r_hat": chains.r_hat, "effective_size": chains.effective_size}
        print_json({"parameters": summaries, **diagnostics, "converged": chains.converged})
    else:
        print_table(
            ["parameter", *evidence.STATISTICS, "R-hat", "effective draws"],
            [
                (n, *evidence.cells(s), chains.r_hat[n], chains.effective_size[n])
                for n, s in summaries.items()
            ],
        )
    if not chains.converged:
        note(
            "The chains have not converged (R-hat < 1.01, 400 effective draws): don't rely on these figures."
        )
    gauges = [Gauge("converged", "1 if the chains agree.", chains.converged)]
    for name, summary in summaries.items():
        gauges += evidence.summary_gauges("parameter", "A parameter of the model.", summary, parameter=name)
    return gauges
