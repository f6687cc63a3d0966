"""The speed of normal-behaviour monitoring on simulated rows, in processor time.

Ingest is that of the writer with its store, from Arrow-sized batches to the last assessment, and includes the
learning. Its runs take turns, with the feature on and off.
"""

import statistics
import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.measure import report
from tests.support.fleets import Rig
from wearcast.monitoring import Run, learn_baseline
from wearcast_services.engine.monitors.normal_behaviour import NormalBehaviour
from wearcast_services.events.batch import decode_batch
from wearcast_services.runtime.learning.assets import AssetLearner

SENSORS = ["load", "speed", "wind", "ambient", *(f"temperature_{n}" for n in range(13))]
ASSETS, BATCH, BATCHES = 50, 5000, 16


def simulated(rows):
    rng = np.random.default_rng(0)
    conditions = rng.normal(50, 5, (rows, 4))
    return np.column_stack(
        [conditions, conditions @ rng.random((4, 13)) + rng.normal(size=(rows, 13))]
    ).round(3)


def seconds(work, repeats=5):
    work()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return statistics.median(times)


def ingest_seconds(bodies, config):
    with tempfile.TemporaryDirectory() as folder:
        rig, job, started = Rig(Path(folder), config), AssetLearner(NormalBehaviour()), time.process_time()
        for body in bodies:
            rig.shard.ingest(decode_batch(body, time.time()))
            rig.shard.assess()
            rig.run(job, job)
        return time.process_time() - started, rig.asset("m0")["normal"]


def main():
    run = Run(np.arange(70_000) / 6, simulated(70_000), timed=True)
    report(
        "a fit on 70,000 rows of 13 sensors and 4 conditions",
        seconds(lambda: learn_baseline(SENSORS, [run]), 3),
        "s",
        at_most=1,
    )
    baseline = learn_baseline(SENSORS, [run])
    values = run.values[:, [SENSORS.index(name) for name in baseline.sensors]]
    report(
        "scoring them",
        len(run) / seconds(lambda: baseline.score(run.positions, values)),
        "rows/s",
        at_least=500_000,
    )

    events = [
        {
            "type": "reading",
            "asset": f"m{n % ASSETS}",
            "usage": n // ASSETS,
            "values": dict(zip(SENSORS, row, strict=True)),
        }
        for n, row in enumerate(simulated(BATCH * BATCHES).tolist())
    ]
    bodies = [
        msgspec.json.Encoder().encode_lines(events[n : n + BATCH]) for n in range(0, len(events), BATCH)
    ]
    ingest_seconds(bodies[:4], "")
    for what, settings in ("young baselines, learned three times", ""), ("one baseline each", "rows = 1000"):
        ratios = []
        for _ in range(3):
            (off, _), (on, normal) = (
                ingest_seconds(bodies, f"[[baselines]]\n{s}") for s in ("enabled = false", settings)
            )
            assert normal["baseline"]
            ratios.append(off / on)
        report(f"ingest with it on over off, {what}", statistics.median(ratios), at_least=0.7)


if __name__ == "__main__":
    main()
