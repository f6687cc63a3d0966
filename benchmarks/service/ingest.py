"""Durable HTTP ingest against a loop that only decodes, and against two time-series stores that only store.

The readings are C-MAPSS FD001's 24 values. Each asset has the similarity model of that set, or with "all on"
the stack and a baseline of its own. Our rate counts the time until the last reading is assessed. Every figure
is a median over runs that take turns.
"""

import argparse
import statistics
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path

import msgspec
import numpy as np
import requests
from sqlalchemy import select

from benchmarks.measure import data_path, figure, median_time, percent, ratio, report, section, table
from benchmarks.service.peers import influxdb, victoria_metrics
from tests.support.arrow import arrow_stream
from tests.support.processes import WEARCAST, serving
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.prognostics import save_model, train
from wearcast_services.events.types import Event
from wearcast_services.store.database import Store
from wearcast_services.store.schema import assets as assets_table

BATCH = 5_000
_CONFIG = '[component_types.engine]\nmodel = "engine.model"\n[[baselines]]\nenabled = {}'
_START = 1_735_689_600  # 2025, for the stores that need a time


class Readings:
    """Every asset reports in turn, so a batch has few readings of each. No row comes twice in a row."""

    def __init__(self, history, assets):
        self.sensors, self.assets = history.sensors, assets
        self._rows = np.concatenate([unit.values for unit in history.units])
        self._firsts = np.cumsum([0, *(len(unit.usage) for unit in history.units)])[np.arange(assets) % 100]

    def columns(self, batch):
        step, asset = np.divmod(np.arange(batch * BATCH, (batch + 1) * BATCH), self.assets)
        values = self._rows[(self._firsts[asset] + step) % len(self._rows)]
        return [f"engine-{n}" for n in asset.tolist()], step + 1, values

    def json(self, batch):
        names, steps, values = self.columns(batch)
        return msgspec.json.Encoder().encode_lines(
            {
                "type": "reading",
                "asset": name,
                "usage": step / 8,
                "values": dict(zip(self.sensors, row, strict=True)),
            }
            for name, step, row in zip(names, steps.tolist(), values.tolist(), strict=True)
        )

    def arrow(self, batch):
        names, steps, values = self.columns(batch)
        return arrow_stream(
            {"asset": names, "usage": steps / 8, **dict(zip(self.sensors, values.T, strict=True))}
        )

    def line_protocol(self, batch):
        names, steps, values = self.columns(batch)
        line = "reading,asset={} " + ",".join(f"{sensor}={{}}" for sensor in self.sensors) + " {}000000000\n"
        rows = zip(names, values.tolist(), (_START + 60 * steps).tolist(), strict=True)
        return "".join(line.format(name, *row, seconds) for name, row, seconds in rows).encode()


def flood(url, bodies, finish=lambda: None):
    """Readings a second, after three batches to warm up: until the last is answered, and until ``finish``."""
    session = requests.Session()
    for number, body in enumerate(bodies):
        if number == 3:
            finish()
            started = time.perf_counter()
        response = session.post(url, body, timeout=120)
        assert response.status_code == 204 or response.json()["accepted"] == BATCH, response.text
    answered = time.perf_counter()
    finish()
    return [(len(bodies) - 3) * BATCH / (end - started) for end in (answered, time.perf_counter())]


def delays(api, store, readings, batches, rate):
    """Seconds from sending each batch until its last event is in the stored assessment.

    The store is watched directly, because asking the API for an asset has it assessed at once.
    """
    sent, found, bodies = [], [], [readings.json(batch) for batch in batches]

    def watch():
        while len(found) < len(batches):
            if len(found) < len(sent):
                started, asset, usage = sent[len(found)]
                with store.read() as connection:
                    stored = connection.scalar(
                        select(assets_table.c.usage).where(assets_table.c.asset == asset)
                    )
                if (stored or 0) >= usage:
                    found.append(time.perf_counter() - started)
                    continue
            time.sleep(0.02)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    start, session = time.perf_counter(), requests.Session()
    for number, (batch, body) in enumerate(zip(batches, bodies, strict=True)):
        names, steps, _ = readings.columns(batch)
        time.sleep(max((due := start + number * BATCH / rate) - time.perf_counter(), 0))
        sent.append((due, names[-1], steps[-1] / 8))
        session.post(f"{api.url}/v1/events", body, timeout=120).raise_for_status()
    watcher.join(60)
    assert len(found) == len(batches)
    return found


