"""Bayesian similarity to a library of past lives, with calibrated intervals."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._packing import pack
from wearcast._types import Floats, Ints
from wearcast.prognostics.explanation import CURVE_POINTS, Explanation, SimilarUnit, decline_shares, heaviest
from wearcast.prognostics.health.space import SOUND
from wearcast.prognostics.history import History
from wearcast.prognostics.lifetimes import LEAST_FAILURES, Lifetimes
from wearcast.prognostics.remaining_life import LEVELS, OLDER, RemainingLife
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.similarity.calibration import Calibration
from wearcast.prognostics.similarity.library import Curve, left_at_health
from wearcast.prognostics.similarity.matcher import Matcher, censored_weight, room_for
from wearcast.prognostics.similarity.track import (
    LAST_AGE,
    RECENT_SUM,
    RECENT_WEIGHT,
    VERDICTS,
    new_track,
    sensor_records,
)
from wearcast.prognostics.similarity.warnings import PAST_FAILURE, UNLIKE, find_warnings

_WIDENING = 1.6  # for each warning
_MOST_WIDENING = 4.0
_HARDLY = 0.1  # of the recent rows
_WORN = 0.5  # above this health, the level alone says little about the life left


@dataclass(frozen=True, eq=False)
class BayesModel:
    """``usual_misfit`` is the worst fit to expect of a unit like the library's.

    ``still`` is how long each wear sensor may hold one value. ``lifetimes`` has every life learnt from.
    """

    method: ClassVar[str] = "bayes"

    matcher: Matcher
    calibration: Calibration
    usual_misfit: float
    still: Floats
    lifetimes: Lifetimes
    report: TrainingReport

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.matcher.space.sensors

    @property
    def typical_life(self) -> float:
        return self.lifetimes.typical

    @property
    def longest_life(self) -> float:
        return self.lifetimes.longest

    @property
    def library(self) -> tuple[str, ...]:
        return self.lifetimes.names

    @cached_property
    def track_key(self) -> str:
        return hashlib.sha256(pack((self.method, self.matcher.space, self.matcher.scale))).hexdigest()[:16]

    def health(self, values: Floats) -> Floats:
        return self.matcher.space.health(values)

    def new_track(self) -> Floats:
        return new_track(self.matcher.space)

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        self.matcher.update(tracks, bounds, ages, values)

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        if not len(tracks):
            return []
        stacked, space = np.array(tracks), self.matcher.space
        observations = self.matcher.observations(stacked, np.asarray(ages, dtype=float))
        warnings = find_warnings(space, self.still, stacked, observations)
        quantiles, misfit, _ = self.matcher.match(observations, self.matcher.own_curves(stacked))
        seen, excess = observations.filled > 0, misfit / self.usual_misfit
        for warning, units in (OLDER, observations.ages > self.longest_life), (UNLIKE, excess > 1):
            for unit in np.flatnonzero(units & seen).tolist():
                warnings.setdefault(unit, []).append(warning)
        widening = np.ones(len(stacked))
        for unit, found in warnings.items():
            widening[unit] = min(_WIDENING ** len(found) * max(excess[unit], 1) ** 0.25, _MOST_WIDENING)
        trust = ((observations.rows[:, :4] > 0) / observations.variances[:, :4, 0]) + 1e-300
        health = 1 - (observations.means[:, :4] @ space.decline * trust).sum(axis=1) / trust.sum(axis=1)
        answers = self.calibration(quantiles, widening)
        # Where no curve fits, the best of the bad matches may be a young unit's, however worn this one is.
        worn = np.flatnonzero(seen & (excess > 1) & (health < _WORN))
        if len(worn):
            answers[worn] = np.minimum(answers[worn], self._by_health(health[worn], widening[worn]))
            for unit in worn[health[worn] <= 0].tolist():
                warnings[unit].append(PAST_FAILURE)
        lives: list[RemainingLife | None] = [
            RemainingLife(calibrated, "similarity", level, tuple(warnings.get(unit, ())))
            for unit, (calibrated, level) in enumerate(zip(answers, health.tolist(), strict=True))
        ]
        for unit in np.flatnonzero(~seen).tolist():
            (lives[unit],) = self.lifetimes.assess(
                observations.ages[unit : unit + 1], tuple(warnings.get(unit, ()))
            )
        return lives

    def _set_aside(self, tracks: Sequence[Floats], ages: Floats) -> list[dict[str, float]]:
        """For each unit, the usage since the last sound value of each sensor that keeps being set aside."""
        stacked, space = np.array(tracks), self.matcher.space
        recent, records = stacked[:, VERDICTS], sensor_records(space, stacked)
        # A sensor that is constant in some regimes gives nothing there, and is only out of use for a while.
        unused = records[..., RECENT_WEIGHT] < _HARDLY * recent.sum(axis=1, keepdims=True)
        unused &= (recent[:, SOUND] < _HARDLY * recent.sum(axis=1))[:, None] & ~np.isnan(space.gains).any(
            axis=0
        )
        found: list[dict[str, float]] = [{} for _ in tracks]
        for unit, sensor in np.argwhere(unused).tolist():
            found[unit][space.sensors[sensor]] = float(ages[unit] - records[unit, sensor, LAST_AGE])
        return found

    def _by_health(self, health: Floats, widening: Floats) -> Floats:
        """Quantiles of what the failed units had left at each health, widened as any warned answer is."""
        failed = [curve for curve in self.matcher.curves if curve.failed]
        left = left_at_health(failed, self.matcher.space.decline, health)
        return self.calibration(np.quantile(left, LEVELS, axis=1).T, widening)

    def explain(self, track: Floats, age: float) -> Explanation:
        matcher, space = self.matcher, self.matcher.space
        observations = matcher.observations(track[None], np.array([float(age)]))
        find_warnings(space, self.still, track[None], observations)
        if not observations.filled[0]:
            return Explanation()
        columns = matcher.match(observations, matcher.own_curves(track[None])).columns
        weights, moments = columns.reshape(2, len(matcher.curves), -1)
        totals, similar = weights.sum(axis=1), []
        for number in heaviest(totals):
            curve, best = matcher.curves[number], weights[number].argmax()
            failure = observations.ages[0] + moments[number, best] / weights[number, best]
            own = np.linspace(curve.start, curve.seen, CURVE_POINTS)
            ages = failure - (curve.life - own) * matcher.table.stretches[best]
            health, weight = 1 - space.decline @ curve.at(own), float(totals[number] / totals.sum())
            similar.append(SimilarUnit(curve.name, weight, curve.seen, ages, health, curve.failed))
        records = sensor_records(space, track[None])[0]
        recent = records[:, RECENT_SUM] / np.maximum(records[:, RECENT_WEIGHT], 1e-300)
        return Explanation(tuple(similar), decline_shares(space.sensors, space.decline @ space.axes * recent))

    def with_lives(self, history: History) -> "BayesModel":
        lifetimes = self.lifetimes.plus(history.units)
        new = set(lifetimes.names[len(self.library) :])
        if not new:
            return self
        units = {
            unit.name: unit
            for unit in history.with_sensors(self.sensors)._in_rows().units
            if unit.name in new
        }
        return self._holding(self.matcher.with_units(list(units.values())).curves, lifetimes)

    def without_lives(self, names: Collection[str]) -> "BayesModel":
        gone = set(names)
        curves = [curve for curve in self.matcher.curves if not {curve.name, curve.donor} & gone]
        if sum(curve.failed for curve in curves) < LEAST_FAILURES:
            return self
        return self._holding(curves, self.lifetimes.minus(gone))

    def _holding(self, curves: Sequence[Curve], lifetimes: Lifetimes) -> "BayesModel":
        """When the library is full, the oldest curves of each kind make way."""
        failed, censored = ([curve for curve in curves if curve.failed == kind] for kind in (True, False))
        room = room_for(len(failed), len(censored))
        kept = (*failed[len(failed) - room[0] :], *censored[len(censored) - room[1] :])
        weight = censored_weight(kept, int(lifetimes.failed.sum()), int((~lifetimes.failed).sum()))
        matcher = replace(self.matcher, curves=kept, censored_weight=weight)
        return replace(self, matcher=matcher, lifetimes=lifetimes)
