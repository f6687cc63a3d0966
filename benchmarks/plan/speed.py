"""Planning 100,000 simulated components: the library alone, and GET /v1/plan from a real service."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import report, timings
from tests.support.plans import fill_store
from tests.support.processes import serving
from wearcast.planning import Costs, decide, schedule, spares
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.store.database import Store

COMPONENTS, PER_ASSET, CAPACITY = 100_000, 4, 2000


def main():
    quantiles = np.random.default_rng(0).uniform(5, 600, COMPONENTS)[:, None] * (0.5 + LEVELS)

    def plan():
        decisions = decide(quantiles, Costs(1, 10, 10), typical_life=600)
        days = schedule(decisions, 1, weekly_capacity=CAPACITY, asset=np.arange(COMPONENTS) // PER_ASSET)
        return spares(decisions, days)

    report("Planning 100,000 components in the library", 1000 * timings(plan)[0], "ms", at_most=1000)
    rows = [
        {"asset": f"asset-{n // PER_ASSET}", "component": (part := f"part-{n % PER_ASSET}"), "type": part}
        | {"quantiles": row}
        for n, row in enumerate(quantiles)
    ]
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder, "fleet.db"))
        fill_store(store, rows)
        store.close()
        with serving(store.path) as api:

            def timed(**query):
                started = time.perf_counter()
                assert len(api.get("/v1/plan", **query)["items"]) == 100
                return 1000 * (time.perf_counter() - started)

            report("The first request for the plan, which reads the store", timed(), "ms")
            changed = [timed(failure_cost=11 + number) for number in range(5)]
            report("A request with new costs", changed, "ms", at_most=200)
            pages = [time.sleep(0.1) or timed(offset=100 * number) for number in range(150)]
            report("A page, while the plan is renewed behind it", np.median(pages), "ms", at_most=200)
            report("The 95th percentile of such pages", np.quantile(pages, 0.95), "ms", at_most=200)


if __name__ == "__main__":
    main()
