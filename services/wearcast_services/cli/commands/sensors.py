"""``wearcast sensors``."""

import difflib
import math
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast._settings import Section
from wearcast.diagnostics import Candidate, design_network, save_classifier
from wearcast.diagnostics.selection.candidates import no_such_column, offered
from wearcast.io import words
from wearcast.io.covariates import labels_of
from wearcast.io.labelled import read_groups, sensor_columns, sensor_values
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import Table, read_table
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.render.output import json_option, note, print_json, progress_bar
from wearcast_services.cli.render.push import push, push_option
from wearcast_services.cli.render.sensors import gauges, print_design, remarks
from wearcast_services.config.diagnosis import CandidateSettings
from wearcast_services.config.loading import convert, read_toml

OUT_OF_REACH = 3
_TEXTS, _NUMBERS, _FLAGS = (
    ("sensor", "type", "location", "setting"),
    ("cost", "noise"),
    ("required", "excluded"),
)


@click.command(context_settings={"show_default": True})
@click.argument("file", type=existing_file)
@click.option("--target", default=0.95, metavar="P", help="The detectability that every state must reach.")
@click.option(
    "--test", type=existing_file, help="Independent rows. They are reported on, and choose nothing."
)
@click.option("--candidates", type=existing_file, help="A table or TOML file of costs and physical sensors.")
@click.option(
    "--require", multiple=True, metavar="NAME", help="Keep this sensor; * is a wildcard. Repeatable."
)
@click.option("--exclude", multiple=True, metavar="NAME", help="Never choose this sensor. Repeatable.")
@click.option("--noise", multiple=True, metavar="[NAME=]SD", help="Add measurement error. Repeatable.")
@click.option("--redundant", is_flag=True, help="Meet the target with any one physical sensor lost.")
@click.option(
    "--budget", default=math.inf, show_default=False, metavar="COST", help="Spend no more than this."
)
@click.option("--confidence", default=0.95, metavar="P", help="Of being above the target; 0.5 for no margin.")
@click.option(
    "--blocks", type=int, metavar="N", help="Blocks of rows to validate on.  [default: 5 to 20 a state]"
)
@click.option("--plain", is_flag=True, help="Classify by distance alone, without the log-determinant.")
@click.option("--effort", default=1.0, help="Search this many times as long.")
@click.option("--seed", default=0, help="Of the search.")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="Save the network's classifier.")
@plot_option
@json_option
@push_option
@file_options
def command(
    file: Path,
    test: Path | None,
    candidates: Path | None,
    require: tuple[str, ...],
    exclude: tuple[str, ...],
    noise: tuple[str, ...],
    out: Path | None,
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
    **settings: Any,
) -> None:
    """Find the cheapest sensors that tell the states in FILE apart.

    FILE has a state column and a column for each sensor, with rows in order of time. Rows that share a
    group (or else an asset) column are held out together. Exits with 3 if the target is out of reach.
    """
    if out and not out.parent.is_dir():
        raise InputError(f"can't write {out}: there is no folder {out.parent}")
    if out and out.exists() and any(out.samefile(path) for path in (file, test, candidates) if path):
        raise InputError(f"--out would overwrite the input {out}")
    table = read_table(file, options)
    states, sensors = labels_of(table, "state"), sensor_columns(table)
    listed = read_candidates(candidates, options, sensors) if candidates else []
    listed = with_flags(listed, sensors, require, exclude, noise)
    used = {candidate.name for candidate in offered(sensors, listed)}
    values, groups = sensor_values(table, sensors, used), read_groups(table)
    if test:
        other = read_table(test, options)
        settings["test"] = labels_of(other, "state"), sensor_values(other, sensors, used)

    with progress_bar() as progress:
        design = design_network(
            states, values, sensors, groups=groups, candidates=listed, progress=progress, **settings
        )
    if out:
        save_classifier(design.classifier, out)
    if as_json:
        print_json(design.to_json())
    else:
        print_design(design)
    for line in remarks(design):
        note(line)
    if picture:
        save_picture(design.plot(), picture)
    push(gateway, "sensors", gauges(design))
    if not design.met:
        raise click.exceptions.Exit(OUT_OF_REACH)


class _CandidateFile(Section, frozen=True):
    candidates: dict[str, CandidateSettings]


