"""``wearcast life``."""

import runpy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

import click
import numpy as np

from wearcast import InputError, Summary, plot
from wearcast._types import Floats
from wearcast.io.covariates import Covariate, conditions_of, labels_of
from wearcast.io.evidence import naming_lines
from wearcast.io.failure_log import read_failure_log
from wearcast.io.lives import one_mode, read_lives
from wearcast.io.options import ReadOptions
from wearcast.io.report import listing
from wearcast.io.tables.table import Table, read_table
from wearcast.reliability import (
    LifeData,
    LifeModel,
    WeibullLife,
    WeibullPrior,
    compare_distributions,
    fit_life,
    fit_repairs,
    fit_weibull,
    log_rank,
    sample_posterior,
    weibull_maximum_likelihood,
)
from wearcast.reliability.life.families import DISTRIBUTIONS, Distribution
from wearcast_services.cli.options import evidence
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.render.life import note_doubts, print_fit, print_repairs
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.priors import LifePrior

Life: TypeAlias = WeibullLife | LifeModel
Report: TypeAlias = dict[str, Any]
_CURVE_POINTS = 30
_MOST_PARTS = 50  # modes or groups
_SURELY_DIFFERENT = 0.001


@dataclass(frozen=True)
class _Question:
    """What is asked of the whole file, and again of each mode and group."""

    distribution: Distribution
    prior: WeibullPrior | None
    ages: tuple[float, ...]
    mission: float | None
    percents: tuple[float, ...]

    @property
    def scale_stated(self) -> bool:
        return self.prior is not None and self.prior.scale is not None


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
    "--b-life",
    type=evidence.percent,
    multiple=True,
    help="The age by which this percentage fail. Repeatable.",
)
@click.option("--distribution", type=click.Choice(DISTRIBUTIONS), help="The one to fit.  [default: weibull]")
@click.option(
    "--until", type=click.DateTime(), metavar="DATE", help="When parts with no removal date still ran."
)
@click.option("--mode", metavar="NAME", help="Fit this failure mode alone, with the others as suspensions.")
@click.option("--group", metavar="COLUMN", help="Also fit each value of this column on its own.")
@click.option(
    "--covariate",
    multiple=True,
    metavar="COLUMN[:LAW]",
    help="Life depends on this column; LAW is log, arrhenius or levels. Repeatable.",
)
@click.option("--at", multiple=True, metavar="COLUMN=VALUE", help="Answer for this value of a covariate.")
@click.option("--repairable", is_flag=True, help="FILE logs the failures of machines that were repaired.")
@plot_option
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
    b_life: tuple[float, ...],
    distribution: Distribution | None,
    until: datetime | None,
    mode: str | None,
    group: str | None,
    covariate: tuple[str, ...],
    at: tuple[str, ...],
    repairable: bool,
    picture: Path | None,
    likelihood: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Fit a life model to FILE: usage, failed, and optionally count, entry, last_good and mode.

    A row is `count` units that were watched from the age `entry` to the age `usage`, and then had
    failed (1) or were still sound (0). A failure that an inspection found came after `last_good`.
    `entry` and `usage` may instead be the dates of fitting and removal.
    """
    modelled = b_life or distribution or group or covariate
    for wrong, problem in (
        (
            likelihood and (prior is not None or ages or mission or modelled or picture or repairable),
            "--prior, --age, --mission and the like are for our own models, and don't go with --likelihood",
        ),
        (
            repairable and (modelled or mode or until),
            "--repairable goes with --prior, --age, --mission and --plot",
        ),
        (prior and distribution == "lognormal", "--prior is for the Weibull and the exponential"),
        (group and covariate, "give --group or --covariate; a group can be a covariate too"),
    ):
        if wrong:
            raise click.UsageError(problem)
    belief = None if prior is None else evidence.stated(prior, LifePrior, "--prior").distribution()
    question = _Question(
        distribution or "weibull", belief, ages or ((0.0,) if mission else ()), mission, b_life
    )
    table = read_table(file, options)
    if repairable:
        report = _report_repairs(table, question, picture)
    else:
        covariates = [Covariate.parse(text) for text in covariate]
        spoken_for = (*(own.column for own in covariates), *filter(None, [group]))
        columns = read_lives(table, until and until.replace(tzinfo=UTC), spoken_for)
        with naming_lines(table):
            lives, modes = LifeData.of(*columns[:5]), columns.modes
        if mode is not None:
            lives, modes = one_mode(lives, modes, mode), None
        if likelihood is not None:
            if lives.has_intervals:
                raise InputError("--likelihood takes failures of known age, so it can't use last_good")
            arrays = lives.usage, lives.failed, lives.count, lives.entry
            push(gateway, "life", report_own_likelihood(likelihood, arrays, as_json))
            return
        terms = {name: values for own in covariates for name, values in own.terms(table).items()}
        fitter = _Fitter(question, terms, conditions_of(table, covariates, at))
        report = _report_lives(
            fitter, lives, modes, labels_of(table, group) if group else None, columns.unit, picture
        )
        _note_differences(table, lives)
    if as_json:
        print_json(report)
    else:
        (print_repairs if repairable else print_fit)(report, mission)
    note_doubts(report, question.scale_stated)
    for name, part in (report.get("modes", {}) | report.get("groups", {})).items():
        note_doubts(part, question.scale_stated, f"{name}: ")
    gauges = [
        gauge
        for name in ("shape", "scale", "b10")
        for gauge in evidence.summary_gauges(name, f"The life model's {name}.", report.get(name))
    ]
    push(
        gateway,
        "life",
        [*gauges, Gauge("prior_dominates", "1 if the data say little.", report["prior_dominates"])],
    )


@dataclass(frozen=True)
class _Fitter:
    question: _Question
    covariates: dict[str, Floats]
    conditions: dict[str, float]

    def fit(self, lives: LifeData, prior: WeibullPrior | None) -> Life:
        """Plain Weibull lives have an exact posterior, and so has a bound from no failures."""
        name = self.question.distribution
        if name == "exponential" and not lives.failures:
            name, prior = "weibull", replace(prior or WeibullPrior(), shape=1, shape_error_factor=1.001)
        if name == "weibull" and not (self.covariates or lives.has_intervals):
            return fit_weibull(lives.usage, lives.failed, lives.count, lives.entry, prior)
        return fit_life(lives, name, self.covariates, prior).at(self.conditions)

    def describe(self, lives: LifeData, life: Life) -> Report:
        question = self.question
        comparison = compare_distributions(lives, self.covariates)
        best: Report | None = None
        if isinstance(life, WeibullLife):
            found = weibull_maximum_likelihood(lives.usage, lives.failed, lives.count, lives.entry)
            best = {"shape": found[0], "scale": found[1]} if found else None
        elif fit := next((fit for fit in comparison if fit.distribution == question.distribution), None):
            shift = sum(
                slope
                * (
                    life.conditions[name]
                    - np.average(self.covariates[name], weights=lives.count * lives.watched)
                )
                for name, slope in fit.effects.items()
            )
            best = {"shape": fit.shape, "scale": fit.scale * float(np.exp(shift))}
            best |= {"effects": fit.effects} if fit.effects else {}
            best |= {"sigma": 1 / fit.shape} if fit.distribution == "lognormal" else {}
        report: Report = {
            "distribution": question.distribution,
            "shape": life.shape,
            "scale": life.scale,
            "b10": life.life_by(0.1),
            "b_lives": {f"{p:g}": life.life_by(p / 100) for p in sorted({10, *question.percents})},
            "mean_life": life.mean_life,
            "failures": life.failures,
            "units": life.units,
            "prior_dominates": life.prior_dominates,
            "prior_conflict": life.prior_conflict,
            "prior_share": {"shape": life.shape_prior_share, "scale": life.scale_prior_share},
            "maximum_likelihood": best,
            "comparison": comparison,
            "ages": _at_ages(life, question.ages, question.mission),
        }
        if isinstance(life, LifeModel):
            report |= {"effects": life.effects, "conditions": life.conditions} if life.slopes else {}
            report |= {"sigma": life.sigma} if life.distribution == "lognormal" else {}
        return report


def _report_lives(
    fitter: _Fitter,
    lives: LifeData,
    modes: list[str] | None,
    groups: list[str] | None,
    unit: str | None,
    picture: Path | None,
) -> Report:
    prior = fitter.question.prior
    life = fitter.fit(lives, prior)
    report: Report = fitter.describe(lives, life) | ({"unit": unit} if unit else {})
    curve = np.linspace(0, 1.5 * (lives.usage.max() or life.scale.p50), _CURVE_POINTS + 1)
    report["survival"] = [
        {"usage": usage, "reliability": Summary(*row)}
        for usage, row in zip(curve.tolist(), life.survival(curve).tolist(), strict=True)
    ]
    if unstated := [name for name in fitter.covariates if name not in fitter.conditions]:
        note(f"The figures are for the units' mean {listing(unstated)}; choose other conditions with --at.")
    drawn = {"all units": (life._observed(), life)}
    # A belief about the whole life is none about one mode's.
    for kind, labels, split, belief in (
        ("modes", modes, lives.only, None),
        ("groups", groups, lives.rows, prior),
    ):
        for name in _distinct(labels or (), kind):
            part = split(np.array(labels) == name)
            try:
                fit = fitter.fit(part, belief)
            except InputError as error:
                report.setdefault(kind, {})[name] = {"failures": part.failures, "reason": str(error)}
                continue
            report.setdefault(kind, {})[name] = fitter.describe(part, fit)
            drawn[name] = fit._observed(), fit
    if groups:
        report["groups_alike_p_value"] = log_rank(lives, groups)
    if picture:
        shown = dict(list(drawn.items())[len(drawn) > 2 :])
        save_picture(plot.probability_plot(shown, unit or "usage"), picture)
    return report


def _distinct(labels: Sequence[str], kind: str) -> list[str]:
    if len(names := sorted(set(filter(None, labels)))) > _MOST_PARTS:
        raise InputError(
            f"there are {len(names):,} {kind}, and at most {_MOST_PARTS} are fitted. Join some, or leave "
            "their column out with --ignore-column"
        )
    return names


def _note_differences(table: Table, lives: LifeData) -> None:
    """One curve through unlike populations describes none of them."""
    for name in table.free():
        labels = table.text(name)
        failing = {label for label, failed in zip(labels, lives.failed, strict=True) if failed}
        if len(failing) > 1 and len(set(labels)) <= 12 and log_rank(lives, labels) < _SURELY_DIFFERENT:
            note(
                f"Warning: lives differ clearly by {name!r}, and this fit mixes them. "
                f"Give --group {name!r} or --covariate {name!r}."
            )


def _at_ages(life: Life, ages: tuple[float, ...], mission: float | None) -> list[Report]:
    # The mean is the area under the quantile function, which stops at the 0.999 quantile.
    levels = np.concatenate([np.arange(0, 99) / 100, np.linspace(0.99, 0.999, 10), [1]])
    quantiles = life.remaining_life(ages, levels)
    answers = {
        "survival": life.survival(ages),
        "hazard": life.hazard(ages),
        "rul": np.column_stack([np.trapezoid(quantiles, levels), quantiles[:, [5, 50, 95]]]),
    }
    if mission is not None:
        answers["mission_reliability"] = life.mission_reliability(ages, mission)
    return [
        {"age": age, **{name: Summary(*rows[place].tolist()) for name, rows in answers.items()}}
        for place, age in enumerate(ages)
    ]


def _report_repairs(table: Table, question: _Question, picture: Path | None) -> Report:
    log = read_failure_log(table)
    with naming_lines(table, names=log.names):
        fit = fit_repairs(log.names, log.usage, log.failures, log.entry, question.prior)
    process, best, mission = fit.process, fit.maximum_likelihood, question.mission
    if picture:
        save_picture(plot.mean_cumulative_plot(fit), picture)
    return {
        "machines": fit.machines,
        "failures": fit.failures,
        "exposure": fit.exposure,
        "shape": process.shape,
        "scale": process.scale,
        "prior_dominates": process.prior_dominates,
        "prior_conflict": process.prior_conflict,
        "maximum_likelihood": best and {"shape": best[0], "scale": best[1]},
        "mean_cumulative": [
            dict(zip(("usage", "mean", "p05", "p95"), row, strict=True))
            for row in fit.mean_cumulative.tolist()
        ],
        "ages": [
            {"age": age, "rate": Summary(*process.hazard(age)[0].tolist())}
            | ({"expected_failures": fit.expected_failures(age, mission)} if mission else {})
            for age in question.ages
        ],
    }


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
