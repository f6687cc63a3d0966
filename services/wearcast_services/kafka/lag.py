"""Lag: how far the input topics run ahead of the offsets in the store."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import NamedTuple

from wearcast_services.kafka.cluster import Cluster, Span, Topic
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.shards import stored_offsets

_log = logging.getLogger(__name__)
_EVERY_SECONDS = 1.0


class TopicOffsets(NamedTuple):
    """The input topics, as they were no earlier than ``at`` on the monotonic clock."""

    at: float
    topics: dict[str, Topic]
    spans: dict[tuple[str, int], Span]

    @property
    def leaderless(self) -> set[tuple[str, int]]:
        return {(name, number) for name, topic in self.topics.items() for number in topic.leaderless}

    def lag(self, stored: Mapping[tuple[str, int], int]) -> dict[tuple[str, int], int]:
        """Messages that are still to be read, by topic and partition."""
        return {key: max(end - max(stored.get(key, 0), start), 0) for key, (start, end) in self.spans.items()}


def survey(cluster: Cluster) -> TopicOffsets:
    at, topics = time.monotonic(), cluster.describe(cluster.settings.inputs)
    return TopicOffsets(at, topics, cluster.spans(topics))


class LagWatcher:
    """Asks Kafka and the store every second. While one is away, its last answer stands."""

    def __init__(self, settings: KafkaSettings, store: Store) -> None:
        self.survey = TopicOffsets(0.0, {}, {})
        self.lag: dict[tuple[str, int], int] = {}
        self.trouble = ""  # why Kafka didn't answer last time
        self.flaw = ""  # what is wrong with the topics, though Kafka answers
        self._settings, self._store = settings, store
        self._stored: dict[tuple[str, int], int] = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lag", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)

    def _run(self) -> None:
        with closing(Cluster(self._settings)) as cluster:
            while not self._stop.is_set():
                try:
                    self._look(cluster)
                except Exception:  # a watcher that had died would show an old lag for ever
                    _log.exception("can't measure the lag")
                    self._stop.wait(10)
                self._stop.wait(_EVERY_SECONDS)

    def _look(self, cluster: Cluster) -> None:
        try:
            self.survey = survey(cluster)
        except KafkaUnavailableError as error:
            if not self.trouble:
                _log.warning("%s", error)
            self.trouble = str(error)
        else:
            if self.trouble:
                _log.info("Kafka is back")
            self.trouble = ""
            self._check_topics()
        with suppress(StoreUnavailableError), self._store.read() as connection:
            self._stored = stored_offsets(connection)
        self.lag = self.survey.lag(self._stored)

    def _check_topics(self) -> None:
        gone = [name for name in self._settings.inputs if name not in self.survey.topics]
        flaws = [f"the topic {name} does not exist; `wearcast topics` makes it" for name in gone]
        flaws += [f"{name}/{number} has no leader" for name, number in sorted(self.survey.leaderless)]
        if (flaw := "; ".join(flaws)) and flaw != self.flaw:
            _log.warning("%s", flaw)
        self.flaw = flaw