def read_candidates(path: Path, options: ReadOptions, sensors: Sequence[str]) -> list[Candidate]:
    """From TOML, or a table with a row a candidate. Names match the sensors in any letter case."""
    if path.suffix.lower() == ".toml":
        settings = convert(read_toml(path), _CandidateFile, path).candidates
        candidates = [entry.candidate(name) for name, entry in settings.items()]
    else:
        candidates = _candidate_rows(read_table(path, options))
    spelling = {name.casefold(): name for name in sensors}
    return [
        c if c.name in sensors else replace(c, name=spelling.get(c.name.casefold(), c.name))
        for c in candidates
    ]


def _candidate_rows(table: Table) -> list[Candidate]:
    keys = ("name", *_TEXTS, *_NUMBERS, *_FLAGS)
    columns: dict[str, list[Any]] = {"name": labels_of(table, "name")}
    for stranger in table.others(*keys):
        # Remarks do no harm, but a cost or a flag that goes unread would change the answer.
        if not table.has("cost") or difflib.get_close_matches(stranger.casefold(), keys, cutoff=0.75):
            raise InputError(
                f"{table.source}: unknown column {stranger!r}; candidates have {', '.join(keys)}"
            )
        note(f"{table.source}: column {stranger!r} is not used")
    columns |= {key: [text or None for text in table.text(key)] for key in _TEXTS if table.has(key)}
    columns |= {key: _ticks(table, key) for key in _FLAGS if table.has(key)}
    for key in filter(table.has, _NUMBERS):
        columns[key] = [None if math.isnan(n) else n for n in table.numbers(key, required=False).tolist()]
    candidates = []
    for row in range(len(table)):
        try:
            candidates.append(
                Candidate(**{k: cells[row] for k, cells in columns.items() if cells[row] is not None})
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    return candidates


def _ticks(table: Table, column: str) -> list[bool]:
    """A yes-or-no column in which a blank is no."""
    meanings = {"": False, "x": True} | dict.fromkeys(words.YES, True) | dict.fromkeys(words.NO, False)
    texts = table.text(column)
    for row, text in enumerate(texts):
        if text.casefold() not in meanings:
            raise InputError(f"{table.where(row)}: {column} must be yes, no or empty, not {text!r}")
    return [meanings[text.casefold()] for text in texts]


def with_flags(
    listed: list[Candidate],
    sensors: Sequence[str],
    require: Sequence[str],
    exclude: Sequence[str],
    noise: Sequence[str],
) -> list[Candidate]:
    """The candidates as the flags change them. A flag wins over the file."""
    names = {candidate.name for candidate in listed}
    priced = any(candidate.cost is not None for candidate in listed)
    every = [*listed, *(Candidate(name) for name in sensors if name not in names)]
    changes: dict[str, dict[str, Any]] = {}
    for pattern in exclude:
        for name in _matching(pattern, every):
            changes[name] = {"excluded": True, "required": False}
    for pattern in require:
        for name in _matching(pattern, every):
            if changes.get(name, {}).get("excluded"):
                raise InputError(f"{name} is both required and excluded")
            if priced and name not in names:
                raise InputError(f"{name} is required, but is not among the priced candidates")
            changes[name] = {"excluded": False, "required": True}
    for flag in noise:
        pattern, _, level = flag.rpartition("=")
        try:
            deviation = float(level)
        except ValueError:
            raise InputError(
                f"--noise takes a standard deviation, as 0.1 or NAME=0.1, not {flag!r}"
            ) from None
        for name in _matching(pattern or "*", every):
            if name in names or not priced:
                changes.setdefault(name, {})["noise"] = deviation
    return [replace(c, **changes.get(c.name, {})) for c in every if c.name in names or c.name in changes]


def _matching(pattern: str, candidates: Sequence[Candidate]) -> list[str]:
    """By name or physical sensor: as written if any is called so, or else as a pattern with * and ?."""
    labels = {c.name: (c.name.casefold(), (c.sensor or c.name).casefold()) for c in candidates}
    wanted = pattern.casefold()
    found = [name for name, own in labels.items() if wanted in own]
    found = found or [
        name for name, own in labels.items() if any(fnmatchcase(label, wanted) for label in own)
    ]
    if not found:
        raise no_such_column(pattern, list(labels))
    return found
