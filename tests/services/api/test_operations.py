"""Crashes, tokens, overload and webhooks, with real processes and sockets."""

import json
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count

import pytest
import requests

from tests.support.fleets import event, write_config
from tests.support.processes import Process, cli, cli_json, free_port, serving, wait_for
from tests.support.requirements import program, public_data
from wearcast.io import limits
from wearcast_services.client import Client
from wearcast_services.events.batch import Parcel

TOKENS = {"WEARCAST_READ_TOKEN": "r" * 16, "WEARCAST_WRITE_TOKEN": "w" * 16}


@contextmanager
def receiver(port, *answers):
    """Gives each (status, headers) in turn, then 200. Yields (time, status, body) of each call."""
    calls, pending = [], list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, headers = pending.pop(0) if pending else (200, {})
            calls.append(
                (time.monotonic(), status, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            )
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(b'{"error": "busy", "accepted": 1}')

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield calls
        server.shutdown()


def test_every_acknowledged_event_survives_kill_9(tmp_path):
    acknowledged = []

    def feed(api):
        with suppress(requests.RequestException):
            for usage in count(1):
                api.post(*(event("trial", usage, "valve", asset) for asset in "abc"))
                acknowledged.append(usage)

    with serving(tmp_path / "fleet.db") as api:
        feeder = threading.Thread(target=feed, args=(api,), daemon=True)
        feeder.start()
        wait_for(lambda: len(acknowledged) > 150, every=0.01)
        api.process.kill()
        feeder.join()
    with serving(tmp_path / "fleet.db") as api:
        again = [event("trial", usage, "valve", asset) for usage in acknowledged for asset in "abc"]
        assert api.post(*again)["accepted"] == 0
        assert api.get("/v1/component-types/valve")["trials"] in (len(again), len(again) + 3)


def test_a_webhook_hears_of_each_change_once_its_receiver_is_back_even_across_a_restart(tmp_path):
    port = free_port()
    hook = f"[alerts.webhooks.pager]\nurl = 'http://127.0.0.1:{port}/secret-path'\n"
    config = write_config(tmp_path, hook + "[component_types.valve]\nreliability_target = 0.9")
    with serving(tmp_path / "fleet.db", "--config", config) as api:
        api.post(event("trial", 1, "valve", trials=10, failures=9))
        assert api.get("/v1/alerts")["total"] == 1
        api.post(event("replacement", 2, "valve"))
        wait_for(lambda: "can't be reached" in api.process.output())
        assert api.get("/v1/status")["undelivered"] == {"webhook:pager": 2}
        assert "secret-path" not in api.process.output()
    with receiver(port, (500, {})) as calls, serving(tmp_path / "fleet.db") as api:
        wait_for(lambda: not api.get("/v1/status")["undelivered"])
    assert [(status, body["change"]) for _, status, body in calls] == [
        (500, "opened"),
        (200, "opened"),
        (200, "closed"),
    ]
    assert calls[0][2] == calls[1][2]
    assert calls[1][2]["evidence"]["trial_failures"] == 9


def test_tokens_keep_reading_and_writing_apart(tmp_path):
    with serving(tmp_path / "fleet.db", env=TOKENS) as api:

        def statuses(token):
            headers = {"Authorization": f"Bearer {token}"}
            gets = [
                requests.get(api.url + path, headers=headers, timeout=60)
                for path in ("/v1/assets", "/metrics")
            ]
            return [
                r.status_code
                for r in (*gets, requests.post(f"{api.url}/v1/events", "", headers=headers, timeout=60))
            ]

        assert [statuses(token) for token in ("", "x" * 16, *TOKENS.values())] == [
            [401] * 3,
            [401] * 3,
            [200, 200, 403],
            [200] * 3,
        ]


@pytest.mark.parametrize("command", ["serve", "dashboard"])
def test_a_wider_address_is_refused_before_anything_listens(command, monkeypatch):
    monkeypatch.setenv("WEARCAST_READ_TOKEN", "too short")
    result = cli(command, "--host", "0.0.0.0")
    assert (result.exit_code, "two different secrets" in result.output) == (1, True)


def test_overload_is_answered_with_429_and_nothing_else_is_harmed(tmp_path):
    body = json.dumps(event("install", 0, "seal")).encode() + b"\n" + b" " * (limits.QUEUED_BYTES // 3)
    with serving(tmp_path / "fleet.db") as api, closing(sqlite3.connect(tmp_path / "fleet.db")) as other:
        other.execute("BEGIN IMMEDIATE")  # holds up the writer, so that the requests pile up
        with ThreadPoolExecutor(3) as pool:
            posts = [pool.submit(requests.post, f"{api.url}/v1/events", body, timeout=90) for _ in range(3)]
            refused = wait_for(
                lambda: next((post.result() for post in posts if post.done()), None) is not None and posts
            )
            other.rollback()
        assert sorted(post.result().status_code for post in refused) == [200, 200, 429]
        assert {post.result().headers.get("Retry-After") for post in posts} == {None, "2"}


def test_the_client_waits_as_long_as_it_is_told():
    port = free_port()
    with (
        receiver(port, (429, {"Retry-After": "2"})) as calls,
        closing(Client(f"http://127.0.0.1:{port}")) as client,
    ):
        assert client.send(Parcel(b"{}"))["accepted"] == 1
    assert calls[1][0] - calls[0][0] >= 2


def test_a_batch_command_pushes_to_a_real_pushgateway(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    (tmp_path / "system.toml").write_text('structure = "series(a, b)"\n[components]\na = 0.5\nb = 0.5\n')
    with Process(
        [program("prometheus-pushgateway"), f"--web.listen-address={address}", "--persistence.file="]
    ):
        wait_for(lambda: requests.get(f"http://{address}/-/ready", timeout=30).ok)
        assert cli("system", tmp_path / "system.toml", "--push", f"http://{address}").exit_code == 0
        lines = requests.get(f"http://{address}/metrics", timeout=30).text.splitlines()
    assert any(line.startswith("wearcast_system_") and line.endswith(" 0.25") for line in lines)


def test_turbofans_streamed_to_the_service_agree_with_predict(tmp_path):
    history, test = (public_data("cmapss", f"{part}_FD001.txt") for part in ("train", "test"))
    assert cli("train", history, "--out", tmp_path / "engine.model").exit_code == 0
    expected = {row["asset"]: row["rul"] for row in cli_json("predict", tmp_path / "engine.model", test)}
    with serving(tmp_path / "fleet.db", "--model", f"engine={tmp_path / 'engine.model'}") as api:
        assert [cli_json("send", test, "--to", api.url)["accepted"] for _ in range(2)] == [13_096, 0]
        served = {
            item["asset"]: item["components"]["engine"]["rul"] for item in api.get("/v1/assets")["items"]
        }
        metrics = requests.get(f"{api.url}/metrics", timeout=60).text
    assert len(served) == 100
    for asset, rul in served.items():
        assert rul == pytest.approx(expected[asset], rel=1e-4)
        assert (
            f'_remaining_life{{asset="{asset}",component="engine",stat="p05",type="engine"}} {rul["p05"]}'
            in metrics
        )
