"""Connections to PostgreSQL that work through a pooler, and never wait for ever."""

import os
import time
from collections.abc import Generator
from typing import Any

import psycopg
import sqlalchemy
from psycopg.types.string import StrDumperUnknown
from sqlalchemy import URL, Engine

_OPTIONS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 30_000,
}
_STALL_SECONDS = 60.0
_MOST_CHECKS = 60


def postgres_engine(url: URL, **options: Any) -> Engine:
    """The URL's own parameters win over ours, but for the encoding."""
    engine = sqlalchemy.create_engine(
        url.set(drivername="postgresql+psycopg"), pool_pre_ping=True, hide_parameters=True, **options
    )

    @sqlalchemy.event.listens_for(engine, "do_connect")
    def connect(dialect: Any, record: Any, arguments: Any, parameters: dict[str, Any]) -> Any:
        stated: dict[str, Any] = _OPTIONS | parameters | {"client_encoding": "utf8"}
        connection = _Watched.connect(*arguments, **stated)
        connection.parameters = stated
        connection.adapters.register_dumper(str, _Text)
        # A pooler makes up a process id, and may give each transaction another server connection.
        if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
            connection.prepare_threshold = None
        connection.rollback()
        return connection

    return engine


class _Text(StrDumperUnknown):
    """PostgreSQL's text can't hold NUL. Raising would stop the same transaction at every attempt."""

    def dump(self, obj: str) -> Any:
        return super().dump(obj.replace("\0", "\ufffd"))


class _Watched(psycopg.Connection[Any]):
    """Keepalives notice a dead network, but not a frozen server or proxy, whose kernel still answers.

    So after each long silence, this asks whether the server takes a new connection. If it does, the
    statement is taken to be slow, for half an hour at most.
    """

    parameters: dict[str, Any] | None = None

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watch(gen), *arguments, **options)

    def _watch(self, steps: Any) -> Generator[Any, Any, Any]:
        patience = float(os.environ.get("WEARCAST_STALL_SECONDS") or _STALL_SECONDS) / 2
        heard, checks = time.monotonic(), 0
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    heard, checks = time.monotonic(), 0
                elif (silence := time.monotonic() - heard) > patience * (checks + 1):
                    checks += 1
                    if checks > _MOST_CHECKS or not self._server_answers():
                        self.pgconn.finish()
                        raise psycopg.OperationalError(f"the server has not answered for {silence:.0f} s")
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value

    def _server_answers(self) -> bool:
        if self.parameters is None:
            return False
        try:
            psycopg.connect(**self.parameters).close()
        except psycopg.OperationalError:
            return False
        return True
