"""``wearcast rates``."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click
import numpy as np

from wearcast import InputError, Summary
from wearcast._types import Floats
from wearcast.io.evidence import Counts, count_log, is_log, naming_lines, read_counts, source_kinds
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import Table, read_table
from wearcast.reliability import (
    FailureRate,
    Rates,
    combine_rates,
    fit_kreinovich,
)
from wearcast.reliability.evidence.conflict import Curves
from wearcast.reliability.rates.fleet import (
    BAD_ACTOR_MULTIPLE,
    Outlook,
    RatePosteriors,
    estimate_rates,
    own_priors,
)
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast_services.cli.options import evidence
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.priors import RatePrior

# Each table, as {header: field or field.statistic}. Fields that no report has are left out.
_TABLES = (
    {"failures": "failures", "exposure": "exposure", "rate": "rate.mean"}
    | {name: f"rate.{name}" for name in evidence.STATISTICS[1:]}
    | {"alone": "alone.mean", "P(over 2x fleet)": "bad_actor"},
    {"consistency": "consistency", "prior's weight": "prior_weight", "plain rate": "plain.mean"}
    | {"p05": "plain.p05", "p95": "plain.p95"},
    {
        "recent failures": "recent_failures",
        "recent exposure": "recent_exposure",
        "recent rate": "recent_rate.mean",
    }
    | {
        "p05": "recent_rate.p05",
        "p95": "recent_rate.p95",
        "trend": "trend",
        "p": "trend_p_value",
        "rising": "rising",
    },
    {"future failures": "future_failures.mean", "p05": "future_failures.p05", "p95": "future_failures.p95"}
    | {
        "ageing reliability": "ageing_reliability.mean",
        "p05 ": "ageing_reliability.p05",
        "p95 ": "ageing_reliability.p95",
    },
    {"confidence in target": "confidence_range", "had none failed": "confidence_bound"}
    | {"further exposure needed": "exposure_needed"},
)
Report: TypeAlias = dict[str, Any]


@click.command()
@click.argument("file", type=existing_file)
@click.option("--prior", metavar="BELIEF", help="FAILURES,EXPOSURE or as in 'mtbf=5000, error_factor=3'.")
@click.option(
    "--pool/--no-pool", default=True, help="Three or more components borrow from each other.  [default: pool]"
)
@click.option(
    "--kreinovich", is_flag=True, help="Correct expert rates by Kreinovich's iteration, as published."
)
@click.option(
    "--adjust", is_flag=True, help="A component's rows are its sources: discount those that conflict."
)
@evidence.protect_option
@evidence.threshold_option
@evidence.curve_option
@click.option(
    "--trend", is_flag=True, help="FILE logs failures (component, usage, failed): look for a change."
)
@click.option(
    "--window", type=evidence.positive, help="The usage that counts as recent.  [default: the last quarter]"
)
@click.option("--horizon", type=evidence.positive, help="Predict the failures in this much more usage.")
@click.option(
    "--fewer-than",
    type=click.IntRange(1, 10**12),
    help="Ageing reliability is P(fewer failures than this).  [default: 1]",
)
@click.option("--target", type=evidence.probability, help="The ageing reliability to be shown.")
@click.option("--limit", type=evidence.positive, help="Or the rate to be shown to be below.")
@click.option(
    "--confidence", type=evidence.probability, default=0.9, show_default=True, help="For the exposure needed."
)
@plot_option
@json_option
@push_option
@file_options
def command(
    file: Path,
    prior: str | None,
    pool: bool,
    kreinovich: bool,
    adjust: bool,
    protect_field: bool,
    threshold: float,
    curves: Curves,
    trend: bool,
    window: float | None,
    horizon: float | None,
    fewer_than: int | None,
    target: float | None,
    limit: float | None,
    confidence: float,
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Estimate failure rates from FILE: component, failures, exposure and optionally expert_rate.

    FILE may instead log failures (component, usage, failed, count), with a row where each watch ended.
    With --adjust, a row may also have a source and a kind: field, test, similarity, simulation or expert.
    """
    for wrong, problem in (
        ((target or fewer_than) and not horizon, "--target and --fewer-than need --horizon"),
        (target and limit, "give --target or --limit, not both"),
        (window and not trend, "--window needs --trend"),
        (protect_field and not adjust, "--protect-field needs --adjust"),
        (adjust and trend, "--adjust and --trend read different kinds of file"),
        (
            kreinovich and (adjust or prior or horizon or limit),
            "--kreinovich gives no posterior to use with --adjust, --prior, --horizon or --limit",
        ),
    ):
        if wrong:
            raise click.UsageError(problem)
    belief = None
    if prior is not None:
        belief = evidence.stated(prior, RatePrior, "--prior", ("failures", "exposure")).distribution()
    outlook = Outlook(limit, horizon, fewer_than or 1, target, confidence)
    table = read_table(file, options)
    logged = trend or (not adjust and is_log(table))
    counts = count_log(table, window) if logged else read_counts(table)
    reports: list[Report] = [
        {"component": name, "failures": failures, "exposure": exposure, "rate": None, "method": "alone"}
        for name, failures, exposure in zip(
            counts.rows, counts.failures.tolist(), counts.exposure.tolist(), strict=True
        )
    ]
    if len(reports) < len(table) and not (logged or adjust):
        note("Rows of the same component were added up; --adjust would weigh them as sources.")
    if kreinovich:
        add_kreinovich(reports, table, counts)
    elif adjust:
        add_adjusted(reports, table, counts, belief, protect_field, threshold, curves, outlook)
    else:
        add_estimates(reports, counts, belief, pool, outlook)
    if trend:
        add_changes(reports, counts, belief)
    if as_json:
        print_json(reports)
    else:
        _print_tables(reports)
    if picture:
        summaries = np.array([evidence.cells(report["rate"]) for report in reports], float)
        save_picture(Rates(tuple(counts.rows), counts.failures, counts.exposure, summaries).plot(), picture)
    push(gateway, "rates", _gauges(reports))


