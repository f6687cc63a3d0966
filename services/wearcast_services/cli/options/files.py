"""The flags of every command that reads a table."""

import functools
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from wearcast._types import Progress
from wearcast.io.options import ReadOptions
from wearcast_services.cli.render.output import note, progress_bar


class _ExistingFile(click.Path):
    """A file is read more than once, so what comes through a pipe is first kept in a temporary one."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        if ctx is None or not path.is_fifo():
            return path
        copy = Path(ctx.with_resource(tempfile.TemporaryDirectory()), path.name)
        with path.open("rb") as pipe, copy.open("wb") as file:
            shutil.copyfileobj(pipe, file)
        return copy


existing_file = _ExistingFile(exists=True, dir_okay=False)

_FLAGS: dict[str, tuple[str | list[str], str]] = {
    "column": ("NAME=HEADER", "Read our column NAME from your HEADER. Repeatable."),
    "ignore-column": ("HEADER", "Leave this column out. Repeatable."),
    "asset": ("NAME", "The asset that the whole file is about."),
    "tag-pattern": ("PATTERN", "How tags name their asset, as in {asset}.{sensor}."),
    "event": ("[VALUE=]TYPE", "What each row is, or each with VALUE in its type column. Repeatable."),
    "event-component": ("NAME", "The component of rows that name none."),
    "order-status": ("VALUE=done|skip", "Whether orders of this status were carried out. Repeatable."),
    "column-unit": ("HEADER=UNIT", "Convert values that are written with a unit to this one. Repeatable."),
    "good-quality": ("VALUE", "A quality flag that marks a good value. Repeatable."),
    "missing-value": ("VALUE", "What stands for no value, as -9999 may. Repeatable."),
    "date-order": (["dmy", "mdy", "ymd"], "Whether 10/11/2025 starts with the day or the month."),
    "time-format": ("FORMAT", "excel, epoch, epoch-ms, or a pattern like %d.%m.%Y."),
    "timezone": ("ZONE", "Of times that state none, as in Europe/Madrid or +01:00.  [default: UTC]"),
    "repeated-hour": (["earlier", "later"], "Which one is meant when the clocks go back."),
    "decimal": (["point", "comma"], "The decimal mark."),
    "separator": ("CHARACTER", "Between cells; also tab or space."),
    "encoding": ("NAME", "The code page, such as cp1251."),
    "header-row": ("LINE", "The line with the column names; 0 for none."),
    "sheet": ("NAME", "The sheet of a workbook."),
}


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags, and passes them to the command as ``options: ReadOptions``."""

    @functools.wraps(command)
    def with_options(*, reading_config: Path | None, **arguments: Any) -> None:
        flags = {flag: arguments.pop(_parameter(flag)) for flag in _FLAGS}
        entries: tuple[Any, ...] = ()
        if reading_config is not None:
            from wearcast_services.config.loading import load_config

            entries = load_config(reading_config).files
        with _ReadingBar() as bar:
            options = ReadOptions.from_flags(
                flags, entries=entries, config_path=reading_config, notify=bar.notify, progress=bar.advance
            )
            command(options=options, **arguments)

    decorated: Callable[..., None] = with_options
    for flag, (takes, text) in reversed(_FLAGS.items()):
        shape: dict[str, Any] = (
            {"metavar": takes} if isinstance(takes, str) else {"type": click.Choice(takes)}
        )
        repeatable = text.endswith("Repeatable.")
        decorated = click.option(f"--{flag}", _parameter(flag), multiple=repeatable, help=text, **shape)(
            decorated
        )
    config_help = "The fleet.toml whose [[files]] say how to read your files."
    return click.option("--config", "reading_config", type=existing_file, help=config_help)(decorated)


def _parameter(flag: str) -> str:
    return f"reading_{flag.replace('-', '_')}"


class _ReadingBar(ExitStack):
    """A progress bar that is there only while a large file is being read."""

    _progress: Progress | None = None

    def advance(self, stage: str, done: int, total: int) -> None:
        if done >= total:
            self._clear()
            return
        self._progress = self._progress or self.enter_context(progress_bar())
        self._progress(stage, done, total)

    def notify(self, message: str) -> None:
        self._clear()
        note(message)

    def _clear(self) -> None:
        self.close()
        self._progress = None
