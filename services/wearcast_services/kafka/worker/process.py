"""A worker's life: check the topics and the store, run until told to stop, and die of anything unexpected."""

import asyncio
import signal
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import partial
from typing import Any

from aiohttp import web
from aiokafka.errors import KafkaError

from wearcast_services.access import Tokens
from wearcast_services.kafka.cluster import Cluster
from wearcast_services.kafka.errors import KafkaUnavailableError, quieten_faust
from wearcast_services.kafka.lag import LagWatcher, survey
from wearcast_services.kafka.layout import bind, read_layout
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.kafka.worker.agents import create_app, group_refusal
from wearcast_services.kafka.worker.backfill import Backfill
from wearcast_services.kafka.worker.eviction import evict_stalled_writers
from wearcast_services.kafka.worker.metrics import StandingCollector, WorkerMetrics, create_endpoint
from wearcast_services.kafka.worker.partition import WorkerContext
from wearcast_services.kafka.worker.publisher import Publisher
from wearcast_services.kafka.worker.writer import Writer
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.memory import collect_seldom, give_back_large_buffers
from wearcast_services.store.database import Store

_STOP_SECONDS = 8.0
_JOIN_SECONDS = 300.0


class Worker:
    """Making one creates the topics that are missing, and binds the store to them."""

    def __init__(self, settings: KafkaSettings, store: Store) -> None:
        registry = ModelRegistry(store)
        partitions = _prepare(settings, store, registry)
        self._settings, self._store = settings, store
        self._loop = asyncio.new_event_loop()
        self._watcher = watcher = LagWatcher(settings, store)
        self._metrics = metrics = WorkerMetrics()
        self._backfill = Backfill(settings, self._loop)
        context = WorkerContext(
            settings, partitions, metrics, self._backfill.read, Producer(settings).deliver
        )
        self._writer = writer = Writer(store, registry, context, lambda: watcher.survey)
        self._publisher = Publisher(store, settings, metrics, lambda: writer.owned)
        metrics.registry.register(StandingCollector(metrics, watcher, lambda: writer.owned))

    def run(self, listener: socket.socket, tokens: Tokens, session_seconds: float) -> None:
        """Returns after SIGINT or SIGTERM, and then the process must end. ``listener`` serves the metrics."""
        quieten_faust()
        collect_seldom()
        give_back_large_buffers()
        # Not asyncio.run, which would wait for every task that Faust leaves behind.
        self._loop.run_until_complete(self._run(listener, tokens, session_seconds))

    async def _run(self, listener: socket.socket, tokens: Tokens, session_seconds: float) -> None:
        signalled = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # Windows: Ctrl-C raises KeyboardInterrupt instead
                self._loop.add_signal_handler(number, signalled.set)
        app = create_app(self._settings, self._writer, session_seconds)
        endpoint = create_endpoint(self._metrics.registry, tokens, lambda: self._trouble(app))
        runner = web.AppRunner(endpoint, access_log=None, shutdown_timeout=1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        threads = [
            _Thread(self._writer.run, "writer"),
            _Thread(self._publisher.run, "publisher"),
            _Thread(partial(evict_stalled_writers, self._store), "eviction"),
        ]
        consuming = asyncio.create_task(_consume(app))
        joining = asyncio.create_task(self._watch_joining(app, max(_JOIN_SECONDS, 2 * session_seconds)))
        ends: list[asyncio.Future[Any]] = [*(thread.ended for thread in threads), consuming, joining]
        waits = [*ends, asyncio.create_task(signalled.wait())]
        done, _ = await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        for thread in threads:
            thread.stop.set()
            await asyncio.wait([thread.ended], timeout=_STOP_SECONDS)
        # Leaving the group hands the partitions over at once, rather than after the session's timeout.
        closings = (app.stop(), self._backfill.close(), runner.cleanup())
        await asyncio.wait([asyncio.create_task(step) for step in closings], timeout=_STOP_SECONDS)
        for end in ends:
            if end in done:
                end.result()

    async def _watch_joining(self, app: Any, patience: float) -> None:
        """Raises if the group refuses us, or if joining takes that many seconds while Kafka is sound."""
        since = time.monotonic()
        while True:
            await asyncio.sleep(0.5)
            if refusal := group_refusal(app):
                raise KafkaUnavailableError(
                    f"Kafka refuses this worker a place in the group {self._settings.group}: {refusal!r}; "
                    "check the group's ACL, and that the broker allows this --session-timeout"
                )
            if not _is_joining(app) or self._watcher.trouble:
                since = time.monotonic()
            elif time.monotonic() - since > patience:
                raise KafkaUnavailableError(f"joining the consumer group has taken over {patience:.0f} s")

    def _trouble(self, app: Any) -> str:
        if not self._metrics.store_up:
            return "the store can't be reached"
        if stalled := self._writer.watchdog.trouble():
            return stalled
        if self._watcher.trouble:
            return "Kafka can't be reached"
        if len(self._watcher.survey.topics) < len(self._settings.inputs) and self._watcher.flaw:
            return self._watcher.flaw
        return "joining the consumer group" if _is_joining(app) else ""


def _is_joining(app: Any) -> bool:
    return bool(app.rebalancing or not app.rebalancing_count)


def _prepare(settings: KafkaSettings, store: Store, registry: ModelRegistry) -> int:
    with store.read() as connection:
        layout = read_layout(connection)
    with closing(Cluster(settings)) as cluster:
        partitions = cluster.ensure_inputs(layout.partitions if layout else None)
        cluster.ensure_outputs(partitions)
        bind(store, registry, survey(cluster))
    return partitions


async def _consume(app: Any) -> None:
    try:
        await app.start()
        while not app.should_stop:
            await asyncio.sleep(0.1)
        if app.crash_reason is not None:
            raise app.crash_reason
    except KafkaError as error:
        raise KafkaUnavailableError(f"the consumer has stopped: {error!r}") from error
    raise KafkaUnavailableError("the consumer has stopped")


class _Thread:
    """A daemon, so that one that is stuck on a dead connection can't keep the process alive."""

    def __init__(self, work: Callable[[threading.Event], None], name: str) -> None:
        self.stop = threading.Event()
        outcome: Future[None] = Future()
        self.ended = asyncio.wrap_future(outcome)

        def run() -> None:
            try:
                work(self.stop)
            except BaseException as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(None)

        threading.Thread(target=run, name=name, daemon=True).start()
