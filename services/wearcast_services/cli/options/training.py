"""The flags that ``train`` and ``evaluate`` share, and the warning that goes with a method."""

from collections.abc import Callable

import click

from wearcast_services.cli.render.output import note


def training_options(command: Callable[..., None]) -> Callable[..., None]:
    method = click.option(
        "--method", type=click.Choice(["bayes", "classic"]), default="bayes", show_default=True
    )
    index = click.option("--index", metavar="SENSOR", help="Use this one sensor as a physical health index.")
    limit = click.option(
        "--limit", type=float, help="The index's value at failure. With few failed units, extrapolate to it."
    )
    return method(index(limit(command)))


def note_method(method: str) -> None:
    if method == "classic":
        note("Warning: the classic method's intervals are far too narrow to plan by; use bayes for that.")
