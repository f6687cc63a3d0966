"""Remaining life from age alone: a Weibull life with its parameters integrated out."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.remaining_life import INNER_LEVELS, OLDER, RemainingLife
from wearcast.prognostics.report import TrainingReport
from wearcast.reliability.life.posterior import finite_exp
from wearcast.reliability.life.prior import WeibullPrior
from wearcast.reliability.life.weibull import fit_weibull

LEAST_FAILURES = 2
_PRIOR = WeibullPrior(6.8, 5.2, 1.0, 1e6)  # of lives in units of the longest; vague, but leaning to wear-out
_MILD = WeibullPrior(2.0, 1.001, 1.0, 1e6)
_STEEPEST = 34.0  # a few lives that happen to be alike don't prove a sharper end than this shape's
_DOUBT = 0.01  # kept for a mild wear-out, which takes over when a unit outlives what the fit allows
_HARDLY_MOVED = 20  # failures, from which leaving a fold out makes little difference
_AGES = np.append(0, np.geomspace(0.003, 8, 120))  # in longest lives
_LEFTS = np.append(0, np.geomspace(1e-4, 12, 100))


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """The age at which each life ended, by failure or not."""

    names: tuple[str, ...]
    ends: Floats
    failed: Bools

    @classmethod
    def of(cls, units: Iterable[Unit]) -> "Lifetimes":
        return cls((), np.empty(0), np.empty(0, bool)).plus(units)

    def plus(self, units: Iterable[Unit]) -> "Lifetimes":
        known = set(self.names)
        new = {unit.name: unit for unit in units if unit.name not in known and unit.life > 0}.values()
        return Lifetimes(
            self.names + tuple(unit.name for unit in new),
            np.append(self.ends, [unit.life for unit in new]),
            np.append(self.failed, np.array([unit.failed for unit in new], bool)),
        )

    def minus(self, names: Collection[str]) -> "Lifetimes":
        gone = set(names)
        kept = np.array([name not in gone for name in self.names])
        return Lifetimes(tuple(n for n in self.names if n not in gone), self.ends[kept], self.failed[kept])

    def held_out(self, names: Collection[str]) -> "Lifetimes":
        """What to validate those lives against. With many failures, a new fit isn't worth its time."""
        return self if self.failed.sum() >= _HARDLY_MOVED else self.minus(names)

    @cached_property
    def longest(self) -> float:
        return float(self.ends.max())

    @cached_property
    def typical(self) -> float:
        return float(self.quantiles(np.zeros(1))[0, len(INNER_LEVELS) // 2])

    def quantiles(self, ages: Floats) -> Floats:
        """A row of the life left at each age."""
        place = np.interp(ages / self.longest, _AGES, np.arange(len(_AGES)))
        low = np.minimum(place.astype(int), len(_AGES) - 2)
        left: Floats = self._table[low] + (place - low)[:, None] * (self._table[low + 1] - self._table[low])
        return left

    def assess(self, ages: Floats, warnings: tuple[str, ...] = ()) -> list[RemainingLife]:
        return [
            RemainingLife(quantiles, "age", None, (*warnings, OLDER) if age > self.longest else warnings)
            for age, quantiles in zip(ages.tolist(), self.quantiles(ages), strict=True)
        ]

    @cached_property
    def _table(self) -> Floats:
        """Quantiles of the life left at each of ``_AGES``."""
        ends, spent = self.ends / self.longest, []
        for prior, weight in (_PRIOR, 1.0), (_MILD, _DOUBT):
            shapes, log_scales = fit_weibull(ends, self.failed, prior=prior)._lattice(144, 89)
            kept = shapes <= max(_STEEPEST, np.quantile(shapes, 0.1))
            log_ages = np.log(np.maximum(_AGES[:, None] + _LEFTS, 1e-300))[..., None]
            spent.append(
                finite_exp(shapes[kept] * (log_ages - log_scales[kept])) - np.log(weight / kept.sum())
            )
        logs = -np.concatenate(spent, axis=2)
        survival = np.exp(logs - logs[:, :1].max(axis=2, keepdims=True)).sum(axis=2)
        below = 1 - survival / survival[:, :1]
        return np.array([np.interp(INNER_LEVELS, row, _LEFTS * self.longest) for row in below])


@dataclass(frozen=True, eq=False)
class AgeModel:
    """The model of a fleet whose sensors say nothing about wear, or that has none."""

    method: ClassVar[str] = "age"
    sensors: ClassVar[tuple[str, ...]] = ()
    track_key: ClassVar[str] = "age"

    lifetimes: Lifetimes
    report: TrainingReport | None = None

    @property
    def typical_life(self) -> float:
        return self.lifetimes.typical

    @property
    def longest_life(self) -> float:
        return self.lifetimes.longest

    @property
    def library(self) -> tuple[str, ...]:
        return self.lifetimes.names

    def new_track(self) -> Floats:
        return np.zeros(1)

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        """Readings tell it nothing."""

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        return [*self.lifetimes.assess(np.asarray(ages, dtype=float))]

    def health(self, values: Floats) -> Floats:
        return np.full(len(values), np.nan)

    def explain(self, track: Floats, age: float) -> Explanation:
        return Explanation()

    def with_lives(self, history: History) -> "AgeModel":
        lifetimes = self.lifetimes.plus(history.units)
        return self if lifetimes.names == self.library else replace(self, lifetimes=lifetimes)

    def without_lives(self, names: Collection[str]) -> "AgeModel":
        lifetimes = self.lifetimes.minus(names)
        return replace(self, lifetimes=lifetimes) if lifetimes.failed.sum() >= LEAST_FAILURES else self
