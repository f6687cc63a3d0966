"""One asset with a very long simulated history: its trend, and what a late work order costs the others."""

import argparse
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import requests

from benchmarks.measure import report, timings
from tests.support.arrow import arrow_stream
from tests.support.fleets import SEAL, SENSORS, event, wearing, write_config
from tests.support.processes import serving

BATCH, YEAR = 100_000, 525_600
START = np.datetime64("2005-01-01T00:00", "us")


def load(api, count):
    """A reading a minute. The seal's usage is in units that make the whole history one life."""
    for start in range(0, count, BATCH):
        minutes = np.arange(start, min(start + BATCH, count))
        usage = 100 * (minutes + 1) / count
        columns = dict(zip(SENSORS, wearing(120, usage, start).round(3).T, strict=True))
        times = START + minutes.astype("timedelta64[m]")
        body = arrow_stream(
            {"asset": pa.repeat("old", len(minutes)), "time": times, "usage": usage, **columns}
        )
        requests.post(f"{api.url}/v1/events", body, timeout=600).raise_for_status()
    while any(map(api.get("/v1/status").get, ["assets_waiting", "learning", "reassessing"])):
        time.sleep(0.5)


def others(api, until, usages):
    """Seconds that each post for another asset takes, and the service's greatest memory meanwhile."""
    waits, memory, process = [], 0, psutil.Process(api.process.pid)
    while not until(len(waits)):
        started = time.perf_counter()
        api.post(event("reading", next(usages) / 1000, asset="other", values=dict.fromkeys(SENSORS, 1.0)))
        waits.append(time.perf_counter() - started)
        memory = max(memory, process.memory_info().rss)
        time.sleep(0.02)
    return waits, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=10_000_000)
    count, usages = parser.parse_args().readings, iter(range(1, 10**9))
    with tempfile.TemporaryDirectory() as name:
        config = write_config(Path(name), '[asset_types.pump]\ncomponents = ["seal"]\n' + SEAL)
        with serving(Path(name, "fleet.db"), "--config", config) as api:
            api.post(event("install", 0, "seal", "old"))
            load(api, count)
            year = {"from": f"{START}Z", "to": f"{START + np.timedelta64(YEAR, 'm')}Z"}
            trend = partial(api.get, "/v1/assets/old/sensors/vibration", **year)
            (seconds,) = timings(trend, rounds=15, clock=time.perf_counter)
            report("The trend of a year at one reading a minute", 1000 * seconds, "ms", at_most=100)

            usual, before = others(api, lambda sent: sent >= 200, usages)
            started = time.perf_counter()
            api.post(event("replacement", 1, "seal", "old"))

            def replayed(sent):
                return sent % 10 == 9 and api.get("/v1/assets/old")["components"]["seal"]["lives"] == 2

            during, peak = others(api, replayed, usages)
            report(
                f"The replay of {count:,} readings after a late work order",
                time.perf_counter() - started,
                "s",
            )
    report("Another asset's post, usually", 1000 * statistics.median(usual), "ms")
    report("Another asset's post during the replay", 1000 * statistics.median(during), "ms")
    report(
        "The longest delay that the replay causes to such a post",
        max(during) - statistics.median(usual),
        "s",
        at_most=0.2,
    )
    report("The memory that the replay adds", (peak - before) / 1e6, "MB", at_most=100)


if __name__ == "__main__":
    main()
