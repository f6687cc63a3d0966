"""What a live source is, and what it is given to work with."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeVar

import msgspec

from wearcast import InputError
from wearcast_services.config.sources import SourceBase
from wearcast_services.events.batch import Batch
from wearcast_services.sources.mapping.mapper import Mapper
from wearcast_services.store.database import Store
from wearcast_services.store.sources import Gap, SourceStatus, load_bookmarks, save_bookmarks

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_SHOWN_TAGS, _SHOWN_GAPS, _MOST_ASSETS = 100, 20, 20_000
_RETRY_SECONDS = 1.0


class Sighting(NamedTuple):
    """A tag that was found, with a sample of what it carries if that is a payload or a row."""

    tag: str
    sample: Any = None


class Source(Protocol):
    """Reads one system of the plant. Its class is called with the source's settings."""

    def run(self, link: "Link") -> None:
        """Connect, and feed ``link`` until ``link.stop`` is set. Raise when the connection is lost.

        It is then called again, on a new instance, after a pause. It must never wait without a limit.
        """

    def discover(self, link: "Link", seconds: float) -> Iterator[Sighting]:
        """Listen or browse for about that long, and leave nothing behind on the other side."""


class StoppedError(Exception):
    """The source was told to stop while it waited. What it held is not durable."""


class Link:
    """A source's side of Wearcast: a mapper to fill, ``commit``, bookmarks, and a status to keep.

    ``deliver`` returns once a batch is durable. The bookmarks are in ``store``; with none, nothing is kept.
    """

    def __init__(
        self,
        name: str,
        settings: SourceBase,
        deliver: Callable[[Batch], object],
        store: Store | None = None,
        status: SourceStatus | None = None,
    ) -> None:
        self.name, self.mapper, self.stop = name, Mapper(name, settings), threading.Event()
        self._deliver, self._store, self._status = deliver, store, status or SourceStatus()
        self._lock, self._secrets = threading.Lock(), set[str]()
        self._status.type, self._status.down_seconds = settings.kind, settings.down_seconds
        self._status.unmapped = {}  # the config may map them now
        if self._status.connected or not self._status.since:
            self._status.connected, self._status.since = False, time.time()

    def secret(self, variable: str | None) -> str | None:
        """The variable's value, which from then on is struck out of whatever this source reports."""
        if variable is None:
            return None
        if not (value := os.environ.get(variable)):
            raise InputError(f"the environment variable {variable} is not set")
        self.conceal(value)
        return value

    def conceal(self, secret: str) -> None:
        self._secrets.add(secret)

    def redacted(self, text: str) -> str:
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def connected(self) -> float | None:
        """Say that values can flow. Returns when they last could, if ever, in seconds since 1970."""
        with self._lock:
            status, before = self._status, self._status.alive_at
            if not status.connected:
                _log.info("source %s is connected", self.name)
                status.connected, status.since = True, time.time()
            status.problem, status.alive_at = "", time.time()
        return before

    def disconnected(self, problem: str) -> None:
        problem = " ".join(self.redacted(problem).split())[:500]
        with self._lock:
            if problem != self._status.problem:
                _log.warning("source %s: %s; it is tried again", self.name, problem)
            if self._status.connected:
                self._status.connected, self._status.since = False, time.time()
            self._status.problem = problem

    def gap(self, start: float, reason: str) -> None:
        """Say that values since ``start``, in seconds since 1970, may be lost."""
        now = time.time()
        start = min(max(start, 0.0), now)
        with self._lock:
            gaps = self._status.gaps
            if gaps and gaps[-1].reason == reason and start <= gaps[-1].end + 1:
                gaps[-1] = Gap(min(start, gaps[-1].start), now, reason)
                return
            self._status.gaps = [*gaps[1 - _SHOWN_GAPS :], Gap(start, now, reason)]
            self._status.gap_count += 1
        _log.warning("source %s has a gap of %.0f s: %s", self.name, now - start, reason)

    def commit(self, messages: int) -> None:
        """Make what the mapper holds durable, however long that takes. Acknowledge only afterwards.

        ``messages`` is how many it came from. Call it with 0 now and then, to show that the source is alive.
        """
        batch, unmapped = self.mapper.take(), self.mapper.unmapped
        if len(batch) or batch.rejections:
            self._insist(lambda: self._deliver(batch))
        with self._lock:
            status = self._status
            status.alive_at = time.time()
            status.last_message_at = status.alive_at if messages else status.last_message_at
            status.messages += messages
            status.unreadable += len(batch.rejections)
            status.unmapped_values += unmapped.total()
            for tag, count in unmapped.items():
                if (shown := tag[:300]) in status.unmapped or len(status.unmapped) < _SHOWN_TAGS:
                    status.unmapped[shown] = status.unmapped.get(shown, 0) + count
            status.assets.update(islice(batch.assets, max(_MOST_ASSETS - len(status.assets), 0)))
        unmapped.clear()

    def recall(self, key: str, kind: type[_T]) -> _T | None:
        """What ``remember`` kept, in this run or an earlier one."""
        return self.recall_many([key], kind).get(key)

    def recall_many(self, keys: Sequence[str], kind: type[_T]) -> dict[str, _T]:
        def load() -> dict[str, bytes]:
            if self._store is None:
                return {}
            with self._store.read() as connection:
                return load_bookmarks(connection, f"source {self.name}", keys)

        return {key: msgspec.msgpack.decode(body, type=kind) for key, body in self._insist(load).items()}

    def remember(self, bookmarks: Mapping[str, object]) -> None:
        """Keep these durably, all or none. None forgets one."""
        bodies = {key: None if x is None else msgspec.msgpack.encode(x) for key, x in bookmarks.items()}

        def save() -> None:
            if self._store is not None and bodies:
                with self._store.write() as connection:
                    save_bookmarks(connection, f"source {self.name}", bodies)

        self._insist(save)

    def status(self) -> SourceStatus:
        """A copy, for another thread."""
        with self._lock:
            own = self._status
            copies = {"unmapped": dict(own.unmapped), "gaps": list(own.gaps), "assets": set(own.assets)}
            return msgspec.structs.replace(own, **copies)

    def _insist(self, step: Callable[[], _T]) -> _T:
        """Meanwhile the source reads nothing, so its memory stays flat and its peer holds what comes."""
        resumes = False
        while True:
            try:
                result = step()
            except (OSError, InputError) as error:
                resumes |= self._status.connected
                self.disconnected(f"its values can't be stored: {error}")
                if self.stop.wait(_RETRY_SECONDS):
                    raise StoppedError from None
            else:
                if resumes:
                    self.connected()
                return result
