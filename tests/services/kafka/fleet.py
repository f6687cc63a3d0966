"""A small simulated fleet, and what the embedded mode makes of its events."""

import json
import time
from contextlib import closing

import numpy as np
import pytest

from wearcast.prognostics import History, Unit, save_model, train
from wearcast_services.cli.options.store import open_store
from wearcast_services.events.batch import decode_batch
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store.fleet.queries import rank_assets
from wearcast_services.store.fleet.states import report_texts

SENSORS = ("vibration", "temperature", "flow")
CONFIG = """
[asset_types.pump]
components = ["bearing", "valve"]

[component_types.bearing]
model = "bearing.model"
learn = false
"""
_COUNTS = ("age", "lives", "failures", "exposure", "trials", "trial_failures")


def sense(ages, life, rng):
    wear = np.expm1(3 * np.asarray(ages) / life) / np.expm1(3)
    return np.outer(wear, [1.0, 8.0, -3.0]) + rng.normal([0.3, 60, 20], [0.03, 0.3, 0.1], (len(wear), 3))


def write_config(folder):
    rng, units = np.random.default_rng(1), []
    for number, life in enumerate(rng.integers(90, 150, 20)):
        ages = np.arange(1.0, life + 1)
        units.append(Unit(f"past-{number}", ages, sense(ages, life, rng)))
    save_model(train(History(SENSORS, tuple(units))), folder / "bearing.model")
    (folder / "fleet.toml").write_text(CONFIG)
    return folder / "fleet.toml"


def simulate(assets=24, cycles=180):
    """Events in order of usage. Each bearing fails once or is replaced early, and each valve is tried."""
    rng, events = np.random.default_rng(2), []
    for number in range(assets):
        asset, life = f"pump-{number}", int(rng.integers(95, 145))
        end = life if number % 3 else life - 20
        rows = [*sense(range(1, end + 1), life, rng), *sense(range(1, cycles - end + 1), 110, rng)]
        own = [{"type": "install", "usage": 0}]
        own += [
            {"type": "reading", "usage": usage, "values": dict(zip(SENSORS, row.round(4), strict=True))}
            for usage, row in enumerate(rows, 1)
        ]
        own += [{"type": "failure", "component": "bearing", "usage": end}] * (end == life)
        own += [{"type": "replacement", "component": "bearing", "usage": end, "id": f"order-{number}"}]
        own += [
            {"type": "trial", "component": "valve", "usage": usage, "trials": 20, "failures": number % 2}
            for usage in range(25, cycles, 25)
        ]
        events += [{**event, "asset": asset} for event in own]
    return sorted(events, key=lambda event: event["usage"])


def lines(events):
    return "\n".join(map(json.dumps, events)).encode()


def ingest_embedded(store, events, assess=True):
    shard = Shard(store, ModelRegistry(store))
    receipt = shard.ingest(decode_batch(lines(events), time.time()))
    assert receipt == (len(events), 0, [])
    if assess:
        shard.assess()


def embedded_figures(path, config, events):
    with closing(open_store(str(path), config)) as store:
        ingest_embedded(store, events)
        return figures(store)


def figures(store):
    """All that the events alone determine, flat, so that a mismatch names its place."""
    with store.read() as connection:
        reports = report_texts(connection, rank_assets(connection, 100_000, 0)[0])
    flat = {}
    for asset, text in reports.items():
        report = json.loads(text)
        flat |= {(asset, name): report[name] for name in ("usage", "readings")}
        for component, fields in report["components"].items():
            flat |= {(asset, component, name): fields[name] for name in _COUNTS}
            for name in ("rate", "reliability", *["rul"] * (fields["rul_basis"] != "age")):
                flat |= {(asset, component, name, stat): x for stat, x in (fields[name] or {}).items()}
    return flat


def same_as(expected):
    """Sums taken in other batches may round differently."""
    return pytest.approx(expected, rel=1e-6, abs=1e-9)
