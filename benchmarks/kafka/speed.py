"""One worker, with assessment on, against a Faust agent that only decodes and against the embedded service.

Each works off a backlog. The worker writes to PostgreSQL and publishes its results, and the embedded
service writes to SQLite; both wait for the disk.
"""

import argparse
import signal
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import requests

from benchmarks.kafka.load import bench, produce
from benchmarks.measure import ratio, report
from tests.support.processes import Process, serving

PACKED = 20
REQUEST = 5_000
ROUNDS = 3


def worker_speed(setup, rig, assets, packed, readings):
    source, worker = setup.bodies(assets, packed), rig.worker("--session-timeout", 600)
    produce(rig, islice(source, assets))
    rig.assess(assets * packed)
    worker.send_signal(signal.SIGSTOP)
    produce(rig, islice(source, readings // packed))
    started = time.perf_counter()
    worker.send_signal(signal.SIGCONT)
    while rig.count("accepted") < assets * packed + readings:
        assert worker.poll() is None, worker.output()
        time.sleep(0.05)
    rate = readings / (time.perf_counter() - started)
    assert rig.count("duplicates") == 0
    rig.kill(worker)
    return rate


def baseline_speed(rig, messages):
    arguments = rig.broker.address, rig.settings.readings, messages
    with Process([sys.executable, "-m", "benchmarks.kafka.baseline", *arguments]) as agent:
        assert agent.wait(600) == 0
        return float(agent.output().rpartition("rate")[2].split()[0])


def embedded_speed(setup, assets, readings):
    source = (body for _, body in setup.bodies(assets, PACKED))
    warm = b"".join(islice(source, assets))
    batches = [b"".join(islice(source, REQUEST // PACKED)) for _ in range(readings // REQUEST)]
    with (
        tempfile.TemporaryDirectory() as name,
        serving(Path(name, "fleet.db"), "--config", setup.config) as api,
    ):
        session = requests.Session()
        session.post(f"{api.url}/v1/events", warm, timeout=600).raise_for_status()
        api.wait_until_assessed()
        started = time.perf_counter()
        for body in batches:
            assert session.post(f"{api.url}/v1/events", body, timeout=600).json()["accepted"] == REQUEST
        return readings / (time.perf_counter() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    assets = parser.parse_args().assets
    singles, packed = 60_000, 200_000
    few, many, faust, worker, embedded = [], [], [], [], []
    with bench() as setup:
        for _ in range(ROUNDS):
            with setup.rig() as rig:
                few.append(worker_speed(setup, rig, assets, 1, singles))
                faust.append(baseline_speed(rig, singles // 3))
            with setup.rig() as rig:
                many.append(worker_speed(setup, rig, 10 * assets, 1, singles))
            with setup.rig() as rig:
                worker.append(worker_speed(setup, rig, assets, PACKED, packed))
            embedded.append(embedded_speed(setup, assets, packed))
    report(f"A worker, one reading a message from {assets:,} assets", few, "readings/s")
    report("That against a Faust agent that only decodes", ratio(few, faust), at_least=0.6)
    report(f"The cost of a reading at {10 * assets:,} assets against that", ratio(few, many), at_most=1.3)
    report(f"A worker, {PACKED} readings a message", worker, "readings/s")
    report("That against the embedded service", ratio(worker, embedded), at_least=0.7)


if __name__ == "__main__":
    main()
