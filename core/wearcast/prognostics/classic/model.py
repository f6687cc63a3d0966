"""Similarity-based interpolation as published (Wang 2010, §6.4).

The search along each curve, and its weights, are eq. 6.11 to 6.14 there.
"""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._packing import pack
from wearcast._types import Bools, Floats, Ints, Progress, Singles, no_progress
from wearcast.prognostics.classic.track import TrackLayout
from wearcast.prognostics.explanation import CURVE_POINTS, Explanation, SimilarUnit, decline_shares, heaviest
from wearcast.prognostics.health.index import HealthIndex, fit_health_index
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.remaining_life import LEVELS, OLDER, RemainingLife
from wearcast.prognostics.sbl import fit_sparse_curve

_CELLS_PER_LIFE = 128
_DRAWS = 40
_MOST_CURVES = 300
_MOST_CELLS = 4096
_NEIGHBOURS = 50
_NEAR_SHIFTS = 4


@dataclass(frozen=True, eq=False)
class ClassicModel:
    """One sparse Bayesian health curve for each failed unit.

    ``curves[draw, unit, cell]`` is health by age: the posterior mean first, then posterior draws.
    ``library`` ends with the names of those units; any before them have made way for newer lives.
    """

    method: ClassVar[str] = "classic"
    report: ClassVar[None] = None

    sensors: tuple[str, ...]
    index: HealthIndex
    layout: TrackLayout
    library: tuple[str, ...]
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
        return np.zeros(self.layout.size + 1 + len(self.sensors))

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        """After its bins, a track holds the latest age and each sensor's part in the health then."""
        health, parts = self.index(values), self.index.parts(values)
        features, size = np.column_stack([health, health**2]), self.layout.size
        for track, start, stop in zip(tracks, bounds[:-1], bounds[1:], strict=True):
            self.layout.add(track[:size], ages[start:stop], features[start:stop])
            for row in range(stop - 1, start - 1, -1):
                if ages[row] < track[size]:
                    break
                latest = [ages[row], *parts[row]]
                if not np.isnan(health[row]) and latest > track[size:].tolist():
                    track[size:] = latest

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        return [self._assess(self.layout.bins(track), age) for track, age in zip(tracks, ages, strict=True)]

    def explain(self, track: Floats, age: float) -> Explanation:
        bins, width = self.layout.bins(track), self.layout.width
        if not len(bins):
            return Explanation()
        _, weights, lefts = self._match(bins)
        names, similar = self.library[-len(self.lives) :], []
        for unit in heaviest(weights):
            life, curve = float(self.lives[unit]), self.curves[0, unit]
            own = np.linspace(0, life, CURVE_POINTS)
            health = np.interp(own / width, np.arange(len(curve)), curve)
            ages = own - life + bins[0, 1] + lefts[unit] * width
            similar.append(SimilarUnit(names[unit], float(weights[unit] / weights.sum()), life, ages, health))
        return Explanation(tuple(similar), decline_shares(self.sensors, -track[self.layout.size + 1 :]))

    def with_lives(self, history: History, progress: Progress = no_progress) -> "ClassicModel":
        width, known = self.layout.width, set(self.library)
        fresh = {
            unit.name: unit for unit in history.with_sensors(self.sensors).units if unit.name not in known
        }
        units = [unit for unit in fresh.values() if self._usable(unit)]
        if not units:
            return self
        lives = np.append(self.lives, [unit.life for unit in units])
        grid = np.arange(max(int(lives.max() / width) + 2, self.curves.shape[2])) * width
        curves = list(
            np.pad(self.curves, [(0, 0), (0, 0), (0, len(grid) - self.curves.shape[2])]).swapaxes(0, 1)
        )
        for done, unit in enumerate(units[-_MOST_CURVES:], 1):
            curve = fit_sparse_curve(unit.usage, self.index(unit.values))
            observed = np.clip(grid, unit.usage[0], unit.usage[-1])
            draws = curve.sample(observed, _DRAWS, np.random.default_rng(len(curves)))
            curves.append(np.vstack([curve.mean(observed), draws]).astype(np.float32))
            progress("Fitting curves", done, min(len(units), _MOST_CURVES))
        library = self.library + tuple(unit.name for unit in units)
        kept = np.ascontiguousarray(np.stack(curves[-_MOST_CURVES:], axis=1))
        return replace(self, library=library, lives=lives[-_MOST_CURVES:], curves=kept)

    def without_lives(self, names: Collection[str]) -> "ClassicModel":
        kept = np.array([name not in names for name in self.library[-len(self.lives) :]])
        if kept.sum() < 2:
            return self
        library = tuple(name for name in self.library if name not in names)
        curves = np.ascontiguousarray(self.curves[:, kept])
        return replace(self, library=library, lives=self.lives[kept], curves=curves)

    def _usable(self, unit: Unit) -> bool:
        if not unit.failed or len(unit.usage) < 3 or unit.life > _MOST_CELLS * self.layout.width:
            return False
        return len(np.unique(unit.usage[~np.isnan(self.index(unit.values))])) >= 3

    def _match(self, bins: Floats) -> tuple[Floats, Floats, Floats]:
        count, ages, health, squares = np.ascontiguousarray(bins[self._fitting(bins)].T)
        width, scatter = self.layout.width, float(count @ (squares - health**2))
        return interpolate(self.curves, self.lives / width, (ages - ages[-1]) / width, count, health, scatter)

    def _fitting(self, bins: Floats) -> Bools:
        fitting: Bools = bins[:, 1] > bins[0, 1] - 0.9 * self.longest_life
        return fitting

    def _assess(self, bins: Floats, age: float) -> RemainingLife | None:
        if not len(bins):
            return None
        warnings = () if self._fitting(bins).all() else (OLDER,)
        width, unobserved = self.layout.width, max(age - bins[0, 1], 0.0)
        quantiles = np.maximum(np.quantile(self._match(bins)[0], LEVELS) * width - unobserved, 0.5 * width)
        recent = float(np.average(bins[:4, 2], weights=bins[:4, 0]))
        return RemainingLife(quantiles, "similarity", recent, warnings)


