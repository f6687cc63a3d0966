"""Opening a store, and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy import URL, Connection, exc

from wearcast import InputError
from wearcast_services.store.migrations import current_version, is_upgrading, migrate, stored_version

DEFAULT_STORE = "wearcast.db"
_LOCK_WAIT_SECONDS = 10
# A writer that freezes in a transaction must not hold its successor up for ever.
_POSTGRES_OPTIONS = "-c idle_in_transaction_session_timeout=60000"


class StoreUnavailableError(OSError):
    """The database can't be used just now. Nothing of the failed transaction was kept."""


class Store:
    """A path or a ``sqlite:///`` or ``postgresql://`` URL. Safe to share between threads."""

    def __init__(self, location: str | Path, *, create: bool = True) -> None:
        self.location = str(location)
        url = _parse(self.location)
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.path or url.set(drivername="postgresql", query={}).render_as_string())
        if self.path is None:
            arguments = {"connect_timeout": 5, "options": _POSTGRES_OPTIONS, **url.query}
            self._engine = sqlalchemy.create_engine(
                url, paramstyle="format", pool_pre_ping=True, connect_args=arguments, hide_parameters=True
            )
        else:
            if not create and not self.path.exists():
                raise InputError(f"there is no store at {self.path}")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._engine = sqlalchemy.create_engine(
                url, connect_args={"timeout": _LOCK_WAIT_SECONDS}, max_overflow=32, hide_parameters=True
            )
            sqlalchemy.event.listen(self._engine, "connect", _prepare_sqlite)
        try:
            with self.read() as connection:
                version = stored_version(connection, self.name)
            if version < current_version():
                with self.write() as connection:
                    migrate(connection, self.name)
            with self.read() as connection:
                unfinished = is_upgrading(connection)
            if unfinished:
                from wearcast_services.store.format1 import move_readings  # it needs the whole engine

                move_readings(self)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """It sees the store as it was at one moment."""
        with self._transaction("BEGIN") as connection:
            if self.path is None:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Durable once the block has ended."""
        with self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                if self.path is not None:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
        except exc.DBAPIError as error:
            passing = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.InternalError)
            if passing or error.connection_invalidated:
                raise StoreUnavailableError(self._explain(error)) from error
            if type(error.orig) is sqlite3.DatabaseError:
                raise InputError(
                    f"{self.name} is not a Wearcast store, or is damaged: {error.orig}"
                ) from error
            raise

    def _explain(self, error: exc.DBAPIError) -> str:
        cause = str(error.orig).strip().splitlines()[0]
        if "locked" in cause:
            return f"the store {self.name} is locked by another program; end its transaction and try again"
        if "full" in cause or "No space" in cause or "disk I/O" in cause:
            return f"can't write to the store {self.name} ({cause}); if its disk is full, free some space"
        return f"can't use the store {self.name}: {cause}"


def _parse(location: str) -> URL:
    if "://" not in location:
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = sqlalchemy.make_url(location)
    except (exc.ArgumentError, ValueError):
        raise InputError("the store's URL is malformed; write postgresql://user@host:port/database") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return url
    raise InputError("a store is a file's path, sqlite:///path or postgresql://user@host:port/database")


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # transactions begin where we say, and cover DDL too
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "cache_size=-32768", "wal_autocheckpoint=8192"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute("PRAGMA temp_store=MEMORY")  # or each insert of many rows would journal to a file
