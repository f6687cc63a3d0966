"""Writing messages, and waiting until every in-sync replica has them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaError, MessageSizeTooLargeError, RecordListTooLargeError

from wearcast_services.kafka.cluster import CONNECT_OPTIONS, MESSAGE_BYTES
from wearcast_services.kafka.errors import KafkaUnavailableError, explained
from wearcast_services.kafka.messages import Outgoing
from wearcast_services.kafka.settings import KafkaSettings

_DELIVERY_SECONDS = 30


class Producer:
    """Connects on first use, and again after a failure. Not safe to share between threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._client: Any = None

    def deliver(self, messages: Iterable[Outgoing]) -> list[Outgoing]:
        """Returns those that are too large for their topic. After an error, any of them may have arrived."""
        try:
            with explained(self._settings):
                return self._deliver(messages)
        except KafkaUnavailableError:
            self.close()
            raise

    def close(self) -> None:
        if self._client is not None:
            with suppress(KafkaError):  # what it still holds has been reported as undelivered
                self._client.close(timeout=0)
            self._client = None

    def _deliver(self, messages: Iterable[Outgoing]) -> list[Outgoing]:
        sent, too_large = [], []
        for message in messages:
            topic, key, value, partition, headers, _ = message
            try:
                sent.append((message, self._connected().send(topic, value, key, list(headers), partition)))
            except MessageSizeTooLargeError:
                too_large.append(message)
        if sent:
            self._client.flush(_DELIVERY_SECONDS)
        for message, future in sent:
            try:
                future.get(_DELIVERY_SECONDS)
            except (MessageSizeTooLargeError, RecordListTooLargeError):
                too_large.append(message)
        return too_large

    def _connected(self) -> Any:
        if self._client is None:
            self._client = KafkaProducer(
                **self._settings.client_options(),
                **CONNECT_OPTIONS,
                acks="all",
                # A retry may repeat a message, which the engine sees through, but it can't overtake one.
                enable_idempotence=False,
                max_in_flight_requests_per_connection=1,
                allow_auto_create_topics=False,  # the broker would give them the wrong number of partitions
                batch_size=256 * 2**10,
                linger_ms=100,  # a flush doesn't wait for this
                max_request_size=MESSAGE_BYTES,
                max_block_ms=15_000,
                request_timeout_ms=15_000,
                delivery_timeout_ms=_DELIVERY_SECONDS * 1000,
                metrics_enabled=False,
            )
        return self._client
