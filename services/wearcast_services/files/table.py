"""A file as a table of named columns."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast_services.files.options import ReadOptions


@dataclass(frozen=True)
class Table:
    """Columns are found whatever their letter case. Every error names the file, line and column."""

    source: str
    names: tuple[str, ...]
    rows: list[list[str]]

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        return name.casefold() in map(str.casefold, self.names)

    def others(self, *taken: str) -> list[str]:
        """The names of all columns but these."""
        return [name for name in self.names if name.casefold() not in map(str.casefold, taken)]

    def where(self, row: int) -> str:
        """The file and line of a row, to start an error message with."""
        return f"{self.source}, line {row + 2}"

    def text(self, name: str) -> list[str]:
        if not self.has(name):
            raise InputError(f"{self.source} has no column {name!r}; it has {', '.join(self.names)}")
        column = [known.casefold() for known in self.names].index(name.casefold())
        return [row[column].strip() for row in self.rows]

    def numbers(self, name: str, *, required: bool = True) -> Floats:
        """Unless ``required``, an empty cell is NaN. Text is an error either way."""
        numbers = np.full(len(self), np.nan)
        for row, cell in enumerate(self.text(name)):
            try:
                numbers[row] = float(cell) if cell or required else np.nan
            except ValueError:
                raise InputError(f"{self.where(row)}: {name} must be a number, not {cell!r}") from None
        return numbers

    def flags(self, name: str) -> Bools:
        """A yes-or-no column."""
        flags: Bools = self.numbers(name) != 0
        return flags


def read_table(path: Path, options: ReadOptions) -> Table:
    lines = [line for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty")
    if "," not in lines[0] and len(lines[0].split()) == 26:
        names = [
            "asset",
            "usage",
            *(f"setting_{n}" for n in (1, 2, 3)),
            *(f"sensor_{n}" for n in range(1, 22)),
        ]
        return Table(str(path), tuple(names), [line.split() for line in lines])
    header, *rows = csv.reader(lines)
    renamed = {theirs: ours for ours, theirs in options.columns.items()}
    return Table(str(path), tuple(renamed.get(name, name).strip() for name in header), rows)
