"""A source for someone else's JSON on an existing topic. It joins no group, and writes nothing to Kafka."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from wearcast import InputError
from wearcast_services.config.sources import KafkaSourceSettings
from wearcast_services.kafka.cluster import CONNECT_OPTIONS, Cluster, Span
from wearcast_services.kafka.errors import explained
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.sources.base import Link, Sighting
from wearcast_services.sources.mapping.documents import DocumentReader, parse_payload

_SURVEY_SECONDS = 5.0
_BATCH, _SAMPLE = 5_000, 500


class TopicSource:
    def __init__(self, settings: KafkaSourceSettings) -> None:
        prefix = settings.env_prefix
        own = {
            f"WEARCAST_KAFKA_{k.removeprefix(prefix)}": v
            for k, v in os.environ.items()
            if k.startswith(prefix)
        }
        self._settings, self._kafka = settings, kafka_settings(settings.url, own)

    def run(self, link: Link) -> None:
        reader, bookmark = DocumentReader(link.mapper), f"offsets {self._settings.topic}"
        topic_id, offsets = link.recall(bookmark, tuple[str | None, dict[int, int]]) or (None, {})
        fresh, surveyed = not offsets, 0.0
        with self._consumer() as (cluster, consumer):
            while not link.stop.is_set():
                if time.monotonic() - surveyed > _SURVEY_SECONDS:  # a poll never tells that Kafka is away
                    known, before = topic_id, dict(offsets)
                    topic_id, spans = self._survey(cluster)
                    away_since, surveyed = link.connected() or time.time(), time.monotonic()
                    for number, span in spans.items():
                        first = span.end if fresh and self._settings.start == "latest" else span.start
                        remade = bool(known and topic_id and known != topic_id)
                        if not span.start <= offsets.setdefault(number, first) <= span.end or remade:
                            link.gap(away_since, "Kafka has deleted messages that were not yet read")
                            offsets[number] = span.start
                    if offsets != before or not consumer.assignment():
                        self._seek(consumer, offsets)
                        link.remember({bookmark: (topic_id, offsets)})
                    fresh = False
                records = _poll(consumer)
                for record in records:
                    # Its own time dates a value that has none, so reading it again changes nothing.
                    stamp = record.timestamp * 1000 + record.offset % 1000 if record.timestamp > 0 else None
                    if record.value:
                        reader.read_payload(_key(record), record.value, stamp)
                    offsets[record.partition] = record.offset + 1
                link.commit(len(records))
                if records:
                    link.remember({bookmark: (topic_id, offsets)})

    def discover(self, link: Link, seconds: float) -> Iterator[Sighting]:
        deadline = time.monotonic() + seconds
        with self._consumer() as (cluster, consumer):
            spans = self._survey(cluster)[1]
            self._seek(consumer, {n: max(span.start, span.end - _SAMPLE) for n, span in spans.items()})
            while time.monotonic() < deadline:
                for record in _poll(consumer):
                    with suppress(InputError):
                        yield Sighting(_key(record), parse_payload(record.value or b""))

    def _survey(self, cluster: Cluster) -> tuple[str | None, dict[int, Span]]:
        if not (topics := cluster.describe([self._settings.topic])):
            raise InputError(f"Kafka has no topic {self._settings.topic}")
        identity = topics[self._settings.topic].id
        spans = {number: span for (_, number), span in cluster.spans(topics).items()}
        return str(identity) if identity else None, spans

    def _seek(self, consumer: Any, offsets: dict[int, int]) -> None:
        places = {TopicPartition(self._settings.topic, number): offset for number, offset in offsets.items()}
        consumer.assign(list(places))
        for place, offset in places.items():
            consumer.seek(place, offset)

    @contextmanager
    def _consumer(self) -> Iterator[tuple[Cluster, Any]]:
        with explained(self._kafka), closing(Cluster(self._kafka)) as cluster:
            self._survey(cluster)
            consumer = KafkaConsumer(
                **self._kafka.client_options(),
                **CONNECT_OPTIONS,
                enable_auto_commit=False,
                allow_auto_create_topics=False,
                auto_offset_reset="none",
                isolation_level="read_committed",
                max_poll_records=_BATCH,
                fetch_max_bytes=8 * 2**20,
            )
            with closing(consumer):
                yield cluster, consumer


def _poll(consumer: Any) -> list[Any]:
    return [record for records in consumer.poll(250).values() for record in records]


def _key(record: Any) -> str:
    return str((record.key or b"").decode(errors="replace"))
