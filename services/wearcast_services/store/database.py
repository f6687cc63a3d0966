"""Opening a store, and its transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy import URL, Connection, exc

from wearcast import InputError
from wearcast_services.store.migrations import current_version, is_upgrading, migrate, stored_version

DEFAULT_STORE = "wearcast.db"
_LOCK_WAIT_SECONDS = 10
_TURN_WAIT_SECONDS = 300
# A writer that freezes in a transaction must not hold its successor up for ever. This is set in each
# transaction, as a pooler refuses it at the start of a session. A limit of the user's own stands.
_LIMIT_IDLING = (
    "SELECT set_config('idle_in_transaction_session_timeout', '60000', true) "
    "WHERE current_setting('idle_in_transaction_session_timeout') = '0'"
)


class StoreUnavailableError(OSError):
    """The database can't be used just now. Nothing of the failed transaction was kept."""


class Store:
    """A path or a ``sqlite:///`` or ``postgresql://`` URL. Safe to share between threads."""

    def __init__(self, location: str | Path, *, create: bool = True) -> None:
        self.location = str(location)
        url = _parse(self.location)
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.path or url.set(drivername="postgresql", query={}).render_as_string())
        self._writing, self._next_in_line = threading.Lock(), threading.Lock()
        if self.path is None:
            from wearcast_services.store.postgres import postgres_engine  # slow to load

            self._engine = postgres_engine(url, paramstyle="format")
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
                self._check_encoding(connection)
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
        repeatable = f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; {_LIMIT_IDLING}"
        with self._transaction("BEGIN" if self.path else repeatable) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Durable once the block has ended."""
        with (
            self._turn() if self.path else nullcontext(),
            self._transaction("BEGIN IMMEDIATE" if self.path else _LIMIT_IDLING) as connection,
        ):
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    def _check_encoding(self, connection: Connection) -> None:
        encoding = "UTF8" if self.path else connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise InputError(
                f"the store {self.name} is encoded in {encoding}, which can't hold every name; "
                "make it with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0"
            )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """SQLite's own lock is polled, so a busy thread of ours could keep the others out until they fail."""
        with self._next_in_line:  # whoever has just written can't get ahead of one who waits
            if not self._writing.acquire(timeout=_TURN_WAIT_SECONDS):
                raise StoreUnavailableError(f"a write to the store {self.name} has not ended for minutes")
        try:
            yield
        finally:
            self._writing.release()

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(opening)
                yield connection
        except exc.TimeoutError as error:
            raise StoreUnavailableError(f"every connection to the store {self.name} is waiting") from error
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
