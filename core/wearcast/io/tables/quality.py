"""Historians' quality flags."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from wearcast import InputError
from wearcast._types import Bools
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import listing
from wearcast.io.tables.grid import Grid
from wearcast.io.words import NO, YES, bare, is_missing

_GOOD = re.compile(r"good.*|ok|g|valid|normal|gut|")
_BAD = re.compile(r"(bad|uncertain|questionable|suspect|invalid|doubtful|stale).*")
_OPC_GOOD = {str(code) for code in range(192, 220)}
_OPC_CODES = _OPC_GOOD | {str(code) for code in (*range(32), *range(64, 92))}


def looks_like_quality(cells: Iterable[str], header: str) -> bool:
    """As against a sensor or a machine state that happens to be called quality or status."""
    values = {_plain(cell) for cell in cells} - {""}
    if any(_BAD.fullmatch(value) or value.startswith("good") for value in values):
        return True
    if "status" in bare(header):
        return values == {"ok"}
    codes = values <= _OPC_CODES and len(values) < 8 and "192" in values
    return bool(values) and (codes or values <= YES | NO | {"2", "ok"})


def usual_verdict(value: str) -> bool | None:
    """Whether a quality in lower case is good, if it is a word or code that means the same everywhere."""
    if value in _OPC_GOOD or _GOOD.fullmatch(value):
        return True
    return False if _BAD.fullmatch(value) or is_missing(value) else None


class QualityColumn:
    def __init__(self, grid: Grid, column: int) -> None:
        self._grid, self.column = grid, column
        self._stated = {_plain(value) for value in grid.options.good_quality}
        self._codes: set[str] | None = None

    def good(self, chunk: Chunk) -> Bools:
        verdicts = {cell: self._is_good(_plain(cell)) for cell in set(chunk.cells[self.column])}
        return np.array([verdicts[cell] for cell in chunk.cells[self.column]], bool)

    def _is_good(self, value: str) -> bool:
        if self._stated:
            return value in self._stated
        if (verdict := usual_verdict(value)) is not None:
            return verdict
        header = self._grid.columns.headers[self.column]
        if "valid" in bare(header):
            return value in YES
        if self._codes is None:
            self._codes = set()
            for chunk in self._grid.chunks():
                self._codes.update(map(_plain, set(chunk.cells[self.column])))
                if len(self._codes) > 1000:
                    break
        if any(code in _OPC_GOOD or _GOOD.fullmatch(code) for code in self._codes - {""}):
            return False
        if len(self._codes - {""}) == 1:
            self._grid.report.note(f"{header} is {value!r} throughout, which is taken as good")
            return True
        # Zero is bad in OPC DA, and good in OPC UA.
        raise InputError(
            f"{self._grid.name}: {header} holds {listing(sorted(self._codes))}; "
            "say which of them mark a good value with --good-quality"
        )


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold().removesuffix(".0")
