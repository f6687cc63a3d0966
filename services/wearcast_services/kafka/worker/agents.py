"""The Faust application: the consumer group, and an agent for each input topic.

Faust holds no state and commits no offset. It would acknowledge a message whose agent raised, and its
tables count twice after a crash; the store's offsets, written with each batch, do neither.
"""

import asyncio
import dataclasses
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import aiokafka.client
import faust
from aiokafka.errors import IllegalStateError
from aiokafka.protocol.metadata import MetadataRequest
from faust.transport.drivers import aiokafka as driver
from faust.transport.utils import DefaultSchedulingStrategy

from wearcast_services.kafka.messages import Record
from wearcast_services.kafka.settings import KafkaSettings, Security
from wearcast_services.kafka.worker.partition import Run
from wearcast_services.kafka.worker.writer import Writer

_log = logging.getLogger("faust.consumer")  # or each subclass would log under this module's name
_LONGEST_POLL_SECONDS = 2_000_000  # Kafka's largest interval, of about 23 days

# aiokafka has no setting for this. A deleted topic would come back with the broker's one partition.
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


class _WholeFetches(DefaultSchedulingStrategy):  # type: ignore[misc]
    """Faust spends several asyncio tasks on each message, so a partition's fetch passes through as one."""

    def iterate(self, records: Mapping[Any, list[Any]]) -> Iterator[tuple[Any, Any]]:
        return ((tp, dataclasses.replace(run[-1], value=run)) for tp, run in records.items() if run)


class _Untouched(faust.Schema):  # type: ignore[misc]
    def loads_key(self, app: Any, message: Any, **_: Any) -> None:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class _App(faust.App):  # type: ignore[misc]
    logger = logging.getLogger("faust.app")

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False

    def _new_transport(self) -> Any:
        return CommittedTransport(self.conf.broker_consumer, self)

    async def on_first_start(self) -> None:
        """With no tables, it needs none of the folders that Faust would make here."""


def create_app(settings: KafkaSettings, writer: Writer, session_seconds: float) -> Any:
    """Call this on the loop that will run it."""
    app = _App(
        settings.group,
        broker=[f"kafka://{server}" for server in settings.servers],
        broker_credentials=_credentials(settings.security),
        broker_client_id=f"wearcast-worker-{os.getpid()}",
        broker_session_timeout=session_seconds,
        broker_heartbeat_interval=1.0,  # also how soon a worker hears that another wants to join
        broker_request_timeout=max(90.0, session_seconds),
        # Past this, aiokafka leaves the group until a fetch, and Faust won't fetch until it has rejoined.
        broker_max_poll_interval=_LONGEST_POLL_SECONDS,
        env={},  # or a stray BROKER_URL would override the address
        consumer_auto_offset_reset="earliest",
        ConsumerScheduler=_WholeFetches,
        stream_buffer_maxsize=8,
        stream_wait_empty=False,  # a rebalance must not wait for a store that is down
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,  # it would listen on every address
        loop=asyncio.get_running_loop(),
    )
    app.assignor.replicas = 0  # there are no tables, and room kept for their standbys leaves workers idle

    async def agent(stream: Any) -> None:
        try:
            async for records in stream:
                await _hand_over(records, writer, app.consumer)
        except Exception as error:
            await app.crash(error)  # Faust would restart the agent and go on

    for name in settings.inputs:
        app.agent(app.topic(name, schema=_Untouched(), acks=False), name=f"{settings.group}.{name}")(agent)

    async def assigned(sender: Any, places: set[Any], **_: Any) -> None:
        writer.owned = frozenset(place.partition for place in places)
        _log.info("partitions: %s", ", ".join(map(str, sorted(writer.owned))) or "none; standing by")

    async def revoked(sender: Any, places: set[Any], **_: Any) -> None:
        writer.owned = frozenset()

    app.on_partitions_assigned.connect(assigned)
    app.on_partitions_revoked.connect(revoked)
    return app


def group_refusal(app: Any) -> BaseException | None:
    """Why the group won't have us. aiokafka keeps that for a fetch, which Faust makes only once joined."""
    coordinator = getattr(app.consumer._thread._consumer, "_coordinator", None)
    return getattr(coordinator, "_pending_exception", None)


async def _hand_over(records: Sequence[Record], writer: Writer, consumer: Any) -> None:
    last = records[-1]
    position = writer.position(last.topic, last.partition)
    if last.offset >= position:
        while writer.inbox.full():  # both agents are on this loop, so nothing else fills it
            await asyncio.sleep(0.01)
        writer.inbox.put_nowait(Run.of(records))
    elif last.offset + 1 < position:
        # With no committed offset, the consumer starts each partition at its oldest message.
        with suppress(IllegalStateError, TimeoutError):  # the partition has just been revoked
            await consumer.seek_wait({faust.types.TP(last.topic, last.partition): position})


def _credentials(security: Security) -> Any:
    if security.protocol.startswith("SASL"):
        return faust.SASLCredentials(
            username=security.username,
            password=security.password,
            mechanism=security.mechanism,
            ssl_context=security.tls,
        )
    return faust.SSLCredentials(security.tls) if security.tls else None


class _ConsumerThread(driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    logger = _log

    def _create_worker_consumer(self, transport: Any) -> Any:
        # Faust has no setting for the isolation level. It goes by whether it runs transactions of its own.
        self.consumer.in_transaction = True
        try:
            return super()._create_worker_consumer(transport)
        finally:
            self.consumer.in_transaction = False


class _Consumer(driver.Consumer):  # type: ignore[misc]
    logger = _log

    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class CommittedTransport(driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer
