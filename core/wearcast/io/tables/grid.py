"""Any file as named columns, read a chunk at a time."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.formats.raw import RawFile
from wearcast.io.formats.records import SAMPLE_ROWS, open_source
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing, plural, quoted
from wearcast.io.tables.body import Body, has_text
from wearcast.io.tables.columns import Columns
from wearcast.io.tables.header import Header, find_header
from wearcast.io.tables.numbers import interpretations, marks_in, parse_numbers
from wearcast.io.tables.units import converted, first_unit, split_unit
from wearcast.io.words import clean, is_missing, key


class Grid:
    """Only ``chunks(report)`` counts rows, so the file can be looked through as often as it takes."""

    def __init__(self, path: Path, options: ReadOptions, report: ReadReport) -> None:
        self.options, self.report = options.for_file(path), report
        self.name = report.source = options.shown_as or str(path)
        self.file = RawFile(path, self.name, options.progress)
        self._source = open_source(self.file, self.options, report)
        self.header = self._find_header()
        self._body = Body(self._source, self.header)
        self._marks: dict[int, str | None] = {}
        self._units: dict[int, str | None] = {}
        self._whole: Chunk | None = None
        self.sample = next(self.chunks(), Chunk([], [[] for _ in self.header.names]))
        self.columns = Columns(self.header.names, self.sample.cells, self.options, report)

    def where(self, line: int) -> str:
        return f"{self.name}, {'line' if self.report.format['format'] in ('text', 'JSON') else 'row'} {line}"

    def chunks(self, report: ReadReport | None = None) -> Iterator[Chunk]:
        if self._whole and report is None:
            yield self._whole
            return
        read: list[Chunk] = []
        for chunk in self._body.chunks(report or ReadReport()):
            read = [*read[:1], chunk]
            yield chunk
        self._whole = read[0] if len(read) == 1 else None

    def numbers(self, chunk: Chunk, column: int) -> Floats:
        """NaN for each cell that isn't a finite number."""

        cells, units = chunk.cells[column], None
        if self.unit(column) and cells:
            cells, units = map(list, zip(*map(split_unit, cells), strict=True))

        def undecided(row: int) -> InputError:
            cell = cells[row]
            either = " or ".join(f"{value:g}" for value in sorted(interpretations(cell).values()))
            return InputError(
                f"{self.where(chunk.lines[row])}: is {quoted(cell)} in {self.columns.headers[column]} "
                f"{either}? Give --decimal point or --decimal comma"
            )

        # --decimal may be meant for the other files of a command, so in Parquet it only settles doubts.
        stated = self.options.decimal is not None and self.report.format["format"] != "Parquet"
        numbers = parse_numbers(cells, lambda: self._mark(column), undecided, stated)
        for value in self.options.missing_values:
            numbers[numbers == interpretations(str(value)).get(".")] = np.nan
        return numbers if units is None else self._in_one_unit(numbers, np.array(units), chunk, column)

    def unit(self, column: int) -> str | None:
        """If the column's numbers are written with a unit: the one that the options name, or the first."""
        if column not in self._units:
            stated = {key(header): unit for header, unit in self.options.units.items()}
            first = first_unit(self.sample.cells[column])
            self._units[column] = first and stated.get(key(self.columns.headers[column]), first)
        return self._units[column]

    def _in_one_unit(self, numbers: Floats, units: np.ndarray, chunk: Chunk, column: int) -> Floats:
        header, wanted = self.columns.headers[column], self.unit(column) or ""
        for unit in sorted(
            set(units[~np.isnan(numbers) & ((numbers != 0) | (units != ""))].tolist()) - {wanted}
        ):
            own = units == unit
            if (values := converted(numbers[own], unit, wanted)) is None:
                row = int((own & ~np.isnan(numbers)).argmax())
                raise InputError(
                    f"{self.where(chunk.lines[row])}: {header} is in {wanted}, and "
                    f"{quoted(chunk.cells[column][row])} can't be converted to that. Export it in one unit, "
                    f"or give --ignore-column {header!r}"
                )
            numbers[own] = values
            self.report.note(f"{header} has values in {unit}, which are converted to {wanted}")
        return numbers

    def is_missing(self, cell: str) -> bool:
        """Of a cell that gave no number: it says so, as against holding some other text."""
        stated = self.options.missing_values
        return is_missing(cell) or bool(stated and (cell.strip() in stated or interpretations(cell)))

    def _mark(self, column: int) -> str | None:
        if column in self._source.typed:
            return "."
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if column not in self._marks:
            cells = self.sample.cells[column]
            marks = (
                marks_in((split_unit(cell)[0] for cell in cells) if self.unit(column) else cells)
                or self._file_marks
            )
            self._marks[column] = next(iter(marks)) if len(marks) == 1 else None
            if marks == {","}:
                self.report.format["decimal"] = "comma"
        return self._marks[column]

    @cached_property
    def _file_marks(self) -> set[str]:
        """Failing any proof, what is usual with this separator, unless that would make a mark a grouping."""
        seen: set[str] = set()
        for chunk in self.chunks():
            texts = [cells for column, cells in enumerate(chunk.cells) if column not in self._source.typed]
            if marks := set().union(*map(marks_in, texts)):
                return marks
            marked = (cell for cells in texts for cell in cells if "," in cell or "." in cell)
            seen.update("," if "," in cell else "." for cell in set(marked) if interpretations(cell))
            if self._source.separator == "," and "," not in seen:
                break
        usual = {"," if self._source.separator == ";" else "."}
        return usual if seen <= usual else set()

    def _find_header(self) -> Header:
        if self._source.names is not None:
            header = Header([clean(name) for name in self._source.names], [0], [], 0)
        else:
            stated = self.options.header_row
            rows = (row for row in self._source.rows() if row[0] >= (stated or 0) and has_text(row[1]))
            sample = [(line, cells[: limits.COLUMNS + 1]) for line, cells in islice(rows, SAMPLE_ROWS)]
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
        if len(header.names) > limits.COLUMNS:
            raise InputError(f"{self.name} has more than {limits.COLUMNS:,} columns")
        if header.passed:
            self.report.note(
                f"passed over {plural(len(header.passed), 'line')} of titles or units "
                f"({listing(list(map(str, header.passed)), 6)}); if that is wrong, give --header-row"
            )
        return header
