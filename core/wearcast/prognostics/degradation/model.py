"""Remaining life with no failure to learn from: a physical index, extrapolated to its limit."""

import hashlib
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats, Ints
from wearcast.prognostics.degradation import path as paths
from wearcast.prognostics.degradation.passage import blend, first_passage
from wearcast.prognostics.degradation.track import add_readings, new_track, read_path
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.history import History
from wearcast.prognostics.remaining_life import RemainingLife

NO_TREND = "no trend towards the limit, so this is only a loose bound on the life left"
_AT_LIMIT = "the index has reached its limit"
_STALE = "no reading for a long while, so the index is carried forward"
_LEAST_POINTS = 5
_LEAST_POINTS_WITHOUT_TREND = 12
_LEAST_UNITS = 3
_MOST_UNITS = 200
_LONGEST_WATCH = 4.0  # in the population's spans; past it, the population says nothing


@dataclass(frozen=True, eq=False)
class PastPath:
    name: str
    ages: Floats
    values: Floats
    counts: Floats


@dataclass(frozen=True, eq=False)
class DegradationModel:
    """A unit fails when ``index`` reaches ``limit``.

    With three past units or more it knows the index's usual ``start`` and the ``population`` of slopes
    and noise. With fewer, each unit is judged by its own readings.
    """

    method: ClassVar[str] = "degradation"

    index: str
    limit: float
    library: tuple[str, ...] = ()
    past: tuple[PastPath, ...] = ()
    start: float | None = None
    population: paths.Population | None = None

    @property
    def sensors(self) -> tuple[str, ...]:
        return (self.index,)

    @property
    def report(self) -> None:
        return None

    @property
    def typical_life(self) -> float:
        """Infinity until past units show one."""
        return float(np.median(self._lives)) if self._lives else math.inf

    @property
    def longest_life(self) -> float:
        return max(self._lives, default=math.inf)

    @cached_property
    def track_key(self) -> str:
        return hashlib.sha256(f"{self.method} {self.index}".encode()).hexdigest()[:16]

    def new_track(self) -> Floats:
        return new_track()

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        index = np.ascontiguousarray(values[:, 0])
        for track, start, stop in zip(tracks, bounds[:-1], bounds[1:], strict=True):
            add_readings(track, ages[start:stop], index[start:stop])

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        return [self._assess(*read_path(track), age) for track, age in zip(tracks, ages, strict=True)]

    def health(self, values: Floats) -> Floats:
        if self.start is None:
            return np.full(len(values), np.nan)
        return np.clip((self.limit - values[:, 0]) / (self.limit - self.start), -2, 3)

    def explain(self, track: Floats, age: float) -> Explanation:
        life = self._assess(*read_path(track), age)
        return Explanation(shares={self.index: 1.0} if life and NO_TREND not in life.warnings else {})

    def with_lives(self, history: History) -> "DegradationModel":
        known, added = set(self.library), []
        for unit in history.with_sensors(self.sensors).units:
            track = new_track()
            add_readings(track, np.array(unit.usage, float), np.array(unit.values[:, 0], float))
            path = PastPath(unit.name, *read_path(track))
            if unit.name not in known and len(path.ages) >= _LEAST_POINTS:
                known.add(unit.name)
                added.append(path)
        if not added:
            return self
        return self._learn((*self.library, *(path.name for path in added)), (*self.past, *added))

    def without_lives(self, names: Collection[str]) -> "DegradationModel":
        library = tuple(name for name in self.library if name not in names)
        if library == self.library:
            return self
        return self._learn(library, tuple(path for path in self.past if path.name not in names))

    def _learn(self, library: tuple[str, ...], past: tuple[PastPath, ...]) -> "DegradationModel":
        model = DegradationModel(self.index, self.limit, library, past[-_MOST_UNITS:])
        if len(model.past) < _LEAST_UNITS:
            return model
        start = float(np.median([path.values[0] for path in model.past]))
        span = float(np.median([np.ptp(path.ages) for path in model.past]))
        fits, watched = [], []
        for path in model.past:
            rows = int(np.searchsorted(path.ages, path.ages[0] + _LONGEST_WATCH * span))
            if rows >= _LEAST_POINTS and start != self.limit:
                times = (path.ages[:rows] - path.ages[rows - 1]) / span
                fits.append(paths.fit_path(times, self._worn(path.values[:rows], start), path.counts[:rows]))
                watched.append(-times[0])
        if len(fits) < _LEAST_UNITS:
            return model
        return replace(model, start=start, population=paths.learn_population(span, fits, np.array(watched)))

    def _worn(self, values: Floats, start: float) -> Floats:
        """The index as a share of the way to the limit, counted from its latest value."""
        worn: Floats = np.clip((values - values[-1]) / (self.limit - start), -1e9, 1e9)
        return worn

    def _assess(self, ages: Floats, values: Floats, counts: Floats, age: float) -> RemainingLife | None:
        if not len(ages):
            return None
        start = float(values[0]) if self.start is None else self.start
        if start == self.limit:
            return None
        worn, watched = self._worn(values, start), float(ages[-1] - ages[0])
        gap = float(np.clip((self.limit - values[-1]) / (self.limit - start), -1e9, 1e9))
        waited, population = max(age - float(ages[-1]), 0.0), self.population
        if population is not None and watched > _LONGEST_WATCH * population.span:
            population = None
        passage = None
        if len(ages) >= _LEAST_POINTS:
            fit = paths.fit_path((ages - ages[-1]) / watched, worn, counts)
            passage = first_passage(fit, paths.own_posterior(fit), gap, waited, watched)
        if population is not None:
            fit = paths.fit_path((ages - ages[-1]) / population.span, worn, counts)
            posterior = paths.shared_posterior(fit, population, watched / population.span)
            shared = first_passage(fit, posterior, gap, waited, population.span)
            # The others were young when they were watched, so the unit's own evidence gains weight with age.
            own = watched / (watched + population.span)
            passage = blend(passage, shared, own) if passage and passage.trending else shared
        if passage is None:
            return None
        health = gap - passage.level
        warnings = [_AT_LIMIT] if health <= 0 else [] if passage.trending else [NO_TREND]
        if NO_TREND in warnings and population is None and len(ages) < _LEAST_POINTS_WITHOUT_TREND:
            return None
        if waited > 0.5 * max(watched, population.span if population else 0.0):
            warnings.append(_STALE)
        return RemainingLife(passage.quantiles, self.method, min(max(health, -2), 3), tuple(warnings))

    @cached_property
    def _lives(self) -> list[float]:
        """When each past unit reached the limit, or is expected to."""
        lives = []
        for path in self.past if self.start is not None else ():
            beyond = np.flatnonzero(self.health(path.values[:, None]) <= 0)
            if len(beyond):
                lives.append(float(path.ages[max(beyond[0], 1)]))
            elif life := self._assess(path.ages, path.values, path.counts, path.ages[-1]):
                lives += [] if NO_TREND in life.warnings else [float(path.ages[-1]) + life.quantile(0.5)]
        return lives


def untrained_degradation(index: str, limit: float) -> DegradationModel:
    """A model that needs no history. Whether the index rises or falls to its limit is seen in each unit."""
    if not abs(limit) < 1e100:
        raise InputError(f"the limit must be a finite number, not {limit}")
    return DegradationModel(index, float(limit))


def train_degradation(history: History, index: str, limit: float) -> DegradationModel:
    """Learn the population's slopes and noise. No unit needs to have failed or reached the limit."""
    if index not in history.sensors:
        raise InputError(f"there is no sensor {index!r}; the sensors are {', '.join(history.sensors)}")
    model = untrained_degradation(index, limit).with_lives(history)
    if model.past and np.median([path.values[0] for path in model.past]) == limit:
        raise InputError(
            f"{index!r} starts at its limit, {limit:g}; give the value at which a unit has failed"
        )
    return model
