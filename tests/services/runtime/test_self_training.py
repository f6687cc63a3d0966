import sys
import time
from dataclasses import replace

import pytest

from tests.support.fleets import SEAL, at, event
from tests.support.processes import serving, wait_for
from tests.support.sudden import fleet_events, sudden_model
from wearcast.prognostics.lifetimes import AgeModel
from wearcast_services.runtime.learning import trainer, training
from wearcast_services.runtime.learning.registry import publish_model


def standing(service):
    with service.store.read() as connection:
        return training.standings(connection, service.registry.refresh(), time.time(), "seal")["seal"]


def train_now(service):
    fleet = service.registry.refresh()
    return training.train_type(service.store, fleet, "seal", standing(service).material, time.time())


def test_a_served_fleet_trains_itself_and_pages_on_the_alarm_that_matters(tmp_path):
    with serving(tmp_path / "fleet.db") as api:
        api.post(*fleet_events(9, 240))
        for asset, model in ("a", "A"), ("b", "B"):
            api.post(
                event("describe", asset=asset, attributes={"model": model}),
                event("install", None, "seal", asset, time=at(0)),
                *(
                    event("reading", asset=asset, time=at(h), values={"volt": 230})
                    for h in range(12, 500, 24)
                ),
            )
        api.wait_until_assessed()
        assert api.get("/v1/status")["learning"]
        wait_for(lambda: not api.get("/v1/status")["learning"], 600, 0.5)
        model = api.get("/v1/component-types/seal/model")
        assert (model["method"], model["training"]["alarms"]) == ("stack", ["E1", "E2"])
        assert model["self_training"]["last_run"]["outcome"] == "promoted"
        api.post(*(event("alarm", asset=asset, time=at(500), code="E2") for asset in "abb"))
        api.wait_until_assessed()
        critical = {
            case["asset"]: case for case in api.get("/v1/alerts")["items"] if case["severity"] == "critical"
        }
        assert "alarm E2 once" in critical["a"]["summary"] and "b" not in critical
        assert [sensor["sensor"] for sensor in api.get("/v1/assets/b/sensors")["items"]] == ["volt"]
        assert [api.get("/v1/assets/b")[count] for count in ("readings", "alarms")] == [21, 1]
        api.post(event("retract", asset="a", time=at(500), of="alarm"))
        api.wait_until_assessed()
        assert api.get("/v1/assets/a")["alerts"] == []


def test_it_says_what_it_lacks_and_leaves_a_named_model_alone(rig):
    service = rig()
    service.send(*fleet_events(3, 80))
    assert "it takes 8 lives that ended in failure" in standing(service).lacks
    service.send(*(e | {"asset": f"x{e['asset']}"} for e in fleet_events(6, 160)))
    assert standing(service).due
    service.configure(SEAL)
    assert (standing(service).pinned, standing(service).due) == (True, False)


def test_only_a_model_that_does_better_on_later_lives_is_promoted(rig, monkeypatch):
    service = rig()
    service.send(*fleet_events(6, 200))
    publish_model(service.store, "seal", sudden_model(), "by hand")
    taught = []

    def blind(history):
        taught.extend(unit.name for unit in history.units)
        return replace(sudden_model(), hazard=None, weights=sudden_model().weights * 0 + [0, 0, 0, 1])

    monkeypatch.setattr(training, "train", blind)
    attempt = train_now(service)
    assert attempt.outcome == "kept" and "worse than the model in service, on the latest" in attempt.reason
    assert 0 < sum("failed at" in name for name in taught) < attempt.material.failures
    assert service.registry.refresh().models("seal").model_version == 1 and not standing(service).due
    publish_model(service.store, "seal", AgeModel(sudden_model().lifetimes), "by hand")
    monkeypatch.setattr(training, "train", lambda _: sudden_model())
    assert train_now(service).outcome == "promoted"


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        ("raise MemoryError", "out of memory"),
        ("import os; os.kill(os.getpid(), 9)", "killed"),
        ("1 / 0", "division"),
    ],
)
def test_a_run_that_fails_leaves_the_old_model_and_shows_why(rig, monkeypatch, program, reason):
    service, job = rig(), trainer.Trainer()
    service.send(*fleet_events(6, 160))
    publish_model(service.store, "seal", AgeModel(sudden_model().lifetimes), "by hand")
    monkeypatch.setattr(trainer, "COMMAND", (sys.executable, "-S", "-c", program))
    service.run(job, job)
    shown = standing(service).as_json()
    assert shown["last_run"]["outcome"] == "failed" and reason in shown["last_run"]["reason"]
    assert (shown["state"], service.component(asset="m0")["model_version"]) == ("current", 1)