def train_classic(history: History, physical: str | None, progress: Progress) -> ClassicModel:
    lives = [unit.life for unit in history.units if unit.failed and len(np.unique(unit.usage)) >= 3]
    if len(lives) >= 2:
        layout = TrackLayout(max(float(np.median(lives)), max(lives) / 16) / _CELLS_PER_LIFE, 7, 10, 2)
        index, no_curves = fit_health_index(history, physical), np.empty((1 + _DRAWS, 0, 0), np.float32)
        empty = ClassicModel(history.sensors, index, layout, (), np.empty(0), no_curves)
        model = empty.with_lives(history, progress)
        if len(model.lives) >= 2:
            return model
    raise InputError(
        "the classic method needs at least 2 units that ran to failure with 3 or more readings each"
    )


@kernel
def interpolate(
    curves: Singles, lives: Floats, offsets: Floats, count: Floats, health: Floats, scatter: float
) -> tuple[Floats, Floats, Floats]:
    """Life left, in cells, under each posterior draw; then each mean curve's weight and life left."""
    span = offsets[0]
    errors, shifts = np.full(len(lives), np.inf), np.zeros(len(lives), np.int64)
    for unit in range(len(lives)):
        if lives[unit] >= span:
            last = int(lives[unit] - span)
            errors[unit], shifts[unit] = _best_shift(curves[0, unit], offsets, count, health, 0, last)
    left, total = np.zeros(len(curves) - 1), np.zeros(len(curves) - 1)
    weights, lefts = np.zeros(len(lives)), np.zeros(len(lives))
    for _ in range(_NEIGHBOURS):
        unit = int(errors.argmin())
        if errors[unit] == np.inf:
            break
        weights[unit], lefts[unit] = 1 / max(errors[unit] + scatter, 1e-12), lives[unit] - span - shifts[unit]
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
    return left, weights, lefts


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
