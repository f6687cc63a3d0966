"""The rows below a table's header, in chunks and without what doesn't belong among them."""

import re
from collections.abc import Iterator
from itertools import islice

from wearcast.io.formats.delimited import SPACE, Chunk, Row
from wearcast.io.formats.records import NOT_AN_OBJECT, SAMPLE_ROWS, Source
from wearcast.io.report import ReadReport, plural
from wearcast.io.tables.header import Header
from wearcast.io.tables.numbers import interpretations
from wearcast.io.times.dates import looks_like_date
from wearcast.io.words import clean

CHUNK_CELLS = 200_000
MISSHAPEN = ("not a JSON object", "more cells than the header has", "fewer cells than the header has")
_FOOTER_ROWS = 4
_PADDING = "\0\x1a \t\xa0"
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean|min|max|count) ?:?", re.IGNORECASE)


class Body:
    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        above = islice(source.rows(), max(header.first_line - 1, 0))
        # They come again where exports were joined end to end.
        self._headings = [cells for line, cells in above if cells and line in (*header.lines, *header.passed)]
        self._starts = {cells[0] for cells in self._headings}

    def chunks(self, report: ReadReport) -> Iterator[Chunk]:
        size = max(SAMPLE_ROWS, CHUNK_CELLS // max(len(self._header.names), 8))
        held: list[Row] = []
        for piece in self._shaped(report):
            if isinstance(piece, Chunk):
                yield from ([Chunk.of(held), piece] if held else [piece])
                held = []
                continue
            held.append(piece)
            if len(held) == size + _FOOTER_ROWS:
                yield Chunk.of(held[:size])
                held = held[size:]
        kept = len(held)
        while kept > (report.rows == len(held)) and _TOTAL.fullmatch(label := _label(held[kept - 1])):
            if any(label in cells for _, cells in held[: kept - 1]):
                break  # a name like any other
            kept -= 1
        for row in held[kept:]:
            report.skip("a total below the table", row[0], _label(row))
        if kept:
            yield Chunk.of(held[:kept])

    def _pieces(self) -> Iterator[Row | Chunk]:
        if self._source.pieces is None:
            yield from self._source.rows()
            return
        for piece in self._source.pieces(len(self._header.names)):
            if isinstance(piece, Chunk):
                firsts = {cell.strip(_PADDING + "\ufeff") for cell in set(piece.cells[0])}
                odd = "" in firsts or firsts & {start.strip(_PADDING) for start in self._starts}
                if odd or piece.lines[0] < self._header.first_line:
                    yield from zip(piece.lines, map(list, zip(*piece.cells, strict=True)), strict=True)
                    continue
            yield piece

    def _shaped(self, report: ReadReport) -> Iterator[Row | Chunk]:
        """Each row as wide as the header. One that is short waits, in case it is the last."""
        width, separator = len(self._header.names), self._source.separator
        short: Row | None = None
        short_rows = first_short = 0
        for piece in self._pieces():
            if not isinstance(piece, Chunk) and (
                piece[0] < self._header.first_line or not has_text(piece[1])
            ):
                continue
            if short:
                yield short
                short = None
            if isinstance(piece, Chunk):
                report.rows += len(piece.lines)
                yield piece
                continue
            report.rows += 1
            line, cells = piece
            if separator == SPACE and len(cells) > width:
                line, cells = piece = line, _with_clocks_joined(cells)
            if (first := cells[0].lstrip("\ufeff")) in self._starts and [first, *cells[1:]] in self._headings:
                report.skip("the header again", line)
            elif first == NOT_AN_OBJECT:
                report.skip(MISSHAPEN[0], line)
            elif len(cells) == width:
                yield piece
            elif separator and (first.startswith("#") or (len(cells) == 1 and not interpretations(first))):
                report.skip("a remark, not a row of the table", line, first)
            elif len(cells) > width and has_text(cells[width:]):
                report.skip(MISSHAPEN[1], line, (separator or " ").join(cells[:20]))
            elif len(cells) > width:
                yield line, cells[:width]
            elif separator == SPACE:  # nothing shows which cell is absent
                report.skip(MISSHAPEN[2], line, " ".join(cells[:20]))
            else:
                short_rows, first_short = short_rows + 1, first_short or line
                short = (line, cells + [""] * (width - len(cells)))
        if short and separator and short_rows == 1 and report.rows > 20:
            report.skip("the last line is cut short", short[0])
            return
        if short:
            yield short
        if short_rows and separator:
            rows = f"{plural(short_rows, 'row')}, from line {first_short}"
            report.note(f"{MISSHAPEN[2]} in {rows}; the last ones are taken as empty")


def has_text(cells: list[str]) -> bool:
    return bool(cells and (cells[0].strip(_PADDING) or "".join(cells).strip(_PADDING)))


def _with_clocks_joined(cells: list[str]) -> list[str]:
    """Spaces part a date from its time of day, though the header has one name for both."""
    joined = cells[:1]
    for cell in cells[1:]:
        if (":" in cell or cell in ("AM", "PM")) and looks_like_date(f"{joined[-1]} {cell}"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _label(row: Row) -> str:
    return next(filter(None, map(clean, row[1])), "")
