"""The speed of normal-behaviour monitoring on simulated rows, in processor time.

Ingest is that of the writer with its store, from JSON to the last assessment. It includes the learning,
which gives way while events pour in. Its runs take turns, with the feature on and off.
"""

import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.measure import ratio, report, timings
from tests.support.fleets import Rig
from wearcast.monitoring import Run, learn_baseline
from wearcast_services.engine.monitors.normal_behaviour import NormalBehaviour
from wearcast_services.events.batch import decode_batch
from wearcast_services.runtime.learning.assets import AssetLearner

SENSORS = ["load", "speed", "wind", "ambient", *(f"temperature_{n}" for n in range(13))]
ASSETS, BATCH, BATCHES = 40, 4000, 16


def simulated(rows):
    rng = np.random.default_rng(0)
    conditions = rng.normal(50, 5, (rows, 4))
    return np.column_stack(
        [conditions, conditions @ rng.random((4, 13)) + rng.normal(size=(rows, 13))]
    ).round(3)


def ingest_seconds(bodies, enabled, untimed):
    """The first batches are ``untimed``, and every asset has its baseline after them."""
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder), f"[[baselines]]\nenabled = {enabled}")
        job = AssetLearner(NormalBehaviour())
        for body in bodies[:untimed]:
            rig.shard.ingest(decode_batch(body, time.time()))
            rig.shard.assess()
        while (
            untimed
            and enabled == "true"
            and not all(rig.asset(f"m{n}")["normal"]["baseline"] for n in range(ASSETS))
        ):
            rig.run(job)
        started = learned = time.process_time()
        for body in bodies[untimed:]:
            rig.shard.ingest(decode_batch(body, time.time()))
            rig.shard.assess()
            if time.process_time() - learned > 1:  # as often as the service runs the job
                rig.run(job)
                learned = time.process_time()
        return time.process_time() - started


def main():
    run = Run(np.arange(70_000) / 6, simulated(70_000), timed=True)
    seconds = timings(lambda: learn_baseline(SENSORS, [run]))
    report("Learning from 70,000 rows", seconds, "s", at_most=1)
    baseline = learn_baseline(SENSORS, [run])
    values = run.values[:, [SENSORS.index(name) for name in baseline.sensors]]
    seconds = timings(lambda: baseline.score(run.positions, values))
    report("Rows scored in a second", len(run) / seconds, at_least=500_000)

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
    ingest_seconds(bodies[:5], "true", 4)
    for what, untimed in ("from an empty store", 0), ("with every baseline in service", 4):
        rounds = [
            [ingest_seconds(bodies, enabled, untimed) for enabled in ("false", "true")] for _ in range(3)
        ]
        report(
            f"The rate of ingest with baselines over that without, {what}",
            ratio(*np.transpose(rounds)),
            at_least=0.7,
        )


if __name__ == "__main__":
    main()
