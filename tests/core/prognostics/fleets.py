"""Simulated fleets with a known wear law, shared by the remaining-life tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from wearcast.prognostics import History, Unit, predict, train
from wearcast.prognostics.remaining_life import rul_summaries

SENSORS = ("vibration", "temperature", "current", "flow", "pressure", "ambient")
_BASE = np.array([2.0, 60.0, 14.0, 300.0, 5.0, 20.0])
_WEAR = np.array([3.0, 12.0, 2.0, -40.0, -0.8, 0.0])
_NOISE = np.array([0.15, 1.0, 0.2, 4.0, 0.08, 2.0])
_BY_REGIME = np.array([2.5, 25.0, 9.0, 150.0, 3.0, 0.0])


def unit(name, rng, *, life=None, step=5.0, regimes=1):
    """Wear grows as the cube of the share of life gone, and is 1 at failure."""
    life = life or 500 * rng.lognormal(0, 0.25)
    usage = np.arange(life, 0, -step)[::-1]
    values = _BASE + np.outer((usage / life) ** 3, _WEAR) + _NOISE * rng.normal(0, 0.3, 6)
    values += _NOISE * rng.normal(size=values.shape) + np.outer(
        rng.integers(regimes, size=len(usage)), _BY_REGIME
    )
    return Unit(name, usage, values)


def fleet(units, seed=0, **options):
    rng = np.random.default_rng(seed)
    return history(unit(f"s{seed}-{number}", rng, **options) for number in range(units))


def history(units):
    return History(SENSORS, tuple(units))


@cache
def model(method="bayes", regimes=1):
    return train(fleet(40, regimes=regimes), method=method)


def record(model, units, change=lambda unit: unit, shares=(0.5, 0.7, 0.9)):
    """RMSE, coverage of the 90 % interval, and the answers, for units cut short and then changed."""
    cuts = [(unit.until(share * unit.life), unit.life) for unit in units for share in shares]
    lives = predict(model, history(change(cut) for cut, _ in cuts))
    true = np.array([life - cut.life for cut, life in cuts])
    mean, low, _, high = rul_summaries(np.array([life.quantiles for life in lives])).T
    return np.sqrt(np.mean((mean - true) ** 2)), np.mean((low <= true) & (true <= high)), lives


def with_values(unit, where, values):
    changed = unit.values.copy()
    changed[where] = values
    return replace(unit, values=changed)
