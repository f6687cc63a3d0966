"""``wearcast monitor``."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast._figures import figure
from wearcast.io.options import ReadOptions
from wearcast.monitoring import Episode, Run
from wearcast.monitoring.normal.fleet import watch_fleet
from wearcast.monitoring.normal.watching import Watched
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
from wearcast_services.engine.report import iso_time
from wearcast_services.sources.files.runs import read_runs


@click.command()
@click.argument("readings", type=existing_file)
@click.option(
    "--learn",
    "history",
    type=existing_file,
    required=True,
    metavar="HISTORY",
    help="Readings of normal behaviour.",
)
@click.option(
    "--conditions",
    metavar="A,B",
    help='Sensors that tell the load or the weather; "" for none.  [default: guessed from the names]',
)
@click.option(
    "--drive", metavar="SENSOR", help="One that falls to zero when the machine stops.  [default: guessed]"
)
@click.option(
    "--work-orders",
    type=existing_file,
    multiple=True,
    help="Failures and repairs, in both files' time. Repeatable.",
)
@click.option(
    "--margin", type=click.FloatRange(0.5, 100), default=1.0, help="Multiplies the limits.  [default: 1]"
)
@click.option(
    "--scores",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    metavar="OUT.csv",
    help="Write each reading's score, of which 1 is the limit.",
)
@plot_option
@json_option
@file_options
def command(
    readings: Path,
    history: Path,
    conditions: str | None,
    drive: str | None,
    work_orders: tuple[Path, ...],
    margin: float,
    scores: Path | None,
    picture: Path | None,
    as_json: bool,
    options: ReadOptions,
) -> None:
    """Find where the machines in READINGS departed from the normal behaviour in HISTORY."""
    if math.isnan(margin):
        raise InputError("--margin must be a number")
    if scores and scores.exists() and any(map(scores.samefile, (readings, history, *work_orders))):
        raise InputError(f"--scores would overwrite {scores}, which is an input")
    runs = read_runs(readings, history, work_orders, options)
    stated = None if conditions is None else tuple(filter(None, map(str.strip, conditions.split(","))))
    found = watch_fleet(runs, stated, drive, margin, note)
    if scores:
        _write_scores(scores, runs.readings, found.watched)
    if picture:
        save_picture(found.plot(), picture)
    cases = [
        _case(asset, episode, runs.readings[asset].timed)
        for asset, watched in found.watched.items()
        for episode in watched.scores.episodes
    ]
    if as_json:
        print_json(cases)
    elif cases:
        rows = [
            [c["asset"], c["since"], c["opened"], _closed(c), _departures(c["departures"])] for c in cases
        ]
        print_table(["asset", "since", "opened", "closed", "against the expected value"], rows)
    else:
        click.echo("No abnormal episode.")


def _dated(position: float | None, timed: bool) -> str | float | None:
    if position is None or not timed:
        return position
    whole, fraction = divmod(round(position * 3_600_000), 1000)
    return f"{(iso_time(whole) or '')[:-1]}{f'.{fraction:03}' * bool(fraction)}Z"


def _case(asset: str, episode: Episode, timed: bool) -> dict[str, Any]:
    dates = {key: _dated(getattr(episode, key), timed) for key in ("opened", "closed", "since", "last_over")}
    return {"asset": asset, **dates, "sensors": episode.sensors, "departures": dict(episode.departures)}


def _closed(case: Mapping[str, Any]) -> Any:
    return "still open" if case["closed"] is None else case["closed"]


def _departures(departures: Mapping[str, float | None]) -> str:
    return ", ".join(
        f"{sensor} {'erratic' if by is None else '+−'[by < 0] + figure(abs(by))}"
        for sensor, by in departures.items()
    )


def _write_scores(path: Path, readings: Mapping[str, Run], found: Mapping[str, Watched]) -> None:
    """A reading that wasn't watched scores 0, so that the column is all numbers."""
    timed = all(run.timed for run in readings.values())
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["asset", "time" if timed else "usage", "score", "alerting", "watched"])
        for asset, run in readings.items():
            scores = found[asset].scores if asset in found else None
            score = scores.score.tolist() if scores else [math.nan] * len(run)
            alerting = scores.alerting.tolist() if scores else [False] * len(run)
            writer.writerows(
                (
                    asset,
                    _dated(at, timed) if timed else f"{at:.15g}",
                    f"{s:.6g}" if s == s else 0,
                    int(on),
                    int(s == s),
                )
                for at, s, on in zip(run.positions.tolist(), score, alerting, strict=True)
            )
