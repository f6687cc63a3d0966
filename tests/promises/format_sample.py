"""A small simulated store, config and models in today's formats, and what must be read back from them.

For a new format, add a sample: ``python -m tests.promises.format_sample tests/fixtures/format-N``.
"""

import gzip
import json
import shutil
import sys
import tempfile
from contextlib import chdir
from dataclasses import asdict
from pathlib import Path

import numpy as np

from tests.promises.work_sample import observe_work, write_work
from tests.support.fleets import SENSORS, Rig, event, readings, renewal, wearing, write_config
from tests.support.processes import cli
from wearcast.diagnostics import Classifier, load_classifier, save_classifier
from wearcast.prognostics import History, Unit, load_model, predict, save_model, train
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert, load_config, read_toml
from wearcast_services.runtime.learning.registry import install_config
from wearcast_services.store import cases, outbox
from wearcast_services.store.history.rejected import list_rejections

CONFIG = """
name = "Simulated sample"
[alerts.webhooks.pager]
url = "http://127.0.0.1:9/"
[asset_types.pump]
structure = "series(seal, valve)"
[component_types.seal]
model = "bayes.model"
classifier = "states.classifier"
costs = { planned = 1, failure = 8, lead_time = 10 }
[component_types.valve]
rate_prior = { mtbf = 900, error_factor = 3 }
limits.effort = { mean = 5, deviation = 1 }
"""


def _units(lives, failed=True):
    ages = [np.arange(1.0, life + 1) for life in lives]
    return tuple(Unit(f"unit {n}", age, wearing(age[-1], age, n), failed) for n, age in enumerate(ages))


def _write_models(folder):
    history = History(SENSORS, _units(range(85, 125, 5)))
    ages_only = History((), tuple(Unit(u.name, u.usage, u.values[:, :0]) for u in history.units))
    save_model(train(history), folder / "stack.model")
    save_model(train(history, method="bayes"), folder / "bayes.model")
    save_model(train(History(SENSORS, history.units[:2]), method="classic"), folder / "classic.model")
    save_model(train(ages_only), folder / "age.model")
    save_model(
        train(History(SENSORS, _units([90, 99, 110], False)), index="vibration", limit=6),
        folder / "trend.model",
    )
    unit = history.units[0]
    states = np.where(unit.usage > 70, "worn", "healthy")
    save_classifier(Classifier.fit(states, unit.values, SENSORS), folder / "states.classifier")


def _write_store(folder):
    service = Rig(folder)
    with chdir(folder):  # so that the stored config has no absolute path
        install_config(service.store, convert(read_toml(write_config(folder, CONFIG)), FleetConfig, "sample"))
    service.registry.refresh()
    for asset, life in (("pump", 90), ("fan", 105), ("mill", 120)):
        service.send(event("install", 0, asset=asset), *readings(life, life, asset=asset)[::3])
        service.send(*renewal(life, asset=asset), *readings(100, 96, start=life, asset=asset)[2::3])
    service.send(
        event("trial", 5, "valve", trials=20, failures=1, id="first trial"),
        event("measurement", 6, "valve", values={"effort": 4}),
        event("inspection", 80, "seal", state="worn"),
        event("evidence", 7, "valve", source="lab", failures=1, exposure=800),
        event("waveform", 8, sensor="casing", sample_rate=100, samples=[0, 1] * 32),
        *(event(kind, 9, "valve") for kind in ("failure", "repair")),
        event("failure", 10, "valve", id="mistake"),
        event("retract", target="mistake"),
        event("reading", 50, asset="mixer", time="2025-01-01", values={}),
        event("meter_reset", 0, asset="mixer", time="2025-01-02", previous=60),
        event("retire", 5, asset="mixer", time="2025-01-03"),
        event("nonsense"),
    )
    service.learn()
    with service.store.write() as connection:
        cases.add_note(connection, min(case["id"] for case in service.cases()), "ordered", None, 0)
    service.ingest(event("trial", 11, "valve"))  # logged, but past the checkpoint
    assert cli("backup", folder / "store.db", "--store", service.store.path).exit_code == 0
    service.store.close()


def observe(folder):
    """Figures that a later release must find again, from the checkpoints and from the log alone."""
    service = Rig(folder, location=folder / "store.db")

    def reports():
        keys = ("failures", "exposure", "age", "lives", "trials", "trial_failures", "rate", "rul")
        assets = {name: service.asset(name)["components"] for name in ("pump", "fan", "mixer")}
        return {
            a: {n: {key: c[key] for key in keys} for n, c in parts.items()} for a, parts in assets.items()
        }

    found = {"resent": list(service.send(event("trial", 99, "valve", id="first trial"), *renewal(90))[:2])}
    found["recovered"] = reports()
    service.rebuild()
    found["rebuilt"] = reports()
    found["cases"] = sorted(
        [c["id"], c["rule"], c["state"], [n["text"] for n in c["notes"]]] for c in service.cases("all")
    )
    with service.store.read() as connection:
        found |= {"undelivered": outbox.backlog(connection), "rejected": list_rejections(connection, 1, 0)[1]}
    service.store.close()
    unit = History(SENSORS, (_units([100])[0].until(70),))
    found["models"] = {
        path.name: asdict(predict(load_model(path), unit)[0].summary()) for path in folder.glob("*.model")
    }
    found["states"] = load_classifier(folder / "states.classifier").classify(wearing(100, [10, 95]))
    found["config"] = load_config(folder / "fleet.toml").component_types["valve"].rate_prior.mtbf
    return found | ({"work": observe_work(folder)} if (folder / "work.db").exists() else {})


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    scratch = Path(tempfile.mkdtemp())
    _write_models(scratch)
    _write_store(scratch)
    write_work(scratch)
    for file in scratch.iterdir():
        if not file.name.startswith("rig.db"):
            (target / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
    (target / "expected.json").write_text(json.dumps(observe(scratch), indent=1, sort_keys=True) + "\n")
    shutil.rmtree(scratch)