def _print_tables(reports: Sequence[Report]) -> None:
    present = set().union(*reports)
    for number, layout in enumerate(_TABLES):
        shown = {header: path for header, path in layout.items() if path.partition(".")[0] in present}
        if shown:
            click.echo(nl=number > 0)
            rows = [
                (report["component"], *(_cell(report, path) for path in shown.values())) for report in reports
            ]
            print_table(["component", *shown], rows)
    if "sources" in present:
        click.echo()
        rows = [(report["component"], *source.values()) for report in reports for source in report["sources"]]
        print_table(["component", "source", "kind", "failures", "exposure", "weight"], rows)


def _cell(report: Report, path: str) -> object:
    name, _, statistic = path.partition(".")
    value = report.get(name)
    if isinstance(value, bool):
        return "YES" if value else "no"
    return getattr(value, statistic) if statistic and value is not None else value


def _gauges(reports: Sequence[Report]) -> Iterator[Gauge]:
    for report in reports:
        name = report["component"]
        yield from evidence.summary_gauges(
            "estimate", "Failures per unit of usage.", report["rate"], component=name
        )
        yield Gauge("bad_actor", "P(rate > twice the fleet's).", report.get("bad_actor"), {"component": name})
        yield Gauge("rising", "1 if the rate is rising.", report.get("rising"), {"component": name})


def fill(reports: Sequence[Report], **columns: Floats) -> None:
    """A row of four numbers becomes a ``Summary``, and NaN becomes None."""
    for name, values in columns.items():
        for report, value in zip(reports, values.tolist(), strict=True):
            if isinstance(value, list):
                report[name] = None if any(map(math.isnan, value)) else Summary(*value)
            else:
                report[name] = None if math.isnan(value) else value


def add_estimates(
    reports: Sequence[Report], counts: Counts, prior: FailureRate | None, pool: bool, outlook: Outlook
) -> None:
    lacking = np.flatnonzero(np.isnan(counts.expert)).tolist()
    if 0 < len(lacking) < len(reports):
        note(f"No expert_rate for {len(lacking)} component(s), such as {reports[lacking[0]]['component']}.")
    for members, posteriors in estimate_rates(
        counts.failures, counts.exposure, counts.expert, prior, pool=pool
    ):
        _add_posteriors([reports[member] for member in members.tolist()], posteriors, outlook)


