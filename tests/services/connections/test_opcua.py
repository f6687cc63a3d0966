"""OPC UA, against a node-opcua server that asks for encryption and a login."""

import re
import subprocess
import time

import pytest

from tests.services.connections.rig import Feed, settings_of
from tests.support.plant import NodePeer
from tests.support.processes import free_port
from tests.support.requirements import program
from wearcast_services.sources.discovery import draft_source

pytest.importorskip("asyncua")


def test_it_reads_every_change_fills_a_gap_from_history_and_trusts_only_the_pinned_server(
    rig, tmp_path, monkeypatch
):
    own, key, port, start = (
        tmp_path / "own.pem",
        tmp_path / "key.pem",
        free_port(),
        int(time.time() - 600) * 1000,
    )
    flags = (
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=Wearcast "
        "-addext subjectAltName=URI:urn:wearcast "
        "-addext keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign "
        "-addext extendedKeyUsage=clientAuth"
    )
    subprocess.run(
        [program("openssl"), *flags.split(), "-keyout", key, "-out", own], check=True, capture_output=True
    )
    monkeypatch.setenv("PASS", "a-secret")

    def changes(sensor, numbers):
        return [[sensor, number, start + 1000 * (number + 1), number == 20] for number in numbers]

    with NodePeer("opcua.js", start, port, tmp_path, "a-secret") as server:
        server.wait_to_say("ready")
        pinned = re.search(r"ready (.*)", server.output())[1]
        text = (
            f"type = 'opcua'\nurl = 'opc.tcp://127.0.0.1:{port}'\n"
            "username = 'reader'\npassword_env = 'PASS'\n"
            f"cert_file = '{own}'\nkey_file = '{key}'\nserver_cert_file = '{pinned}'\n"
        )
        assert 'tag_pattern = "Line1/{asset}/{sensor}"' in draft_source("s", settings_of(text), 30)
        with Feed(rig(), text.replace(pinned, str(own))).running() as stranger:
            stranger.wait(lambda: "server_cert_file" in stranger.status.problem)
        assert stranger.accepted == 0

        feed = Feed(rig(), text)
        with feed.running():
            feed.wait(lambda: feed.accepted == 2)
            server.tell(changes("flow", range(45)))
            feed.wait(lambda: feed.accepted == 47)
            feed.dies = True
            server.tell(changes("flow", range(45, 60)))
            feed.wait(lambda: not feed.dies)
        server.tell(changes("flow", range(60, 100)))
        with feed.running():
            feed.wait(lambda: feed.accepted == 102)
        assert feed.values("flow") == [None if number == 20 else number for number in range(-1, 100)]
        assert feed.status.gaps == []

        server.tell(changes("heat", range(5)))  # which has no history
        with feed.running():
            feed.wait(lambda: feed.status.gap_count == 1 and feed.accepted == 103)
            server.end()
            feed.wait(lambda: not feed.status.connected)
    assert feed.values("heat") == [-1, 4]
    assert {reading.asset for reading in feed.readings} == {"pump-7"}
