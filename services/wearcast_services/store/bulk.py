"""Many rows at a time, as plain tuples: SQLAlchemy's work on each row would cost more than the database's."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, TypeVar

from sqlalchemy import Connection, Dialect, Table
from sqlalchemy.dialects import postgresql, sqlite

_T = TypeVar("_T")
_MOST_PARAMETERS = 900


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row has every column in the table's order, but for an automatic ``seq``."""
    if not rows:
        return
    statement = _statement(table, connection.dialect, upsert=False)
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(statement, list(rows))
        return
    marks = "," + statement.rpartition("VALUES")[2]
    for group in in_groups(rows, _MOST_PARAMETERS // len(rows[0])):  # twice as fast as a row a statement
        connection.exec_driver_sql(statement + marks * (len(group) - 1), tuple(chain.from_iterable(group)))


def upsert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    if rows:
        connection.exec_driver_sql(_statement(table, connection.dialect, upsert=True), list(rows))


def insert_for(dialect: Dialect, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can take an ON CONFLICT clause."""
    return sqlite.insert(table) if dialect.name == "sqlite" else postgresql.insert(table)


def in_groups(keys: Sequence[_T], size: int = _MOST_PARAMETERS) -> Iterator[Sequence[_T]]:
    """Slices that are short enough for an IN clause."""
    return (keys[start : start + size] for start in range(0, len(keys), size))


@cache
def _statement(table: Table, dialect: Dialect, *, upsert: bool) -> str:
    columns = [column for column in table.columns if not (column.name == "seq" and column.primary_key)]
    statement = insert_for(dialect, table).inline()
    if upsert:
        changes = {c.key: statement.excluded[c.key] for c in columns if not c.primary_key}
        statement = statement.on_conflict_do_update(index_elements=table.primary_key, set_=changes)
    return str(statement.compile(dialect=dialect, column_keys=[column.key for column in columns]))
