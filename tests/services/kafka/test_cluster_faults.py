"""What Apache Kafka does and the test brokers don't, played by a proxy or by changing an answer."""

import asyncio
import socket
import struct
import threading
from contextlib import closing, contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from types import SimpleNamespace

import pytest
from kafka import errors

from tests.services.kafka.fleet import lines
from tests.services.kafka.gate import _frame
from tests.services.kafka.rig import Worker
from tests.support.broker import local_broker
from tests.support.fleets import event
from wearcast_services.events.batch import Parcel
from wearcast_services.kafka import cluster
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.lag import survey
from wearcast_services.kafka.messages import partition_of
from wearcast_services.kafka.sending import Sender
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.kafka.worker import process
from wearcast_services.kafka.worker.agents import create_app

_METADATA, _JOIN_GROUP = 3, 11


@contextmanager
def refusing_the_group(port):
    """Yields its address, and whether each of the consumer's requests for metadata allowed a new topic."""
    allowed = []

    class Handler(BaseRequestHandler):
        def handle(self):
            theirs, ours = (
                b"127.0.0.1" + struct.pack(">i", p) for p in (port, self.server.server_address[1])
            )
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as broker:
                requests, responses = self.request.makefile("rb"), broker.makefile("rb")
                while request := _frame(requests):
                    kind, version = struct.unpack_from(">hh", request, 4)
                    broker.sendall(request)
                    response = _frame(responses).replace(theirs, ours)
                    if kind == _METADATA and b"wearcast-worker" in request and b".readings" in request:
                        allowed.append(version < 4 or bool(request[-3 if version >= 8 else -1]))
                    if kind == _JOIN_GROUP:
                        code = struct.pack(">h", errors.GroupAuthorizationFailedError.errno)
                        response = response[:12] + code + response[14:]
                    self.request.sendall(response)

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", allowed
        finally:
            server.shutdown()


def test_a_worker_that_its_group_refuses_says_so_and_ends(tmp_path):
    with local_broker() as broker, refusing_the_group(broker.port) as (address, allowed):
        stray = {"BROKER_URL": "kafka://127.0.0.1:1"}
        with Worker(["--kafka", address, "--store", tmp_path / "fleet.db"], stray) as worker:
            assert worker.wait(180) == 1
            assert "refuses this worker a place in the group wearcast.workers: GroupAuth" in worker.output()
    assert set(allowed) == {False}


def test_a_worker_stays_in_its_group_shares_evenly_and_does_not_join_for_ever():
    from faust.assignor.client_assignment import CopartitionedAssignment
    from faust.assignor.copartitioned_assignor import CopartitionedAssignor

    async def check():
        settings = kafka_settings("127.0.0.1:1")
        app = create_app(settings, None, 30)
        assert app.conf.broker_max_poll_interval > 20 * 86_400
        for workers in (5, 7, 11):
            members = {str(n): CopartitionedAssignment(topics={"t"}) for n in range(workers)}
            shares = CopartitionedAssignor(["t"], members, 12, app.assignor.replicas).get_assignment()
            assert all(share.actives for share in shares.values())
        worker = SimpleNamespace(_settings=settings, _watcher=SimpleNamespace(trouble=""))
        with pytest.raises(KafkaUnavailableError, match="joining the consumer group has taken"):
            await process.Worker._watch_joining(worker, app, 0.1)

    asyncio.run(check())


def test_a_partition_with_no_leader_stops_only_its_own_assets(broker, monkeypatch):
    settings, describe = (
        kafka_settings(broker.address, broker.new_environment()),
        cluster._Admin.describe_topics,
    )

    def without_a_leader(admin, names):
        topics = describe(admin, names)
        for partition in (p for topic in topics for p in topic["partitions"]):
            if partition["partition_index"] == partition_of("a", 12):
                partition["leader_id"] = -1
        return topics

    monkeypatch.setattr(cluster._Admin, "describe_topics", without_a_leader)
    with closing(cluster.Cluster(settings)) as topics, closing(Sender(settings)) as sender:
        topics.ensure_inputs()
        found = survey(topics)
        assert (len(found.spans), len(found.leaderless)) == (22, 2)
        assert sender.send(Parcel(lines([event("install", 0, asset="b")])), found.leaderless).accepted == 1
        with pytest.raises(KafkaUnavailableError, match="has no leader"):
            sender.send(Parcel(lines([event("install", 0, asset="a")])), found.leaderless)


def test_topics_are_made_within_a_cap_on_the_size_of_messages(broker, monkeypatch):
    create, sizes = cluster._Admin.create_topics, []

    def capped(admin, topics, **options):
        sizes.extend(int(topic["configs"]["max.message.bytes"]) for topic in topics.values())
        if sizes[-1] > 8 * 2**20:
            return {"topics": [{"error_code": errors.PolicyViolationError.errno}]}
        return create(admin, topics, **options)

    monkeypatch.setattr(cluster._Admin, "create_topics", capped)
    with closing(cluster.Cluster(kafka_settings(broker.address, broker.new_environment()))) as topics:
        assert topics.ensure_inputs(2) == 2
    assert sizes == [17 * 2**20, 8 * 2**20] * 2
