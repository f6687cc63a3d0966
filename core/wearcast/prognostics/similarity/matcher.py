"""A library with the means to match units against it: the Bayesian model before calibration."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearcast._types import Floats, Ints
from wearcast.prognostics.health.space import HealthSpace
from wearcast.prognostics.history import Unit
from wearcast.prognostics.similarity.hypotheses import Settings, Table, build_table, mark_key
from wearcast.prognostics.similarity.library import Curve, completed, fit_curve
from wearcast.prognostics.similarity.matching import Match, match
from wearcast.prognostics.similarity.observations import Observations, read_observations
from wearcast.prognostics.similarity.track import CELLS_PER_LIFE, MARK, add_readings, new_track
from wearcast.prognostics.tracks import fold_together

LEAST_CURVES = 3
MOST_CURVES = 300
_DRAWN_FROM = 0.7  # the central part of a censored unit's posterior


@dataclass(frozen=True, eq=False)
class Matcher:
    """``scale`` is a typical life and ``rows_per_life`` its readings in training.

    A censored curve counts ``censored_weight`` times, to stand for others that there was no room for.
    ``quick`` says that training found the quick search to be as good as the thorough one.
    """

    space: HealthSpace
    scale: float
    rows_per_life: float
    settings: Settings
    curves: tuple[Curve, ...] = ()
    censored_weight: float = 1.0
    quick: bool = False

    @cached_property
    def table(self) -> Table:
        weights = np.array([1.0 if curve.failed else self.censored_weight for curve in self.curves])
        return build_table(self.curves, weights, self.scale, self.settings)

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        fold_together(self.fold, tracks, bounds, ages, values)

    def fold(self, tracks: Floats, bounds: Ints, ages: Floats, values: Floats, start: int = 0) -> None:
        """``tracks`` has a row for each unit, whose track begins at column ``start``."""
        add_readings(
            tracks, start, bounds, ages, values, *self.space.project(values), self.scale / CELLS_PER_LIFE
        )

    def observations(self, tracks: Floats, ages: Floats) -> Observations:
        return read_observations(self.space, tracks, ages, 2 * self.rows_per_life / CELLS_PER_LIFE)

    def match(self, observations: Observations, barred: Ints | None = None) -> Match:
        return match(self.table, self.settings, observations, barred, quick=self.quick)

    def own_curves(self, tracks: Floats) -> Ints:
        """What to bar. A unit that was running at training must not match the end then guessed for it."""
        if not (marks := self.table.marks):
            return np.full(len(tracks), -1)
        return np.array([marks.get(mark_key(mark), -1) for mark in tracks[:, MARK].tolist()], np.int64)

    def with_units(self, units: Sequence[Unit]) -> "Matcher":
        """With the curves of those that have one. Failures go in first, to complete the censored."""
        failed = (fit_curve(self.space, unit) for unit in units if unit.failed)
        matcher = replace(self, curves=(*self.curves, *filter(None, failed)))
        if len(matcher.curves) < LEAST_CURVES:
            return matcher
        censored = (matcher._complete(unit) for unit in units if not unit.failed)
        return replace(matcher, curves=(*matcher.curves, *filter(None, censored)))

    def _complete(self, unit: Unit) -> Curve | None:
        """One draw from the unit's own posterior, fixed by its name: an imputation, not a failure."""
        curve = fit_curve(self.space, unit)
        if curve is None:
            return None
        track = new_track(self.space)
        self.update([track], np.array([0, len(unit.usage)]), unit.usage, unit.values)
        weights, moments = self.match(self.observations(track[None], np.array([unit.life]))).columns
        lefts = moments / np.maximum(weights, 1e-300)
        order = np.argsort(lefts)
        level = 0.5 + _DRAWN_FROM * (zlib.crc32(unit.name.encode(errors="replace")) / 2**32 - 0.5)
        column = order[np.searchsorted(np.cumsum(weights[order]), level * weights.sum())]
        donor = self.curves[self.table.kin[0, column]]
        left = max(float(lefts[column]), 0.01 * self.scale)
        return completed(curve, unit.life, donor, self.table.stretches[column], left)


def room_for(failed: int, censored: int) -> tuple[int, int]:
    """How many curves of each kind to hold. Failures, being the better evidence, get the larger part."""
    kept = min(failed, max(MOST_CURVES - censored, 2 * MOST_CURVES // 3))
    return kept, min(censored, MOST_CURVES - kept)


def censored_weight(curves: Sequence[Curve], failed: int, censored: int) -> float:
    """Restores the fleet's own mix of failed and censored lives, once the library is full."""
    held = sum(curve.failed for curve in curves)
    if held == len(curves) or len(curves) < 0.9 * MOST_CURVES:
        return 1.0
    return censored / (len(curves) - held) * held / failed
