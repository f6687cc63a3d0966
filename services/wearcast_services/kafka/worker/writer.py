"""The worker's one thread that runs the engine: it commits runs of messages, and assesses in between."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from wearcast import InputError
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.lag import TopicOffsets
from wearcast_services.kafka.layout import bind, read_layout
from wearcast_services.kafka.worker.partition import Partition, Run, WorkerContext
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.pacing import Pacer, Watchdog
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.shards import FencedError

_log = logging.getLogger(__name__)
_HELD_BYTES = 32 * 2**20
_POLL_SECONDS = 0.02
_RETRY_SECONDS = 1.0
_CHECK_SECONDS = 2.0
_FAREWELL_SECONDS = 3.0


class Writer:
    """Its public names, but for ``run``, are for other threads. A full inbox holds the consumer back."""

    def __init__(
        self,
        store: Store,
        registry: ModelRegistry,
        context: WorkerContext,
        survey: Callable[[], TopicOffsets],
    ) -> None:
        self.inbox: queue.Queue[Run] = queue.Queue(16)
        self.owned: Collection[int] = frozenset()
        self._store, self._knowledge, self._context, self._survey = store, registry, context, survey
        self._partitions: dict[int, Partition] = {}
        self._pacer, self.watchdog = Pacer(), Watchdog()
        self._checked = self._busy_at = 0.0

    def position(self, topic: str, number: int) -> int:
        """The stored offset as last seen, or 0."""
        partition = self._partitions.get(number)
        return partition.positions.get(topic, 0) if partition else 0

    def run(self, stop: threading.Event) -> None:
        """Waits out the store's and Kafka's outages. Any other exception is for the caller to die of."""
        metrics, trouble = self._context.metrics, ""
        while not stop.is_set():
            try:
                self._step()
            except FencedError as error:
                _log.info("%s; reloading it", error)
                metrics.lost_turns.inc()
            except (StoreUnavailableError, KafkaUnavailableError) as error:
                if str(error) != trouble:
                    _log.warning("%s; nothing is lost, and it is tried again every second", error)
                trouble = str(error)
                metrics.store_up = not isinstance(error, StoreUnavailableError)
                stop.wait(_RETRY_SECONDS)
                self._checked = 0.0  # so that the next step can't pass without touching the store
            else:
                if trouble:
                    _log.info("working again")
                trouble, metrics.store_up = "", True
        self._assess_what_waits()

    def _step(self) -> None:
        self._follow_assignment()
        if time.monotonic() - self._checked > _CHECK_SECONDS:
            self._check_layout()
        self._receive()
        shards = [partition.shard for partition in self._partitions.values()]
        for number, partition in self._partitions.items():
            if number not in self.owned:
                return
            if partition.runs:
                partition.advance()
            elif not (self.inbox.empty() and partition.reconcile(self._survey())):
                continue
            self._busy_at = time.monotonic()
            self._assess(shards, idle=False)
        self._assess(shards, idle=self._is_idle())

    def _is_idle(self) -> bool:
        """Under a backlog an empty inbox only means that the consumer is busy, and needs the processor."""
        behind = any(
            self.position(topic, number) < span.end
            for (topic, number), span in self._survey().spans.items()
            if number in self._partitions
        )
        return time.monotonic() - self._busy_at >= (_RETRY_SECONDS if behind else _POLL_SECONDS)

    def _follow_assignment(self) -> None:
        owned = self.owned
        if set(owned) != set(self._partitions):
            # What a revoked partition left unassessed is in the log, for its next owner.
            self._partitions = {n: self._partitions.get(n) or self._open(n) for n in sorted(owned)}

    def _open(self, number: int) -> Partition:
        if number >= self._context.partitions:
            raise InputError(
                f"the input topics have grown past the {self._context.partitions} partitions that this "
                "store was written from, and its assets can't change partition"
            )
        return Partition(Shard(self._store, self._knowledge, number, publish=True), self._context)

    def _check_layout(self) -> None:
        with self._store.read() as connection:
            if read_layout(connection) is None:
                raise InputError("the store was emptied; start the worker again to refill it from Kafka")
        bind(self._store, self._knowledge, self._survey())
        self._checked = time.monotonic()

    def _receive(self) -> None:
        held = sum(run.size for partition in self._partitions.values() for run in partition.runs)
        with suppress(queue.Empty):
            while held < _HELD_BYTES:
                run = self.inbox.get(block=not held, timeout=_POLL_SECONDS)
                self._follow_assignment()
                if partition := self._partitions.get(run.records[0].partition):
                    partition.runs.append(run)
                held += run.size

    def _assess(self, shards: list[Shard], *, idle: bool) -> None:
        if self._pacer.assess([shard for shard in shards if shard.number in self.owned], idle=idle):
            self.watchdog.progressed()
        metrics = self._context.metrics
        metrics.assets_waiting = sum(shard.waiting for shard in shards)
        metrics.waiting_since = min(filter(None, (shard.waiting_since for shard in shards)), default=None)

    def _assess_what_waits(self) -> None:
        deadline = time.monotonic() + _FAREWELL_SECONDS
        with suppress(FencedError, StoreUnavailableError):
            for number, partition in self._partitions.items():
                while number in self.owned and partition.shard.waiting and time.monotonic() < deadline:
                    partition.shard.assess(0)
