"""The topics: creating them, checking that they are co-partitioned, and asking how far they go."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.admin import OffsetSpec

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.kafka.errors import KafkaUnavailableError, explained
from wearcast_services.kafka.settings import KafkaSettings
from wearcast_services.store import outbox

DEFAULT_PARTITIONS = 12
MESSAGE_BYTES = limits.LINE_BYTES + 2**20
CHANNELS = (outbox.ASSESSMENTS, outbox.ALERTS, outbox.DEAD_LETTERS)
CONNECT_OPTIONS = {"bootstrap_timeout_ms": 10_000, "reconnect_backoff_max_ms": 2_000}
_CREATION_SECONDS = 30
_SIZES = (MESSAGE_BYTES, 8 * 2**20, None)  # a managed cluster may cap a message, or forbid the setting
_REFUSALS = (
    errors.PolicyViolationError.errno,
    errors.InvalidConfigurationError.errno,
    errors.InvalidRequestError.errno,
)


class Topic(NamedTuple):
    """A topic that is deleted and made again has another ``id``. Older brokers give none."""

    partitions: int
    id: str | None
    leaderless: frozenset[int] = frozenset()  # partitions that can't be read or written just now


class Span(NamedTuple):
    """A partition's oldest offset, and the first that is unwritten or held back by an open transaction."""

    start: int
    end: int


class Cluster:
    """Connects on first use, and again after a failure. Not safe to share between threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self._client: Any = None

    def describe(self, names: Sequence[str]) -> dict[str, Topic]:
        """Those of the topics that exist."""
        with self._admin() as admin:
            found = {topic["name"]: topic for topic in admin.describe_topics(list(names))}
            for name, topic in found.items():
                if topic["error_code"] == errors.TopicAuthorizationFailedError.errno:
                    raise errors.TopicAuthorizationFailedError(name)
        return {
            name: Topic(
                len(found[name]["partitions"]),
                found[name].get("topic_id"),
                frozenset(p["partition_index"] for p in found[name]["partitions"] if p["leader_id"] < 0),
            )
            for name in names
            if name in found and found[name]["partitions"]
        }

    def ensure_inputs(self, partitions: int | None = None, replicas: int | None = None) -> int:
        """Create the two input topics if need be. Returns the number of partitions that both have."""
        existing = [topic.partitions for topic in self.describe(self.settings.inputs).values()]
        count = existing[0] if existing else partitions or DEFAULT_PARTITIONS
        topics = self._ensure({name: {} for name in self.settings.inputs}, count, replicas)
        if len({topic.partitions for topic in topics.values()}) > 1:
            counts = " and ".join(f"{name} has {topic.partitions}" for name, topic in topics.items())
            raise InputError(
                f"the input topics must be co-partitioned, with the same number of partitions: {counts}"
            )
        return topics[self.settings.readings].partitions

    def ensure_outputs(self, partitions: int, replicas: int | None = None) -> None:
        configs: dict[str, dict[str, str]] = {self.settings.output(channel): {} for channel in CHANNELS}
        configs[self.settings.output(outbox.ASSESSMENTS)]["cleanup.policy"] = "compact"
        self._ensure(configs, partitions, replicas)

    def spans(self, topics: dict[str, Topic]) -> dict[tuple[str, int], Span]:
        """Of the partitions that have a leader."""
        keys = [
            TopicPartition(name, n)
            for name, topic in topics.items()
            for n in range(topic.partitions)
            if n not in topic.leaderless
        ]
        if not keys:
            return {}
        with self._admin() as admin:
            starts = admin.list_partition_offsets(dict.fromkeys(keys, OffsetSpec.EARLIEST))
            ends = admin.list_partition_offsets(dict.fromkeys(keys, OffsetSpec.LATEST), "read_committed")
        return {(key.topic, key.partition): Span(starts[key].offset, ends[key].offset) for key in keys}

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def _ensure(
        self, configs: dict[str, dict[str, str]], partitions: int, replicas: int | None
    ) -> dict[str, Topic]:
        names, deadline = list(configs), time.monotonic() + _CREATION_SECONDS
        topics = self.describe(names)
        for name in names:
            if name not in topics:
                self._create(name, partitions, replicas, configs[name])
        while len(topics) < len(names):  # brokers learn of a new topic a moment later
            if time.monotonic() > deadline:
                raise KafkaUnavailableError(f"Kafka has not finished creating {', '.join(names)}")
            time.sleep(0.05)
            topics = self.describe(names)
        return topics

    def _create(self, name: str, partitions: int, replicas: int | None, configs: dict[str, str]) -> None:
        for size in _SIZES:
            wanted = {
                "num_partitions": partitions,
                "replication_factor": replicas or -1,  # the broker's default
                "configs": configs | ({"max.message.bytes": str(size)} if size else {}),
            }
            with self._admin() as admin:
                (answer,) = admin.create_topics({name: wanted}, raise_errors=False)["topics"]
            if answer["error_code"] not in _REFUSALS:
                break
        if answer["error_code"] not in (0, errors.TopicAlreadyExistsError.errno):  # workers start together
            reason = answer.get("error_message") or errors.for_code(answer["error_code"]).__name__
            raise InputError(f"Kafka would not create the topic {name}: {reason}")

    @contextmanager
    def _admin(self) -> Iterator[Any]:
        try:
            with explained(self.settings):
                if self._client is None:
                    self._client = _Admin(**self.settings.client_options(), **CONNECT_OPTIONS)
                yield self._client
        except KafkaUnavailableError:
            self.close()
            raise


class _Admin(KafkaAdminClient):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(request_timeout_ms=15_000, **options)
        except errors.KafkaError:
            self._closed = False
            self.close()  # or each failed attempt would leave its I/O thread running
            raise
