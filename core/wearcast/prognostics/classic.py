"""Similarity-based interpolation as published (Wang 2010, §6.4)."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._packing import pack
from wearcast._types import Floats, Ints, Progress, Singles
from wearcast.prognostics.health_index import HealthIndex, fit_health_index
from wearcast.prognostics.history import History
from wearcast.prognostics.remaining_life import LEVELS, RemainingLife
from wearcast.prognostics.sbl import fit_sparse_curve
from wearcast.prognostics.track import TrackLayout

_CELLS_PER_LIFE = 128
_NEIGHBOURS = 50
_DRAWS = 40
_NEAR_SHIFTS = 4


@dataclass(frozen=True, eq=False)
class ClassicModel:
    """One sparse Bayesian health curve for each failed unit.

    ``curves[draw, unit, cell]`` is health by age: the posterior mean first, then posterior draws.
    """

    method: ClassVar[str] = "classic"

    sensors: tuple[str, ...]
    index: HealthIndex
    layout: TrackLayout
    lives: Floats
    curves: Singles

    @property
    def typical_life(self) -> float:
        return float(np.median(self.lives))

    @property
    def longest_life(self) -> float:
        return float(self.lives.max())

    @cached_property
    def track_key(self) -> str:
        return hashlib.sha256(pack((self.sensors, self.index, self.layout))).hexdigest()[:16]

    def health(self, values: Floats) -> Floats:
        return self.index(values)

    def new_track(self) -> Floats:
        return self.layout.new()

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        health = self.index(values)
        features = np.column_stack([health, health**2])
        for track, start, stop in zip(tracks, bounds[:-1], bounds[1:], strict=True):
            self.layout.add(track, ages[start:stop], features[start:stop])

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        return [self._assess(self.layout.bins(track), age) for track, age in zip(tracks, ages, strict=True)]

    def _assess(self, bins: Floats, age: float) -> RemainingLife | None:
        if not len(bins):
            return None
        warnings: tuple[str, ...] = ()
        unobserved = max(age - bins[0, 1], 0.0)
        fitting = bins[:, 1] > bins[0, 1] - 0.9 * self.longest_life
        if not fitting.all():
            warnings = ("older than the units in the library",)
        count, ages, health, squares = np.ascontiguousarray(bins[fitting].T)
        width = self.layout.width
        scatter = float(count @ (squares - health**2))
        left = _interpolate(
            self.curves, self.lives / width, (ages - ages[-1]) / width, count, health, scatter
        )
        quantiles = np.maximum(np.quantile(left, LEVELS) * width - unobserved, 0.5 * width)
        recent = float(np.average(health[:4], weights=count[:4]))
        return RemainingLife(quantiles, "similarity", recent, warnings)


def train_classic(history: History, physical: str | None, progress: Progress) -> ClassicModel:
    failed = [unit for unit in history.units if unit.failed and len(np.unique(unit.usage)) >= 3]
    if len(failed) < 2:
        raise InputError(
            "the classic method needs at least 2 units that ran to failure with 3 or more readings each; "
            f"this history has {len(failed)}"
        )
    index = fit_health_index(history, physical)
    lives = np.array([unit.life for unit in failed])
    width = max(float(np.median(lives)), lives.max() / 16) / _CELLS_PER_LIFE
    grid = np.arange(int(lives.max() / width) + 2) * width
    curves = np.empty((1 + _DRAWS, len(failed), len(grid)), np.float32)
    rng = np.random.default_rng(0)
    for number, unit in enumerate(failed):
        curve = fit_sparse_curve(unit.usage, index(unit.values))
        observed = np.clip(grid, unit.usage[0], unit.usage[-1])
        curves[0, number], curves[1:, number] = curve.mean(observed), curve.sample(observed, _DRAWS, rng)
        progress("Fitting curves", number + 1, len(failed))
    return ClassicModel(history.sensors, index, TrackLayout(width, 7, 16, 2), lives, curves)


@kernel
def _interpolate(
    curves: Singles, lives: Floats, offsets: Floats, count: Floats, health: Floats, scatter: float
) -> Floats:
    """Life left, in cells, under each posterior draw of the curves (eq. 6.11 to 6.14)."""
    span = offsets[0]
    errors, shifts = np.full(len(lives), np.inf), np.zeros(len(lives), np.int64)
    for unit in range(len(lives)):
        if lives[unit] >= span:
            last = int(lives[unit] - span)
            errors[unit], shifts[unit] = _best_shift(curves[0, unit], offsets, count, health, 0, last)
    left, total = np.zeros(len(curves) - 1), np.zeros(len(curves) - 1)
    for _ in range(_NEIGHBOURS):
        unit = int(errors.argmin())
        if errors[unit] == np.inf:
            break
        errors[unit] = np.inf
        # A draw differs little from the mean curve, so its best shift is close to the mean's.
        first = max(shifts[unit] - _NEAR_SHIFTS, 0)
        last = min(shifts[unit] + _NEAR_SHIFTS, int(lives[unit] - span))
        for draw in range(len(left)):
            error, shift = _best_shift(curves[draw + 1, unit], offsets, count, health, first, last)
            weight = 1 / max(error + scatter, 1e-12)
            left[draw] += weight * (lives[unit] - span - shift)
            total[draw] += weight
    for draw in range(len(left)):
        left[draw] /= total[draw]
    return left


@kernel
def _best_shift(
    curve: Singles, offsets: Floats, count: Floats, health: Floats, first: int, last: int
) -> tuple[float, int]:
    least, best = np.inf, first
    for shift in range(first, last + 1):
        error = 0.0
        for i in range(len(offsets)):
            cell = int(offsets[i])
            low, high = curve[shift + cell], curve[shift + cell + 1]
            error += count[i] * (health[i] - low - (offsets[i] - cell) * (high - low)) ** 2
        if error < least:
            least, best = error, shift
    return least, best
