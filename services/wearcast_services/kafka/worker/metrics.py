"""A worker's own /metrics and /healthz. The metrics of the fleet come from ``serve``."""

import time
from collections.abc import Callable, Collection, Iterator

from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily

from wearcast_services.access import Tokens
from wearcast_services.kafka.lag import LagWatcher
from wearcast_services.runtime.writer.shard import Receipt

_PREFIX = "wearcast_worker_"
_COMMIT_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class WorkerMetrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.messages = self._counter("messages", "Messages committed to the store.")
        self.events = self._counter("events", "Events in those messages, by what became of them.", "outcome")
        self.backfilled = self._counter("backfilled_messages", "Messages that the side consumer read.")
        self.expired = self._counter("expired_messages", "Offsets that Kafka deleted before they were read.")
        self.rewinds = self._counter(
            "rewinds", "Partitions read again as they ended before the stored offset."
        )
        self.lost_turns = self._counter("lost_turns", "Commits given up because another worker came first.")
        self.published = self._counter("published_messages", "Results acknowledged by Kafka.", "topic")
        self.unpublishable = self._counter("unpublishable_messages", "Results too large for their topic.")
        self.last_expiry = Gauge(
            f"{_PREFIX}last_expiry_timestamp_seconds",
            "When this worker last found expired offsets; 0 if it never has.",
            registry=self.registry,
        )
        self.commit_duration = Histogram(
            f"{_PREFIX}commit_duration_seconds",
            "Time to fold a batch and commit it with its offsets.",
            buckets=_COMMIT_BUCKETS,
            registry=self.registry,
        )
        self.store_up = True
        self.assets_waiting = 0
        self.waiting_since: float | None = None
        self.count(0, Receipt(0, 0, []), rerouted=0)  # a series must exist before it can be seen to rise

    def count(self, messages: int, receipt: Receipt, *, rerouted: int) -> None:
        self.messages.inc(messages)
        self.events.labels("accepted").inc(receipt.accepted)
        self.events.labels("duplicate").inc(receipt.duplicates)
        self.events.labels("rejected").inc(len(receipt.rejections))
        self.events.labels("rerouted").inc(rerouted)

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(_PREFIX + name, description, labels, registry=self.registry)


class StandingCollector:
    """Built at scrape time, so that a partition's series leave with the partition."""

    def __init__(
        self, metrics: WorkerMetrics, watcher: LagWatcher, owned: Callable[[], Collection[int]]
    ) -> None:
        self._metrics, self._watcher, self._owned = metrics, watcher, owned

    def collect(self) -> Iterator[GaugeMetricFamily]:
        metrics, owned = self._metrics, self._owned()
        age = 0.0 if metrics.waiting_since is None else max(time.time() - metrics.waiting_since, 0.0)
        for name, description, value in (
            ("partitions", "Partitions that this worker owns.", len(owned)),
            ("assets_waiting", "Assets with events that aren't assessed yet.", metrics.assets_waiting),
            ("assessment_age_seconds", "How long the first of those assets has waited.", age),
            ("store_up", "Whether the store answered last time.", metrics.store_up),
            ("kafka_up", "Whether Kafka answered last time.", not self._watcher.trouble),
        ):
            yield GaugeMetricFamily(_PREFIX + name, description, float(value))
        lag = GaugeMetricFamily(
            f"{_PREFIX}lag_messages", "Messages past the stored offset.", labels=("topic", "partition")
        )
        for (topic, partition), messages in self._watcher.lag.items():
            if partition in owned:
                lag.add_metric((topic, str(partition)), messages)
        yield lag


def create_endpoint(
    registry: CollectorRegistry, tokens: Tokens, trouble: Callable[[], str]
) -> web.Application:
    """``trouble`` says why the worker can't work, or is empty."""

    async def metrics(request: web.Request) -> web.Response:
        if not tokens.allows(request.headers.get("Authorization")):
            error = {"error": "send the read token as `Authorization: Bearer TOKEN`"}
            return web.json_response(error, status=401, headers={"WWW-Authenticate": "Bearer"})
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(request: web.Request) -> web.Response:
        if reason := trouble():
            return web.json_response({"error": reason}, status=503)
        return web.json_response({"status": "ok"})

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", health)])
    return app
