"""Working cases, the register and honest figures, through a real service."""

import math

import pytest
from scipy import stats

from tests.support.fleets import event


def describe(asset, **attributes):
    return event("describe", asset=asset, attributes=attributes)


def test_a_verdict_closes_a_case_until_it_gets_worse(plant):
    ana = plant.ana
    (case,) = ana.heat("t1", 1, 150)
    closed = ana.post(f"alerts/{case['id']}/verdict", verdict="false_alarm", note="Probe in the sun")
    assert (closed["state"], closed["verdict_by"], closed["can_reopen"]) == ("closed", "ana", True)
    assert ana.heat("t1", 2, 160) == [] == ana.get("assets/t1")["alerts"]
    assert ana.post(f"alerts/{case['id']}/reopen")["state"] == "open"
    ana.post(f"alerts/{case['id']}/verdict", verdict="expected")
    (worse,) = ana.heat("t1", 3, 250)
    assert (worse["id"], worse["severity"], worse["verdict"]) == (case["id"], "critical", None)

    ana.post(f"alerts/{case['id']}/verdict", verdict="real_fault")
    assert ana.heat("t1", 4, 20) == []
    assert "recovered" in ana.post(f"alerts/{case['id']}/reopen", 400)["error"]
    assert ana.get(f"alerts/{case['id']}")["verdict"] == "real_fault"
    assert ana.heat("t1", 5, 150)[0]["id"] != case["id"]

    plant.ben.send(event("inspection", 5, "seal", "t1", state="healthy"))
    told = [(item["kind"], item["author"]) for item in ana.get("assets/t1/timeline")["items"]]
    assert told == [
        ("event", "ben"),
        *((kind, "ana") for kind in ("verdict", "verdict", "case", "verdict", "note")),
    ]


def test_many_cases_change_at_once_and_their_verdicts_score_the_rule(plant):
    ana, assets, here = plant.ana, [f"t2-{n}" for n in range(5)], {"attribute.site": "Bulk"}
    ana.send(*(describe(asset, site="Bulk") for asset in assets))
    ids = [ana.heat(asset, 1, 150)[0]["id"] for asset in assets]
    ana.post("alerts", 404, ids=[*ids, "none"], owner="ben")
    ana.post("alerts", 400, ids=ids)
    assert ana.get("alerts", unassigned="true", **here)["total"] == 5
    assert ana.post("alerts", ids=ids[1:], owner="cleo", acknowledge=True) == {"changed": 4}
    assert ana.get("alerts", owner="cleo")["total"] == 4
    assert {"name": "cleo", "role": None} in ana.get("people")["items"]
    assert ana.get("alert-rules", **here)["items"][0]["true_share"] is None
    ana.post("alerts", ids=ids[:3], verdict="real_fault")
    ana.post("alerts", ids=ids[3:4], verdict="false_alarm")
    (rule,) = ana.get("alert-rules", **here)["items"]
    assert (rule["rule"], rule["cases"], rule["open"], rule["real_fault"]) == ("sensor_limit", 5, 1, 3)
    assert rule["true_share"]["p05"] == pytest.approx(stats.beta(4, 2).ppf(0.05))


def test_the_register_names_filters_and_orders_every_list(plant):
    ana, east = plant.ana, {"attribute.site": "East"}
    levels = {"t3-a": "low", "t3-b": "medium", "t3-c": "High"}
    for asset, level in levels.items():
        ana.send(describe(asset, site="East", name=f"Boiler {level}", criticality=level))
        ana.heat(asset, 10, 150)
        ana.send(event("failure", 10, "valve", asset))
        ana.post("jobs", asset=asset, component="valve")
    for path in ("alerts", "jobs", "plan"):
        assert [item["asset"] for item in ana.get(path, **east)["items"]] == ["t3-c", "t3-b", "t3-a"]
    for path in ("assets", "components", "alerts", "jobs", "plan"):
        found = ana.get(path, search="boiler LOW")["items"]
        assert {(item["asset"], item["attributes"]["name"]) for item in found} == {("t3-a", "Boiler low")}
        assert ana.get(path, **{"attribute.site": "Nowhere"})["total"] == 0
    assert [(t["type"], t["failures"]) for t in ana.get("component-types", **east)["items"]] == [
        ("seal", 0),
        ("valve", 3),
    ]
    status = ana.get("status", **east)
    assert (status["assets"], status["open_alerts"]["warning"], status["jobs"]["proposed"]) == (3, 3, 3)
    assert ana.get("plan", **east)["totals"]["failed"] == 3
    sites = next(item for item in ana.get("attributes")["items"] if item["name"] == "site")
    assert {"value": "East", "assets": 3} in sites["values"]


def test_old_data_is_announced_and_no_failure_gives_only_a_bound(plant):
    ana, old = plant.ana, {"attribute.site": "Old"}
    ana.send(describe("t4", site="Old"), event("install", 0, asset="t4", time="2016-01-01T00:00:00Z"))
    ana.send(event("reading", 200, asset="t4", time="2016-02-01T00:00:00Z", values={"heat": 12345678.9}))
    stale = {"data_until": "2016-02-01T00:00:00Z", "stale": True, "stale_assets": 1}
    assert ana.get("status", **old).items() >= stale.items()
    assert "The data ends on 2016-02-01" in ana.get("plan", **old)["assumptions"]["notes"][0]
    report = ana.get("assets/t4")
    assert "reads 12345679," in report["alerts"][0]["summary"]
    for record in (report["components"]["seal"], ana.get("component-types/seal", **old)):
        assert math.exp(-200 * record["rate_bound"]) == pytest.approx(0.05) and record["recent_rate"] is None
