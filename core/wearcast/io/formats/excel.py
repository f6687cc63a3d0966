"""A sheet of an .xlsx workbook as rows."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats.delimited import Row
from wearcast.io.formats.raw import RawFile
from wearcast.io.report import ReadReport, listing
from wearcast.io.tables.numbers import cell_text
from wearcast.io.words import key

_SHEET_ROWS = 2**20  # Excel's own limit

warnings.filterwarnings("ignore", module=r"openpyxl\.")  # of styles and extensions, which aren't read


def excel_rows(file: RawFile, sheet: str | None, report: ReadReport) -> Callable[[], Iterator[Row]]:
    with _workbook(file) as book:
        title = _choose_sheet(book, sheet, file.name)
        if len(book.worksheets) > 1 and sheet is None:
            report.note(f"read the sheet {title!r}, the only one with a table")
    report.format |= {"format": "Excel", "sheet": title}

    def rows() -> Iterator[Row]:
        with _workbook(file) as book:
            total = book[title].max_row or _SHEET_ROWS
            for number, cells in _rows(book[title]):
                if number % 1000 == 0:
                    file.advance(number, total)
                yield number, cells
            file.advance(total, total)

    return rows


@contextmanager
def _workbook(file: RawFile) -> Iterator[Any]:
    content = file.seekable()
    try:
        with content if isinstance(content, io.BytesIO) else content.open("rb") as stream:
            parts = zipfile.ZipFile(stream).infolist()
            if not any(part.filename.startswith("xl/") for part in parts):
                raise InputError(f"{file.name} is a zip archive but no .xlsx workbook; unpack or convert it")
            file.check_unpacked(sum(part.file_size for part in parts))
            # Sheets are streamed, but the rest is held in memory.
            if sum(p.file_size for p in parts if "worksheets/" not in p.filename) > limits.UNPACKED_BYTES:
                raise InputError(f"{file.name} holds too much text for a workbook; save it as CSV")
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{file.name} is not a readable .xlsx workbook: {error}") from None


def _choose_sheet(book: Any, wanted: str | None, name: str) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        for title in titles:
            if key(title) == key(wanted):
                return title
        raise InputError(f"{name} has no sheet {wanted!r}; it has {listing(titles)}")
    if len(titles) == 1:
        return titles[0]
    filled = {
        sheet.title: [count for _, cells in islice(_rows(sheet), 200) if (count := sum(map(bool, cells)))]
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    tables = [title for title, counts in filled.items() if sum(count > 1 for count in counts) > 1]
    tables = tables or [title for title, counts in filled.items() if counts] or titles[:1]
    if len(tables) > 1:
        raise InputError(f"{name} has tables on the sheets {listing(tables)}; choose one with --sheet")
    return tables[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for number, cells in enumerate(islice(sheet.iter_rows(), _SHEET_ROWS), 1):
        yield number, [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    if type(cell.value) is int and set(cell.number_format or "") == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return cell_text(cell.value)
