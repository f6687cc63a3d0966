"""A simulated fleet whose seals fail suddenly, a day after alarm E2, and only on machines of model A."""

from functools import cache

import numpy as np

from tests.support.fleets import at, event
from wearcast.prognostics import History, Unit, train


def life(rng, name, model):
    """E2 comes on model B too, where it means nothing; E1 never means anything. Usage is in hours."""
    end = 24.0 * rng.integers(10, 70)
    ages = np.arange(12.0, end, 24)
    alarms = {"E1": np.sort(rng.uniform(0, end, 2)).round(), "E2": np.array([end - 24])}
    if model == "B":
        alarms["E2"] = np.sort(rng.uniform(0, end, 2)).round()
    volts = rng.normal(230, 2, (len(ages), 1)).round(2)
    return Unit(name, ages, volts, model == "A", end, alarms=alarms, attributes={"model": model})


def lives(count, seed=0):
    rng = np.random.default_rng(seed)
    return History(("volt",), tuple(life(rng, f"{seed}-{n}", "AAB"[n % 3]) for n in range(count)))


@cache
def sudden_model():
    return train(lives(60))


def fleet_events(machines, days, seed=0):
    rng, events = np.random.default_rng(seed), []
    for number in range(machines):
        asset, model, start = f"m{number}", "AAB"[number % 3], 0.0
        events.append(event("describe", asset=asset, attributes={"model": model}))
        timed = [(0.0, "install", "seal", {})]
        while start < 24 * days:
            unit = life(rng, "", model)
            timed += [
                (start + a, "reading", None, {"values": {"volt": v}})
                for a, v in zip(unit.usage, unit.values[:, 0], strict=True)
            ]
            timed += [
                (start + a, "alarm", None, {"code": code}) for code, ages in unit.alarms.items() for a in ages
            ]
            start += unit.life
            timed += [(start, kind, "seal", {}) for kind in ["failure"] * unit.failed + ["replacement"]]
        events += [
            event(kind, None, part, asset, time=at(hours), **more)
            for hours, kind, part, more in timed
            if hours <= 24 * days
        ]
    return events
