"""Lines of text as rows of cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias, cast

from wearcast.io import limits
from wearcast.io.formats.packed import packed_columns
from wearcast.io.formats.raw import Block, Line, numbered
from wearcast.io.words import KNOWN_HEADERS, bare, clean

Row: TypeAlias = tuple[int, list[str]]

SPACE = " "
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACE: "space"}
_LINES_IN_A_CELL = 200
_SEP_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')

csv.field_size_limit(limits.LINE_BYTES)


@dataclass(frozen=True)
class Chunk:
    """Some rows, with their ``cells`` by column."""

    lines: Sequence[int]
    cells: Sequence[Sequence[str]]

    @classmethod
    def of(cls, rows: list[Row]) -> "Chunk":
        return cls([line for line, _ in rows], list(zip(*(cells for _, cells in rows), strict=True)))

    def texts(self, column: int) -> list[str]:
        cleaned = {cell: clean(cell) for cell in set(self.cells[column])}
        return [cleaned[cell] for cell in self.cells[column]]


def detect_separator(sample: list[Line]) -> str:
    """The one that reveals known headers, or else cuts most lines into the same number of cells."""
    if sample and (stated := _SEP_LINE.fullmatch(sample[0][1])):
        return stated[1]
    clipped = [(number, text[:20_000]) for number, text in sample]
    scores = {}
    for separator in SEPARATOR_NAMES:
        rows = [cells for _, cells in split_rows(clipped, separator) if len(cells) > 1]
        known = max((sum(bare(c) in KNOWN_HEADERS for c in cells[:40]) for cells in rows[:40]), default=0)
        alike = max(Counter(map(len, rows)).values(), default=0)
        scores[separator] = (known if 4 * len(rows) >= len(sample) else 0, alike, len(rows))
    spaced = scores.pop(SPACE)
    best = max(scores, key=lambda separator: scores[separator][:2])
    known, _, cut = scores[best]
    if known or (2 * cut >= len(sample) and (spaced[0] < 2 or spaced[1] < scores[best][1])):
        return best
    return SPACE if 2 * spaced[1] >= len(sample) else best


def split_rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """A quote that is never closed spoils only its own line."""
    if separator == SPACE:
        for number, text in lines:
            yield number, text.split() if '"' not in text else [a or b for a, b in _TOKEN.findall(text)]
        return
    source = iter(lines)
    waiting: deque[Line] = deque()
    while line := waiting.popleft() if waiting else next(source, None):
        number, text = line
        if '"' not in text:
            yield number, text.split(separator)
            continue
        taken: list[Line] = []
        try:
            more = _continued(text, taken, waiting, source)
            cells = next(csv.reader(more, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            waiting.extendleft(reversed(taken))
            cells = _loosely(text, separator)
        yield number, cells


def split_blocks(blocks: Iterable[Block], separator: str, width: int) -> Iterator[Row | Chunk]:
    """The rows of ``split_rows``, but for speed a block whose every line is a whole row comes at once.

    The first and the last, where titles and totals stand, always come row by row.
    """

    def tried() -> Iterator[Block | Chunk]:
        previous, may_be_quoted = None, True  # which keeps the first from being tried
        for block in blocks:
            if previous:
                chunk = None if may_be_quoted else _regular(previous, separator, width)
                may_be_quoted = not chunk and _may_end_quoted(previous[1])
                yield chunk or previous
            previous = block
        if previous:
            yield previous

    for kind, run in groupby(tried(), type):
        if kind is Chunk:
            yield from cast(Iterator[Chunk], run)
        else:
            yield from split_rows(numbered(cast(Iterator[Block], run)), separator)


def _regular(block: Block, separator: str, width: int) -> Chunk | None:
    first, lines = block
    text = "\n".join(lines)
    if '"' not in text and separator != SPACE:
        columns = packed_columns(text, separator, width)
        return (
            Chunk(range(first, first + len(lines)), columns)
            if columns and len(columns[0]) == len(lines)
            else None
        )
    if '"' in text:
        if separator == SPACE:
            return None
        cells: list[str] = []
        try:
            for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
                if len(row) != width:
                    return None
                cells += row
        except csv.Error:
            return None
    else:
        cells = text.split() if {len(line.split()) for line in lines} == {width} else []
    if len(cells) != width * len(lines):
        return None
    return Chunk(range(first, first + len(lines)), [cells[column::width] for column in range(width)])


def _may_end_quoted(lines: list[str]) -> bool:
    return len(lines) < _LINES_IN_A_CELL or any(line.count('"') % 2 for line in lines[-_LINES_IN_A_CELL:])


def _continued(text: str, taken: list[Line], waiting: deque[Line], source: Iterator[Line]) -> Iterator[str]:
    yield text + "\n"
    while len(taken) < _LINES_IN_A_CELL and (line := waiting.popleft() if waiting else next(source, None)):
        taken.append(line)
        yield line[1] + "\n"


def _loosely(text: str, separator: str) -> list[str]:
    """Quotes escaped by a backslash, or not at all."""
    text = text.replace('\\"', '""')
    if text.count('"') % 2:
        return text.split(separator)
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
