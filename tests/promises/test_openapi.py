"""docs/reference/openapi.yaml and docs/reference/metrics.md, held to a real service."""

import re
from pathlib import Path

import jsonschema
import pytest
import requests
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.fleets import SEAL, at, event, readings, renewal, write_config
from tests.support.processes import serving, wait_for
from wearcast_services.access import Tokens
from wearcast_services.api.app import create_app
from wearcast_services.events.decoding import EVENT_TYPES

DOCS = Path(__file__).parents[2] / "docs" / "reference"
SPEC = yaml.safe_load((DOCS / "openapi.yaml").read_text())
OPERATIONS = [(method, path) for path, methods in SPEC["paths"].items() for method in methods]
BODIES = {
    "snooze": '{"hours": 1}',
    "notes": '{"text": "seen"}',
    "verdict": '{"verdict": "expected"}',
    "new-normal": "{}",
    "rename": '{"name": "renamed"}',
    "write": "pump,asset=new flow=1",
    "assign": '{"owner": "ana"}',
    "settings": '{"horizon_days": 60}',
    "{job}": '{"version": 1, "owner": "ana"}',
    "done": '{"version": 1, "finding": "sound"}',
    "stock": "type,on_hand\nseal,2\n",
    "{type}": '{"order": 1}',
    "undo": '{"from": 1, "to": 2}',
}
USUALLY_EMPTY = {"/v1/refused", "/v1/quarantine", "/v1/assets/{asset}/baselines"}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    config = write_config(folder, SEAL + "[asset_types.pump]\nstructure = 'series(seal, valve)'")
    with serving(folder / "fleet.db", "--config", config) as service:
        for asset, life in (("pump", 90), ("fan", 100), ("mill", 120)):
            service.post(
                event("trial", 1, "valve", asset), event("nonsense"), *readings(life, 50, asset=asset)
            )
            service.get(f"/v1/assets/{asset}")
            service.post(*renewal(life, asset=asset), *readings(100, 98, start=life, asset=asset))
        service.post(
            *(event("reading", asset="stray", time=time, values={}) for time in ("1970-01-01", at(0)))
        )
        service.post(event("describe", attributes={"site": "North"}))
        wait_for(lambda: service.get("/v1/component-types/seal")["life"])
        yield service


def test_the_file_lists_exactly_the_routes_and_event_types():
    routes = create_app(None, Tokens()).router.routes()
    assert {(r.method.lower(), r.resource.canonical) for r in routes if r.method != "HEAD"} == set(OPERATIONS)
    assert set(SPEC["components"]["schemas"]["Event"]["properties"]["type"]["enum"]) == set(EVENT_TYPES)


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_each_answer_fits_its_schema(api, method, path):
    case = api.get("/v1/alerts", state="all")["items"][0]["id"]
    spare = f"{method}{path}".replace("/", " ")  # for a correction to work on
    file = requests.post(f"{api.url}/v1/files", f"asset,usage,x\n{spare},1,2\n", timeout=60).json()["id"]
    requests.post(f"{api.url}/v1/sources/line1", '{"status": {"connected": true}}', timeout=60)
    asset = "pump" if method == "get" else spare
    job = requests.post(f"{api.url}/v1/jobs", json={"asset": spare, "owner": "ben"}, timeout=60).json()["id"]
    names = {"component": "seal", "type": "seal", "sensor": "vibration", "source": "line1"}
    url = api.url + path.format(asset=asset, id=case, file=file, job=job, **names)
    bodies = BODIES | {
        "alerts": f'{{"ids": ["{case}"], "acknowledge": true}}',
        "jobs": '{"asset": "fan", "component": "seal"}',
    }
    body = bodies.get(path.rpartition("/")[2], '{"type": "install", "asset": "new", "usage": 0}')
    sent = {"data": body if method == "post" else None}
    if method == "post" and path.startswith("/v1/imports"):
        sent = {"files": {"file": ("a.csv", f"asset,usage,x\n{spare},2,2\n")}}
    response = requests.request(method, url, timeout=60, **sent)
    if "204" in SPEC["paths"][path][method]["responses"]:
        assert response.status_code == 204, response.text
        return
    assert response.status_code == 200, response.text
    content = SPEC["paths"][path][method]["responses"]["200"]["content"][
        response.headers["Content-Type"].split(";")[0]
    ]
    if "schema" in content:
        assert response.json().get("items") != [] or path in USUALLY_EMPTY
        jsonschema.validate(response.json(), {**content["schema"], "components": SPEC["components"]})


def test_the_manual_lists_exactly_the_metrics(api):
    families = text_string_to_metric_families(requests.get(f"{api.url}/metrics", timeout=60).text)
    served = {family.name + "_total" * (family.type == "counter") for family in families}
    assert served == set(re.findall(r"`(wearcast_[a-z_]+)`", (DOCS / "metrics.md").read_text()))
