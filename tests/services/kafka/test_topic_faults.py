"""What is in the topics, or in the store, is not as it should be."""

import asyncio
import json
import zlib

from aiokafka import AIOKafkaProducer
from kafka import TopicPartition

from tests.services.kafka.fleet import embedded_figures, figures, ingest_embedded, lines, same_as
from tests.services.kafka.rig import PARTITIONS, PATIENCE
from wearcast_services.cli.options.store import open_store
from wearcast_services.kafka.messages import Outgoing, partition_of
from wearcast_services.store import schema
from wearcast_services.store.fleet.queries import shard_assets

POISON = [
    b"\xff\xfe\x00 not text",
    b"\x00\x00\x00\x00\x07avro",
    b"[" * 100_000,
    b'{"type": "reading", "asset": "pump-1", "usage": 1e999, "values": {}}',
    b'{"type": "explosion", "asset": "pump-1", "usage": 1}',
    b"",
    None,
]


def test_poison_is_set_aside_and_all_else_is_sent_twice(rig, fleet):
    rig.worker()
    rig.send(fleet.parts[0])
    rig.produce([Outgoing(topic, b"pump-1", bad) for topic in rig.settings.inputs for bad in POISON])
    rig.send(fleet.events)
    rig.send([*fleet.parts[1], *fleet.parts[2]])
    rig.check(fleet, duplicates=len(fleet.events))

    sources = {row["source"] for row in rig.rejections()}
    assert len(sources) == rig.count("rejected") == 2 * len(POISON)
    letters = [json.loads(record.value) for record in rig.read(rig.settings.output("dead-letters"))]
    assert {letter["source"] for letter in letters} == sources
    assert any("explosion" in letter["text"] and "`type` must be" in letter["error"] for letter in letters)


def test_maintenance_arrives_long_after_the_readings_and_results_are_published(rig, fleet):
    readings = [event for event in fleet.events if event["type"] == "reading"]
    rig.worker()
    rig.send(readings)
    rig.assess(len(readings))
    assert figures(rig.store) != same_as(fleet.figures)
    rig.send([event for event in fleet.events if event["type"] != "reading"])
    rig.check(fleet)

    published = rig.read(rig.settings.output("assessments"))
    assert len({dict(record.headers)["id"] for record in published}) == len(published)
    latest = {record.key.decode(): json.loads(record.value) for record in published}
    medians = {asset: report["components"]["bearing"]["rul"]["p50"] for asset, report in latest.items()}
    assert medians == same_as(
        {k[0]: x for k, x in fleet.figures.items() if k[1:] == ("bearing", "rul", "p50")}
    )


def test_an_alert_is_published_when_it_opens_and_when_it_closes(rig, fleet):
    first_life = [e for e in fleet.events if e["asset"] == "pump-1"]
    failure = next(place for place, event in enumerate(first_life) if event["type"] == "failure")
    rig.worker()
    rig.send(first_life[: failure - 1])
    rig.assess(failure - 1)
    rig.send(first_life[failure - 1 : failure + 5])
    rig.assess(failure + 5)
    changes = [json.loads(record.value) for record in rig.read(rig.settings.output("alerts"))]
    own = [(c["asset"], c["change"]) for c in changes if c["rule"] == "remaining_life"]
    assert own == [("pump-1", "opened"), ("pump-1", "closed")]


def test_events_under_wrong_keys_reach_their_asset(rig, fleet):
    """Each asset's producer has its own fault: librdkafka's hash, no key, or a key for the whole site."""
    messages = []
    for number in range(24):
        asset = f"pump-{number}"
        key, partition = [
            (asset.encode(), zlib.crc32(asset.encode()) % PARTITIONS),
            (None, 1),
            (b"site", None),
        ][number % 3]
        own = [event for event in fleet.events if event["asset"] == asset]
        messages += [
            Outgoing(rig.settings.readings, key, lines(own[start : start + 50]), partition)
            for start in range(0, len(own), 50)
        ]
    workers = [rig.worker(), rig.worker()]
    for worker in workers:
        worker.wait_to_own(PARTITIONS / 2)
    rig.produce(messages)
    rig.check(fleet)
    assert (
        sum(worker.metric("events_total", outcome="rerouted") for worker in workers) > len(fleet.events) / 2
    )
    assert_each_asset_is_in_its_partition(rig)


