"""Lines of text as rows of cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from wearcast_services import limits
from wearcast_services.files.words import KNOWN_HEADERS, bare

Line: TypeAlias = tuple[int, str]
Row: TypeAlias = tuple[int, list[str]]

SPACE = " "
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACE: "space"}
_LINES_IN_A_CELL = 200
_SEP_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_TOKEN = re.compile(r'"([^"]*)"|(\d+[-/.]\w+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M\b)?|\S+)')

csv.field_size_limit(limits.LINE_BYTES)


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
            plain = ":" not in text and '"' not in text
            yield number, text.split() if plain else [a or b for a, b in _TOKEN.findall(text)]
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
