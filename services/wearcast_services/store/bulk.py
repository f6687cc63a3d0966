"""Many rows at a time, as plain tuples: SQLAlchemy's work on each row would cost more than the database's."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import Connection, Dialect, Table
from sqlalchemy.dialects import postgresql, sqlite

_T = TypeVar("_T")
_MOST_PARAMETERS = 900


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row has every column in the table's order, but for an automatic ``seq``."""
    if rows:
        connection.exec_driver_sql(_statement(table, connection.dialect, upsert=False), list(rows))


def upsert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    if rows:
        connection.exec_driver_sql(_statement(table, connection.dialect, upsert=True), list(rows))


def insert_for(dialect: Dialect, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can take an ON CONFLICT clause."""
    return sqlite.insert(table) if dialect.name == "sqlite" else postgresql.insert(table)


def in_groups(keys: Sequence[_T]) -> Iterator[Sequence[_T]]:
    """Slices that are short enough for an IN clause."""
    return (keys[start : start + _MOST_PARAMETERS] for start in range(0, len(keys), _MOST_PARAMETERS))


@cache
def _statement(table: Table, dialect: Dialect, *, upsert: bool) -> str:
    columns = [column for column in table.columns if not (column.name == "seq" and column.primary_key)]
    statement = insert_for(dialect, table).inline()
    if upsert:
        changes = {c.name: statement.excluded[c.name] for c in columns if not c.primary_key}
        statement = statement.on_conflict_do_update(index_elements=table.primary_key, set_=changes)
    return str(statement.compile(dialect=dialect, column_keys=[column.name for column in columns]))
