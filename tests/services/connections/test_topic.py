"""Someone else's JSON on a Kafka topic."""

import json
import sqlite3
from contextlib import closing

from kafka import KafkaConsumer, TopicPartition

from tests.services.connections.rig import Feed, settings_of
from tests.support.broker import local_broker
from tests.support.fleets import event, write_config
from tests.support.processes import WEARCAST, Process, wait_for
from wearcast_services.kafka.messages import Outgoing, partition_of
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.sources.discovery import draft_source
from wearcast_services.store.database import Store
from wearcast_services.store.sources import load_statuses


def test_it_is_read_once_through_both_sides_dying_and_what_expired_is_a_gap(rig):
    def produce(numbers):
        bodies = [(n % 2, json.dumps({"machine": f"m{n % 2}", "flow": n}).encode()) for n in numbers]
        with closing(Producer(kafka_settings(broker.address))) as producer:
            producer.deliver([Outgoing("theirs", b"", body, partition) for partition, body in bodies])

    with local_broker() as broker:
        with broker.admin() as admin:
            admin.create_topics({"theirs": {"num_partitions": 2, "replication_factor": 1}})
        produce(range(100))
        draft = draft_source(
            "s", settings_of(f"type = 'kafka'\nurl = 'kafka://{broker.address}'\ntopic = 'theirs'"), 1
        )
        feed = Feed(rig(), draft.partition("[sources.s]")[2])
        feed.dies = True
        with feed.running():
            feed.wait(lambda: not feed.dies)
        with feed.running():
            feed.wait(lambda: feed.accepted == 100)
            broker.stop()
            broker.start()
            produce(range(100, 110))
            feed.wait(lambda: feed.accepted == 110)
        assert feed.status.gaps == []
        produce(range(110, 120))
        with broker.admin() as admin:
            admin.delete_records({TopicPartition("theirs", 0): 58})
        with feed.running():
            feed.wait(lambda: feed.accepted == 117)
    assert sorted(feed.values("flow")) == [n for n in range(120) if n not in (110, 112, 114)]
    assert {reading.asset for reading in feed.readings} == {"m0", "m1"}
    assert "deleted" in feed.status.gaps[0].reason


def test_connect_forwards_to_kafka(tmp_path):
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as plant:
        plant.execute("CREATE TABLE t AS SELECT 1 AS n, 'p7' AS asset, 5 AS usage, 3.5 AS flow")
    source = "[sources.s]\ntype = 'sql'\nurl = 'sqlite:///plant.db'\nquery = 'SELECT * FROM t'\ncursor = 'n'"
    config = write_config(tmp_path, source)
    with local_broker() as broker, closing(Store(tmp_path / "places.db")) as places:
        flags = ["--config", config, "--to", f"kafka://{broker.address}", "--store", places.path]

        def forwarded():
            with places.read() as connection:
                return any(status.messages for status in load_statuses(connection).values())

        with Process([*WEARCAST, "connect", *flags]):
            wait_for(forwarded)
        with closing(
            KafkaConsumer(bootstrap_servers=broker.address, auto_offset_reset="earliest")
        ) as consumer:
            consumer.assign([TopicPartition("wearcast.readings", partition_of("p7", 12))])
            ((record,),) = wait_for(lambda: consumer.poll(200)).values()
    assert json.loads(record.value) == event("reading", 5, asset="p7", values={"flow": 3.5})
