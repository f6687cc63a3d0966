"""The flags that ``train`` and ``evaluate`` share."""

from collections.abc import Callable

import click


def training_options(command: Callable[..., None]) -> Callable[..., None]:
    method = click.option(
        "--method", type=click.Choice(["bayes", "classic"]), default="bayes", show_default=True
    )
    index = click.option("--index", metavar="SENSOR", help="Use this one sensor as a physical health index.")
    limit = click.option(
        "--limit", type=float, help="The index's value at failure. With few failed units, extrapolate to it."
    )
    return method(index(limit(command)))
