"""Polling a table, by the user's query and a stored cursor. Nothing is ever committed to that database."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy import Connection, Engine, exc, literal_column, select, text

from wearcast import InputError
from wearcast_services.config.sources import SqlSettings
from wearcast_services.sources.base import Link, Sighting
from wearcast_services.sources.mapping.documents import DocumentReader, FieldFinder
from wearcast_services.sources.mapping.orders import OrderReader
from wearcast_services.sources.mapping.values import name_of
from wearcast_services.store.sources import REPORT_SECONDS

_PAGE = 5_000
_MOST_REMEMBERED = 200_000
_CURSOR_TYPES: dict[str, Any] = {
    "int": int,
    "float": float,
    "Decimal": Decimal,
    "str": str,
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "bytes": bytes.fromhex,
}


class SqlSource:
    def __init__(self, settings: SqlSettings) -> None:
        self._settings, self._finder = settings, FieldFinder(settings.fields)
        self._seen: dict[bytes, Any] = {}  # the rows that the next poll will find again, and their cursors

    def run(self, link: Link) -> None:
        settings = self._settings
        # Another query may select rows that the old one's cursor has passed.
        bookmark = f"cursor {_digest((settings.query, settings.cursor, settings.start)).hex()}"
        kept = link.recall(bookmark, tuple[str, str])
        cursor = None if kept is None else _CURSOR_TYPES[kept[0]](kept[1])
        with self._engine(link) as engine:
            while not link.stop.is_set():
                with _reading(engine) as connection:
                    reached = self._poll(connection, link, cursor)
                if reached != cursor and not link.stop.is_set():
                    cursor = reached
                    written = cursor.hex() if isinstance(cursor, bytes) else str(cursor)
                    link.remember({bookmark: (type(cursor).__name__, written)})
                due = time.monotonic() + settings.poll_seconds
                while (left := due - time.monotonic()) > 0 and not link.stop.wait(min(left, REPORT_SECONDS)):
                    link.commit(0)

    def discover(self, link: Link, seconds: float) -> Iterator[Sighting]:
        with self._engine(link) as engine, _reading(engine) as connection:
            for row in next(self._pages(connection, None), []):
                yield Sighting(name_of(self._finder(row).get("tag")), row)

    def _poll(self, connection: Connection, link: Link, cursor: Any) -> Any:
        """Returns the highest cursor. It holds only once all rows are in, as they may come in any order."""
        settings, reader = self._settings, DocumentReader(link.mapper)
        orders = OrderReader(settings, link) if settings.event or settings.events else None
        before, self._seen = self._seen, {}
        for page in self._pages(connection, cursor):
            if link.stop.is_set():
                break
            column, new = self._cursor_column(page[0]), []
            link.connected()
            for row in page:
                digest = _digest(tuple(row.values()))
                if (place := row[column]) is not None:
                    cursor = place if cursor is None else max(cursor, place)
                    self._seen[digest] = place
                if digest not in before:
                    new.append(row)
            if orders:
                orders.read(new)
            for row in () if orders else new:
                try:
                    reader.read_record("", self._without_cursor(row, column), None)
                except InputError as error:
                    link.mapper.reject(str(error), row)
            link.commit(len(new))
            floor = self._floor(cursor)
            near = [pair for pair in self._seen.items() if pair[1] >= floor]
            self._seen = dict(near[-_MOST_REMEMBERED:])
        link.connected()
        if cursor is not None and type(cursor).__name__ not in _CURSOR_TYPES:
            raise InputError(f"the cursor must be a number, a time or text, not {type(cursor).__name__}")
        return cursor

    def _pages(self, connection: Connection, cursor: Any) -> Iterator[list[dict[str, Any]]]:
        settings = self._settings
        floor: Any = settings.start if cursor is None else self._floor(cursor)
        if cursor is not None and settings.start is not None:
            with suppress(TypeError):
                floor = max(floor, settings.start)
        query: Any = text(settings.query.strip().rstrip(";") + "\n")
        if floor is not None and not settings.binds_cursor:
            column: Any = literal_column(connection.dialect.identifier_preparer.quote(settings.cursor))
            query = select(text("*")).select_from(query.columns().subquery("polled"))
            query = query.where(column.op(">=")(text(":cursor")))
        if isinstance(floor, datetime) and connection.dialect.name == "sqlite":
            floor = str(floor)
        result = connection.execute(query, {"cursor": floor}, execution_options={"yield_per": _PAGE})
        return ([dict(row) for row in page] for page in result.mappings().partitions(_PAGE))

    def _floor(self, cursor: Any) -> Any:
        overlap = self._settings.overlap
        if isinstance(cursor, date):
            return cursor - timedelta(seconds=overlap)
        if isinstance(cursor, str) and cursor[4:5] == "-" and len(cursor) >= 19:  # as SQLite keeps a time
            with suppress(ValueError, OverflowError):
                earlier = datetime.fromisoformat(cursor[:19]) - timedelta(seconds=overlap)
                return earlier.isoformat(cursor[10])
        kind: Any = type(cursor)
        return cursor - kind(overlap) if kind in (int, float, Decimal) else cursor

    def _cursor_column(self, row: dict[str, Any]) -> str:
        for name in row:
            if name.casefold() == self._settings.cursor.casefold():
                return name
        raise InputError(f"the query gives no column {self._settings.cursor!r}, but {', '.join(row)}")

    def _without_cursor(self, row: dict[str, Any], column: str) -> dict[str, Any]:
        """Or in a table with a column for each sensor, it would be one of them."""
        return (
            row if column not in self._finder.others(row) else {k: v for k, v in row.items() if k != column}
        )

    @contextmanager
    def _engine(self, link: Link) -> Iterator[Engine]:
        settings = self._settings
        try:
            url = sqlalchemy.make_url(link.secret(settings.url_env) or settings.url)
            url = url.set(username=settings.username, password=link.secret(settings.password_env))
            if url.password:
                link.conceal(str(url.password))
            if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
                raise InputError(f"there is no database at {url.database}")
            if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
                from wearcast_services.store.postgres import postgres_engine

                engine = postgres_engine(url)
            else:
                engine = sqlalchemy.create_engine(url, pool_pre_ping=True, hide_parameters=True)
        except InputError:
            raise
        except (exc.ArgumentError, ValueError):
            raise InputError(
                "the URL must be one that SQLAlchemy takes, as in postgresql://user@host/name"
            ) from None
        except ImportError as error:
            raise InputError(f"this database needs a driver: pip install {error.name}") from None
        try:
            yield engine
        finally:
            engine.dispose()


@contextmanager
def _reading(engine: Engine) -> Iterator[Connection]:
    guards = {"postgresql": "SET TRANSACTION READ ONLY", "sqlite": "PRAGMA query_only = ON"}
    try:
        with engine.connect() as connection:  # which ends by rolling back
            if guard := guards.get(engine.dialect.name):
                connection.exec_driver_sql(guard)
            yield connection
    except exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error).strip()
        raise ConnectionError(
            f"the query failed: {cause.splitlines()[0] if cause else repr(error)}"
        ) from None


def _digest(content: object) -> bytes:
    return hashlib.blake2b(repr(content).encode(errors="replace"), digest_size=12).digest()
