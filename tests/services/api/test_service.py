"""A real ``wearcast serve`` process."""

import gzip
import json
import subprocess
from urllib.parse import quote

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from tests.support.fleets import SEAL, event, readings, renewal, wear_model, write_config
from tests.support.processes import cli, serving, wait_for
from tests.support.requirements import program
from wearcast.io import limits
from wearcast.prognostics import save_model

ODD = 'a/b "<i>*x*</i>" \\ {ü} ?#%2F'


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    config = write_config(folder, "metrics_budget = 3\n" + SEAL + "learn = false")
    with serving(folder / "fleet.db", "--config", config) as service:
        for asset, age in {"young": 20, "middle": 60, "old": 99, ODD: 90, "gone": 99}.items():
            service.post(*readings(100, age, asset=asset))
        service.post(event("retire", 99, asset="gone"))
        service.folder = folder
        yield service


def samples(api):
    text = requests.get(f"{api.url}/metrics", timeout=60).text
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def test_a_batch_is_answered_with_its_counts_and_its_rejections_are_kept(api):
    good = event("trial", 5, "valve", "young", trials=20, failures=1)
    receipt = api.post(good, event("install", -1), good)
    assert (receipt["accepted"], receipt["duplicates"], receipt["rejected"][0]["line"]) == (1, 1, 2)
    assert api.get("/v1/assets/young")["components"]["valve"]["reliability"]["mean"] == pytest.approx(20 / 22)
    assert api.get("/v1/component-types/valve")["trials"] == 20
    assert json.loads(api.get("/v1/rejected")["items"][0]["text"])["usage"] == -1


def test_lists_are_ranked_by_risk_and_paged(api):
    first = api.get("/v1/assets", limit=2, search="")
    rest = api.get("/v1/assets", offset=first["next_offset"])
    assert {item["asset"] for item in first["items"]} == {"old", ODD}
    assert (first["total"], len(rest["items"]), rest["next_offset"]) == (4, 2, None)


def test_a_component_gives_its_reasons_and_any_horizon(api):
    seal = api.get(f"/v1/assets/{quote(ODD, safe='')}/components/seal", within=200)
    assert (seal["asset"], seal["failure_within"]) == (ODD, 1)
    assert seal["health_history"][0]["health"] > 0.8 > 0.5 > seal["health_history"][-1]["health"]
    assert {key: seal["rul_history"][-1][key] for key in seal["rul"]} == pytest.approx(seal["rul"], rel=1e-4)
    assert seal["similar"][0]["name"].startswith("unit ")
    assert sum(seal["sensor_shares"].values()) == pytest.approx(1)
    assert api.get("/v1/component-types/seal/model")["training"]["failed"] == 24
    assert api.get("/v1/component-types/seal/sensors")["design"] is None


def test_metrics_keep_to_the_budget_and_leave_out_what_is_retired(api):
    found = samples(api)
    lives = {
        s.labels["asset"]: s.value
        for s in found
        if s.name.endswith("component_remaining_life") and s.labels["stat"] == "p50"
    }
    assert lives.keys() >= {"old", ODD}
    assert lives["old"] == api.get("/v1/assets/old")["components"]["seal"]["rul"]["p50"]
    omitted = next(s.value for s in found if s.name == "wearcast_components_omitted")
    assert omitted == api.get("/v1/status")["components"] - 3
    assert "gone" not in {s.labels.get("asset") for s in found}


def test_promtool_finds_the_metrics_clean(api):
    text = requests.get(f"{api.url}/metrics", timeout=60).content
    check = subprocess.run([program("promtool"), "check", "metrics"], input=text, capture_output=True)
    assert (check.returncode, check.stderr) == (0, b"")


def test_a_case_can_be_snoozed_annotated_and_acknowledged(api):
    (case,) = api.get("/v1/alerts", asset="old")["items"]

    def act(action, **body):
        response = requests.post(f"{api.url}/v1/alerts/{case['id']}/{action}", json=body, timeout=60)
        paging = any(s.name == "wearcast_alert_open" and s.labels["asset"] == "old" for s in samples(api))
        return response.status_code, paging

    assert [act("snooze", hours=1), act("snooze", hours=0), act("snooze", hours=-1)] == [
        (200, False),
        (200, True),
        (400, True),
    ]
    assert [act("notes", text="ordered"), act("acknowledge")] == [(200, True), (200, False)]
    assert api.get(f"/v1/alerts/{case['id']}")["notes"][0]["text"] == "ordered"


