"""Arrow, trends, corrections and the health check, on a real service."""

import json
import sqlite3
import threading
from contextlib import closing
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import requests

from tests.support.arrow import arrow_stream
from tests.support.fleets import at, event
from tests.support.processes import cli, cli_json, serving, wait_for

MINUTES = 30_000
FLOW = np.random.default_rng(0).normal(50, 1, MINUTES).round(2)
FLOW[12_345], FLOW[20_000] = 99, -7
TIMES = pd.date_range("2025-01-01", periods=MINUTES, freq="min", tz="UTC")


def arrow(**columns):
    return arrow_stream(columns)


def post(api, body, path="/v1/events", status=200):
    response = requests.post(
        api.url + path, json.dumps(body) if isinstance(body, dict) else body, timeout=120
    )
    assert response.status_code == status, response.text
    return response.json()


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    (folder / "fleet.toml").write_text(
        '[[sensors]]\nname = "heat"\nalias = "TT/1"\nassets = "mill"\nscale = 2'
    )
    with serving(
        folder / "fleet.db", "--config", folder / "fleet.toml", env={"WEARCAST_STALL_SECONDS": "8"}
    ) as api:
        api.store = folder / "fleet.db"
        wide = {f"other {n}": np.zeros(MINUTES) for n in range(23)}
        post(
            api,
            arrow(asset=["pump"] * MINUTES, time=TIMES, usage=np.arange(MINUTES) / 120, flow=FLOW, **wide),
        )
        api.post(event("reading", time="1970-01-01", values={"flow": 1e6}))
        yield api


def test_arrow_and_json_are_the_same_readings(api):
    events = [
        event("reading", 1, asset="7", time=at(1), values={"a": 1, "b": None}),
        event("reading", None, "seal", "7", time=at(2), values={"b": 1}, id="x", note="by hand"),
        event("reading", 3, asset="7", values={"a": -2}),
    ]
    body = arrow(
        asset=[7, 7, 7],
        usage=pa.array([1, None, 3], pa.float32()),
        time=pa.array([datetime(2025, 1, 1, 1), datetime(2025, 1, 1, 2), None], pa.timestamp("ns")),
        component=[None, "seal", None],
        id=[None, "x", None],
        a=[1, None, -2],
        b=[np.nan, 1.0, None],
    )
    assert (post(api, body)["accepted"], api.post(*events)["duplicates"]) == (3, 3)


def test_a_bad_row_of_an_arrow_batch_is_rejected_by_its_number_and_the_rest_count(api):
    soon, never = pd.Timestamp("2025-01-01"), pd.Timestamp("2200-01-01")
    names = ["fan", None, "fan", "fan", "f\0", "fan"]
    receipt = post(
        api, arrow(asset=names, usage=[1, 1, -1, None, 1, 2], time=[soon, soon, soon, None, soon, never])
    )
    words = ["`asset`", "`usage` must", "needs `time`", "control", "future"]
    assert (receipt["accepted"], [item["line"] for item in receipt["rejected"]]) == (1, [2, 3, 4, 5, 6])
    assert all(word in item["error"] for word, item in zip(words, receipt["rejected"], strict=True))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (arrow(asset=["a"], x=[1]), "`time`, `usage` or both"),
        (arrow(asset=["a"], usage=[1], x=["high"]), "'x' must hold numbers"),
        (arrow(asset=["a"], time=["today"]), "timestamps"),
        (arrow(asset=["a"] * 99, usage=range(99))[:400], "not a valid Arrow stream"),
    ],
    ids=["no stamp", "text", "text for a time", "cut short"],
)
def test_an_arrow_batch_that_makes_no_sense_is_refused_with_the_reason(api, body, words):
    assert words in post(api, body, status=400)["error"]


def test_the_sensors_are_listed_with_their_latest_values(api):
    flow = api.get("/v1/assets/pump/sensors")["items"][0]
    latest = {
        "last": FLOW[-1],
        "time": "2025-01-21T19:59:00Z",
        "usage": (MINUTES - 1) / 120,
        "values": MINUTES,
    }
    assert flow == {
        "sensor": "flow",
        "component": None,
        "silent": False,
        "role": None,
        "limits": {},
        **latest,
    }


@pytest.mark.parametrize("points", [1, 7, 300])
def test_a_spike_survives_any_thinning_and_a_stray_time_does_not_show(api, points):
    trend = api.get("/v1/assets/pump/sensors/flow", points=points)
    assert {len(trend[key]) for key in ("time", "usage", "min", "mean", "max")} == {points}
    assert (min(trend["min"]), max(trend["max"])) == (-7, 99)
    assert trend["usage"][np.argmax(trend["max"])] == pytest.approx(12_345 / 120, abs=250 / points)
    assert np.mean(trend["mean"]) == pytest.approx(FLOW.mean(), abs=0.01)


