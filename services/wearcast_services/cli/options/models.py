"""What ``wearcast system`` and ``wearcast design`` share: flags, and the inputs of their file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wearcast import InputError
from wearcast_services.config.models.model_file import ModelFile
from wearcast_services.config.models.random_inputs import inputs_of

if TYPE_CHECKING:
    from wearcast.design import Inputs

METHOD_NAMES = {"monte_carlo": "Monte Carlo", "form": "FORM", "sorm": "SORM", "edr": "EDR"}


def _settings(context: click.Context, parameter: Any, pairs: tuple[str, ...]) -> dict[str, float]:
    settings = {}
    for pair in pairs:
        name, _, text = pair.rpartition("=")
        try:
            settings[name.strip()] = value = float(text)
        except ValueError:
            value = math.nan
        if not (name and math.isfinite(value)):
            raise click.BadParameter(f"takes NAME=NUMBER, as in load=700, not {pair!r}")
    return settings


set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=_settings,
    help="Replace a constant, a component's reliability, a variable's start, or the time. Repeatable.",
)
draws_option = click.option(
    "--draws", type=click.IntRange(1, 10**10), default=1_000_000, show_default=True, help="For Monte Carlo."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, help="Of the random numbers.")


@contextmanager
def naming(where: Path | str) -> Iterator[None]:
    """Starts any error's message with the file or key that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def analysed_inputs(model: ModelFile, time: float) -> "Inputs":
    """The file's inputs, with the time and each variable's start among the constants."""
    known = model.point() | {"time": time}
    return inputs_of({**known, **model.inputs}, model.correlation, {})
