"""The processor time of each list route over 100,000 simulated components, with cases, jobs and a register.

One assessed asset is copied, so the store fills in seconds. No writer or other job runs beside the routes.
With --store, an empty PostgreSQL database is used, and the times are by the clock.
"""

import argparse
import asyncio
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from aiohttp.test_utils import TestClient, TestServer
from sqlalchemy import select

from benchmarks.measure import report
from tests.support.fleets import Rig, event, readings, renewal
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.access import Tokens
from wearcast_services.api.app import create_app
from wearcast_services.api.context import Service
from wearcast_services.planning.cache import PlanCache
from wearcast_services.store import schema
from wearcast_services.store.bulk import insert_rows

ASSETS, PARTS, ENDED_LIVES = 25_000, ("bearing", "seal", "valve", "motor"), 3
OPEN_CASES, CLOSED_CASES, OPEN_JOBS, DONE_JOBS = 5_000, 45_000, 2_000, 18_000
CONFIG = f"""
[plan]
weekly_capacity = 3000
[asset_types.pump]
components = {list(PARTS)}
usage_per_day = 1
[component_types.seal]
model = "seal.model"
[component_types.bearing]
learn = false
"""
SITE = "attribute.site=site-1"
ROUTES = (
    *(f"{path}?{query}" for path in ("status", "component-types") for query in ("", SITE)),
    *(
        f"{path}?{query}"
        for path in ("assets", "components", "alerts", "jobs", "plan")
        for query in ("", SITE, "search=pump 12")
    ),
    *("alerts?state=all", "jobs?state=all", "alert-rules", "attributes", "stock", "people", "changes"),
)


def fill(rig):
    rng, now = np.random.default_rng(0), time.time()
    rig.send(
        *readings(100, 50),
        *(each for part in PARTS for each in renewal(50, part)),
        event("repair", 60, "seal"),
    )
    names = [f"asset-{n:05}" for n in range(ASSETS)]
    parts = [(name, part) for name in names for part in PARTS]
    lives = rng.uniform(5, 600, len(parts))
    with rig.store.write() as connection:

        def copy(table, changes):
            first = connection.execute(select(table).limit(1)).first()
            usual = first._asdict() if first else dict.fromkeys(table.c.keys())
            keys = [key for key in table.c.keys() if key != "seq" or table is schema.states]  # noqa: SIM118
            insert_rows(connection, table, [tuple(map((usual | row).get, keys)) for row in changes])

        copy(schema.states, [{"asset": name} for name in names])
        copy(
            schema.assets, [{"asset": name, "risk": rng.random(), "urgency": rng.random()} for name in names]
        )
        copy(
            schema.components,
            [
                {"asset": name, "component": part, "type": part, "urgency": 1 / life}
                | {"quantiles": (life * (0.5 + LEVELS)).astype("<f4").tobytes()}
                for (name, part), life in zip(parts, lives.tolist(), strict=True)
            ],
        )
        ended = ((name, part, number) for name, part in parts for number in range(ENDED_LIVES))
        copy(schema.lives, [{"asset": a, "component": p, "type": p, "number": n} for a, p, n in ended])
        register = (
            {
                "name": f"Pump {n}",
                "site": f"site-{n % 4}",
                "line": f"line-{n % 50}",
                "criticality": "ABC"[n % 3],
            }
            for n in range(ASSETS)
        )
        described = [(name, *pair) for name, own in zip(names, register, strict=True) for pair in own.items()]
        insert_rows(connection, schema.attributes, described)
        chosen = [
            {
                "asset": parts[row][0],
                "component": parts[row][1],
                "type": parts[row][1],
                "owner": f"owner {row % 9}",
            }
            for row in rng.permutation(len(parts))[: OPEN_CASES + CLOSED_CASES].tolist()
        ]
        case = {"rule": "remaining_life", "severity": "warning", "summary": "Worn.", "evidence": b"{}"}
        copy(
            schema.cases,
            [
                case
                | part
                | {"id": f"{n:016x}", "opened_at": now, "closed_at": now - n if n >= OPEN_CASES else None}
                for n, part in enumerate(chosen)
            ],
        )
        job = {
            "version": 1,
            "action": "replace",
            "created_at": now,
            "updated_at": now,
            "usage": 0,
            "known": "",
        }
        booked = {"state": "scheduled", "date": str(date.today() + timedelta(9))}
        copy(
            schema.jobs,
            [
                job | part | (booked if n < OPEN_JOBS else {"state": "done", "closed_at": now - n})
                for n, part in enumerate(chosen[: OPEN_JOBS + DONE_JOBS])
            ],
        )
        copy(schema.journal, [{"time": now, "kind": "job", "text": "Done."} | part for part in chosen])


async def time_routes(rig, clock):
    plans = PlanCache(rig.store, clock=lambda: 0.0)  # it is never renewed, which would count as well
    async with TestClient(
        TestServer(create_app(Service(rig.store, rig.registry, plans), Tokens()))
    ) as client:

        async def timed(route):
            started = clock()
            async with client.get(f"/v1/{route}") as response:
                assert response.ok and await response.read(), await response.text()
            return 1000 * (clock() - started)

        await timed("plan")
        for route in ROUTES:
            report(
                f"`/v1/{route.rstrip('?')}`",
                [await timed(route) for _ in range(5)],
                "ms",
                at_most=200,
            )
        for what, query in (
            ("a new filter", "attribute.line=line-"),
            ("new costs or jobs", "failure_cost=2"),
        ):
            runs = [await timed(f"plan?{query}{number}") for number in range(5)]
            report(f"The plan, drawn for {what}", runs, "ms", at_most=200)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store")
    location = parser.parse_args().store
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder), CONFIG, location)
        fill(rig)
        if location:
            with rig.store.write() as connection:
                connection.exec_driver_sql("ANALYZE")
        asyncio.run(time_routes(rig, time.perf_counter if location else time.process_time))
        rig.store.close()


if __name__ == "__main__":
    main()