@pytest.mark.parametrize(
    ("path", "status"),
    [
        *(
            (f"/v1/{kind}/nothing", 404)
            for kind in ("assets", "component-types", "alerts", "assets/old/components")
        ),
        *((f"/v1/assets?{query}", 400) for query in ("limit=0", "limit=nan", "offset=x", "search=%00")),
        ("/v1/alerts?state=sad", 400),
        ("/v1/events", 405),
    ],
)
def test_an_error_is_json_that_says_what_is_wrong(api, path, status):
    response = requests.get(api.url + path, timeout=60)
    assert (response.status_code, bool(response.json()["error"])) == (status, True)


def test_a_body_past_the_limit_is_refused_even_when_it_arrives_compressed(api):
    def post(body):
        return requests.post(
            f"{api.url}/v1/events", gzip.compress(body, 1), headers={"Content-Encoding": "gzip"}, timeout=60
        )

    assert post(b" " * (limits.BODY_BYTES + 1)).status_code == 413
    assert post(json.dumps(readings(100, 1, asset="young")).encode()).json()["duplicates"] == 1


def test_a_web_page_can_neither_post_nor_read_through_its_own_domain(api):
    body = json.dumps(event("install", 0, asset="planted"))
    posted = requests.post(
        f"{api.url}/v1/events", body, headers={"Origin": "https://page.example"}, timeout=60
    )
    read = requests.get(f"{api.url}/v1/assets", headers={"Host": "page.example"}, timeout=60)
    assert (posted.status_code, read.status_code) == (403, 403)
    assert api.get("/v1/assets", search="planted")["total"] == 0


def test_an_uploaded_file_is_previewed_before_it_is_applied(api):
    table = "Machine;Hours;Vibration\nyoung;21;1,05\nyoung;22;1,1\n".encode("utf-16")
    query = {"name": "export.csv", "column": ["asset=Machine", "usage=Hours"]}
    preview = requests.post(f"{api.url}/v1/files/preview", table, params=query, timeout=60).json()
    assert preview["first_events"][0]["values"] == {"Vibration": 1.05}
    assert api.get("/v1/assets/young")["usage"] == 20
    assert requests.post(f"{api.url}/v1/files", table, params=query, timeout=60).json()["accepted"] == 2
    assert api.get("/v1/assets/young")["usage"] == 22


def test_a_backup_of_the_running_store_holds_all_that_was_acknowledged(api, rig, tmp_path):
    api.post(*renewal(60, "valve", "middle"))
    assert cli("backup", tmp_path / "copy.db", "--store", api.folder / "fleet.db").exit_code == 0
    assert "--force" in cli("backup", tmp_path / "copy.db", "--store", api.folder / "fleet.db").output
    restored = rig(location=tmp_path / "copy.db")
    restored.shard.assess()
    assert restored.component("valve", "middle")["failures"] == 1
    assert (
        restored.component(asset="middle")["rul"] == api.get("/v1/assets/middle")["components"]["seal"]["rul"]
    )


def test_a_busy_port_is_explained(api, tmp_path):
    result = cli("serve", "--store", tmp_path / "other.db", "--port", api.url.rpartition(":")[2])
    assert (result.exit_code, "is in use" in result.output, (tmp_path / "other.db").exists()) == (
        1,
        True,
        False,
    )


def test_a_replaced_model_file_takes_effect_and_a_damaged_one_does_not(api):
    path = api.folder / "seal.model"
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    wait_for(lambda: "damaged" in api.process.output())
    assert api.get("/v1/assets/old")["components"]["seal"]["model_version"] == 1
    save_model(wear_model().without_lives(["unit 0"]), path)
    wait_for(lambda: api.get("/v1/assets/old")["components"]["seal"]["model_version"] == 2)
