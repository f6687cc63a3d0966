"""How long the KPIs of a large fleet take.

A hundred simulated assets go through the writer, and their rows are then copied, which is far quicker than
sending the whole fleet. Each component has two years of record, with three failures and three planned jobs
on average.
"""

import argparse
import random
import statistics
import tempfile
import time
from pathlib import Path

import requests
from sqlalchemy import select

from benchmarks.measure import report
from tests.support.fleets import Rig, at, event
from tests.support.processes import serving
from wearcast_services.store import schema
from wearcast_services.store.bulk import insert_rows

HOURS, SENT = 17_520, 100
QUERIES = ("", "from=2026-03-01&to=2026-04-01", "by=site", "attribute.site=site-3&period=week")


def asset_events(number, parts, rng):
    name = f"pump-{number}"
    yield event("describe", asset=name, attributes={"site": f"site-{number % 10}"})
    yield from (event("reading", asset=name, time=at(hour - 8760), values={"flow": 1}) for hour in (0, HOURS))
    for part in range(parts):
        hour = 0
        while (hour := hour + rng.expovariate(6 / HOURS)) < HOURS - 100:
            if rng.random() < 0.5:
                yield event("failure", None, f"part-{part}", name, time=at(hour - 8760))
                hour += rng.uniform(1, 20)
            yield event("replacement", None, f"part-{part}", name, time=at(hour - 8760))


def fill(folder, components, parts):
    rig, rng = Rig(folder), random.Random(0)
    rig.send(*(each for number in range(SENT) for each in asset_events(number, parts, rng)))
    with rig.store.write() as connection:
        for table in (schema.assets, schema.work, schema.attributes):
            rows = connection.execute(select(table)).all()
            copies = range(1, components // parts // SENT)
            insert_rows(
                connection, table, [(f"{row[0]}-{copy}", *row[1:]) for copy in copies for row in rows]
            )
    rig.store.close()
    return folder / "rig.db"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--components", type=int, default=100_000)
    components = parser.parse_args().components
    for parts in (5, 1):
        with tempfile.TemporaryDirectory() as name, serving(fill(Path(name), components, parts)) as api:
            for query in QUERIES:
                times = []
                for _ in range(7):
                    started = time.perf_counter()
                    requests.get(f"{api.url}/v1/kpis?{query}", timeout=60).raise_for_status()
                    times.append(time.perf_counter() - started)
                label = f"GET /v1/kpis?{query} for {components // parts:,} assets, median of 7"
                report(label, 1000 * statistics.median(times), "ms", at_most=500)


if __name__ == "__main__":
    main()
