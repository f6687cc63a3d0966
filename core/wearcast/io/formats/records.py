"""Every kind of file as numbered rows of text."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats import json_text
from wearcast.io.formats.delimited import (
    SEPARATOR_NAMES,
    SPACE,
    Chunk,
    Row,
    detect_separator,
    split_blocks,
    split_rows,
)
from wearcast.io.formats.encoding import detect_encoding, text_blocks
from wearcast.io.formats.raw import Block, Line, RawFile, line_blocks, numbered
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport
from wearcast.io.tables.numbers import cell_text

SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 4 * 2**20


@dataclass(frozen=True)
class Source:
    """``rows`` starts again at each call. ``names`` is given where the format itself has them."""

    rows: Callable[[], Iterator[Row]]
    names: list[str] | None = None
    separator: str | None = None
    pieces: Callable[[int], Iterator[Row | Chunk]] | None = None  # the same rows, given the table's width
    typed: Collection[int] = ()  # columns whose numbers have a point, whatever the text beside them has


def open_source(file: RawFile, options: ReadOptions, report: ReadReport) -> Source:
    if file.opening.startswith(b"PK\x03\x04"):
        from wearcast.io.formats.excel import excel_rows

        return Source(excel_rows(file, options.sheet, report))
    if file.opening.startswith(b"PAR1") and b"\x15" in file.opening[4:16]:
        from wearcast.io.formats.parquet import parquet_rows

        rows, names, typed = parquet_rows(file, report)
        return Source(rows, names, typed=typed)
    if file.opening.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old (.xls) or encrypted workbook; save it as .xlsx or CSV")
    if json_text.looks_like_json(file):
        return _json_source(json_records(file, options, report), file.name)
    return _text_source(file, options, report)


def json_records(file: RawFile, options: ReadOptions, report: ReadReport) -> Callable[[], Iterator[Line]]:
    encoding = detect_encoding(file, options.encoding, report, lenient=True)
    report.format |= {"format": "JSON", "encoding": encoding}
    return lambda: json_text.records(lambda: text_blocks(file, encoding, lenient=True), file.name)


def _text_source(file: RawFile, options: ReadOptions, report: ReadReport) -> Source:
    encoding = detect_encoding(file, options.encoding, report)

    def blocks() -> Iterator[Block]:
        return line_blocks(text_blocks(file, encoding), file.name)

    sample: list[Line] = []
    size = 0
    for line in numbered(blocks()):
        if line[1].strip():
            sample.append(line)
            size += len(line[1])
        if len(sample) == SAMPLE_ROWS or size > _SAMPLE_CHARACTERS:
            break
    if sample and sample[0][1].lstrip()[:9].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(f"{file.name} is a web page or XML, not a table; save it as CSV or .xlsx")
    stated = options.separator
    below_titles = [line for line in sample if line[0] >= (options.header_row or 0)]
    separator = (
        {"tab": "\t", "space": SPACE}.get(stated, stated) if stated else detect_separator(below_titles)
    )
    named = SEPARATOR_NAMES.get(separator, separator)
    report.format |= {"format": "text", "encoding": encoding, "separator": named}
    return Source(
        lambda: split_rows(numbered(blocks()), separator),
        separator=separator,
        pieces=lambda width: split_blocks(blocks(), separator, width),
    )


def _json_source(records: Callable[[], Iterator[Line]], name: str) -> Source:
    """A reading's ``values`` become columns."""

    def objects() -> Iterator[tuple[int, dict[str, Any] | None]]:
        for number, text in records():
            record = json_text.as_object(text)
            if record and isinstance(record.get("values"), dict):
                record.update(record.pop("values"))
            yield number, record

    seen: dict[str, None] = {}
    for _, record in objects():
        seen |= dict.fromkeys(record or ())
        if len(seen) > limits.COLUMNS:
            raise InputError(f"{name} has more than {limits.COLUMNS:,} different keys")
    names = list(seen)

    def rows() -> Iterator[Row]:
        for number, record in objects():
            yield number, [NOT_AN_OBJECT] if record is None else [cell_text(record.get(n)) for n in names]

    return Source(rows, [cell_text(name) for name in names])


NOT_AN_OBJECT = "\0not a JSON object"
"""The only cell of a row that stands for a broken JSON record."""
