"""Settings, messages, and the commands that talk to a broker."""

import json
import socket
import time
from types import SimpleNamespace

import pytest
import requests
from aiokafka.partitioner import DefaultPartitioner

from tests.services.kafka import gate
from tests.services.kafka.fleet import lines
from tests.services.kafka.rig import PARTITIONS, PATIENCE, Rig
from tests.support.broker import local_broker
from tests.support.processes import WEARCAST, Process, cli, cli_json, free_port, serving, wait_for
from wearcast import InputError
from wearcast_services.events.batch import Parcel
from wearcast_services.kafka import cluster
from wearcast_services.kafka.errors import KafkaUnavailableError
from wearcast_services.kafka.messages import pack, partition_of, unpack
from wearcast_services.kafka.sending import Sender
from wearcast_services.kafka.settings import kafka_settings

READING = {"type": "reading", "asset": "pump-1", "usage": 1, "values": {"vibration": 0.3}}
FAILURE = {"type": "failure", "asset": "pump-1", "component": "seal", "usage": 9}


@pytest.fixture
def rig(broker, tmp_path, monkeypatch):
    with Rig(broker, str(tmp_path / "fleet.db")) as rig:
        monkeypatch.setenv("WEARCAST_KAFKA_PREFIX", rig.settings.prefix)
        yield rig


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setitem(cluster.CONNECT_OPTIONS, "bootstrap_timeout_ms", 2000)


def test_addresses():
    assert kafka_settings("kafka://a:1,b/, [::1]:3", {}).servers == ("a:1", "b:9092", "[::1]:3")


@pytest.mark.parametrize(
    ("address", "variables", "complaint"),
    [
        ("", {}, "HOST:PORT"),
        ("a:99999", {}, "HOST:PORT"),
        ("kafka://a:1/topic", {}, "HOST:PORT"),
        ("kafka://me:hunter2@a:1", {}, "takes no login"),
        ("a:1", {"PREFIX": "no spaces"}, "letters, digits"),
        ("a:1", {"READINGS_TOPIC": "t", "MAINTENANCE_TOPIC": "t"}, "must differ"),
        ("a:1", {"PASSWORD": "hunter2"}, "set both"),
        ("a:1", {"USERNAME": "me", "PASSWORD": "hunter2", "PROTOCOL": "ssl"}, "would ignore the login"),
        ("a:1", {"USERNAME": "me", "PASSWORD": "x", "SASL_MECHANISM": "hunter2"}, "must be one of"),
        ("a:1", {"CA_FILE": "/no/such.pem"}, "No such file"),
        ("a:1", {"CERT_FILE": __file__, "KEY_PASSWORD": "hunter2"}, "CERT_FILE"),
    ],
)
def test_bad_settings_are_explained_without_the_secret(address, variables, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        kafka_settings(address, {f"WEARCAST_KAFKA_{name}": value for name, value in variables.items()})
    assert "hunter2" not in str(caught.value)


def test_a_login_means_tls_and_is_kept_out_of_reprs():
    settings = kafka_settings("a:1", {"WEARCAST_KAFKA_USERNAME": "me", "WEARCAST_KAFKA_PASSWORD": "hunter2"})
    assert settings.security.protocol == "SASL_SSL"
    assert "hunter2" not in repr(settings)


def test_assets_are_placed_as_java_and_aiokafka_place_them():
    for key, java in (("21", -973932308), ("foobar", -790332482), ("abc", 479470107)):  # Kafka's UtilsTest
        assert partition_of(key, 2**31) == java & 0x7FFFFFFF
    for asset in ["Pumpe-ä", "泵", *(f"pump-{number}" for number in range(200))]:
        assert partition_of(asset, 12) == DefaultPartitioner()(asset.encode(), range(12), range(12))


def test_packing_keeps_every_event_whole_and_in_order():
    events = [
        *({**READING, "asset": f"p{usage % 2}", "usage": usage / 7} for usage in range(9000)),
        {**READING, "time": "2020-03-01 08:00+02:00", "values": {"a": float("nan"), "b": True}, "id": 7},
        {**FAILURE, "note": "two\nlines\u2028"},
    ]
    batch, settings = Parcel(lines(events)).decode(time.time()), kafka_settings("a:1", {})
    decoded, messages = {line: event for event, line, _ in batch.events()}, list(pack(batch, settings, 12))
    assert [message.topic for message in messages] == [settings.maintenance, *[settings.readings] * 5]
    for message in messages:
        record = SimpleNamespace(**message._asdict(), offset=0)
        unpacked = [entry.event for entry in unpack([record], time.time()).events()]
        assert unpacked == [decoded[line] for line in message.lines]
        assert {decoded[line].asset for line in message.lines} == {message.key.decode()}
        assert list(message.lines) == sorted(message.lines)
    assert sorted(line for message in messages for line in message.lines) == list(range(1, len(events) + 1))


def test_send_packs_readings_and_topics_shows_their_lag(rig, tmp_path):
    (path := tmp_path / "events.jsonl").write_bytes(
        lines([*({**READING, "usage": usage} for usage in range(40)), FAILURE])
    )
    assert cli("send", path, "--to", f"kafka://{rig.broker.address}").exit_code == 0
    (record,) = rig.read(rig.settings.readings)
    assert (record.key, record.partition) == (b"pump-1", partition_of("pump-1", PARTITIONS))
    assert [json.loads(line)["usage"] for line in record.value.splitlines()] == list(range(40))
    rows = cli_json("topics", "--kafka", rig.broker.address, "--store", rig.url)
    assert [(row["topic"].partition(".")[2], row["partitions"], row["lag"]) for row in rows] == [
        *((name, PARTITIONS, 1) for name in ("maintenance", "readings")),
        *((name, PARTITIONS, None) for name in ("assessments", "alerts", "dead-letters")),
    ]
    refused = cli("topics", "--kafka", rig.broker.address, "--partitions", 9)
    assert (refused.exit_code, "exist with 4 partitions" in refused.output) == (1, True)


def test_topics_that_are_not_co_partitioned_stop_the_worker(rig):
    with rig.broker.admin() as admin:
        admin.create_partitions({rig.settings.readings: PARTITIONS + 1})
    wait_for(lambda: cli("topics", "--kafka", rig.broker.address).exit_code)
    result = cli("worker", "--kafka", rig.broker.address, "--store", rig.url, "--metrics-port", 0)
    assert (result.exit_code, "must be co-partitioned" in result.output) == (1, True)


@pytest.mark.parametrize("command", ["topics", "worker", "send"])
def test_no_broker(command, impatient, tmp_path):
    (path := tmp_path / "events.jsonl").write_bytes(lines([READING]))
    with socket.socket() as ours:  # bound, so that the port is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        flags = {
            "topics": ["--kafka", address],
            "worker": ["--kafka", address, "--store", tmp_path / "fleet.db", "--metrics-port", 0],
            "send": [path, "--to", f"kafka://{address}"],
        }
        result = cli(command, *flags[command])
    assert (result.exit_code, f"can't reach Kafka at {address}" in result.output) == (1, True)


