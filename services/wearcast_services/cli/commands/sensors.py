"""``wearcast sensors``."""

import math
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast.diagnostics import design_network, save_classifier
from wearcast.diagnostics.selection.candidates import offered
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table
from wearcast_services.cli.commands import sensors_input as inputs
from wearcast_services.cli.commands.sensors_report import gauges, print_design, remarks
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import json_option, note, print_json, progress_bar
from wearcast_services.cli.render.push import push, push_option

OUT_OF_REACH = 3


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
    states, sensors = inputs.read_labels(table, "state"), inputs.sensor_columns(table)
    listed = inputs.read_candidates(candidates, options, sensors) if candidates else []
    listed = inputs.with_flags(listed, sensors, require, exclude, noise)
    used = offered(sensors, listed)
    values, groups = inputs.read_values(table, sensors, used), inputs.read_groups(table)
    if test:
        other = read_table(test, options)
        settings["test"] = inputs.read_labels(other, "state"), inputs.read_values(other, sensors, used)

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
    push(gateway, "sensors", gauges(design))
    if not design.met:
        raise click.exceptions.Exit(OUT_OF_REACH)
