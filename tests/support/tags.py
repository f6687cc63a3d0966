"""Whole rows as a historian would send them: one tag at a time."""

import numpy as np

from wearcast.prognostics import History, Unit


def as_tags(history, sent=None, jitter=0.3, seed=0):
    """Each value is a row of its own, up to ``jitter`` early. ``sent(unit)`` says which are sent at all."""
    rng, units = np.random.default_rng(seed), []
    for unit in history.units:
        rows, columns = np.nonzero(np.ones(unit.values.shape, bool) if sent is None else sent(unit))
        usage = unit.usage[rows] - jitter * rng.random(len(rows))
        values = np.full((len(rows), len(history.sensors)), np.nan)
        values[np.arange(len(rows)), columns] = unit.values[rows, columns]
        order = np.argsort(usage, kind="stable")
        units.append(Unit(unit.name, usage[order], values[order], unit.failed, unit.life))
    return History(history.sensors, tuple(units))


def deadband(history, deviations=2):
    """For ``as_tags``: a value is sent once it is that many early deviations from the last one sent."""
    early = np.concatenate([unit.values[:30] - unit.values[:30].mean(axis=0) for unit in history.units])
    band = deviations * early.std(axis=0) + 1e-9

    def sent(unit):
        chosen, last = np.zeros(unit.values.shape, bool), np.full(len(band), np.inf)
        for row, values in enumerate(unit.values):
            chosen[row] = np.abs(values - last) > band
            last = np.where(chosen[row], values, last)
        return chosen

    return sent
