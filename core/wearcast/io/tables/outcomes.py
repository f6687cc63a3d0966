"""Columns that say which units failed, known by their contents as well as their names."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from wearcast import InputError
from wearcast._types import Bools
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import listing, quoted
from wearcast.io.tables.grid import Grid
from wearcast.io.words import CENSORED, FAILED, NO, YES, is_missing, key, spaced

_FLAGS = YES | NO | {"f"}
_FAILURE = re.compile(r"fail|broke|breakdown|\b(dead|died|death|event|observed|ausfall|ausgefallen|panne)\b")
_SURVIVAL = re.compile(r"censor|suspen|surviv|\b(alive|running|working|in service|ok|healthy|passed)\b")
_NEGATED = re.compile(r"\b(un|non ?|not |no )(censor|suspen|fail)")
_EITHER = re.compile(
    r"\b(censor|censoring|cens|status|state|delta|outcome|result|label|target|class|faulty?)\b"
)


def marks_censoring(grid: Grid, column: int) -> bool:
    """Whether yes in this column means that the unit has not failed."""
    header = spaced(grid.columns.headers[column])
    if negated := _NEGATED.search(header):
        return negated[2] == "fail"
    return bool(_SURVIVAL.search(header)) and ("censor" in header or not _FAILURE.search(header))


def outcome_kind(header: str, cells: Iterable[str]) -> Literal["clear", "either", "flag"] | None:
    """ "clear" if the column says which units failed, "either" if it may but doesn't say in which sense,
    and "flag" for any other yes-or-no column."""
    values, name = {cell.strip().casefold() for cell in set(cells) if not is_missing(cell)}, spaced(header)
    if not values or not values <= _FLAGS | FAILED | CENSORED:
        return None
    named = _FAILURE.search(name) or _SURVIVAL.search(name)
    if words := values - YES - NO - ({"f"} if "t" in values else set()):
        telling = named or len(words) > 1 or not words <= {"ok", "c", "s", "f", "event", "end"}
        return "clear" if telling else None
    if named and not re.search(r"\b(censor|censoring)\b", name):
        return "clear"
    return "either" if _EITHER.search(name) else "flag"


def read_flags(grid: Grid, chunk: Chunk, column: int, name: str, *, blank: bool | None = None) -> Bools:
    """``blank`` is the meaning of an empty cell, if it has one.

    Once ``--event VALUE=failure`` names the failures, other values that don't say failed are suspensions.
    """
    texts = [text.casefold() for text in chunk.texts(column)]
    present, outcome = set(texts), key(name) == "failed"
    meanings = _flag_meanings(present, outcome and marks_censoring(grid, column))
    told = {key(value): "failure" in meaning for value, meaning in grid.options.events.items() if outcome}
    if any(told.values()):
        meanings = {text: text in FAILED for text in present - {""}}
    meanings |= {text: told[own] for text in present if (own := key(text).removesuffix(".0")) in told}
    if blank is not None:
        meanings.setdefault("", blank)
    for row, number in enumerate([] if present <= set(meanings) else grid.numbers(chunk, column).tolist()):
        if texts[row] not in meanings:
            if math.isnan(number) or number not in (0, 1):
                advice = ". Name the values that are failures with --event VALUE=failure" if outcome else ""
                raise InputError(
                    f"{grid.where(chunk.lines[row])}: {name} must be 1 or 0, yes or no, or failed or "
                    f"censored, not {quoted(chunk.cells[column][row].strip())}{advice}"
                )
            meanings[texts[row]] = meanings.get(str(int(number)), False)
    return np.array([meanings[text] for text in texts], bool)


def said_of_flags(header: str, meanings: Mapping[str, bool]) -> str:
    """Which of a column's values were taken as a failure."""
    failed, sound = (
        listing(sorted(value or "an empty cell" for value, own in meanings.items() if own == wanted), 6)
        for wanted in (True, False)
    )
    return f"in {header!r}, taken as a failure: {failed or 'nothing'}; as not failed: {sound or 'nothing'}"


def _flag_meanings(present: set[str], inverted: bool) -> dict[str, bool]:
    """Yes in a column headed Censored means not failed. F is false beside T, and otherwise failed."""
    meanings = dict.fromkeys(YES, not inverted) | dict.fromkeys(NO, inverted)
    meanings |= dict.fromkeys(FAILED, True) | dict.fromkeys(CENSORED, False)
    return meanings | {"f": inverted if "t" in present else True}
