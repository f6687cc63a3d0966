"""The flags of every command that reads a table."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from wearcast_services.files.options import ReadOptions

existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags, and passes them to the command as ``options: ReadOptions``."""

    @click.option(
        "--column", multiple=True, metavar="NAME=HEADER", help="Read our column NAME from your HEADER."
    )
    @functools.wraps(command)
    def with_options(*, column: tuple[str, ...], **arguments: Any) -> None:
        pairs = [pair.partition("=") for pair in column]
        command(options=ReadOptions({ours: theirs for ours, _, theirs in pairs}), **arguments)

    return with_options
