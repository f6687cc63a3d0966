"""From events to a plan, through a real service."""

import csv
from datetime import date, timedelta
from pathlib import Path

import icalendar
import pytest
import requests

from tests.support.processes import cli, cli_json, serving

PUMPS = Path(__file__).parents[2] / "examples/planning/simulated-pumps.csv"
CONFIG = """
[plan]
currency = "EUR"
working_days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
[asset_types.pump]
components = ["seal"]
usage_per_day = 20
[component_types.seal]
model = "seal.model"
costs = { planned = 400, failure = 6000, lead_time = 100 }
"""


def readings(asset, share):
    with PUMPS.open() as file:
        rows = [row for row in csv.DictReader(file) if row["asset"] == asset]
    return [
        {
            "type": "reading",
            "asset": asset,
            "usage": float(row["usage"]),
            "values": {name: float(row[name]) for name in ("vibration", "temperature")},
        }
        for row in rows[: int(share * len(rows))]
    ]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    assert cli("train", PUMPS, "--out", folder / "seal.model").exit_code == 0
    (folder / "fleet.toml").write_text(CONFIG)
    with serving(folder / "fleet.db", "--config", folder / "fleet.toml") as api:
        api.post(*readings("pump-1", 0.4), *readings("pump-2", 0.85))
        api.post({"type": "failure", "asset": "=pump-3", "component": "seal", "usage": 900})
        api.wait_until_assessed()
        api.store = folder / "fleet.db"
        yield api


def test_the_route_lists_the_most_pressing_work_first(service):
    report = service.get("/v1/plan", later="true")
    assert [item["asset"] for item in report["items"]] == ["=pump-3", "pump-2", "pump-1"]
    assert service.get("/v1/plan")["items"] == report["items"][:2]  # pump-1 may well outlast the horizon
    worn = report["items"][1]
    assert worn["rul"] == pytest.approx(
        service.get("/v1/assets/pump-2")["components"]["seal"]["rul"], rel=1e-5
    )
    assert 5 <= worn["days"] <= worn["rul"]["p50"] / 20
    assert worn["date"] == str(date.fromisoformat(report["today"]) + timedelta(worn["days"]))
    assert report["spares"][0]["needed"] >= 3
    assert service.get("/v1/plan", limit=1, offset=1)["items"] == [worn]


def test_a_small_fleets_plan_follows_each_event_at_once(service):
    service.post({"type": "failure", "asset": "brief", "component": "seal", "usage": 5})
    assert service.get("/v1/plan")["totals"]["failed"] == 2
    service.post({"type": "retire", "asset": "brief", "usage": 5})
    assert service.get("/v1/plan")["totals"]["failed"] == 1


def test_store_and_service_give_the_same_plan_and_files(service, tmp_path):
    flags = ["--weekly-capacity", 1, "--failure-cost", "seal=9000", "--later"]
    stored = cli_json("plan", "--store", service.store, *flags)
    served = cli_json("plan", "--url", service.url, *flags)
    assert stored | {"as_of": None} == served | {"as_of": None}
    assert stored["assumptions"]["costs"]["seal"] == {"planned": 400, "failure": 9000, "lead_time": 100}

    result = cli("plan", "--url", service.url, "--csv", tmp_path / "p.csv", "--ics", tmp_path / "p.ics")
    assert "Committed: 0." in result.stdout and "=pump-3" in result.stdout
    assert "pump-1" not in result.stdout and "Replacements by week" in result.stdout
    table, calendar = (requests.get(f"{service.url}/v1/plan?format={f}&limit=1") for f in ("csv", "ics"))
    assert table.content == (tmp_path / "p.csv").read_bytes() and "'=pump-3" in table.text
    assert calendar.headers["Content-Type"].startswith("text/calendar")
    for content in (calendar.content, (tmp_path / "p.ics").read_bytes()):
        assert len(icalendar.Calendar.from_ical(content).walk("VEVENT")) == 2


@pytest.mark.parametrize("query", ["format=pdf", "horizon_days=0", "lead_time.nothing=1", "limit=x"])
def test_a_bad_query_is_a_400(service, query):
    response = requests.get(f"{service.url}/v1/plan?{query}")
    assert response.status_code == 400 and response.json()["error"]


def test_mistakes_are_told_in_a_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "name one with --store, or a service with --url" in cli("plan").stderr
    assert "not both" in cli("plan", "--store", "a.db", "--url", "http://127.0.0.1:1").stderr
    assert "must be a number" in cli("plan", "--planned-cost", "seal=cheap").stderr
    assert not list(tmp_path.iterdir())
