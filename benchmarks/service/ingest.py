"""Durable HTTP ingest against a loop that only decodes; how soon an event is assessed; start-up of --help.

The readings are C-MAPSS FD001's 24 values, and each asset has the model trained on that set.
"""

import argparse
import subprocess
import tempfile
import threading
import time
from itertools import count, islice
from pathlib import Path

import msgspec
import numpy as np
import requests
from sqlalchemy import select

from benchmarks.measure import best_time, data_path, report
from tests.support.processes import WEARCAST, serving
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.prognostics import save_model, train
from wearcast_services.events.types import Event
from wearcast_services.store.database import Store
from wearcast_services.store.schema import assets as assets_table

BATCH = 5_000


def bodies(history, assets):
    """Every asset reports in turn, so a batch has few readings of each: the hard case for the log."""
    units = [
        [dict(zip(history.sensors, row, strict=True)) for row in u.values.tolist()] for u in history.units
    ]
    events = (
        {"type": "reading", "asset": f"engine-{n}", "usage": step / 8, "values": rows[step // 8 % len(rows)]}
        for step in count(1)
        for n, rows in ((n, units[n % len(units)]) for n in range(assets))
    )
    while True:
        batch = list(islice(events, BATCH))
        yield msgspec.json.Encoder().encode_lines(batch), batch[-1]


def post(session, url, body):
    assert session.post(f"{url}/v1/events", body, timeout=120).json()["accepted"] == BATCH


def delays(api, store, batches, rate):
    """Seconds from sending each batch until its last event is in the stored assessment.

    The store is watched directly, because asking the API for an asset has it assessed at once.
    """
    sent, found = [], []

    def watch():
        while len(found) < len(batches):
            if len(found) < len(sent):
                started, event = sent[len(found)]
                with store.read() as connection:
                    usage = connection.scalar(
                        select(assets_table.c.usage).where(assets_table.c.asset == event["asset"])
                    )
                if usage >= event["usage"]:
                    found.append(time.perf_counter() - started)
                    continue
            time.sleep(0.02)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    start, session = time.perf_counter(), requests.Session()
    for number, (body, last) in enumerate(batches):
        due = start + number * BATCH / rate
        time.sleep(max(due - time.perf_counter(), 0))
        sent.append((due, last))
        post(session, api.url, body)
    watcher.join(60)
    assert len(found) == len(batches)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    assets = parser.parse_args().assets
    history = read_history(data_path("cmapss", "train_FD001.txt"), ReadOptions())
    source = bodies(history, assets)
    warm, flood, paced = (list(islice(source, size)) for size in (3, 80, 100))
    decode = msgspec.json.Decoder(Event).decode_lines
    decoding = 20 * BATCH / best_time(lambda: [len(decode(body)) for body, _ in flood[:20]], 3)
    report("msgspec alone, decoding the same bytes", decoding, "readings/s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_model(train(history), folder / "engine.model")
        with serving(folder / "fleet.db", "--model", folder / "engine.model") as api:
            session = requests.Session()
            for body, _ in warm:
                post(session, api.url, body)
            api.wait_until_assessed()
            started = time.perf_counter()
            for body, _ in flood:
                post(session, api.url, body)
            rate = len(flood) * BATCH / (time.perf_counter() - started)
            report(f"durable ingest over HTTP, {assets:,} assets, assessment on", rate, "readings/s")
            report("  as a share of decoding alone", 100 * rate / decoding, "%", at_least=15)
            api.wait_until_assessed()
            waits = delays(api, Store(folder / "fleet.db"), paced, rate / 2)
            report("event to assessment at half that load, p99", np.quantile(waits, 0.99), "s", at_most=2)
    helping = best_time(lambda: subprocess.run([*WEARCAST, "--help"], check=True, capture_output=True))
    report("wearcast --help", helping, "s", at_most=0.3)


if __name__ == "__main__":
    main()