@pytest.mark.parametrize("ends", [("2025-01-09T00:00:00Z", "2025-01-09T18:39:00+02:00"), (96, 12_519 / 120)])
def test_a_span_by_time_or_by_usage_gives_what_the_values_give(api, ends):
    trend = api.get("/v1/assets/pump/sensors/flow", points=10, **dict(zip(("from", "to"), ends, strict=True)))
    stretches = FLOW[11_520:12_520].reshape(10, 100)
    assert (trend["min"], trend["max"]) == (stretches.min(axis=1).tolist(), stretches.max(axis=1).tolist())
    assert trend["mean"] == pytest.approx(stretches.mean(axis=1))
    assert trend["time"][0] == "2025-01-09T00:49:30Z"


def test_a_trend_follows_an_alias_and_a_conversion(api):
    api.post(*(event("reading", n, asset="mill", values={"heat" if n < 2 else "TT/1": 10}) for n in range(4)))
    assert [item["sensor"] for item in api.get("/v1/assets/mill/sensors")["items"]] == ["heat"]
    trend = api.get("/v1/assets/mill/sensors/heat")
    assert (trend["usage"], trend["mean"], trend["time"]) == ([0, 1, 2, 3], [10, 10, 20, 20], [None] * 4)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("pump/sensors/nothing", 404),
        ("nobody/sensors", 404),
        ("pump/sensors/flow?from=soon", 400),
        ("pump/sensors/flow?from=1&to=2025-01-01", 400),
    ],
)
def test_a_bad_request_for_a_trend_is_explained(api, path, status):
    assert requests.get(f"{api.url}/v1/assets/{path}", timeout=60).status_code == status


def test_what_was_set_aside_is_counted(api):
    assert [(item["asset"], item["times"]) for item in api.get("/v1/set-aside")["items"]] == [("pump", 1)]
    assert "wearcast_values_set_aside 1.0" in requests.get(f"{api.url}/metrics", timeout=60).text


def test_a_file_that_was_sent_is_undone_and_its_assets_are_corrected(api, tmp_path):
    (tmp_path / "wrong.csv").write_text("asset,usage,x\n" + "".join(f"belt,{n},{n}\n" for n in range(50)))
    sent = cli_json("send", tmp_path / "wrong.csv", "--to", api.url)["files"][0]
    assert [(f["id"], f["name"], f["events"]) for f in api.get("/v1/files")["items"]] == [
        (sent["id"], "wrong.csv", 50)
    ]
    assert post(api, {"from": 40, "to": 60}, "/v1/assets/belt/undo") == {"undone": 10}
    post(api, {"name": "belt 2"}, "/v1/assets/belt/rename")
    assert api.get("/v1/assets/belt 2")["usage"] == 39
    assert post(api, b"", f"/v1/files/{sent['id']}/undo") == {"undone": 40}
    assert api.get("/v1/assets", search="belt")["total"] == 0
    assert cli_json("send", tmp_path / "wrong.csv", "--to", api.url)["accepted"] == 50
    assert [requests.delete(f"{api.url}/v1/assets/belt", timeout=60).status_code for _ in range(2)] == [
        200,
        404,
    ]


def test_lists_are_filtered_by_attribute(api):
    for name, site in ("a", "North"), ("b", "South"), ("c", "East"):
        api.post(
            event("install", 0, "seal", name),
            event("describe", asset=name, attributes={"site": site, "built": 2011.0}),
        )
    for route in "assets", "components":
        found = api.get(f"/v1/{route}", **{"attribute.site": ["North", "East"], "attribute.built": "2011"})
        assert [item["asset"] for item in found["items"]] == ["a", "c"]


def test_send_falls_back_to_json_for_a_service_that_does_not_take_arrow(tmp_path):
    bodies = []

    class Older(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(
                json.dumps(
                    {"accepted": len(bodies[-1].splitlines()), "duplicates": 0, "rejected": []}
                ).encode()
            )

    (tmp_path / "readings.csv").write_text("asset,usage,x\npump,1,2.5\n")
    with HTTPServer(("127.0.0.1", 0), Older) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        result = cli("send", tmp_path / "readings.csv", "--to", f"http://127.0.0.1:{server.server_port}")
        server.shutdown()
    assert (result.exit_code, json.loads(bodies[-1])) == (0, event("reading", 1, values={"x": 2.5}))


def test_the_health_check_fails_while_the_writer_gets_nowhere(api):
    def health():
        return requests.get(f"{api.url}/healthz", timeout=60)

    with closing(sqlite3.connect(api.store, isolation_level=None)) as other:
        wait_for(lambda: health().ok)
        other.execute("BEGIN IMMEDIATE")
        sender = threading.Thread(
            target=requests.post, args=(f"{api.url}/v1/events", json.dumps(event("trial", 1, asset="late")))
        )
        sender.start()
        assert "no progress" in wait_for(lambda: health().json().get("error"))
    sender.join()
    wait_for(lambda: health().ok)
