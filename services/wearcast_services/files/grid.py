"""Any file as named columns, read a chunk at a time."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wearcast import InputError
from wearcast._types import Floats
from wearcast_services.files.columns import Columns
from wearcast_services.files.delimited import SPACE, Row
from wearcast_services.files.header import Header, find_header
from wearcast_services.files.numbers import interpretations, marks_in, parse_numbers
from wearcast_services.files.options import ReadOptions
from wearcast_services.files.raw import RawFile
from wearcast_services.files.report import Report, listing, plural, quoted
from wearcast_services.files.sources import MOST_COLUMNS, NOT_AN_OBJECT, SAMPLE_ROWS, open_source
from wearcast_services.files.words import clean

CHUNK_CELLS = 200_000
MISSHAPEN = ("not a JSON object", "more cells than the header has", "fewer cells than the header has")
_FOOTER_ROWS = 4
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean|min|max|count) ?:?", re.IGNORECASE)


class Chunk(NamedTuple):
    lines: Sequence[int]
    cells: Sequence[Sequence[str]]  # by column

    def texts(self, column: int) -> list[str]:
        cleaned = {cell: clean(cell) for cell in set(self.cells[column])}
        return [cleaned[cell] for cell in self.cells[column]]


class Grid:
    """Only ``chunks(report)`` counts rows, so the file can be looked through as often as it takes."""

    def __init__(self, path: Path, options: ReadOptions, report: Report) -> None:
        self.options, self.report = options.for_file(path), report
        self.name = report.source = options.shown_as or str(path)
        self.file = RawFile(path, self.name, options.progress)
        self._source = open_source(self.file, self.options, report)
        self.header = self._find_header()
        self._marks: dict[int, str | None] = {}
        self._whole: Chunk | None = None
        self.sample = next(self.chunks(), Chunk([], [[] for _ in self.header.names]))
        self.columns = Columns(self.header.names, self.sample.cells, self.options, report)

    def where(self, line: int) -> str:
        return f"{self.name}, {'line' if self.report.format['format'] in ('text', 'JSON') else 'row'} {line}"

    def chunks(self, report: Report | None = None) -> Iterator[Chunk]:
        if self._whole and report is None:
            yield self._whole
            return
        counted = report or Report()
        size = max(SAMPLE_ROWS, CHUNK_CELLS // max(len(self.header.names), 8))
        rows, first = self._rows(counted), True
        held = list(islice(rows, size + _FOOTER_ROWS))
        while len(held) == size + _FOOTER_ROWS:
            yield _chunk(held[:size])
            held, first = [*held[size:], *islice(rows, size)], False
        footer = []
        while len(held) > 1 and _TOTAL.fullmatch(label := next(filter(None, map(clean, held[-1][1])), "")):
            if first and any(label in cells for _, cells in held[:-1]):
                break  # a name like any other
            footer.append((held.pop()[0], label))
        for line, label in reversed(footer):
            counted.skip("a total below the table", line, label)
        if held:
            chunk = _chunk(held)
            self._whole = chunk if first else None
            yield chunk

    def numbers(self, chunk: Chunk, column: int) -> Floats:
        """NaN for each cell that isn't a finite number."""

        def undecided(row: int) -> InputError:
            cell = chunk.cells[column][row]
            either = " or ".join(f"{value:g}" for value in sorted(interpretations(cell).values()))
            return InputError(
                f"{self.where(chunk.lines[row])}: is {quoted(cell)} in {self.columns.headers[column]} "
                f"{either}? Give --decimal point or --decimal comma"
            )

        stated = self.options.decimal is not None
        return parse_numbers(chunk.cells[column], lambda: self._mark(column), undecided, stated)

    def _mark(self, column: int) -> str | None:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if column not in self._marks:
            marks = marks_in(self.sample.cells[column]) or self._file_marks
            self._marks[column] = next(iter(marks)) if len(marks) == 1 else None
            if marks == {","}:
                self.report.format["decimal"] = "comma"
        return self._marks[column]

    @cached_property
    def _file_marks(self) -> set[str]:
        """Failing any proof, what is usual with this separator, unless that would make a mark a grouping."""
        seen: set[str] = set()
        for chunk in self.chunks():
            if marks := set().union(*map(marks_in, chunk.cells)):
                return marks
            marked = (cell for cells in chunk.cells for cell in cells if "," in cell or "." in cell)
            seen.update("," if "," in cell else "." for cell in set(marked) if interpretations(cell))
        usual = {"," if self._source.separator == ";" else "."}
        return usual if seen <= usual else set()

    def _find_header(self) -> Header:
        if self._source.names is not None:
            header = Header([clean(name) for name in self._source.names], [0], [], 0)
        else:
            stated = self.options.header_row
            rows = (row for row in self._source.rows() if row[0] >= (stated or 0) and _has_text(row[1]))
            sample = [(line, cells[: MOST_COLUMNS + 1]) for line, cells in islice(rows, SAMPLE_ROWS)]
            header = find_header(sample, stated) if sample else Header([], [], [], 0)
            self.report.format["header"] = (
                f"line {listing(list(map(str, header.lines)))}" if header.lines else "none"
            )
        if not header.names:
            start = f" from line {self.options.header_row} on" if self.options.header_row else ""
            raise InputError(
                f"{self.name} is empty{start}"
                if self._source.names is None
                else f"{self.name} has no records"
            )
        if len(header.names) > MOST_COLUMNS:
            raise InputError(f"{self.name} has more than {MOST_COLUMNS:,} columns")
        if header.passed:
            self.report.note(
                f"passed over {plural(len(header.passed), 'line')} of titles or units "
                f"({listing(list(map(str, header.passed)), 6)}); if that is wrong, give --header-row"
            )
        return header

    def _rows(self, report: Report) -> Iterator[Row]:
        """Those of the table, each as wide as the header."""
        width, first_line, separator = len(self.header.names), self.header.first_line, self._source.separator
        headings = self._headings
        starts = {cells[0] for cells in headings}
        short_rows = first_short = 0
        short: Row | None = None
        for row in self._source.rows():
            line, cells = row
            if line < first_line or not (cells and (cells[0].strip("\0\x1a \t") or _has_text(cells))):
                continue
            report.rows += 1
            if short:
                yield short
                short = None
            if (first := cells[0].lstrip("\ufeff")) in starts and [first, *cells[1:]] in headings:
                report.skip("the header again", line)
            elif first == NOT_AN_OBJECT:
                report.skip(MISSHAPEN[0], line)
            elif len(cells) == width:
                yield row
            elif separator and (
                cells[0].startswith("#") or (len(cells) == 1 and not interpretations(cells[0]))
            ):
                report.skip("a remark, not a row of the table", line, cells[0])
            elif len(cells) > width:
                if _has_text(cells[width:]):
                    report.skip(MISSHAPEN[1], line, (separator or " ").join(cells[:20]))
                else:
                    yield line, cells[:width]
            elif separator == SPACE:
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
            report.note(f"fewer cells than the header has in {rows}; the last ones are taken as empty")

    @cached_property
    def _headings(self) -> list[list[str]]:
        """The rows above the data, which come again where exports were joined end to end."""
        above = islice(self._source.rows(), self.header.first_line - 1) if self.header.first_line > 1 else ()
        return [cells for line, cells in above if cells and line in (*self.header.lines, *self.header.passed)]


def _has_text(cells: list[str]) -> bool:
    return bool("".join(cells).strip("\0\x1a \t\xa0"))


def _chunk(rows: list[Row]) -> Chunk:
    lines, cells = zip(*rows, strict=True)
    return Chunk(lines, list(zip(*cells, strict=True)))
