"""From the outbox to the output topics. A message is removed only once Kafka has acknowledged it."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import closing

from wearcast_services.kafka.cluster import CHANNELS
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.messages import Outgoing
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.kafka.worker.metrics import WorkerMetrics
from wearcast_services.store import outbox
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.shards import EMBEDDED

_log = logging.getLogger(__name__)
_PAGE = 2_000
_REST_SECONDS = 0.25
_RETRY_SECONDS = 2.0


class Publisher:
    def __init__(
        self,
        store: Store,
        settings: KafkaSettings,
        metrics: WorkerMetrics,
        owned: Callable[[], Collection[int]],
    ) -> None:
        self._store, self._settings, self._metrics, self._owned = store, settings, metrics, owned

    def run(self, stop: threading.Event) -> None:
        trouble = ""
        with closing(Producer(self._settings)) as producer:
            while True:
                last_round, rest = stop.is_set(), _RETRY_SECONDS
                try:
                    rest, trouble = 0.0 if self._publish(producer) == _PAGE else _REST_SECONDS, ""
                except StoreUnavailableError:
                    pass  # the writer reports that
                except KafkaUnavailableError as error:
                    if str(error) != trouble:
                        _log.warning("results wait in the outbox: %s", error)
                    trouble = str(error)
                if last_round:
                    return
                stop.wait(rest)

    def _publish(self, producer: Producer) -> int:
        shards = list(self._owned())
        if not shards:
            return 0
        with self._store.read() as connection:
            page = outbox.pending(connection, CHANNELS, _PAGE, [*shards, EMBEDDED] if 0 in shards else shards)
        if page:
            messages = [
                Outgoing(
                    self._settings.output(m.channel), m.key.encode(), m.body, None, [("id", m.id.encode())]
                )
                for m in page.values()
            ]
            too_large = producer.deliver(messages)
            with self._store.write() as connection:
                outbox.remove(connection, list(page))
            for message in too_large:  # it would hold up all that follows; the API still has it
                _log.error("a result for %r is too large for %s", message.key.decode(), message.topic)
            self._metrics.unpublishable.inc(len(too_large))
            counts = Counter(m.topic for m in messages) - Counter(m.topic for m in too_large)
            for topic, count in counts.items():
                self._metrics.published.labels(topic).inc(count)
        return len(page)
