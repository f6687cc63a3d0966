"""Finding the column names among title rows, group names and units."""

import re
from collections import Counter
from typing import NamedTuple

from wearcast.io.formats.delimited import Row
from wearcast.io.tables.numbers import interpretations
from wearcast.io.tables.units import split_unit
from wearcast.io.times.dates import CLOCK, looks_like_date
from wearcast.io.words import CENSORED, FAILED, KNOWN_HEADERS, bare, clean, is_missing, key

_CMAPSS = ["asset", "usage", *(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
_INSPECTED_COLUMNS = 60
_NUMBER = re.compile(r"\d+")
_LOOSE_NUMBER = re.compile(r"(?<!\S)[~<>-]?(?!1/)\d")  # as in "about 7", but not in m3/h or 1/s
_VALUE, _TEXT, _NOTHING = "value", "text", "nothing"


class Header(NamedTuple):
    """``lines`` gave the names; ``passed`` are the others above the data, which starts at ``first_line``."""

    names: list[str]
    lines: list[int]
    passed: list[int]
    first_line: int


def find_header(sample: list[Row], stated: int | None) -> Header:
    """``sample`` is the first rows that aren't blank. ``stated`` is the header's line, or 0 for none."""
    rows = [[clean(cell) for cell in cells] for _, cells in sample]
    kinds = [[_kind(cell) for cell in row[:_INSPECTED_COLUMNS]] for row in rows]
    typed = _typed_columns(kinds)
    counts = [Counter(row[column] for column in typed if column < len(row)) for row in kinds]
    wordy = [count[_TEXT] > 0 and not count[_VALUE] for count in counts]
    if stated is None:
        main = _main_row(rows, counts, wordy, typed)
    else:
        main = next((i for i, (line, _) in enumerate(sample) if line >= stated), None) if stated else None
    if main is None:
        first = 0 if stated == 0 else next((i for i, count in enumerate(counts) if count[_VALUE]), 0)
        width = max(map(_width, rows[first:]))
        numeric = width == len(_CMAPSS) == len(typed)
        names = _CMAPSS if numeric else [f"column_{n}" for n in range(1, width + 1)]
        return Header(list(names), [], [line for line, _ in sample[:first]], sample[first][0])
    top = below = main
    while top and wordy[top - 1] and len(rows[top - 1]) > 1 and sample[top][0] - sample[top - 1][0] == 1:
        top -= 1
    while below + 2 < len(rows) and below - main < 5 and _is_subheading(rows, below + 1, counts, typed):
        below += 1
    names, used = _names(rows, main, range(top, below + 1))
    passed = [line for i, (line, _) in enumerate(sample[: below + 1]) if i not in used]
    return Header(names, [sample[i][0] for i in used], passed, sample[below][0] + 1)


def _kind(cell: str) -> str:
    if is_missing(cell):
        return _NOTHING
    if len(cell) < 64 and (
        interpretations(split_unit(cell)[0]) or looks_like_date(cell) or CLOCK.fullmatch(cell)
    ):
        return _VALUE
    return _TEXT


def _typed_columns(kinds: list[list[str]]) -> list[int]:
    """Those that hold numbers or dates, judged by the later rows."""
    later = kinds[len(kinds) // 2 :][-30:]
    tallies = Counter((column, kind) for row in later for column, kind in enumerate(row))
    columns = range(max(map(len, later)))
    return [column for column in columns if tallies[column, _VALUE] >= max(1, tallies[column, _TEXT])]


def _main_row(
    rows: list[list[str]], counts: list[Counter[str]], wordy: list[bool], typed: list[int]
) -> int | None:
    scores = {}
    data_rows = 0
    for index, row in enumerate(rows):
        known = [i for i, cell in enumerate(row[:_INSPECTED_COLUMNS]) if bare(cell) in KNOWN_HEADERS]
        filled = set(filter(None, row))
        if wordy[index] or not typed or set(known) & set(typed) or (len(known) > 1 and not index):
            if (known or not data_rows) and (len(filled) > 1 or max(map(_width, rows[index:])) <= 2):
                scores[index] = (len(known) - bool(counts[index][_VALUE]), len(filled), -index)
        elif counts[index][_VALUE] == len(typed) and len(row) >= _width(rows[-1]):
            data_rows += 1
        if data_rows >= 3 or (not typed and index >= 10):
            break
    usual = Counter(map(_width, rows)).most_common(1)[0][0]
    wide = [index for index in scores if 2 * _width(rows[index]) > usual]
    return max(wide or scores, key=scores.__getitem__, default=None)


def _is_subheading(rows: list[list[str]], index: int, counts: list[Counter[str]], typed: list[int]) -> bool:
    """Units or a ruled line, as against a first row of data with words for its numbers."""
    row = rows[index]
    if all(re.fullmatch(r"[-=:+ ]*", cell) for cell in row):
        return True
    if counts[index][_VALUE] or not counts[index][_TEXT]:
        return False
    cells = list(enumerate(row[:_INSPECTED_COLUMNS]))
    labels = [(i, cell) for i, cell in cells if i not in typed and not is_missing(cell)]
    if labels and any(_LOOSE_NUMBER.search(cell) for i, cell in cells if i in typed):
        return False
    for i, label in labels:
        later = {_NUMBER.sub("0", other[i]) for other in rows[index + 1 :] if i < len(other)}
        if label.casefold() in FAILED | CENSORED or _NUMBER.sub("0", label) in later:
            return False
    return True


def _names(rows: list[list[str]], main: int, block: range) -> tuple[list[str], list[int]]:
    """The main row's names, joined with the rows around it only as far as it takes to tell them apart."""
    width = max(len(rows[index]) for index in block)
    padded = {index: rows[index] + [""] * (width - len(rows[index])) for index in block}
    padded[main][0] = padded[main][0].removeprefix("#").strip() or padded[main][0]
    names, used = padded[main], [main]
    for index in sorted(block, key=lambda index: (index > main, abs(index - main))):
        if index == main or _distinct(names) == sum(map(bool, names)):
            continue
        row = _spread(padded[index]) if index < main else padded[index]
        once = Counter(map(key, names))
        joined = [
            name
            if not name or (bare(name) in KNOWN_HEADERS and once[key(name)] == 1)
            else " ".join((other, name) if index < main else (name, other)).strip()
            for name, other in zip(names, row, strict=True)
        ]
        if _distinct(joined) > _distinct(names):
            names, used = joined, sorted([*used, index])
    for column in range(width):
        others = [padded[index][column] for index in block if padded[index][column]]
        if not names[column] and others:
            names[column] = next((other for other in others if bare(other) in KNOWN_HEADERS), others[0])
    return names, used


def _distinct(names: list[str]) -> int:
    return len({key(name) for name in names if name})


def _spread(row: list[str]) -> list[str]:
    """A group's name stands only over its first column."""
    spread = row[:1]
    for cell in row[1:]:
        spread.append(cell or spread[-1])
    return spread


def _width(row: list[str]) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)
