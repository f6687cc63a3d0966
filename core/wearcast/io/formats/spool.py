"""Sorting more rows than memory holds."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, nullcontext
from typing import Any

from wearcast import InputError
from wearcast.io.formats.raw import RawFile


def sorted_on_disk(
    rows: Iterable[tuple[Any, ...]], width: int, keys: int, origin: RawFile | None = None
) -> Iterator[tuple[Any, ...]]:
    """The rows by their first ``keys`` fields. SQLite spills to a file of its own, and removes it."""
    names = [f"c{number}" for number in range(width)]
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as database:
            database.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; PRAGMA cache_size = -32000;"
                f"CREATE TABLE spool ({', '.join(names)})"
            )
            insert = f"INSERT INTO spool VALUES ({', '.join('?' * width)})"
            with origin.during("Sorting") if origin else nullcontext():
                total = database.executemany(insert, rows).rowcount
            cursor = database.execute(f"SELECT * FROM spool ORDER BY {', '.join(names[:keys])}")
            done = 0
            while some := cursor.fetchmany(500):
                yield from some
                done += len(some)
                if origin:
                    origin.advance(done, total)
    except sqlite3.OperationalError as error:
        raise InputError(f"can't sort the rows in the temporary folder ({error}); set TMPDIR") from None
