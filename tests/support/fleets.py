"""Small fleets for tests: events, configs, a simulated wear model, and a service with no server."""

import json
import time
import tomllib
from datetime import UTC, datetime, timedelta
from functools import cache

import msgspec
import numpy as np
import pytest

from wearcast.prognostics import History, Unit, save_model, train
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert, load_config
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.events.batch import decode_batch
from wearcast_services.runtime.learning.populations import refresh_populations, review_types
from wearcast_services.runtime.learning.registry import ModelRegistry, install_config
from wearcast_services.runtime.reports import type_reports
from wearcast_services.runtime.writer.corrections import Corrector
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store import cases
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.states import report_texts

SENSORS = ("vibration", "temperature")
SEAL = '[component_types.seal]\nmodel = "seal.model"\ncosts = { lead_time = 10 }\n'


def event(type_name, usage=None, component=None, asset="pump", **fields):
    stated = {"type": type_name, "asset": asset, "usage": usage, "component": component, **fields}
    return {key: value for key, value in stated.items() if value is not None}


def renewal(usage, component="seal", asset="pump"):
    return [event("failure", usage, component, asset), event("replacement", usage, component, asset)]


def decoded(events):
    return decode_batch("\n".join(map(json.dumps, events)).encode(), time.time())


def at(hours):
    """That many hours into 2025."""
    return (datetime(2025, 1, 1, tzinfo=UTC) + timedelta(hours=hours)).isoformat()


def about(tree, **tolerance):
    """``pytest.approx`` for every number in a nested report."""
    if isinstance(tree, dict):
        return {key: about(branch, **tolerance) for key, branch in tree.items()}
    if isinstance(tree, list):
        return [about(branch, **tolerance) for branch in tree]
    return pytest.approx(tree, **tolerance) if isinstance(tree, float) else tree


def wearing(life, ages, seed=0):
    """Simulated readings of a part with that life."""
    wear = (np.asarray(ages, float)[:, None] / life) ** 3
    return (
        [1.0, 60.0] + wear * [4.0, 20.0] + np.random.default_rng(seed).normal(0, [0.1, 0.6], (len(wear), 2))
    )


def readings(life, until, start=0, asset="pump", seed=0):
    ages = range(1, until + 1)
    rows = wearing(life, ages, seed).tolist()
    return [
        event("reading", start + age, asset=asset, values=dict(zip(SENSORS, row, strict=True)))
        for age, row in zip(ages, rows, strict=True)
    ]


@cache
def wear_model():
    lives = np.random.default_rng(1).integers(80, 130, 24).tolist()
    ages = [np.arange(1.0, life + 1) for life in lives]
    units = (Unit(f"unit {n}", age, wearing(age[-1], age, 100 + n)) for n, age in enumerate(ages))
    return train(History(SENSORS, tuple(units)))


def write_config(folder, text):
    if "seal.model" in text:
        save_model(wear_model(), folder / "seal.model")
    (folder / "fleet.toml").write_text(text)
    return folder / "fleet.toml"


def fleet_of(text=""):
    """For the engine alone. A type that names a model gets the wear model."""
    config = convert(tomllib.loads(text), FleetConfig, "test")
    types = {
        n: TypeModels(t, {"model": wear_model()} if t.model else {})
        for n, t in config.component_types.items()
    }
    return Fleet(config, types)


class Rig:
    """The runtime on a real store, driven by hand."""

    def __init__(self, folder, config=None, location=None):
        self.folder, self.store = folder, Store(location or folder / "rig.db")
        self.registry = ModelRegistry(self.store)
        if config is not None:
            self.configure(config)
        self.shard = Shard(self.store, self.registry)

    def configure(self, text):
        install_config(self.store, load_config(write_config(self.folder, text)))
        self.registry.refresh()

    def crash(self):
        self.shard = Shard(self.store, self.registry)

    def ingest(self, *events):
        return self.shard.ingest(decoded(events))

    def send(self, *events):
        receipt = self.ingest(*events)
        self.shard.assess()
        return receipt

    def run(self, *jobs):
        for job in jobs:
            job(self.store, self.registry.refresh())
            self.registry.refresh()
            self.shard.assess()

    def learn(self):
        self.run(refresh_populations, review_types)

    def correct(self, action, *arguments):
        """Calls that method of a ``Corrector``, and has the assets assessed again."""
        result = getattr(Corrector(self.store, self.registry), action)(*arguments)
        self.shard.forget()
        self.shard.assess()
        return result

    def rebuild(self):
        return self.correct("rebuild", lambda *_: None)

    def prune(self, received_before):
        pruned = self.shard.prune(received_before)
        self.shard.assess()
        return pruned

    def asset(self, name="pump"):
        with self.store.read() as connection:
            return msgspec.json.decode(report_texts(connection, [name]).get(name, b"null"))

    def component(self, name="seal", asset="pump"):
        return self.asset(asset)["components"][name]

    def type(self, name="seal"):
        with self.store.read() as connection:
            report = type_reports(connection, self.registry.refresh())[name]
        return msgspec.json.decode(msgspec.json.encode(report))

    def cases(self, state="open"):
        with self.store.read() as connection:
            return cases.list_cases(connection, cases.in_state(state, time.time()), 1000, 0, time.time())[0]
