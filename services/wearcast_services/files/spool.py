"""Sorting more rows than memory holds."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from wearcast import InputError
from wearcast._types import Progress, no_progress


def sorted_on_disk(
    rows: Iterable[tuple[Any, ...]], width: int, keys: int, advance: Progress = no_progress
) -> Iterator[tuple[Any, ...]]:
    """The rows by their first ``keys`` fields. SQLite spills to a file of its own, and removes it."""
    names = [f"c{number}" for number in range(width)]
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as database:
            database.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; PRAGMA cache_size = -32000;"
                f"CREATE TABLE spool ({', '.join(names)})"
            )
            total = database.executemany(
                f"INSERT INTO spool VALUES ({', '.join('?' * width)})", rows
            ).rowcount
            cursor = database.execute(f"SELECT * FROM spool ORDER BY {', '.join(names[:keys])}")
            done = 0
            while some := cursor.fetchmany(2000):
                yield from some
                done += len(some)
                if total > 100_000:
                    advance("Sorted rows", done, total)
    except sqlite3.OperationalError as error:
        raise InputError(f"can't sort the rows in the temporary folder ({error}); set TMPDIR") from None
