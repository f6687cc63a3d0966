"""Where posted events go. Without Kafka, one thread of the service writes them to the store."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from wearcast_services.events.batch import Parcel
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.pacing import Pacer, Watchdog
from wearcast_services.runtime.writer.shard import Receipt, Shard
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.shards import FencedError, despite_fencing

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.02
_CLOSING_SECONDS = 2.0
_FEW_ASSETS = 500
_FRESHEN_SECONDS = 0.05


class Intake(Protocol):
    def submit(self, parcel: Parcel) -> Future[Receipt]:
        """Done once its events are durable. May fail with ``StoreUnavailableError``."""

    def freshen(self, asset: str | None) -> Future[None] | None:
        """Work for a moment on that asset's assessment, or else the fleet's. None if that would be no use."""

    def reload(self) -> Future[None] | None:
        """Take up what a correction has changed in the store."""

    def trouble(self) -> str:
        """Why events aren't being taken or assessed; empty if they are."""

    def close(self) -> None: ...


class EmbeddedIntake:
    def __init__(self, store: Store, registry: ModelRegistry) -> None:
        self._shard, self._watchdog = Shard(store, registry), Watchdog()
        self._shard.assess(0)  # a store that can't be recovered stops the start, not the first request
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def submit(self, parcel: Parcel) -> Future[Receipt]:
        return self._enqueue(lambda: self._shard.ingest(parcel.decode(time.time())))

    def freshen(self, asset: str | None) -> Future[None] | None:
        def awaited() -> list[str]:
            return self._shard.awaited(_FEW_ASSETS) if asset is None else [asset] * self._shard.awaits(asset)

        def assess() -> None:
            if names := awaited():
                self._shard.assess(_FRESHEN_SECONDS * (asset is None), first=names if asset else ())

        with suppress(RuntimeError):  # the writer changed its lists while we looked, so it has work
            if not awaited():
                return None
        return self._enqueue(assess)

    def reload(self) -> Future[None]:
        def reload() -> None:
            self._shard.forget()
            self._shard.assess(0)

        return self._enqueue(reload)

    def trouble(self) -> str:
        return self._watchdog.trouble()

    def close(self) -> None:
        self._tasks.put(None)
        self._thread.join()

    def _enqueue(self, task: Callable[[], _T]) -> Future[_T]:
        future: Future[_T] = Future()
        self._tasks.put((task, future))
        return future

    def _run(self) -> None:
        pacer, retry_at = Pacer(lambda: not self._tasks.empty()), 0.0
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
                if time.monotonic() >= retry_at and pacer.assess([self._shard], idle=idle):
                    self._watchdog.progressed()
            except FencedError:
                continue
            except Exception as error:  # events stay safe in the log, and the wait shows in the metrics
                _log.error(
                    "assessment is paused: %s", error, exc_info=not isinstance(error, StoreUnavailableError)
                )
                self._watchdog.cause, retry_at = str(error), time.monotonic() + 2

    def _perform(self, task: Callable[[], Any], future: Future[Any]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(despite_fencing(task, 3, "another Wearcast process keeps writing this store"))
        except Exception as error:
            future.set_exception(error)
