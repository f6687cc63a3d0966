"""How commands speak: results on standard output, as a table or JSON; all else on standard error."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
import msgspec
import numpy as np
from tqdm import tqdm

from wearcast._figures import four_figures
from wearcast._types import Progress

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def print_json(content: Any) -> None:
    """Dataclasses and NumPy values are fine. NaN and infinity become null."""
    click.echo(msgspec.json.format(msgspec.json.encode(content, enc_hook=lambda value: value.tolist())))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers are set to the right, and text to the left."""
    body = list(rows)
    numeric = [any(isinstance(row[i], int | float | np.number) for row in body) for i in range(len(headers))]
    lines = [[show(cell) for cell in row] for row in (headers, *body)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in [lines[0], ["-" * width for width in widths], *lines[1:]]:
        cells = zip(line, widths, numeric, strict=True)
        click.echo("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


def show(value: Any) -> str:
    """A number to four figures (more, near 1), or text with nothing in it that a terminal would obey."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float | np.floating):
        return four_figures(float(value))
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(value))


def note(message: str) -> None:
    click.echo("\n".join(map(show, message.splitlines())), err=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """One bar that follows each stage in turn. It is drawn only on a terminal."""
    with tqdm(
        disable=None, leave=False, bar_format="{desc} {percentage:3.0f}% {bar} {elapsed}<{remaining}"
    ) as bar:
        stages = [""]

        def progress(stage: str, done: int, total: int) -> None:
            if stage != stages[-1]:
                stages.append(stage)
                bar.set_description_str(stage, refresh=False)
                bar.reset(total)
            bar.update(done - bar.n)

        yield progress
