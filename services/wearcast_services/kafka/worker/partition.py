"""One partition of both input topics. Each offset goes into the store once, in order, with none left out."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from wearcast_services.events.batch import Batch
from wearcast_services.events.decoding import rejection
from wearcast_services.events.types import Rejection
from wearcast_services.kafka.lag import TopicOffsets
from wearcast_services.kafka.messages import Outgoing, Record, pack, partition_of, unpack
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.kafka.worker.backfill import Stretch
from wearcast_services.kafka.worker.metrics import WorkerMetrics
from wearcast_services.runtime.writer.shard import Shard

_log = logging.getLogger(__name__)
_BATCH_BYTES = 4 * 2**20
_RECORD_OVERHEAD_BYTES = 200
_QUIET_SECONDS = 5.0


class Run(NamedTuple):
    """What one fetch gave of one partition: no message between the first and the last is missing."""

    records: Sequence[Record]
    size: int

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Run":
        return cls(records, sum(len(r.value or b"") + _RECORD_OVERHEAD_BYTES for r in records))


class WorkerContext(NamedTuple):
    """What a worker's partitions share."""

    settings: KafkaSettings
    partitions: int
    metrics: WorkerMetrics
    backfill: Callable[[str, int, int, int], Stretch]
    deliver: Callable[[Sequence[Outgoing]], list[Outgoing]]


class Partition:
    """After any exception the runs are still here, and the next call starts from the store's offsets."""

    def __init__(self, shard: Shard, context: WorkerContext) -> None:
        self.shard = shard
        self.runs: deque[Run] = deque()
        self.positions: dict[str, int] = {}  # the store's offsets as last seen; replaced, never changed
        self._context = context
        self._stuck: dict[str, tuple[int, float]] = {}  # a position short of its topic's end, and since when

    def advance(self) -> None:
        """One transaction: the runs that follow on from the store's offsets, or the gap before the first."""
        positions = self._look()
        ahead: dict[str, int] = {}
        records: list[Record] = []
        taken = size = 0
        for run in self.runs:
            first, last = run.records[0], run.records[-1]
            position = ahead.get(first.topic, positions[first.topic])
            if first.offset > position and not taken:
                return self._fill(first.topic, first.offset)
            if first.offset > position or size >= _BATCH_BYTES:
                break
            if last.offset >= position:
                records += [record for record in run.records if record.offset >= position]
                ahead[first.topic] = last.offset + 1
            taken, size = taken + 1, size + run.size
        if ahead:
            self._commit(records, ahead)
        for _ in range(taken):
            self.runs.popleft()

    def reconcile(self, survey: TopicOffsets) -> bool:
        """Where nothing has moved for a while, trust the broker's offsets over the group's consumer.

        Returns whether there was anything to put right.
        """
        if time.monotonic() - survey.at > _QUIET_SECONDS:  # Kafka is away
            return False
        for topic, position in self._look().items():
            span, stuck = survey.spans.get((topic, self.shard.number)), self._stuck.get(topic)
            if span is None or position == span.end:
                self._stuck.pop(topic, None)
            elif stuck is None or stuck[0] != position:
                self._stuck[topic] = position, time.monotonic()
            elif survey.at >= stuck[1] + _QUIET_SECONDS:
                if position < span.end:
                    self._fill(topic, span.end)
                else:
                    self._check_tail(topic)
                unfinished = self.positions[topic] < span.end  # then the next stretch follows at once
                self._stuck[topic] = self.positions[topic], stuck[1] if unfinished else time.monotonic()
                return True
        return False

    def _check_tail(self, topic: str) -> None:
        """A topic that was made again, or lost its tail, ends before the stored offset."""
        position = self.positions[topic]
        end = self._context.backfill(topic, self.shard.number, position - 1, position).end
        if end < position:
            _log.warning("%s/%d ends before offset %d; reading it again", topic, self.shard.number, position)
            self._commit([], {topic: end})  # what is read twice is seen as duplicates
            self._context.metrics.rewinds.inc()

    def _look(self) -> dict[str, int]:
        self.positions = {
            topic: self.shard.next_offset(topic) or 0 for topic in self._context.settings.inputs
        }
        return self.positions

    def _fill(self, topic: str, stop: int) -> None:
        start, metrics = self.positions[topic], self._context.metrics
        records, end, expired = self._context.backfill(topic, self.shard.number, start, stop)
        losses = []
        if expired:
            reason = f"offsets {start} to {end - 1} expired from Kafka before they were read"
            losses.append(Rejection(0, reason, "", f"{topic}/{self.shard.number}/{start}"))
        self._commit(records, {topic: end}, losses)
        metrics.backfilled.inc(len(records))
        for loss in losses:
            _log.error("%s: %s; send those events again", loss.source, loss.error)
            metrics.expired.inc(expired)
            metrics.last_expiry.set_to_current_time()

    def _commit(
        self, records: Sequence[Record], offsets: dict[str, int], losses: Sequence[Rejection] = ()
    ) -> None:
        metrics = self._context.metrics
        batch = unpack(records, time.time())
        batch.rejections.extend(losses)
        own = self._reroute_strays(batch)
        started = time.perf_counter()
        receipt = self.shard.ingest(own, offsets)
        metrics.commit_duration.observe(time.perf_counter() - started)
        metrics.count(len(records), receipt, rerouted=len(batch) - len(own))
        self._look()

    def _reroute_strays(self, batch: Batch) -> Batch:
        """An event under the wrong key goes on to its asset's partition, before our offset moves past it."""
        settings, partitions = self._context.settings, self._context.partitions
        foreign = {asset for asset in batch.assets if partition_of(asset, partitions) != self.shard.number}
        if not foreign:
            return batch
        for message in self._context.deliver(list(pack(batch.of_assets(foreign), settings, partitions))):
            reason = f"under the wrong key, and too large to pass on to {message.topic}"
            source = f"{message.topic}/{self.shard.number}"
            batch.rejections.append(replace(rejection(1, reason, message.value), source=source))
        return batch.of_assets(set(batch.assets) - foreign)
