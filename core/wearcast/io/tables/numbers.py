"""Cells as numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time, timedelta

import numpy as np

from wearcast._types import Floats
from wearcast.io.formats.packed import PackedCells

_GROUPING = r"[ '’]"
_SPELLINGS = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\{group}|{_GROUPING})\d{{3}})+|[1-9]\d?(?:\{group}\d\d)+\{group}\d{{3}})"
        rf"(?:\{point}\d*)?|\{point}\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


class Exact(str):
    """The text of what the file stores as a number: its point is a decimal point."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A cell of a format that has types."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, float):
        return Exact(int(value) if value.is_integer() and abs(value) < 1e16 else value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # a meter formatted as [h]:mm
        return Exact(value / timedelta(hours=1))
    return "" if value is None else str(value)


def interpretations(cell: str) -> dict[str, float]:
    """What the cell is worth with each decimal mark that it allows."""
    if len(cell) > 64:
        return {}
    if isinstance(cell, Exact):
        return dict.fromkeys(".,", float(cell))
    if not cell.isascii():
        if re.search(r"[²³¹⁰-⁹]", cell):
            return {}
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = cell.strip(" \t\0")
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):
        cell = "-" + (cell[:-1] if cell.endswith("-") else cell[1:-1])
    return {
        point: float(re.sub(rf"[^\d{point}eE+-]", "", cell).replace(",", "."))
        for point, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }


def marks_in(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 1.5 proves a point, and 1.500 nothing."""
    marks: set[str] = set()
    proofs = 0
    for cell in cells:
        if ("," in cell or ("." in cell and proofs < 20)) and len(values := interpretations(cell)) == 1:
            marks.update(values)
            proofs += 1
            if proofs > 200:
                break
    return marks


def parse_numbers(
    cells: Sequence[str], mark: Callable[[], str | None], undecided: Callable[[int], Exception], stated: bool
) -> Floats:
    """NaN for whatever isn't a finite number. ``mark`` is asked only if some cell has a point or a comma.

    A cell that can be read in only one way is read so, unless the user ``stated`` the other mark.
    """
    has = cells.has if isinstance(cells, PackedCells) else "\n".join(cells).__contains__
    point = mark() if has(".") or has(",") else "."
    plain = point is not None and not has("_") and not has("," if point == "." else ".")
    if plain and isinstance(cells, PackedCells) and (quick := cells.numbers(point or ".")) is not None:
        return np.where(np.isinf(quick), np.nan, quick)
    texts = [cell.replace(",", ".") for cell in cells] if plain and point == "," else cells

    def slowly(row: int) -> float:
        if plain:
            try:
                return float(texts[row] or "nan")
            except ValueError:
                pass
        values = interpretations(cells[row])
        if point in values or stated:
            return values.get(point or ".", math.nan)
        if len(set(values.values())) > 1:
            raise undecided(row)
        return next(iter(values.values()), math.nan)

    try:
        numbers = np.fromiter(map(float, texts), float, len(cells)) if plain else None
    except ValueError:
        numbers = None
    if numbers is None:
        numbers = np.fromiter(map(slowly, range(len(cells))), float, len(cells))
    numbers[np.isinf(numbers)] = np.nan
    return numbers
