"""Numbers that are no sensor's: row counters, codes, and the marks that loggers write for no value."""

import re

import numpy as np

from wearcast._types import Floats
from wearcast.io.formats.delimited import Chunk
from wearcast.io.tables.grid import Grid
from wearcast.io.words import bare, spaced

_COUNTER = re.compile(
    r"(rec|record|row|line|seq|sequence|sample|scan|entry|log)(no|nr|num|number|id|index)?|no|nr|idx"
)
_CODE = re.compile(r"\b(id|no|nr|num|number|code|serial|year|zip|priority|severity|batch|lot|version)$")
_MARKS = np.array(
    [999.9, 6999, 7999, 9999, 9999.9, 99999, 999999, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1]
)
_MARKS = np.concatenate([_MARKS, -_MARKS, [-999, -999.25, -99.9, -99.99, -3276.8, 3276.7, 6553.5]])
_OVERLOAD = 9e36  # instruments write 9.9e37, and some the largest float
_FAR = 5  # times the spread and the size of a column's other values


def is_row_counter(grid: Grid, column: int) -> bool:
    """Named as one, and nearly always one more than in the row above."""
    if not _COUNTER.fullmatch(bare(grid.columns.names[column])):
        return False
    cells = [cell.strip() for cell in grid.sample.cells[column][:200]]
    whole = all(cell.isdecimal() and len(cell) < 16 for cell in cells)
    return whole and (len(cells) < 2 or bool((np.abs(np.diff(list(map(int, cells)))) == 1).mean() > 0.5))


def doubt_about(grid: Grid, column: int) -> str | None:
    """Why a column of numbers may not be a sensor's."""
    name, numbers = grid.columns.names[column], grid.numbers(grid.sample, column)
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers) or (numbers % 1).any():
        return None
    if _CODE.search(spaced(name)):
        return "is named like a code"
    if len(numbers) > 3 and (np.diff(numbers) == 1).mean() > 0.9:
        return "counts the rows"
    return "holds what look like times" if ((numbers > 1e9) & (numbers < 2.2e12)).all() else None


def missing_marks(grid: Grid, chunk: Chunk, column: int) -> set[float]:
    """The usual marks for no value that the column holds, where they lie far from its other values."""
    numbers = grid.numbers(chunk, column)
    marked = np.isin(numbers, _MARKS) | (np.abs(numbers) > _OVERLOAD)
    others: Floats = numbers[~marked & ~np.isnan(numbers)]
    if not marked.any() or not len(others):
        return set(numbers[marked & (numbers < 0)].tolist())
    low, high = others.min(), others.max()
    found = np.unique(numbers[marked])
    far = (found > high + _FAR * (high - low)) & (found > 2 * high) | (found < low - _FAR * (high - low))
    return set(found[far | ((found < 0) & (low >= 0))].tolist())
