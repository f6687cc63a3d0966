"""The processor time that the service takes for the KPIs of a large fleet.

A hundred simulated assets go through the writer, and their rows are then copied, which is far quicker than
sending the whole fleet. Each component has two years of record, with three failures and three planned jobs
on average.
"""

import argparse
import random
import tempfile
from pathlib import Path

import psutil
from sqlalchemy import select

from benchmarks.measure import report
from tests.support.fleets import Rig, at, event
from tests.support.processes import serving
from wearcast_services.store import schema
from wearcast_services.store.bulk import insert_rows

HOURS, SENT = 17_520, 100
QUERIES = {
    "the whole record, by month": "",
    "one month": "from=2025-03-01&to=2025-04-01",
    "the whole record, by site": "by=site",
    "one site, by week": "attribute.site=site-3&period=week",
}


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
            service = psutil.Process(api.process.pid)
            for what, query in QUERIES.items():
                times = []
                for _ in range(7):
                    before = sum(service.cpu_times()[:2])
                    api.get(f"/v1/kpis?{query}")
                    times.append(1000 * (sum(service.cpu_times()[:2]) - before))
                report(f"{components // parts:,} assets: {what}", times, "ms", at_most=500)


if __name__ == "__main__":
    main()
