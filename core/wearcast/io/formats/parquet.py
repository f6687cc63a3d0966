"""A Parquet file as rows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow
import pyarrow.parquet

from wearcast import InputError
from wearcast.io.formats.delimited import Row
from wearcast.io.formats.raw import RawFile
from wearcast.io.report import ReadReport
from wearcast.io.tables.numbers import cell_text

_BATCH_CELLS = 100_000


def parquet_rows(
    file: RawFile, report: ReadReport
) -> tuple[Callable[[], Iterator[Row]], list[str], set[int]]:
    """The rows, the names, and the columns that are typed as fractional numbers."""
    with _opened(file) as table:
        names, facts = table.schema_arrow.names, table.metadata
        kinds = [getattr(kind, "value_type", kind) for kind in table.schema_arrow.types]
        stored = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        file.check_unpacked(max(stored, facts.num_rows * len(names)))
    report.format["format"] = "Parquet"

    def rows() -> Iterator[Row]:
        done = 0
        with _opened(file, read_dictionary=list(range(facts.num_columns))) as table:  # a text is held once
            for batch in table.iter_batches(max(1, _BATCH_CELLS // max(len(names), 1)), use_threads=False):
                yield from enumerate(map(list, zip(*map(_texts, batch.columns), strict=True)), done + 1)
                done += batch.num_rows
                file.advance(done, facts.num_rows)

    fractional = (pyarrow.types.is_floating(kind) or pyarrow.types.is_decimal(kind) for kind in kinds)
    return rows, names, {column for column, typed in enumerate(fractional) if typed}


@contextmanager
def _opened(file: RawFile, **settings: Any) -> Iterator[Any]:
    try:
        with pyarrow.parquet.ParquetFile(
            file.seekable(), buffer_size=2**20, pre_buffer=False, **settings
        ) as table:
            yield table
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"{file.name} is not a readable Parquet file: {error}") from None


def _texts(column: Any) -> list[str]:
    kind, types = column.type, pyarrow.types
    if types.is_dictionary(kind):
        used = column.indices.unique().drop_null()
        spelled = dict(zip(used.to_pylist(), _texts(column.dictionary.take(used)), strict=True))
        return [spelled.get(index, "") for index in column.indices.to_pylist()]
    if types.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp("us", kind.tz and "UTC"), safe=False)
    if any(test(kind) for test in (types.is_integer, types.is_floating, types.is_timestamp, types.is_date)):
        texts: list[str] = column.cast(pyarrow.string()).fill_null("").to_pylist()
        return texts
    return [cell_text(value) for value in column.to_pylist()]
