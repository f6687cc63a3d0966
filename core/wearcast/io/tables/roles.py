"""Giving a table's columns their roles, by name and by content."""

from collections.abc import Callable

from wearcast.io.tables.grid import Grid
from wearcast.io.tables.numbers import interpretations
from wearcast.io.tables.units import split_unit
from wearcast.io.times import dates
from wearcast.io.words import ALIASES, SWITCHES, bare, is_missing


class Roles:
    """``roles`` gives the column of each role that the file fills. ``guessed`` were found by another name."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.options, self.columns = grid, grid.options, grid.columns
        self.roles: dict[str, int] = {}
        self.guessed: dict[str, str] = {}

    def claim(self, role: str, fits: Callable[[int], bool] = lambda column: True) -> int | None:
        """The column with that name, or else the first with one of its usual names."""
        if role not in self.roles:
            column = self.columns.find(role)
            if column is None or (column in self.roles.values() and role not in self.columns.mapped):
                free = {bare(self.columns.names[c]): c for c in reversed(self.unclaimed())}
                usual = (free[name] for name in ALIASES.get(role, ()) if name in free)
                column = next((c for c in usual if fits(c)), None)
                if column is None:
                    return None
                self.guessed[role] = self.columns.headers[column]
            self.roles[role] = column
        return self.roles[role]

    def release(self, role: str) -> None:
        self.roles.pop(role, None)
        self.guessed.pop(role, None)

    def unclaimed(self) -> list[int]:
        return [column for column in self.columns.names if column not in self.roles.values()]

    def filled(self, column: int, most: int = 300) -> list[str]:
        """Some of the column's cells that aren't missing."""
        cells = self.grid.sample.cells[column]
        spread = [cell.strip() for cell in cells[:: len(cells) // most + 1] if not is_missing(cell)]
        return spread or [cell.strip() for cell in cells if not is_missing(cell)][:most]

    def is_numeric(self, column: int) -> bool:
        cells = self.filled(column, 60)
        other = SWITCHES.keys() | {str(value).casefold() for value in self.options.missing_values}
        if self.grid.unit(column):
            cells = [split_unit(cell)[0] for cell in cells]
        return 2 * sum(bool(interpretations(c)) or c.casefold() in other for c in cells) >= len(cells)

    def is_dated(self, column: int) -> bool:
        cells = self.filled(column, 20)
        return 2 * sum(map(dates.looks_like_date, cells)) > len(cells)
