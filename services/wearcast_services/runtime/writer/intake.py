"""Where posted events go. Without Kafka, one thread of the service writes them to the store."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from wearcast_services.events.decoding import decode_events
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.pacing import Pacer
from wearcast_services.runtime.writer.shard import Receipt, Shard
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.shards import FencedError, despite_fencing

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.02
_CLOSING_SECONDS = 2.0
_FEW_ASSETS = 500


class Intake(Protocol):
    def submit(self, body: bytes) -> Future[Receipt]:
        """Done once the body's events are durable. May fail with ``StoreUnavailableError``."""

    def freshen(self, asset: str | None) -> Future[None] | None:
        """Bring that asset's assessment, or else the fleet's, up to date if that is quick."""

    def close(self) -> None: ...


class EmbeddedIntake:
    def __init__(self, store: Store, registry: ModelRegistry) -> None:
        self._shard = Shard(store, registry)
        self._shard.assess(0)  # a store that can't be recovered stops the start, not the first request
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def submit(self, body: bytes) -> Future[Receipt]:
        return self._enqueue(lambda: self._shard.ingest(decode_events(body, time.time())))

    def freshen(self, asset: str | None) -> Future[None] | None:
        def assess() -> None:
            if asset is not None and self._shard.is_waiting(asset):
                self._shard.assess(0, first=[asset])
            while asset is None and 0 < self._shard.waiting <= _FEW_ASSETS:
                self._shard.assess(0)

        waiting = 0 < self._shard.waiting <= _FEW_ASSETS if asset is None else self._shard.is_waiting(asset)
        return self._enqueue(assess) if waiting else None

    def close(self) -> None:
        self._tasks.put(None)
        self._thread.join()

    def _enqueue(self, task: Callable[[], _T]) -> Future[_T]:
        future: Future[_T] = Future()
        self._tasks.put((task, future))
        return future

    def _run(self) -> None:
        pacer, retry_at = Pacer(), 0.0
        while True:
            try:
                item = self._tasks.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                idle = True
            else:
                if item is None:
                    with suppress(FencedError, OSError):  # what is left is in the log for the next start
                        self._shard.assess(_CLOSING_SECONDS)
                    return
                idle = False
                self._perform(*item)
            try:
                if time.monotonic() >= retry_at:
                    pacer.assess([self._shard], idle=idle)
            except FencedError:
                continue
            except Exception as error:  # events stay safe in the log, and the wait shows in the metrics
                _log.error(
                    "assessment is paused: %s", error, exc_info=not isinstance(error, StoreUnavailableError)
                )
                retry_at = time.monotonic() + 2

    def _perform(self, task: Callable[[], Any], future: Future[Any]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(despite_fencing(task, 3, "another Wearcast process keeps writing this store"))
        except Exception as error:
            future.set_exception(error)
