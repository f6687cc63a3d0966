"""A large fleet: memory, list routes, the scrape, and the size of an asset's state.

The fleet is simulated: five components an asset in a declared structure, one with a trained model.
"""

import argparse
import random
import shutil
import tempfile
import time
from contextlib import closing
from pathlib import Path

import msgspec
import psutil
import requests
from sqlalchemy import func, select

from benchmarks.measure import median_time, report, section
from tests.support.processes import serving
from wearcast.prognostics import save_model, train
from wearcast_services.engine.assessment import assess
from wearcast_services.engine.state.fold import finish
from wearcast_services.engine.state.replay import catch_up
from wearcast_services.engine.systems import assess_systems
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.simulator.parts import KINDS, duty, new_part
from wearcast_services.simulator.preparation import past_lives
from wearcast_services.store import schema
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.history.blocks import StoredLog

_ROUTES_UP_TO = 100_000  # components
CONFIG = """
[asset_types.pump]
components = ["bearing", "seal", "valve", "motor", "coupling"]
structure = "series(bearing, parallel(seal, valve), motor, coupling)"
[component_types.bearing]
model = "bearing.model"
"""


def asset_events(name, rng):
    part = new_part(KINDS["bearing"], 0, rng)
    now = part.life * rng.uniform(0.1, 0.99)
    yield {"type": "install", "asset": name, "usage": 0}
    for component in ("seal", "valve", "motor", "coupling"):
        if (life := rng.weibullvariate(9000, 2)) < now:
            for kind in ("failure", "replacement"):
                yield {"type": kind, "asset": name, "component": component, "usage": life}
    for step in range(1, 13):
        load, values = duty(rng)
        usage = now * step / 12
        yield {
            "type": "reading",
            "asset": name,
            "usage": usage,
            "values": values | part.sense(usage, load, rng),
        }


def configure(folder):
    save_model(train(past_lives(KINDS["bearing"], random.Random(0))[0]), folder / "bearing.model")
    (folder / "fleet.toml").write_text(CONFIG)
    return folder / "fleet.toml"


def load(api, components):
    """Returns once the fleet has been assessed with what was learned from it."""
    rng, assets = random.Random(1), components // 5
    for start in range(0, assets, 1000):
        names = (f"pump-{number:06}" for number in range(start, min(start + 1000, assets)))
        body = msgspec.json.Encoder().encode_lines(
            [event for name in names for event in asset_events(name, rng)]
        )
        requests.post(f"{api.url}/v1/events", body, timeout=600).raise_for_status()
    while api.get("/v1/status")["assets_waiting"]:
        time.sleep(1)
    while api.get("/v1/status")["reassessing"]:
        time.sleep(1)


def large_store(folder: Path, components: int = 100_000) -> Path:
    """A store that needs no config to be served."""
    with serving(folder / "fleet.db", "--config", configure(folder)) as api:
        load(api, components)
    return folder / "fleet.db"


def measure_engine(path):
    with closing(Store(path)) as store:
        fleet = ModelRegistry(store).fleet
        with store.read() as connection:
            found = load_states(connection, [f"pump-{n:06}" for n in range(10_000)])
            size = connection.scalar(select(func.max(func.length(schema.states.c.state))))
        states = [
            finish(catch_up(s, StoredLog(store, s.name, fleet.config), fleet)) for s, _ in found.values()
        ]
    report("The largest stored state of an asset", size, "bytes", at_most=8192)
    groups = [assess(states[start : start + 250], fleet, 0) for start in range(0, len(states), 250)]
    seconds = median_time(lambda: [assess_systems(group, fleet) for group in groups], 3)
    report(f"The live roll-up of {len(states):,} five-component assets", seconds, "s", at_most=5)


def measure_routes(api):
    routes = "assets", "assets?search=77", "components", "component-types", "alerts", "plan", "status"
    for route, target in (dict.fromkeys(routes, 200) | {"kpis": 500}).items():
        times = []
        for _ in range(9):
            times.append(1000 * requests.get(f"{api.url}/v1/{route}", timeout=60).elapsed.total_seconds())
            time.sleep(0.3)
        report(f"`/v1/{route}`", times, "ms", at_most=target)
    scrape = median_time(lambda: requests.get(f"{api.url}/metrics", timeout=60).content, 3)
    report("A scrape of `/metrics`", scrape, "s", at_most=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--components", type=int, default=100_000)
    parser.add_argument("--keep", type=Path, help="a file to move the store to, for dashboard.pages")
    components = (flags := parser.parse_args()).components
    section("usual" if components <= _ROUTES_UP_TO else "largest")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with serving(folder / "fleet.db", "--config", configure(folder)) as api:
            started = time.perf_counter()
            load(api, components)
            report(f"Loading and assessing {components:,} components", time.perf_counter() - started, "s")
            if components <= _ROUTES_UP_TO:
                measure_routes(api)
            status = Path(f"/proc/{api.process.pid}/status").read_text()
            peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
            report("The service's peak memory", peak, "GB", at_most=1.5 if components <= _ROUTES_UP_TO else 4)
            report("Its processor time", sum(psutil.Process(api.process.pid).cpu_times()[:2]) / 60, "minutes")
        report("The store's size", sum(path.stat().st_size for path in folder.glob("fleet.db*")) / 1e9, "GB")
        if components <= _ROUTES_UP_TO:
            measure_engine(folder / "fleet.db")
        if flags.keep:
            shutil.move(folder / "fleet.db", flags.keep)


if __name__ == "__main__":
    main()