def test_serve_forwards_posted_events_and_answers_503_without_kafka(tmp_path):
    with (
        local_broker() as broker,
        Rig(broker, str(tmp_path / "fleet.db")) as rig,
        serving(rig.url, "--kafka", broker.address, env=rig.env) as api,
    ):
        receipt = api.post(READING, {"type": "failure"}, FAILURE)
        assert (receipt["accepted"], [item["line"] for item in receipt["rejected"]]) == (2, [2])
        wait_for(lambda: api.get("/v1/status")["kafka_lag"] == 3)
        worker = rig.worker()
        rig.assess(2)
        wait_for(lambda: api.get("/v1/status")["kafka_lag"] == 0)
        assert api.get("/v1/assets/pump-1")["components"]["seal"]["failures"] == 1
        (kept,) = api.get("/v1/rejected")["items"]
        assert (kept["text"], kept["error"]) == ('{"type": "failure"}', receipt["rejected"][0]["error"])
        broker.stop()
        wait_for(lambda: worker.metric("kafka_up") == 0)
        response = requests.post(f"{api.url}/v1/events", json=[READING], timeout=PATIENCE)
        assert (response.status_code, "can't reach Kafka" in response.json()["error"]) == (503, True)


def login(certificate, key, password=gate.PASSWORD):
    values = {"CA_FILE": certificate, "CERT_FILE": certificate, "KEY_FILE": key}
    values |= {"USERNAME": gate.USERNAME, "PASSWORD": password}
    return {f"WEARCAST_KAFKA_{name}": str(value) for name, value in values.items()}


def test_a_wrong_password_is_named_though_the_last_attempt_times_out(tmp_path, impatient):
    certificate, key = gate.make_certificate(tmp_path)
    with (
        local_broker() as broker,
        gate.gate(broker.port, certificate, key, answers=1) as address,
        pytest.raises(KafkaUnavailableError, match="Authentication"),
    ):
        Sender(kafka_settings(address, login(certificate, key, "hunter2"))).send(Parcel(b""))


def test_tls_with_a_client_certificate_and_a_login(tmp_path, impatient):
    certificate, key = gate.make_certificate(tmp_path)
    secrets = login(certificate, key)
    tokens = {"WEARCAST_READ_TOKEN": "r" * 16, "WEARCAST_WRITE_TOKEN": "w" * 16}
    with (
        local_broker() as broker,
        gate.gate(broker.port, certificate, key) as address,
        Rig(broker, str(tmp_path / "fleet.db")) as rig,
    ):
        for name, value, cause in (("PASSWORD", "hunter2", "Authentication"), ("CA_FILE", "", "certificate")):
            with pytest.raises(KafkaUnavailableError, match=cause) as caught:
                Sender(kafka_settings(address, secrets | {f"WEARCAST_KAFKA_{name}": value})).send(Parcel(b""))
            assert "hunter2" not in str(caught.value)

        rig.send([READING, FAILURE])
        url = f"http://127.0.0.1:{(port := free_port())}"
        command = [*WEARCAST, "worker", "--kafka", address, "--store", rig.url, "--metrics-port", port]
        with Process(command, rig.env | secrets | tokens) as worker:
            rig.workers.append(worker)
            rig.assess(2)
            assert requests.get(f"{url}/healthz", timeout=PATIENCE).ok
            assert requests.get(f"{url}/metrics", timeout=PATIENCE).status_code == 401
            bearer = {"Authorization": f"Bearer {tokens['WEARCAST_READ_TOKEN']}"}
            assert "wearcast_worker_" in requests.get(f"{url}/metrics", headers=bearer, timeout=PATIENCE).text
            assert gate.PASSWORD not in worker.output()
        assert rig.read(rig.settings.output("assessments"))