@contextmanager
def wearcast(model, baselines):
    with tempfile.TemporaryDirectory() as name:
        store, config = Path(name, "fleet.db"), Path(name, "fleet.toml")
        save_model(model, Path(name, "engine.model"))
        config.write_text(_CONFIG.format(str(baselines).lower()))
        with serving(store, "--config", config) as api:
            yield api, store


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    parser.add_argument("--batches", type=int, default=150, help=f"Each has {BATCH:,} readings.")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true")
    flags = parser.parse_args()
    history = read_history(data_path("cmapss", "train_FD001.txt"), ReadOptions())
    readings, batches = Readings(history, flags.assets), range(flags.batches + 3)
    bodies = {"JSON": list(map(readings.json, batches)), "Arrow": list(map(readings.arrow, batches))}
    peers = {} if flags.no_peers else {"InfluxDB": influxdb, "VictoriaMetrics": victoria_metrics}
    lines = list(map(readings.line_protocol, batches[:43])) if peers else []
    decode, rates = msgspec.json.Decoder(Event).decode_lines, {}
    stack = train(history)
    setups = {"": (stack.similarity, False), ", all on": (stack, True)}
    for _ in range(flags.runs):
        decoding = median_time(lambda: [len(decode(body)) for body in bodies["JSON"][:20]], 3)
        rates.setdefault("decoding", []).append(20 * BATCH / decoding)
        for (form, own), (suffix, setup) in product(bodies.items(), setups.items()):
            with wearcast(*setup) as (api, _):
                answered, assessed = flood(f"{api.url}/v1/events", own, api.wait_until_assessed)
            rates.setdefault(f"{form}{suffix}, answered", []).append(answered)
            rates.setdefault(form + suffix, []).append(assessed)
        for peer, start in peers.items():
            with tempfile.TemporaryDirectory() as folder, start(Path(folder)) as url:
                rates.setdefault(peer, []).append(flood(url, lines)[0])
    median = {what: statistics.median(runs) for what, runs in rates.items()}
    rows = [["msgspec, only decoding the JSON", figure(rates["decoding"]), None, None, None]]
    for name in [*peers, *(form + suffix for suffix in setups for form in bodies)]:
        target = {"JSON": 30, "Arrow": 100}.get(name.partition(",")[0])
        share = percent(median[name] / median["decoding"], 0, at_least=target)
        answered = figure(rates[f"{name}, answered"]) if target else None
        rows.append(
            [f"Wearcast, {name}" if target else name, figure(rates[name]), share, share.target, answered]
        )
    table(
        "rates", ["Reader", "Readings a second", "Share of decoding", "Target", "Until the last answer"], rows
    )
    section("delays")
    for peer, suffix in product(peers, setups):
        report(f"JSON{suffix}, against {peer}", ratio(rates[f"JSON{suffix}"], rates[peer]), at_least=1)
    with wearcast(*setups[""]) as (api, path):
        flood(f"{api.url}/v1/events", bodies["JSON"][:4], api.wait_until_assessed)
        waits = delays(api, Store(path), readings, batches[4:64], median["JSON"] / 2)
    report(
        "From an event to its assessment at half the JSON rate, 99th percentile",
        np.quantile(waits, 0.99),
        "s",
        at_most=2,
    )
    helping = median_time(partial(subprocess.run, [*WEARCAST, "--help"], check=True, capture_output=True))
    report("`wearcast --help`", helping, "s", at_most=0.3)


if __name__ == "__main__":
    main()
