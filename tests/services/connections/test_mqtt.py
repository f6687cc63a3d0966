"""MQTT and Sparkplug B, against Mosquitto and the sparkplug-client of Eclipse Tahu."""

import json
import signal
import subprocess
import tomllib

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.services.connections.rig import Feed
from tests.services.kafka.gate import make_certificate
from tests.support.plant import NodePeer, mosquitto
from tests.support.processes import cli, free_port
from tests.support.requirements import program
from wearcast_services.sources.protocols import mqtt_stream
from wearcast_services.sources.protocols.broker import Session
from wearcast_services.store.database import StoreUnavailableError

START = 1_741_089_600_000


def mqtt(broker):
    return f"type = 'mqtt'\nurl = '{broker.url}'\ntopic = 'plant/{{asset}}/{{sensor}}'\n"


def test_values_with_no_time_count_once_though_their_acknowledgement_was_lost(rig):
    with mosquitto() as broker:
        feed = Feed(rig(), mqtt(broker))
        broker.publish([("plant/p7/mode", 2)], retain=True)
        with feed.running():
            feed.wait(lambda: feed.accepted == 1)
            feed.dies = True
            broker.publish([("plant/p7/flow", number // 2) for number in range(3000)])
            feed.wait(lambda: not feed.dies)
        broker.publish([("plant/p7/flow", b"\xff"), ("plant/p7/flow", 1500)])
        with feed.running():
            feed.wait(lambda: 1500 in feed.values("flow"))
    assert len(feed.readings) > 3002  # some did come twice
    assert feed.accepted == 3002
    assert feed.values("flow") == [number // 2 for number in range(3001)]
    assert [(r.source, r.error) for r in feed.rejections] == [("s", "the payload is not UTF-8 text")]


def test_what_the_broker_lost_is_a_gap(rig):
    with mosquitto("max_queued_messages 10") as broker:
        feed = Feed(rig(), mqtt(broker))
        with feed.running():
            feed.wait(lambda: feed.link.recall("dropped", tuple))
        broker.publish([("plant/p7/flow", {"value": n, "time": START + n}) for n in range(50)])
        with feed.running():
            feed.wait(lambda: feed.status.gaps)
            assert "full queue" in feed.status.gaps[0].reason
            broker.process.end()
            feed.wait(lambda: not feed.status.connected)
            broker.start()
            feed.wait(lambda: feed.status.gap_count == 2)
            assert "did not keep the session" in feed.status.gaps[1].reason
            broker.publish([("plant/p7/flow", 99)])
            feed.wait(lambda: 99 in feed.values("flow"))


def test_nothing_is_acknowledged_while_the_store_is_down(rig, monkeypatch):
    def refuse(batch):
        raise StoreUnavailableError("the disk is full")

    with mosquitto() as broker:
        feed = Feed(rig(), mqtt(broker))
        with monkeypatch.context() as patch, feed.running():
            patch.setattr(feed.rig.shard, "ingest", refuse)
            feed.wait(lambda: feed.status.connected)
            broker.publish([("plant/p7/flow", {"value": n, "time": START + n}) for n in range(50)])
            feed.wait(lambda: "the disk is full" in feed.status.problem)
        with feed.running():
            feed.wait(lambda: feed.accepted == 50)
        assert feed.status.gaps == []


@pytest.mark.parametrize("old_broker", [False, True])
def test_messages_of_any_size_and_qos_are_read_in_both_versions(rig, monkeypatch, old_broker):
    connect, properties = Session._connect, Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("site", "north" * 40)
    if old_broker:
        monkeypatch.setattr(Session, "_connect", lambda self, v: 0x84 if v == MQTTv5 else connect(self, v))
    with mosquitto() as broker, Feed(rig(), mqtt(broker)).running() as feed:
        feed.wait(lambda: feed.status.connected)
        sender = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        sender.connect("127.0.0.1", broker.port)
        sender.loop_start()
        for number, size in enumerate((0, 100, 20_000, 3_000_000) * 3):
            body = json.dumps({"value": number, "time": START + number, "note": "é" * (size // 6)})
            sender.publish("plant/młyn/flow", body, number % 3, properties=properties).wait_for_publish(60)
        feed.wait(lambda: feed.accepted == 12)
        sender.disconnect()
    assert (feed.values("flow"), feed.readings[0].asset) == (list(range(12)), "młyn")


def test_a_frozen_broker_is_given_up_on(rig, monkeypatch):
    monkeypatch.setattr(mqtt_stream, "KEEPALIVE_SECONDS", 1)
    with mosquitto() as broker, Feed(rig(), mqtt(broker)).running() as feed:
        feed.wait(lambda: feed.status.connected)
        broker.process.send_signal(signal.SIGSTOP)
        feed.wait(lambda: "has stopped answering" in feed.status.problem)


def test_tls_checks_the_broker_and_the_broker_checks_the_login(rig, tmp_path, monkeypatch):
    (certificate, key), port, passwords = make_certificate(tmp_path), free_port(), tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "reader", "a-secret"], check=True)
    with mosquitto(
        f"password_file {passwords}\nlistener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}"
    ) as broker:
        text = (
            mqtt(broker).replace(broker.url, f"mqtts://127.0.0.1:{port}")
            + "username = 'reader'\npassword_env = 'PASS'\n"
        )
        trusting = f"{text}ca_file = '{certificate}'"
        for settings, password, problem in (
            (text, "a-secret", "CERTIFICATE_VERIFY_FAILED"),
            (trusting, "", "PASS is not set"),
            (trusting, "wrong", "Not authorized"),
        ):
            monkeypatch.setenv("PASS", password)
            with Feed(rig(), settings).running() as feed:
                feed.wait(lambda feed=feed, problem=problem: problem in feed.status.problem)
        monkeypatch.setenv("PASS", "a-secret")
        with Feed(rig(), trusting).running() as feed:
            feed.wait(lambda: feed.status.connected)
            broker.publish([("plant/p7/flow", n) for n in range(300)])
            feed.wait(lambda: feed.accepted == 300)


def test_discovery_drafts_a_config_that_reads_the_same_messages(rig):
    with mosquitto() as broker:
        payload = {"data": {"reading": 3, "measured_at": START}}
        broker.publish(
            [(f"acme/p{n}/{name}/pv", payload) for n in (1, 2) for name in ("flow", "heat")], retain=True
        )
        result = cli("connect", "--discover", broker.url, "--seconds", 0.3)
        assert tomllib.loads(result.stdout)["sources"]["plant"]["topic"] == "acme/{asset}/{sensor}/pv"
        with Feed(rig(), result.stdout.partition("[sources.plant]")[2]).running() as feed:
            feed.wait(lambda: feed.accepted == 4)
    assert {(r.asset, r.time.timestamp()) for r in feed.readings} == {
        ("p1", START / 1000),
        ("p2", START / 1000),
    }
    assert "can't reach the broker" in cli("connect", "--discover", broker.url).output


def test_sparkplug_by_alias_through_a_lost_message_a_restart_and_a_death(rig):
    def data(seconds, alias, kind, value, **more):
        return {
            "timestamp": START + 1000 * seconds,
            "metrics": [{"alias": alias, "type": kind, "value": value}],
            **more,
        }

    with mosquitto() as broker, NodePeer("sparkplug.js", START, broker.url) as node:
        node.wait_to_say("born")
        feed = Feed(rig(), f"type = 'sparkplug'\nurl = '{broker.url}'\nunits = {{ heat = 'degC' }}")
        with feed.running():
            feed.wait(lambda: feed.status.connected)
            node.tell(data(1, 2, "Double", 9.0))  # whose birth it missed
            feed.wait(lambda: feed.accepted == 3)
            node.tell(data(2, 0, "Int16", -4))
            node.tell(data(3, 2, "Double", 2.5, compress=True))
            node.tell("skip")
            node.tell(data(5, 2, "Double", 3.5))
            broker.publish([("spBv1.0/north/DDATA/gateway/pump-7", b"\xff\xff")])
            feed.wait(lambda: feed.accepted == 6 and feed.rejections and feed.status.gap_count == 2)
        before = len(feed.readings)
        with feed.running():
            feed.wait(lambda: len(feed.readings) >= before + 3)  # it asks the nodes that it knows for a birth
            node.end()
            feed.wait(lambda: feed.accepted == 9)
            with NodePeer("sparkplug.js", START, broker.url):
                feed.wait(lambda: "was offline" in feed.status.gaps[-1].reason)
                feed.link.stop.set()
    assert {reading.asset for reading in feed.readings} == {"pump-7"}
    assert feed.values("heat")[:3] == [pytest.approx(-40), pytest.approx(-20), None]
    assert feed.values("count")[:2] == [4e9, None]
    assert feed.values("flow")[:4] == [1.5, 2.5, 3.5, None]
    reasons = " ".join(gap.reason for gap in feed.status.gaps)
    assert all(words in reasons for words in ("before a birth", "are missing", "a client that is away"))
