"""Topics, a store and real worker processes for one test."""

import os
import time
from contextlib import ExitStack, closing, contextmanager

import psycopg
import requests
from kafka import KafkaConsumer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from tests.services.kafka.fleet import figures, lines, same_as
from tests.support.processes import WEARCAST, Process, free_port, wait_for
from wearcast_services.events.batch import Parcel
from wearcast_services.kafka.cluster import CHANNELS, Cluster
from wearcast_services.kafka.lag import survey
from wearcast_services.kafka.producer import Producer
from wearcast_services.kafka.sending import Sender
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.store import outbox
from wearcast_services.store.database import Store
from wearcast_services.store.history.rejected import list_rejections
from wearcast_services.store.shards import all_shards, stored_offsets

PARTITIONS = 4
PATIENCE = 180


class Worker(Process):
    def __init__(self, flags, env):
        self.url = f"http://127.0.0.1:{(port := free_port())}"
        super().__init__([*WEARCAST, "worker", *flags, "--metrics-port", port], env)

    def metric(self, name, **labels):
        """The sum of the series that match."""
        assert self.poll() is None, self.output()
        families = text_string_to_metric_families(requests.get(f"{self.url}/metrics", timeout=PATIENCE).text)
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == f"wearcast_worker_{name}" and labels.items() <= sample.labels.items()
        )

    def wait_to_own(self, partitions):
        wait_for(lambda: self.metric("partitions") == partitions, PATIENCE)


class Rig(ExitStack):
    def __init__(self, broker, store_url, config=None, partitions=PARTITIONS):
        super().__init__()
        self.broker, self.url, self.config = broker, store_url, config
        self.env = broker.new_environment()
        self.settings = kafka_settings(broker.address, {**os.environ, **self.env})
        self.store = self.enter_context(closing(Store(store_url)))
        self.workers = []
        with self.cluster() as cluster:
            cluster.ensure_inputs(partitions)

    def cluster(self):
        return closing(Cluster(self.settings))

    def worker(self, *flags, store=None, env=None):
        options = ["--kafka", self.broker.address, "--store", store or self.url, *flags]
        options += ["--config", self.config] if self.config else []
        self.workers.append(self.enter_context(Worker(options, self.env | (env or {}))))
        return self.workers[-1]

    def kill(self, worker):
        worker.end()
        self.expire(worker)

    def expire(self, worker):
        self.workers.remove(worker)
        self.broker.expire(self.settings.group, worker.pid)

    def send(self, events):
        with closing(Sender(self.settings)) as sender:
            assert sender.send(Parcel(lines(events))) == (len(events), 0, [])

    def produce(self, messages):
        with closing(Producer(self.settings)) as producer:
            assert producer.deliver(messages) == []

    def count(self, name):
        with self.store.read() as connection:
            return sum(getattr(shard, name) for shard in all_shards(connection))

    def rejections(self):
        with self.store.read() as connection:
            return list_rejections(connection, 1000, 0)[0]

    def lag(self):
        with self.store.read() as connection:
            stored = stored_offsets(connection)
        with self.cluster() as cluster:
            return sum(survey(cluster).lag(stored).values())

    def wait(self, condition):
        def check():
            for worker in self.workers:
                assert worker.poll() is None, worker.output()
            return condition()

        return wait_for(check, PATIENCE, every=0.2)

    def assess(self, accepted):
        """Wait until that many events are in, all is assessed, and the results are published."""

        def published():
            with self.store.read() as connection:
                return not outbox.pending(connection, CHANNELS, 1)

        self.wait(lambda: self.count("accepted") >= accepted and not self.lag())
        self.wait(lambda: not self.count("waiting") and published())
        assert self.count("accepted") == accepted

    def check(self, fleet, duplicates=0):
        """The store ends as the embedded mode does, and no message was read twice."""
        self.assess(len(fleet.events))
        assert figures(self.store) == same_as(fleet.figures)
        assert duplicates is None or self.count("duplicates") == duplicates

    def read(self, topic):
        """All of a topic's messages."""
        with self.cluster() as cluster:
            spans = cluster.spans(cluster.describe([topic]))
        ends = {TopicPartition(*key): span.end for key, span in spans.items()}
        records, deadline = [], time.monotonic() + PATIENCE
        with closing(
            KafkaConsumer(**self.settings.client_options(), auto_offset_reset="earliest")
        ) as consumer:
            consumer.assign(list(ends))
            while any(consumer.position(place) < end for place, end in ends.items()):
                assert time.monotonic() < deadline
                records += [record for batch in consumer.poll(200).values() for record in batch]
        return records

    @contextmanager
    def stalled_in_a_batch(self, events):
        """Send the events; in the block, a worker has logged some of them and waits to store its offsets."""
        with closing(psycopg.connect(self.url)) as connection:
            connection.execute("LOCK TABLE offsets IN EXCLUSIVE MODE")
            self.send(events)
            blocked = "SELECT count(*) FROM pg_locks WHERE relation = 'offsets'::regclass AND NOT granted"
            self.wait(lambda: connection.execute(blocked).fetchone()[0])
            yield