def test_events_of_an_open_or_aborted_transaction_do_not_count(rig, fleet):
    mistake = lines([{"type": "failure", "asset": "pump-1", "component": "bearing", "usage": 3}])

    async def produce():
        options = {"transactional_id": rig.settings.prefix, **rig.settings.client_options()}
        async with AIOKafkaProducer(**options) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(rig.settings.maintenance, mistake, b"pump-1")
            await asyncio.to_thread(rig.assess, len(fleet.parts[0]))
            await producer.abort_transaction()

    rig.worker()
    rig.send(fleet.parts[0])
    asyncio.run(produce())
    rig.send([*fleet.parts[1], *fleet.parts[2]])
    rig.check(fleet)


def test_an_emptied_store_is_filled_again_from_the_topics(rig, fleet, postgres):
    worker = rig.worker()
    rig.send(fleet.events)
    rig.check(fleet)
    tables = [name for name in schema.metadata.tables if name != "schema_version"]
    postgres.execute("; ".join(f"DELETE FROM {name}" for name in tables), rig.url)
    assert worker.wait(PATIENCE) == 1
    assert "the store was emptied" in worker.output()
    rig.workers.remove(worker)
    rig.worker()
    rig.check(fleet)


def test_workers_take_over_an_embedded_store_with_events_not_yet_assessed(rig, fleet):
    open_store(rig.url, fleet.config).close()
    early = [e for e in fleet.events if e["usage"] < 100 or e["asset"] == "pump-0"]
    ingest_embedded(rig.store, early[:1000])
    ingest_embedded(rig.store, early[1000:], assess=False)
    rig.worker()
    rig.send([*early[-100:], *(e for e in fleet.events if e["usage"] >= 100 and e["asset"] != "pump-0")])
    rig.check(fleet, duplicates=100)
    assert_each_asset_is_in_its_partition(rig)


def test_expired_offsets_are_reported_and_more_partitions_are_refused(rig, fleet, tmp_path):
    worker = rig.worker()
    rig.send(fleet.parts[0])
    rig.assess(len(fleet.parts[0]))
    rig.kill(worker)
    lost = [e for e in fleet.parts[1] if e["asset"] == "pump-5" and e["type"] == "reading"][:3]
    place = TopicPartition(rig.settings.readings, partition_of("pump-5", PARTITIONS))
    for event in lost:
        rig.send([event])
    with rig.cluster() as cluster, rig.broker.admin() as admin:
        admin.delete_records({place: cluster.spans(cluster.describe([place.topic]))[place].end})
    kept = [event for event in fleet.events if event not in lost]
    rig.send(kept[len(fleet.parts[0]) :])

    worker = rig.worker()
    rig.assess(len(kept))
    assert figures(rig.store) == same_as(embedded_figures(tmp_path / "kept.db", fleet.config, kept))
    assert worker.metric("expired_messages_total") == 3
    assert worker.metric("last_expiry_timestamp_seconds") > 0
    (record,) = rig.rejections()
    assert "expired from Kafka before they were read" in record["error"]

    with rig.broker.admin() as admin:
        admin.create_partitions(dict.fromkeys(rig.settings.inputs, PARTITIONS + 1))
    assert worker.wait(PATIENCE) == 1
    assert "can't change partition" in worker.output()


def assert_each_asset_is_in_its_partition(rig):
    with rig.store.read() as connection:
        homes = {asset: number for number in range(PARTITIONS) for asset in shard_assets(connection, number)}
    assert homes == {f"pump-{n}": partition_of(f"pump-{n}", PARTITIONS) for n in range(24)}
