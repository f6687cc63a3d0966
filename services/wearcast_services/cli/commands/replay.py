"""``wearcast replay``."""

import time
from datetime import UTC, datetime
from pathlib import Path

import click

from wearcast import InputError
from wearcast._errors import require_non_negative, require_positive
from wearcast._figures import figure
from wearcast.io.options import ReadOptions
from wearcast.io.report import plural
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, progress_bar, show
from wearcast_services.config.alerts import SEVERITIES, Severity
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import load_config
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import Batch, decode_batch, joined_batches
from wearcast_services.replay.picture import timeline_svg
from wearcast_services.replay.running import run_replay
from wearcast_services.replay.scoring import Terms, outcome, replay_report
from wearcast_services.sources.files.events import EventFile

_COLUMNS = ("severity", "warned", "median_notice", "cases", "false_cases", "most_open")


@click.command()
@click.argument("files", nargs=-1, required=True, type=existing_file)
@click.option("--from", "start", required=True, metavar="DATE", help="Score from here on, as in 2025-09-01.")
@click.option("--step", default=6.0, show_default=True, metavar="HOURS", help="Between assessments.")
@click.option(
    "--within",
    default=30.0,
    show_default=True,
    metavar="DAYS",
    help="A case is false unless the failure follows so soon.",
)
@click.option(
    "--notice",
    default=0.0,
    show_default=True,
    metavar="HOURS",
    help="A later case doesn't count as a warning.",
)
@click.option(
    "--severity",
    type=click.Choice(SEVERITIES),
    default="critical",
    show_default=True,
    help="The mildest case that counts.",
)
@click.option(
    "--picture", type=click.Path(dir_okay=False, path_type=Path), help="Write the timeline to this SVG file."
)
@json_option
@file_options
def command(
    files: tuple[Path, ...],
    start: str,
    step: float,
    within: float,
    notice: float,
    severity: Severity,
    picture: Path | None,
    as_json: bool,
    options: ReadOptions,
) -> None:
    """Run the history in FILES through the service in order of time, and score its alerts.

    It learns only from the past, as it would have then. Nothing is stored, and nobody is notified.
    """
    require_positive(step=step, within=within)
    require_non_negative(notice=notice)
    if picture and (picture.suffix.lower() != ".svg" or not picture.parent.is_dir()):
        raise InputError(f"--picture must name an .svg file in a folder that exists, not {picture}")
    config = FleetConfig() if options.config_path is None else load_config(options.config_path)
    hours, events = (
        _hours(start),
        joined_batches([b for path in files for b in _read(path, options)] or [Batch()]),
    )
    with progress_bar() as progress:
        replayed = run_replay(events, config, hours, step, progress)
    if replayed.undated:
        note(f"Left out {plural(replayed.undated, 'event')} with no time.")
    if pinned := [name for name, kind in config.component_types.items() if kind.model or kind.classifier]:
        note(f"Warning: the config's models for {', '.join(pinned)} may have learned from after {start}.")
    terms = Terms(severity, 24 * within, notice)
    report = replay_report(replayed, config.alerts, terms)
    if picture:
        svg = timeline_svg(replayed, outcome(replayed, replayed.cases, terms), _headline(report))
        picture.write_text(svg, encoding="utf-8")
        note(f"Wrote {picture}")
    if as_json:
        print_json(report)
        return
    click.echo(f"{_headline(report)}\n")
    if rules := report["rules"]:
        header = [
            "rule",
            "severity",
            "failures warned",
            "median notice, hours",
            "cases",
            "false",
            "most open",
        ]
        print_table(header, [[rule, *(row[column] for column in _COLUMNS)] for rule, row in rules.items()])
    for run in report["trainings"]:
        click.echo(show(f"{run['time'][:10]} trained for {run['type']}; {run['outcome']}: {run['reason']}"))


def _hours(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"--from takes a date such as 2025-09-01 or 2025-09-01T06:00, not {text!r}"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600


def _read(path: Path, options: ReadOptions) -> list[Batch]:
    file, batches = EventFile(path, options), []
    for part in file.batches(arrow=file.is_columnar):
        batches.append(decode_batch(part.body, time.time()))
        for rejection in batches[-1].rejections:
            file.report.skip("not a valid event", part.line_of(rejection.line), rejection.error)
    file.report.tell(options.notify)
    return batches


def _headline(report: Json) -> str:
    ahead = f", typically {figure(report['median_notice'])} hours ahead" if report["warned"] else ""
    return (
        f"{report['warned']:,} of {plural(report['failures'], 'failure')} "
        f"had a {report['severity']} case{ahead}. "
        f"{report['false_cases']:,} of {plural(report['cases'], 'such case')} were false."
    )
