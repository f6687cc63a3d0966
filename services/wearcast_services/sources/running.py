"""Keeping the config's sources running, each on a thread of its own."""

import logging
import pkgutil
import threading
import time
import traceback
from collections.abc import Callable, Mapping

from wearcast import InputError
from wearcast_services.config.sources import SourceBase
from wearcast_services.events.batch import Batch
from wearcast_services.sources.base import Link, Source, StoppedError
from wearcast_services.store.database import Store
from wearcast_services.store.sources import (
    REPORT_SECONDS,
    SourceStatus,
    load_statuses,
    remove_status,
    save_status,
)

SOURCE_TYPES = {
    "mqtt": "wearcast_services.sources.protocols.mqtt:MqttSource",
    "sparkplug": "wearcast_services.sources.protocols.sparkplug:SparkplugSource",
    "opcua": "wearcast_services.sources.protocols.opcua:OpcUaSource",
    "sql": "wearcast_services.sources.protocols.sql:SqlSource",
    "kafka": "wearcast_services.kafka.source:TopicSource",
}
"""By name, so that a protocol's library is loaded only if it is used."""

_log = logging.getLogger(__name__)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 10.0
_CLOSING_SECONDS, _STALL_SECONDS = 5.0, 120.0


def open_source(settings: SourceBase) -> Source:
    try:
        source: Source = pkgutil.resolve_name(SOURCE_TYPES[settings.kind])(settings)
    except ModuleNotFoundError as error:
        raise InputError(f"it needs {error.name}: pip install 'wearcast[{settings.kind}]'") from None
    return source


def keep_running(settings: SourceBase, link: Link) -> None:
    """Until ``link.stop`` is set. A source that fails says why, and is started again."""
    pause, last = _FIRST_PAUSE_SECONDS, ""
    while not link.stop.is_set():
        started = time.monotonic()
        try:
            open_source(settings).run(link)
        except StoppedError:
            return
        except Exception as error:
            expected = isinstance(error, OSError | InputError)
            problem = (str(error) or type(error).__name__) if expected else repr(error)
            if not expected and problem != last:
                _log.error("source %s: %s", link.name, link.redacted(traceback.format_exc()))
            link.disconnected(last := problem)
            link.mapper.take()  # unacknowledged, so it comes again
        lasted = time.monotonic() - started > 2 * _LONGEST_PAUSE_SECONDS
        pause = _FIRST_PAUSE_SECONDS if lasted else min(1.5 * pause, _LONGEST_PAUSE_SECONDS)
        link.stop.wait(pause)


class Runner:
    """Call ``follow`` every second or so. ``deliver`` makes each source's way of making a batch durable."""

    def __init__(
        self, store: Store, deliver: Callable[[str], Callable[[Batch], object]], *, in_service: bool
    ) -> None:
        self._store, self._deliver, self._in_service = store, deliver, in_service
        self._running: dict[str, tuple[SourceBase, Link, threading.Thread]] = {}
        self._saved: dict[str, SourceStatus] = {}
        self._wanted: Mapping[str, SourceBase] | None = None
        self._lock, self._closed = threading.Lock(), False

    def follow(self, wanted: Mapping[str, SourceBase]) -> dict[str, SourceStatus]:
        """Start and stop sources to match, and store their statuses. Returns those that were due."""
        with self._lock:
            if self._closed:
                return {}
            if wanted != self._wanted:
                self._end([name for name, (old, *_) in self._running.items() if wanted.get(name) != old])
                self._start(wanted)
                self._wanted = wanted
            return self._save()

    def close(self) -> None:
        with self._lock:
            self._closed, running = True, dict(self._running)
            self._end(list(running))
            self._running, self._saved = running, {}
            try:
                self._save()
            except OSError as error:
                _log.warning("%s", error)

    def _start(self, wanted: Mapping[str, SourceBase]) -> None:
        with self._store.write() as connection:
            known = load_statuses(connection)
            for name, status in known.items():
                if self._in_service and status.runner == "serve" and name not in wanted:
                    remove_status(connection, name)
        for name, settings in wanted.items():
            if name not in self._running:
                status = known.get(name, SourceStatus())
                status.runner = "serve" if self._in_service else "connect"
                link = Link(name, settings, self._deliver(name), self._store, status)
                thread = threading.Thread(
                    target=keep_running, args=(settings, link), name=f"source {name}", daemon=True
                )
                self._running[name] = settings, link, thread
                thread.start()

    def _end(self, names: list[str]) -> None:
        ending, deadline = [self._running.pop(name) for name in names], time.monotonic() + _CLOSING_SECONDS
        for _, link, _ in ending:
            link.stop.set()
        for _, _, thread in ending:
            thread.join(max(deadline - time.monotonic(), 0))

    def _save(self) -> dict[str, SourceStatus]:
        now, due = time.time(), {}
        for name, (_, link, _) in self._running.items():
            status, saved = link.status(), self._saved.get(name)
            status.reported_at = now
            if status.connected and now - (status.alive_at or now) > max(_STALL_SECONDS, status.down_seconds):
                status.connected, status.since = False, status.alive_at or now
                status.problem = "it is waiting for an answer that does not come"
            if saved is None or now - saved.reported_at >= REPORT_SECONDS or _news(status) != _news(saved):
                due[name] = status
        if due:
            with self._store.write() as connection:
                for name, status in due.items():
                    save_status(connection, name, status)
        self._saved |= due
        return due


def _news(status: SourceStatus) -> tuple[object, ...]:
    return status.connected, status.problem, status.messages, status.gap_count
