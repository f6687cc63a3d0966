import msgspec
import numpy as np
import pytest

from tests.support.fleets import SEAL, SENSORS, event, readings, renewal, wear_model
from tests.support.processes import cli
from wearcast.diagnostics import Classifier, save_classifier
from wearcast_services.engine.monitors.diagnosis import SENSOR_DESIGN, Diagnosis
from wearcast_services.engine.monitors.remaining_life import RemainingLife
from wearcast_services.runtime.learning import monitors
from wearcast_services.runtime.learning.monitors import Learner
from wearcast_services.store import versions


def learned(service):
    return set(service.registry.fleet.models("seal").model.library) - set(wear_model().library)


def test_a_completed_life_joins_the_library_once_its_readings_are_in_and_leaves_if_retracted(
    rig, monkeypatch
):
    monkeypatch.setattr(monitors, "_FIRST_WAIT_SECONDS", 0)
    service, keeper = rig(SEAL), Learner(RemainingLife())
    service.send(event("install", 0), event("failure", 150, "seal", id="wo"), *readings(150, 40))
    service.run(keeper)
    assert learned(service) == set()
    service.send(*readings(150, 150), *readings(150, 120, asset="twin", seed=5))
    before = service.component(asset="twin")
    service.run(keeper, keeper)
    assert learned(service) == {"pump/seal from 0, failed at 150"}
    assert service.component(asset="twin")["model_version"] == 2
    assert service.component(asset="twin")["rul"] != before["rul"]
    service.configure(SEAL)  # as at a restart: the unchanged file doesn't undo the learning
    assert len(learned(service)) == 1
    service.send(event("retract", target="wo"))
    service.run(keeper)
    assert learned(service) == set()


def test_learning_can_be_switched_off(rig):
    service = rig(SEAL + "learn = false")
    service.send(*readings(100, 100), *renewal(100))
    service.run(Learner(RemainingLife()))
    assert learned(service) == set()


def test_a_model_trained_from_the_store_takes_over_without_a_restart(rig):
    service = rig()
    for number, life in enumerate(range(80, 130, 4)):
        name = f"p{number}"
        service.send(
            event("install", 0, "seal", name),
            *readings(life, life, asset=name, seed=number),
            *renewal(life, asset=name),
        )
    service.send(event("install", 0, "seal"), *readings(100, 80, seed=99))
    assert service.component()["rul"] is None
    result = cli("train", "--store", service.store.path, "--type", "seal")
    assert result.exit_code == 0, result.output
    service.registry.refresh()
    service.shard.assess()
    assert service.component()["rul_basis"] == "similarity"
    assert service.component()["rul"]["p50"] == pytest.approx(20, abs=7)


def test_a_limit_on_a_waveform_feature_gives_a_cold_start(rig):
    service = rig("[component_types.seal]\nindex = 'axial_rms'\nlimit = 5")
    rng, tone = np.random.default_rng(0), np.sqrt(2) * np.sin(np.arange(256) * np.pi / 8)
    for usage in range(1, 61):
        samples = (1 + usage / 25 + rng.normal(0, 0.02)) * tone
        service.ingest(event("waveform", usage, sensor="axial", sample_rate=1000, samples=samples.tolist()))
    service.shard.assess()
    seal = service.component()
    assert seal["rul_basis"] == "degradation"
    assert seal["rul"]["p05"] < 40 < seal["rul"]["p95"]


def state_readings(centre, usages, asset="pump", sensors=SENSORS):
    rng = np.random.default_rng(usages[0])
    rows = rng.normal(centre, 1, (len(usages), 2)).tolist()
    return [
        event(
            "reading",
            usage,
            asset=asset,
            values={k: v for k, v in zip(SENSORS, row, strict=True) if k in sensors},
        )
        for usage, row in zip(usages, rows, strict=True)
    ]


def test_the_health_state_is_debounced_and_survives_a_lost_sensor(rig, tmp_path):
    values = np.random.default_rng(0).normal(np.repeat([[0, 0], [12, 2]], 200, axis=0), 1)
    save_classifier(Classifier.fit(["healthy"] * 200 + ["worn"] * 200, values, SENSORS), tmp_path / "states")
    service = rig(f"[component_types.seal]\nclassifier = '{tmp_path / 'states'}'")

    def after(*events):
        service.send(*events)
        return service.component()["diagnosis"]["state"], len(service.cases())

    assert after(*state_readings([0, 0], range(1, 6))) == ("healthy", 0)
    assert after(*state_readings([12, 2], [6])) == ("healthy", 0)
    assert after(*state_readings([12, 2], [7, 8])) == ("worn", 1)
    assert after(*state_readings([90, 90], range(9, 12))) == ("unknown", 1)
    after(*state_readings([12, 2], range(12, 20), sensors=["temperature"]))
    diagnosis = service.component()["diagnosis"]
    assert diagnosis["missing_sensors"] == ["vibration"]
    assert diagnosis["detectability"]["worn"] == pytest.approx(0.84, abs=0.04)
    assert diagnosis["full_detectability"]["worn"] > 0.999


def test_inspections_teach_a_classifier_and_redesign_the_network(rig):
    service = rig()
    for number in range(12):
        state, centre = ("healthy", [0, 0]) if number % 2 else ("worn", [12, 0])
        usages = range(100 * number + 1, 100 * number + 11)
        found = event("inspection", usages[-1], "seal", f"p{number}", state=state)
        service.send(*state_readings(centre, usages, f"p{number}"), found)
    service.run(Learner(Diagnosis()))
    assert service.registry.fleet.models("seal").classifier.rows == {"worn": 60, "healthy": 60}
    assert service.component(asset="p0")["diagnosis"]["state"] == "worn"
    with service.store.read() as connection:
        assert msgspec.json.decode(versions.latest_body(connection, "seal", SENSOR_DESIGN))["design"][
            "sensors"
        ] == ["vibration"]


def test_a_model_or_component_that_the_config_drops_or_adds_takes_effect(rig):
    service = rig(SEAL + "[asset_types.pump]\nstructure = 'series(seal, valve)'")
    service.send(*readings(100, 50))
    service.configure("[asset_types.pump]\nstructure = 'series(seal, valve, motor)'")
    service.shard.assess()
    assert list(service.asset()["components"]) == ["motor", "seal", "valve"]
    assert (service.component()["rul"], service.component()["model_version"]) == (None, None)


def test_readings_that_lack_the_models_sensors_are_pointed_out(rig):
    service = rig(SEAL)
    service.send(event("reading", 5, values={"vib": 1}))
    assert "(vibration, temperature)" in service.component()["rul_warnings"][0]