def _add_posteriors(reports: Sequence[Report], posteriors: RatePosteriors, outlook: Outlook) -> None:
    fill(reports, rate=posteriors.summaries)
    for report in reports:
        if report["rate"] is None:
            report["reason"] = "no exposure, and no prior"
    if (pool := posteriors.pool) is not None:
        failures, exposure = posteriors.failures, posteriors.exposure
        above = pool.probability_above_fleet(failures, exposure, BAD_ACTOR_MULTIPLE, posteriors.expert)
        fill(reports, alone=rate_summaries(0.5 + failures, exposure), bad_actor=above)
        for report in reports:
            report["method"] = "pooled"
            report["fleet"] = {
                "expert_ratio" if pool.uses_experts else "rate": pool.mean,
                "spread": pool.spread,
            }
        level = f"{show(pool.mean)} times the experts'" if pool.uses_experts else show(pool.mean)
        note(
            f"Pooled {len(reports)} components: the mean rate is {level}, with a spread of {pool.spread:.0%}."
        )
    fill(reports, **posteriors.forecast(outlook))


def add_adjusted(
    reports: Sequence[Report],
    table: Table,
    counts: Counts,
    prior: FailureRate | None,
    protect_field: bool,
    threshold: float,
    curves: Curves,
    outlook: Outlook,
) -> None:
    """Each component's rows are its sources, oldest first."""
    failures, exposure = table.numbers("failures"), table.numbers("exposure")
    kinds = source_kinds(table)
    names = table.text("source") if table.has("source") else [str(row + 1) for row in range(len(table))]
    shapes, rates = own_priors(counts.expert, prior)
    adjusted = []
    for report, rows, shape, rate in zip(reports, counts.rows.values(), shapes, rates, strict=True):
        own, belief = [kinds[row] for row in rows], FailureRate(float(shape), float(rate))
        with naming_lines(table, rows):
            result = combine_rates(
                failures[rows],
                exposure[rows],
                own,
                belief,
                protect_field=protect_field,
                threshold=threshold,
                curves=curves,
            )
        evidence.note_conflict(result, own, True, f"{report['component']}: ")
        report |= {"method": "adjusted", "plain": result.plain.summary() if result.plain.rate else None}
        report |= {
            "consistency": result.consistency,
            "conflict": result.conflict,
            "prior_weight": result.prior_weight,
        }
        report["sources"] = [
            {
                "source": names[r],
                "kind": kinds[r],
                "failures": failures[r],
                "exposure": exposure[r],
                "weight": weight,
            }
            for r, weight in zip(rows, result.weights, strict=True)
        ]
        adjusted.append((result.adjusted.shape, result.adjusted.rate, min(shape, result.adjusted.shape)))
    shape, rate, prior_shape = np.array(adjusted).T
    _add_posteriors(reports, RatePosteriors(shape - prior_shape, rate, prior_shape, 0.0), outlook)


def add_kreinovich(reports: Sequence[Report], table: Table, counts: Counts) -> None:
    if np.isnan(counts.expert).any():
        raise InputError(f"--kreinovich needs an expert_rate for every component in {table.source}")
    with naming_lines(table, [rows[0] for rows in counts.rows.values()], table.text("component")):
        fit = fit_kreinovich(counts.failures, counts.exposure, counts.expert)
    fill(reports, rate=np.column_stack([fit.rates, fit.low, fit.rates, fit.high]))
    for report in reports:
        report |= {"method": "kreinovich", "collapsed": fit.collapsed}
        report["fleet"] = {"expert_ratio": fit.ratio, "spread": fit.ratio_deviation / fit.ratio}
    if fit.collapsed:
        note(
            f"The iteration collapsed: every rate is {show(fit.ratio)} times its expert's, and the intervals "
            "mean nothing. Leave out --kreinovich for honest ones."
        )
    elif not fit.converged:
        note(f"The iteration had not converged after {fit.iterations} steps.")


def add_changes(reports: Sequence[Report], counts: Counts, prior: FailureRate | None) -> None:
    for report, change, *belief in zip(
        reports, counts.changes or (), *own_priors(counts.expert, prior), strict=True
    ):
        recent = change.recent_rate(FailureRate(*map(float, belief)))
        report |= {"recent_failures": change.recent_failures, "recent_exposure": change.recent_exposure}
        report |= {"recent_rate": recent.summary() if recent.rate else None}
        report |= {
            name: getattr(change, name) for name in ("trend", "trend_p_value", "rise_p_value", "rising")
        }
