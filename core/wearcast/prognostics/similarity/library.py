"""The library of past lives: one sparse Bayesian curve for each coordinate of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast._types import Floats, Singles
from wearcast.prognostics.health.screening import despike
from wearcast.prognostics.health.space import HealthSpace
from wearcast.prognostics.history import Unit
from wearcast.prognostics.sbl import fit_sparse_curve

LEAST_ROWS = 3
_BLOCKS = 80
SHARES: Floats = 1 - np.linspace(1, 0, 64) ** 1.5
"""Where a curve is kept, as shares of the way from its first reading to failure: finer near the end."""


@dataclass(frozen=True, eq=False)
class Curve:
    """``points[coordinate]`` from age ``start`` to failure at ``life``.

    A censored unit was seen up to ``seen``; the rest is what a similar unit, the ``donor``, went on to do.
    """

    name: str
    start: float
    seen: float
    life: float
    points: Singles
    mark: float  # the first coordinate of its first reading
    donor: str | None = None

    @property
    def failed(self) -> bool:
        return self.donor is None

    @property
    def ages(self) -> Floats:
        return self.start + SHARES * (self.life - self.start)

    def at(self, ages: Floats) -> Floats:
        """Level before the first reading."""
        own = self.ages
        return np.array([np.interp(ages, own, points) for points in self.points])


def fit_curve(space: HealthSpace, unit: Unit) -> Curve | None:
    """The curve up to the failure, or a censored unit's last reading; None if it has too few readings.

    It is fitted to block means, so the cost doesn't depend on the sample rate.
    """
    _, coordinates, weights, _ = space.project(unit.values)
    usable = weights[:, 0] > 0
    ages, coordinates, weights = unit.usage[usable], coordinates[usable], weights[usable]
    if len(np.unique(ages)) < LEAST_ROWS:
        return None
    start, life = float(ages[0]), max(unit.life if unit.failed else 0.0, float(ages[-1]))
    if ages[-1] - start < 0.5 * (life - start):
        return None  # how it failed wasn't recorded
    if len(ages) < 20 * _BLOCKS:
        weights = weights * ~np.isnan(despike(coordinates))
    shares = (ages - start) / (life - start)
    block = np.minimum((shares * _BLOCKS).astype(int), _BLOCKS - 1)
    points = np.empty((space.dimensions, len(SHARES)), np.float32)
    for k, (weight, coordinate) in enumerate(zip(weights.T, coordinates.T, strict=True)):
        total = np.bincount(block, weight)
        x, y = (np.bincount(block, weight * v)[total > 0] / total[total > 0] for v in (shares, coordinate))
        if len(x) < 2:
            return None
        points[k] = fit_sparse_curve(_warp(x), y, kernel="spline").mean(_warp(SHARES))
    return Curve(unit.name, start, life, life, points, float(coordinates[ages == start, 0].min()))


def completed(curve: Curve, seen: float, donor: Curve, stretch: float, left: float) -> Curve:
    """A censored curve carried on by the end of a ``donor``'s, so that it fails ``left`` after ``seen``."""
    life = seen + left
    ages = curve.start + SHARES * (life - curve.start)
    borrowed = donor.at(donor.life - (life - ages) / stretch)
    own, observed = curve.at(ages), ages <= curve.life
    # The two are joined over a stretch, because a curve's last point is its least certain.
    join = observed & (ages >= ages[observed][-1] - 0.1 * (curve.life - curve.start))
    borrowed += (own - borrowed)[:, join].mean(axis=1, keepdims=True)
    points = np.where(observed, own, borrowed).astype(np.float32)
    return Curve(curve.name, curve.start, seen, life, points, curve.mark, donor.name)


def left_at_health(curves: Sequence[Curve], decline: Floats, health: Floats) -> Floats:
    """``[health, curve]``: the life that each curve had left when it first fell to that health."""
    left = np.empty((len(health), len(curves)))
    for number, curve in enumerate(curves):
        worst = np.maximum.accumulate(decline @ curve.points)
        left[:, number] = np.interp(1 - health, worst, curve.life - curve.ages)
    return left


def _warp(shares: Floats) -> Floats:
    """Stretches the end of life, where curves bend most."""
    return 1 - np.sqrt(1.1 - shares)
