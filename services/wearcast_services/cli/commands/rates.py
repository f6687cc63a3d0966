"""``wearcast rates``."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from wearcast.io.options import ReadOptions
from wearcast_services.cli.commands import rates_report
from wearcast_services.cli.commands.rates_input import read_counts, read_failure_log
from wearcast_services.cli.commands.rates_outlook import Outlook, Report
from wearcast_services.cli.options import evidence
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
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
    trend: bool,
    window: float | None,
    horizon: float | None,
    fewer_than: int | None,
    target: float | None,
    limit: float | None,
    confidence: float,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Estimate failure rates from FILE: component, failures, exposure and optionally expert_rate.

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
    table = evidence.read_rows(file, options)
    counts = read_failure_log(table, window) if trend else read_counts(table)
    reports: list[Report] = [
        {"component": name, "failures": failures, "exposure": exposure, "rate": None, "method": "alone"}
        for name, failures, exposure in zip(
            counts.rows, counts.failures.tolist(), counts.exposure.tolist(), strict=True
        )
    ]
    if len(reports) < len(table) and not (trend or adjust):
        note("Rows of the same component were added up; --adjust would weigh them as sources.")
    if kreinovich:
        rates_report.add_kreinovich(reports, table, counts)
    elif adjust:
        rates_report.add_adjusted(reports, table, counts, belief, protect_field, threshold, outlook)
    else:
        rates_report.add_estimates(reports, counts, belief, pool, outlook)
    if trend:
        rates_report.add_changes(reports, counts, belief)
    if as_json:
        print_json(reports)
    else:
        _print_tables(reports)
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
