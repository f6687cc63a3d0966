"""A simulated machine that has never failed: three sensors that follow its load and the weather."""

import numpy as np

from tests.support.fleets import at, event

SENSORS = ("load", "ambient", "oil", "vibration", "flow")
LOAD, AMBIENT, OIL, VIBRATION, FLOW = range(5)


def healthy(rows, seed=0, stopped=None):
    """Hourly. While it is ``stopped`` its load is nothing and its oil cools, and both take time to return."""
    rng = np.random.default_rng(seed)
    load, noise = np.empty(rows), rng.normal(size=(rows, 5))
    level = 0.0
    for row in range(rows):
        level = 0.8 * level + 0.6 * noise[row, 0]
        load[row] = 60 + 10 * level
    ambient = 15 + 5 * np.sin(np.arange(rows) * np.pi / 12) + noise[:, 1]
    running = np.ones(rows) if stopped is None else 1.0 - stopped
    load, warmth = load * running, np.convolve(np.r_[1, 1, running], [0.5, 0.3, 0.2], "valid")
    oil = ambient + warmth * 30 + 0.3 * load + 0.5 * noise[:, 2]
    return np.column_stack(
        [
            load,
            ambient,
            oil,
            running * (1 + 0.02 * load + 0.1 * noise[:, 3]),
            2 * load + running * noise[:, 4],
        ]
    )


def shifted(values, column, by, start=0, stop=None):
    values = values.copy()
    values[start:stop, column] += by
    return values


def sent(values, start=0, stop=None, asset="pump", timed=True):
    """Those rows as events."""
    return [
        event(
            "reading",
            asset=asset,
            values=dict(zip(SENSORS, row, strict=True)),
            **({"time": at(hour)} if timed else {"usage": hour}),
        )
        for hour, row in enumerate(values[start:stop].tolist(), start)
    ]
