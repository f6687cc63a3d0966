"""One worker, with assessment on, against a Faust agent that only decodes and against the embedded service.

Each works off a backlog. The worker writes to PostgreSQL and publishes its results, and the embedded
service writes to SQLite; both wait for the disk. On a busy machine, go by the figures per CPU second.
"""

import argparse
import signal
import sys
import time
from itertools import islice
from typing import NamedTuple

import requests

from benchmarks.kafka.load import bench, cpu_seconds, produce
from benchmarks.measure import report
from tests.support.processes import Process, serving

PACKED = 20
REQUEST = 5_000
ROUNDS = 3  # the best is kept, since a run of a few seconds varies by a third


class Speed(NamedTuple):
    """Readings a second."""

    wall: float
    cpu: float
    database_cpu: float = 0.0


def worker_speed(setup, rig, assets, packed, readings):
    source, worker = setup.bodies(assets, packed), rig.worker("--session-timeout", 600)
    produce(rig, islice(source, assets))
    rig.assess(assets * packed)
    worker.send_signal(signal.SIGSTOP)
    produce(rig, islice(source, readings // packed))

    def clocks():
        return time.perf_counter(), cpu_seconds(worker.pid), cpu_seconds(setup.postgres.pid)

    before = clocks()
    worker.send_signal(signal.SIGCONT)
    while rig.count("accepted") < assets * packed + readings:
        assert worker.poll() is None, worker.output()
        time.sleep(0.05)
    rates = [readings / (end - start) for start, end in zip(before, clocks(), strict=True)]
    assert rig.count("duplicates") == 0
    rig.kill(worker)
    return Speed(*rates)


def baseline_speed(rig, messages):
    arguments = rig.broker.address, rig.settings.readings, messages
    with Process([sys.executable, "-m", "benchmarks.kafka.baseline", *arguments]) as agent:
        assert agent.wait(600) == 0
        return Speed(*map(float, agent.output().rpartition("rates")[2].split()[:2]))


def embedded_speed(setup, assets, readings):
    source = (body for _, body in setup.bodies(assets, PACKED))
    warm = b"".join(islice(source, assets))
    batches = [b"".join(islice(source, REQUEST // PACKED)) for _ in range(readings // REQUEST)]
    with serving(setup.config.with_name("embedded.db"), "--config", setup.config) as api:
        session = requests.Session()
        session.post(f"{api.url}/v1/events", warm, timeout=600).raise_for_status()
        api.wait_until_assessed()
        wall, cpu = time.perf_counter(), cpu_seconds(api.process.pid)
        for body in batches:
            assert session.post(f"{api.url}/v1/events", body, timeout=600).json()["accepted"] == REQUEST
        return Speed(readings / (time.perf_counter() - wall), readings / (cpu_seconds(api.process.pid) - cpu))


def show(what, speed, unit):
    report(what, speed.wall, f"{unit}/s")
    report("  per CPU second of that process", speed.cpu, unit)
    if speed.database_cpu:
        report("  per CPU second of PostgreSQL", speed.database_cpu, unit)


def compare(what, one, other, **target):
    report(what, one.wall / other.wall, "×", **target)
    report("  by CPU time", one.cpu / other.cpu, "×")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=1000)
    assets = parser.parse_args().assets
    singles, packed = 120_000, 400_000
    with bench() as setup:
        few = many = faust = Speed(0, 0)
        for _ in range(ROUNDS):
            with setup.rig() as rig:
                few = max(few, worker_speed(setup, rig, assets, 1, singles))
                faust = max(faust, baseline_speed(rig, singles // 3))
            with setup.rig() as rig:
                many = max(many, worker_speed(setup, rig, 10 * assets, 1, singles))
        show("a Faust agent that only decodes, one reading a message", faust, "messages")
        show(f"a worker, one reading a message, {assets:,} assets", few, "messages")
        compare("worker against that agent", few, faust, at_least=0.6)

        show(f"a worker, one reading a message, {10 * assets:,} assets", many, "messages")
        compare("cost of an event at ten times the assets", few, many, at_most=1.3)

        with setup.rig() as rig:
            worker = worker_speed(setup, rig, assets, PACKED, packed)
        embedded = embedded_speed(setup, assets, packed)
        show("the embedded service, the same readings in the same order", embedded, "readings")
        show(f"a worker, {PACKED} readings a message", worker, "readings")
        compare("worker against embedded", worker, embedded, at_least=0.7)


if __name__ == "__main__":
    main()
