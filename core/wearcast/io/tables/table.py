"""A file as a table of named columns, held in memory."""

import re
from collections.abc import Sequence
from copy import copy
from itertools import islice
from pathlib import Path
from shlex import quote
from typing import Literal

import numpy as np
from msgspec.structs import replace

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast.io import words
from wearcast.io.formats.delimited import Chunk
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing, quoted
from wearcast.io.tables.body import MISSHAPEN
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.numbers import interpretations
from wearcast.io.tables.outcomes import read_flags, said_of_flags
from wearcast.io.tables.units import split_unit
from wearcast.io.times.column import TimeColumn
from wearcast.io.times.dates import looks_like_date

_ROLES = ("usage", "failed", "count", "entry", "last_good", "mode", "component")
_ORDERS: dict[str, Literal["dmy", "mdy"]] = {"day first": "dmy", "month first": "mdy"}


class Table:
    """Columns are found whatever their letter case. Every error names the file, line and column."""

    def __init__(self, grid: Grid, chunk: Chunk) -> None:
        self._grid, self._chunk = grid, chunk
        self.source, self.options = grid.name, grid.options
        self.names = tuple(grid.columns.names.values())
        self._adopted: dict[str, int] = {}
        self._reserved: list[str] = []

    def __len__(self) -> int:
        return len(self._chunk.lines)

    def has(self, name: str) -> bool:
        columns = self._grid.columns
        found = self._find(name) is not None
        if not found and words.key(name) in columns.unmatched and self._grid.header.lines and self.names[1:]:
            raise columns.missing(name)  # a mistyped mapping must not pass for an optional column left out
        return found

    def others(self, *taken: str) -> list[str]:
        """The names of all columns but these."""
        gone = {self._find(name) for name in taken}
        return [name for column, name in self._grid.columns.names.items() if column not in gone]

    def reserve(self, *names: str) -> None:
        """These columns have a use, so they are neither ``free`` nor noted as unused."""
        self._reserved += names

    def free(self) -> list[str]:
        """The columns that could still be given a role."""
        return self.others(*_ROLES, *self._reserved)

    def named(self, pattern: str) -> list[str]:
        """The free columns in whose name, as lower-case words, the pattern is found."""
        return [name for name in self.free() if re.search(pattern, words.spaced(name))]

    def adopt(self, role: str, candidates: Sequence[str]) -> None:
        """Unless a column has that role already, the one candidate takes it, with a note."""
        if not candidates or self.has(role):
            return
        if len(candidates) > 1:
            raise InputError(
                f"{self.source} has several columns that could be {role!r}: {listing(list(candidates))}. "
                f"Choose one with --column {role}=HEADER"
            )
        self._adopted[role] = self._column(candidates[0])
        self.note(f"read {candidates[0]!r} as {role}; --column maps another, and --ignore-column none")

    def doubt(self, name: str, why: str, *roles: str) -> InputError:
        """The question to stop with, about a column that could change the answer."""
        header = self.header(name)
        mappings = " or ".join(f"--column {quote(f'{role}={header}')}" for role in roles)
        return InputError(
            f"{self.source}: {header!r} {why}. Give {mappings}, or else --ignore-column {quote(header)}"
        )

    def missing(self, name: str) -> InputError:
        return self._grid.columns.missing(name)

    def header(self, name: str) -> str:
        """The file's own name for the column."""
        return self._grid.columns.headers[self._column(name)]

    def note(self, message: str) -> None:
        self.options.notify(f"{self.source}: {message}")

    def note_unused(self, *known: str) -> None:
        """An optional column under another name would otherwise be lost without a word."""
        if unused := self.others(*known, *self._reserved):
            absent = [name for name in known if self._find(name) is None]
            hint = f". If one is {' or '.join(absent)}, map it with --column NAME=HEADER" if absent else ""
            self.note(f"columns not used: {listing(unused)}{hint}")

    def where(self, row: int) -> str:
        """The file and line of a row, to start an error message with."""
        return self._grid.where(self._chunk.lines[row])

    def text(self, name: str) -> list[str]:
        texts = self._chunk.texts(self._column(name))
        if words.key(name) in ("asset", "component", "source", "state"):
            spellings = ReadReport(self.source)
            spellings.compare_spellings(name, texts)
            spellings.tell(self._grid.options.notify)
        return texts

    def numbers(self, name: str, *, required: bool = True) -> Floats:
        """Unless ``required``, a cell that is empty, or says #N/A or Bad, is NaN. Other text is an error."""
        column = self._column(name)
        numbers, gaps = self._grid.numbers(self._chunk, column), ReadReport(self.source)
        for row in np.flatnonzero(np.isnan(numbers)).tolist():
            cell = self._chunk.cells[column][row].strip()
            if required or not self._grid.is_missing(cell):
                problem = f"must be a number, not {quoted(cell)}" if cell else "is empty; it must be a number"
                raise InputError(f"{self.where(row)}: {name} {problem}")
            if cell:
                gaps.gap(f"no number in {name}", self._chunk.lines[row], cell)
        gaps.tell(self._grid.options.notify)
        return numbers

    def numbers_or(self, name: str, default: float) -> Floats | float:
        """The default stands for an empty cell, and for the whole column if there is none."""
        if not self.has(name):
            return default
        values = self.numbers(name, required=False)
        return np.where(np.isnan(values), default, values)

    def whole_numbers(self, name: str) -> Floats | None:
        """Those of its cells, with 1 for an empty one, if it holds nothing else."""
        if not self.is_numeric(name):
            return None
        values = np.nan_to_num(self._grid.numbers(self._chunk, self._column(name)), nan=1)
        return values if ((values >= 0) & (values % 1 == 0)).all() else None

    def is_numeric(self, name: str) -> bool:
        cells = self._filled(name)
        return 2 * sum(bool(interpretations(split_unit(cell)[0])) for cell in cells) > len(cells)

    def is_dated(self, name: str) -> bool:
        cells = self._filled(name) if self.has(name) else []
        if self.options.time_format and cells:
            return True
        return 2 * sum(looks_like_date(cell) and not interpretations(cell) for cell in cells) > len(cells)

    def days(self, name: str, *, required: bool = True) -> Floats:
        """Dates, as days since 1970. Unless ``required``, an empty cell is NaN."""
        # One 13/01 in any column of dates settles the order of day and month for all of them.
        dated = [self._column(name), *(self._column(n) for n in self.names if n != name and self.is_dated(n))]
        grid, failure = copy(self._grid), None
        for column in dated:
            try:
                TimeColumn(grid, [column], lambda chunk: [()] * len(chunk.lines)).read(self._chunk)
            except InputError as error:
                failure = failure or error
            if order := _ORDERS.get(grid.report.format.get("dates", "")):
                grid.options = replace(grid.options, date_order=order)
            if order or not failure:
                break
        times = TimeColumn(grid, dated[:1], lambda chunk: [()] * len(chunk.lines)).read(self._chunk)
        for row, (time, cell) in enumerate(zip(times, self.text(name), strict=True)):
            if isinstance(time, str) and (required or not words.is_missing(cell)):
                raise InputError(f"{self.where(row)}: {self.header(name)} must be a date, not {quoted(cell)}")
        return np.array([np.nan if isinstance(time, str) else time.timestamp() / 86400 for time in times])

    def flags(self, name: str, *, among: str | None = None, blank: bool | None = None) -> Bools:
        """A yes-or-no column, or one that says failed or censored. ``among`` is another column to read."""
        flags = read_flags(self._grid, self._chunk, self._column(among or name), name, blank=blank)
        if name == "failed":
            present = set(map(words.key, self.text(among or name)))
            told = [value for value, meaning in self.options.events.items() if "failure" in meaning]
            if told and not flags.any() and not present & set(map(words.key, told)):
                raise InputError(
                    f"{self.source}: no row has {listing(told)} in {self.header(among or name)!r}"
                )
            self.note_flags(among or name, flags)
        return flags

    def quiet_flags(self, name: str) -> Bools:
        """What the column would say, were it the one that tells failures."""
        return read_flags(self._grid, self._chunk, self._column(name), "failed", blank=False)

    def note_flags(self, name: str, failed: Bools) -> None:
        cells = self._chunk.texts(self._column(name))
        self.note(said_of_flags(self.header(name), dict(zip(cells, failed.tolist(), strict=True))))

    def _filled(self, name: str) -> list[str]:
        cells = (cell for cell in self._chunk.cells[self._column(name)] if not words.is_missing(cell))
        return [cell.strip() for cell in islice(cells, 60)]

    def _find(self, name: str) -> int | None:
        return self._adopted[name] if name in self._adopted else self._grid.columns.find(name)

    def _column(self, name: str) -> int:
        if (column := self._find(name)) is None:
            raise self.missing(name)
        return column


def read_table(path: Path, options: ReadOptions) -> Table:
    """Every row counts in an analysis, so one of the wrong shape is an error."""
    report = ReadReport()
    grid = Grid(path, options, report)
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in grid.header.names]
    for chunk in grid.chunks(report):
        lines += chunk.lines
        for column in grid.columns.names:
            cells[column] += chunk.cells[column]
    for reason in MISSHAPEN:
        if tally := report.skipped.get(reason):
            example = f": {tally.example!r}" if tally.example else ""
            raise InputError(f"{grid.where(tally.lines[0])}: {reason}{example}")
    report.tell(options.notify)
    if not lines:
        raise InputError(f"{grid.name} has a header but no rows")
    return Table(grid, Chunk(lines, cells))
