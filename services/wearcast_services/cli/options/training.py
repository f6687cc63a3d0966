"""The flags that ``train`` and ``evaluate`` share, and the warning that goes with a method."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from wearcast.prognostics import RulModel
from wearcast_services.cli.options.files import existing_file
from wearcast_services.cli.render.output import note


def training_options(command: Callable[..., None]) -> Callable[..., None]:
    method = click.option(
        "--method",
        type=click.Choice(["stack", "bayes", "classic"]),
        default="stack",
        show_default=True,
        help="bayes and classic are similarity alone.",
    )
    index = click.option("--index", metavar="SENSOR", help="Use this one sensor as a physical health index.")
    limit = click.option(
        "--limit", type=float, help="The index's value at failure. With few failed units, extrapolate to it."
    )
    return method(index(limit(command)))


def context_options(command: Callable[..., None]) -> Callable[..., None]:
    alarms = click.option(
        "--alarms", type=existing_file, multiple=True, help="A log of alarm or error codes. Repeatable."
    )
    equipment = click.option(
        "--equipment", type=existing_file, multiple=True, help="A list of the assets' attributes. Repeatable."
    )
    return alarms(equipment(command))


def note_unread(model: RulModel, alarms: Sequence[Path], equipment: Sequence[Path]) -> None:
    report = model.report
    if alarms and not (report and report.alarms):
        note("The model reads no alarm codes, so --alarms adds nothing to it.")
    if equipment and not (report and report.attributes):
        note("The model reads no attributes, so --equipment adds nothing to it.")


def note_method(method: str) -> None:
    if method == "classic":
        note(
            "Warning: the classic method's intervals are far too narrow to plan by; use the default for that."
        )
