"""Sending events to the input topics."""

import time
from collections.abc import Callable, Collection
from typing import Any

import msgspec

from wearcast_services.client import Patience
from wearcast_services.events.batch import ARROW_MARK, Parcel
from wearcast_services.events.decoding import rejection
from wearcast_services.kafka.cluster import Cluster
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.messages import Outgoing, pack, pack_rejections
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.retrying import retry
from wearcast_services.runtime.writer.shard import Receipt


class Sender:
    """Creates the topics if they are missing. Not safe to share between threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._producer = Producer(settings)
        self._partitions = 0

    def send(self, parcel: Parcel, leaderless: Collection[tuple[str, int]] = ()) -> Receipt:
        """Returns once Kafka has acknowledged. Only a worker can tell a duplicate, so none is reported.

        A parcel for a partition in ``leaderless`` fails at once, and so holds up no other.
        """
        batch, arrow = parcel.decode(time.time()), parcel.body.startswith(ARROW_MARK)
        try:
            messages = list(pack(batch, self._settings, self._count_partitions(), arrow=arrow))
            too_large = self._deliver(messages, leaderless)
            events = {line: event for event, line, _ in batch.events()} if too_large else {}
            refused = [
                rejection(
                    line,
                    f"too large for the topic {message.topic}; raise its max.message.bytes",
                    msgspec.json.encode(events[line]),
                )
                for message in too_large
                for line in message.lines
            ]
            rejections = sorted([*batch.rejections, *refused], key=lambda item: item.line)
            self._deliver(list(pack_rejections(rejections, self._settings)), leaderless)
        except KafkaUnavailableError:
            self._partitions = 0  # the topics may have gone
            raise
        return Receipt(len(batch) - len(refused), 0, rejections)

    def close(self) -> None:
        self._producer.close()

    def _deliver(self, messages: list[Outgoing], leaderless: Collection[tuple[str, int]]) -> list[Outgoing]:
        for message in messages if leaderless else ():
            if (message.topic, message.partition) in leaderless:
                raise KafkaUnavailableError(f"{message.topic}/{message.partition} has no leader")
        return self._producer.deliver(messages)

    def _count_partitions(self) -> int:
        if not self._partitions:
            cluster = Cluster(self._settings)
            try:
                self._partitions = cluster.ensure_inputs()
            finally:
                cluster.close()
        return self._partitions


class KafkaDestination:
    """For commands. Once Kafka has been reached, an outage is waited out, as the HTTP client does."""

    def __init__(self, settings: KafkaSettings, on_wait: Callable[[str], None] = lambda reason: None) -> None:
        self._sender, self._patience = Sender(settings), Patience(on_wait)

    def send(self, parcel: Parcel) -> dict[str, Any]:
        receipt = retry(lambda: self._sender.send(parcel), KafkaUnavailableError, self._patience)
        self._patience.reached = True
        return receipt.as_json()

    def takes_arrow(self) -> bool:
        return True

    def close(self) -> None:
        self._sender.close()
