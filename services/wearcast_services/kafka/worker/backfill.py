"""A consumer outside the group, for offsets that the group's consumer passed over."""

import asyncio
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.messages import Record
from wearcast_services.kafka.settings import KafkaSettings

_PATIENCE_SECONDS = 20


class Stretch(NamedTuple):
    """All that is left of the offsets up to ``end``. The first ``expired`` of them are gone for good.

    If the partition ends before the offset that was asked for, ``end`` is its oldest offset.
    """

    records: list[Record]
    end: int
    expired: int = 0


class Backfill:
    """Runs on ``loop``, and is called from another thread."""

    def __init__(self, settings: KafkaSettings, loop: asyncio.AbstractEventLoop) -> None:
        self._settings, self._loop = settings, loop
        self._consumer: Any = None

    def read(self, topic: str, partition: int, start: int, stop: int) -> Stretch:
        """At most one fetch of the range. It may be empty: transaction markers and aborts take offsets."""
        reading = self._guarded(TopicPartition(topic, partition), start, stop)
        return asyncio.run_coroutine_threadsafe(reading, self._loop).result()

    async def close(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            await consumer.stop()

    async def _guarded(self, place: Any, start: int, stop: int) -> Stretch:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                return await self._read(place, start, stop)
        except (KafkaError, OSError) as error:
            await self.close()
            raise KafkaUnavailableError(
                f"can't read {place.topic}/{place.partition} from offset {start}: {error!r}"
            ) from error

    async def _read(self, place: Any, start: int, stop: int) -> Stretch:
        if self._consumer is None:
            self._consumer = AIOKafkaConsumer(
                **self._settings.client_options(),
                enable_auto_commit=False,
                auto_offset_reset="none",
                isolation_level="read_committed",
                fetch_max_wait_ms=50,
            )
            await self._consumer.start()
        consumer = self._consumer
        consumer.assign([place])
        consumer.seek(place, start)
        try:
            while True:
                fetched = await consumer.getmany(timeout_ms=50)
                if (end := await consumer.position(place)) > start:
                    break
        except OffsetOutOfRangeError:
            fetched, end = {}, None
        consumer.pause(place)
        records = [record for record in fetched.get(place, ()) if record.offset < stop]
        if not records or records[0].offset > start:
            oldest = min((await consumer.beginning_offsets([place]))[place], stop)
            if end is None or oldest > start:
                return Stretch([], oldest, max(oldest - start, 0))
        return Stretch(records, min(end, stop))
