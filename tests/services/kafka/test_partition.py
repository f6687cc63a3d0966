"""A partition's offsets, driven by hand against a real broker and PostgreSQL."""

import asyncio
import threading
import time
from contextlib import closing

import pytest
from aiokafka import AIOKafkaProducer

from tests.services.kafka.fleet import lines
from tests.services.kafka.rig import PARTITIONS
from wearcast import InputError
from wearcast_services.kafka.cluster import Topic
from wearcast_services.kafka.lag import survey
from wearcast_services.kafka.layout import bind
from wearcast_services.kafka.messages import Outgoing, partition_of
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.worker import partition as partition_module
from wearcast_services.kafka.worker.backfill import Backfill
from wearcast_services.kafka.worker.metrics import WorkerMetrics
from wearcast_services.kafka.worker.partition import Partition, Run, WorkerContext
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store.shards import FencedError

HOME = partition_of("pump-1", PARTITIONS)


def reading(usage):
    return lines([{"type": "reading", "asset": "pump-1", "usage": usage, "values": {"flow": 1}}])


def look(rig):
    with rig.cluster() as cluster:
        return survey(cluster)


@pytest.fixture
def new_partition(rig):
    bind(rig.store, ModelRegistry(rig.store), look(rig))
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    backfill = Backfill(rig.settings, loop)
    with closing(Producer(rig.settings)) as producer:
        context = WorkerContext(rig.settings, PARTITIONS, WorkerMetrics(), backfill.read, producer.deliver)
        yield lambda: Partition(Shard(rig.store, ModelRegistry(rig.store), HOME), context)
    asyncio.run_coroutine_threadsafe(backfill.close(), loop).result(60)
    loop.call_soon_threadsafe(loop.stop)


def ten_records(rig):
    rig.produce([Outgoing(rig.settings.readings, b"pump-1", reading(usage)) for usage in range(10)])
    return rig.read(rig.settings.readings)


def drain(partition, *runs):
    partition.runs.extend(map(Run.of, runs))
    while partition.runs:
        partition.advance()


def reconcile(partition, rig):
    """As if the broker were asked after a long quiet."""
    return partition.reconcile(look(rig)) or partition.reconcile(
        look(rig)._replace(at=time.monotonic() + partition_module._QUIET_SECONDS)
    )


def test_gaps_are_read_first_and_repeats_are_skipped(rig, new_partition):
    records, partition = ten_records(rig), new_partition()
    drain(partition, records[3:5], records[:6], records[8:], records[2:4])
    assert (rig.count("accepted"), rig.count("duplicates"), rig.lag()) == (10, 0, 0)


def test_the_loser_of_a_race_reloads_and_counts_nothing_twice(rig, new_partition):
    records, former, successor = ten_records(rig), new_partition(), new_partition()
    drain(former, records[:3])
    drain(successor, records[3:7])
    with pytest.raises(FencedError):
        drain(former, records[3:])
    drain(former)
    assert (rig.count("accepted"), rig.count("duplicates"), rig.lag()) == (10, 0, 0)


@pytest.mark.parametrize("codec", [None, "gzip", "lz4", "snappy", "zstd"])
def test_a_tail_that_never_came_is_fetched_past_markers_and_aborts(rig, new_partition, codec):
    async def produce():
        options = {"transactional_id": rig.settings.prefix, "compression_type": codec}
        async with AIOKafkaProducer(**rig.settings.client_options(), **options) as producer:
            for usage in range(3):
                async with producer.transaction():
                    await producer.send(rig.settings.readings, reading(usage), b"pump-1")
                await producer.begin_transaction()
                await producer.send_and_wait(rig.settings.readings, reading(usage + 0.5), b"pump-1")
                await producer.abort_transaction()

    asyncio.run(produce())
    partition = new_partition()
    rig.wait(lambda: not reconcile(partition, rig) and not rig.lag())
    assert (rig.count("accepted"), rig.count("rejected")) == (3, 0)


def test_a_topic_that_ends_before_the_stored_offset_is_read_again(rig, new_partition):
    partition = new_partition()
    drain(partition, ten_records(rig))
    with rig.broker.admin() as admin:
        admin.delete_topics([rig.settings.readings])
    with rig.cluster() as cluster:
        rig.wait(lambda: not cluster.describe([rig.settings.readings]))
        cluster.ensure_inputs()
    rig.produce([Outgoing(rig.settings.readings, b"pump-1", reading(usage)) for usage in (9, 10, 11)])
    rig.wait(lambda: not reconcile(partition, rig))
    assert (rig.count("accepted"), rig.count("duplicates")) == (12, 1)


def test_a_topic_with_a_new_id_is_read_from_its_start(rig, new_partition):
    def bind_to(topic_id):
        topics = {rig.settings.readings: Topic(PARTITIONS, topic_id)}
        bind(rig.store, ModelRegistry(rig.store), look(rig)._replace(topics=topics))

    bind_to("first")
    drain(new_partition(), ten_records(rig))
    bind_to("first")
    assert rig.lag() == 0
    bind_to("second")
    assert rig.lag() == 10


def test_another_number_of_partitions_is_refused(rig, new_partition):
    grown = look(rig)._replace(topics=dict.fromkeys(rig.settings.inputs, Topic(PARTITIONS + 1, None)))
    with pytest.raises(InputError, match="has 5 partitions, but this store was written from 4"):
        bind(rig.store, ModelRegistry(rig.store), grown)
