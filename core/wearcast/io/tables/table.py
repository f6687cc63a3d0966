"""A file as a table of named columns, held in memory."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast.io import words
from wearcast.io.formats.delimited import Chunk
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing, quoted
from wearcast.io.tables.body import MISSHAPEN
from wearcast.io.tables.grid import Grid


class Table:
    """Columns are found whatever their letter case. Every error names the file, line and column."""

    def __init__(self, grid: Grid, chunk: Chunk) -> None:
        self._grid, self._chunk = grid, chunk
        self.source = grid.name
        self.names = tuple(grid.columns.names.values())

    def __len__(self) -> int:
        return len(self._chunk.lines)

    def has(self, name: str) -> bool:
        columns = self._grid.columns
        found = columns.find(name) is not None
        if not found and words.key(name) in columns.unmatched and self._grid.header.lines and self.names[1:]:
            raise columns.missing(name)  # a mistyped mapping must not pass for an optional column left out
        return found

    def others(self, *taken: str) -> list[str]:
        """The names of all columns but these."""
        gone = {self._grid.columns.find(name) for name in taken}
        return [name for column, name in self._grid.columns.names.items() if column not in gone]

    def note_unused(self, *known: str) -> None:
        """An optional column under another name would otherwise be lost without a word."""
        if unused := self.others(*known):
            absent = [name for name in known if self._grid.columns.find(name) is None]
            hint = f". If one is {' or '.join(absent)}, map it with --column NAME=HEADER" if absent else ""
            self._grid.options.notify(f"{self.source}: columns not used: {listing(unused)}{hint}")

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

    def flags(self, name: str) -> Bools:
        """A yes-or-no column, or one that says failed or censored."""
        return read_flags(self._grid, self._chunk, self._column(name), name)

    def _column(self, name: str) -> int:
        if (column := self._grid.columns.find(name)) is None:
            raise self._grid.columns.missing(name)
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


def read_flags(grid: Grid, chunk: Chunk, column: int, name: str, *, blank: bool | None = None) -> Bools:
    """``blank`` is the meaning of an empty cell, if it has one."""
    texts = [text.casefold() for text in chunk.texts(column)]
    meanings = _flag_meanings(set(texts), marks_censoring(grid, column) and words.key(name) == "failed")
    if blank is not None:
        meanings[""] = blank
    numbers: Sequence[float] = [] if set(texts) <= set(meanings) else grid.numbers(chunk, column).tolist()
    for row, number in enumerate(numbers):
        if texts[row] not in meanings:
            if math.isnan(number) or number not in (0, 1):
                raise InputError(
                    f"{grid.where(chunk.lines[row])}: {name} must be 1 or 0, yes or no, or failed or "
                    f"censored, not {quoted(chunk.cells[column][row].strip())}"
                )
            meanings[texts[row]] = meanings[str(int(number))]
    return np.array([meanings[text] for text in texts], bool)


def marks_censoring(grid: Grid, column: int) -> bool:
    header = words.bare(grid.columns.headers[column])
    return "censor" in header or "suspen" in header


def _flag_meanings(present: set[str], inverted: bool) -> dict[str, bool]:
    """Yes in a column headed Censored means not failed. F is false beside T, and otherwise failed."""
    meanings = dict.fromkeys(words.YES, not inverted) | dict.fromkeys(words.NO, inverted)
    meanings |= dict.fromkeys(words.FAILED, True) | dict.fromkeys(words.CENSORED, False)
    return meanings | {"f": inverted if "t" in present else True}
