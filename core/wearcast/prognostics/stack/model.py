"""The default model: a blend of four members' quantiles, with the hazard model's word on failing soon."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wearcast._packing import pack
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.hazard.features import Features
from wearcast.prognostics.hazard.model import Hazard
from wearcast.prognostics.history import History
from wearcast.prognostics.lifetimes import Lifetimes
from wearcast.prognostics.remaining_life import (
    LEVELS,
    OLDER,
    RemainingLife,
    failure_probabilities,
    quantiles_at,
)
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.similarity.calibration import Calibration
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.similarity.warnings import UNLIKE
from wearcast.prognostics.stack.members import Neighbours, Regression
from wearcast.prognostics.tracks import fold_together

MEMBERS = ("similarity", "forest", "regression", "age")
_ORDINARY = {OLDER, UNLIKE}  # any other warning of similarity's says that a sensor can't be trusted
_WIDENING, _WORN = 1.3, 0.5
_MOST_SIGNS = 3


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """What the stack said along each training life while that life was held out, for a plan to be tried on.

    ``ages`` and ``quantiles`` have a row for each forecast. A life's rows begin at its entry in ``starts``.
    """

    starts: Ints
    ends: Floats
    failed: Bools
    ages: Floats
    quantiles: Singles


@dataclass(frozen=True, eq=False)
class StackModel:
    """``weights`` are those of ``MEMBERS``. ``lifetimes`` has the lives that the members were fitted to.

    A track is the features' track followed by similarity's. Only similarity learns further lives as they end.
    """

    method: ClassVar[str] = "stack"

    sensors: tuple[str, ...]
    features: Features
    similarity: BayesModel | None
    neighbours: Neighbours
    regression: Regression
    lifetimes: Lifetimes
    weights: Floats
    calibration: Calibration
    hazard: Hazard | None
    report: TrainingReport
    rehearsal: Rehearsal | None = None

    @property
    def alarms(self) -> tuple[str, ...]:
        return self.features.alarms

    @property
    def typical_life(self) -> float:
        return (self.similarity or self).lifetimes.typical

    @property
    def longest_life(self) -> float:
        return (self.similarity or self).lifetimes.longest

    @property
    def library(self) -> tuple[str, ...]:
        return (self.similarity or self).lifetimes.names

    @cached_property
    def track_key(self) -> str:
        parts = self.sensors, self.features, self.similarity and self.similarity.track_key
        return hashlib.sha256(pack(parts)).hexdigest()[:16]

    @cached_property
    def _split(self) -> int:
        return len(self.features.new_track())

    @cached_property
    def _columns(self) -> list[Ints]:
        """Of the features' sensors, and of similarity's."""
        own = self.features.sensors, self.similarity.sensors if self.similarity else ()
        return [np.array(list(map(self.sensors.index, names)), np.int64) for names in own]

    def new_track(self) -> Floats:
        return np.append(self.features.new_track(), self.similarity.new_track() if self.similarity else [])

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        fold_together(self._fold, tracks, bounds, ages, values)

    def _fold(self, tracks: Floats, bounds: Ints, ages: Floats, values: Floats) -> None:
        self.features.fold(tracks, bounds, ages, values.take(self._columns[0], axis=1))
        if self.similarity:
            own = values.take(self._columns[1], axis=1)
            self.similarity.matcher.fold(tracks, bounds, ages, own, self._split)

    def count(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, codes: Ints) -> None:
        """As ``update``, for alarms. ``codes`` are places in ``alarms``."""
        self.features.count(tracks, bounds, ages, codes)

    def describe(self, track: Floats, attributes: Mapping[str, str | float]) -> None:
        """Put the machine's attributes in the track, in place."""
        self.features.describe(track, attributes)

    def described(self, track: Floats, attributes: Mapping[str, str | float]) -> Floats:
        """As ``describe``, leaving the track as it is."""
        if self.features.attributes:
            self.describe(track := track.copy(), attributes)
        return track

    def health(self, values: Floats) -> Floats:
        if self.similarity is None:
            return np.full(len(values), np.nan)
        return self.similarity.health(values.take(self._columns[1], axis=1))

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        """The members answer as of the latest reading or alarm; the usage since is then taken as survived."""
        if not len(tracks):
            return []
        stacked, ages = np.array(tracks), np.asarray(ages, dtype=float)
        own = stacked[:, : self._split]
        heard = self.features.heard_at(own, ages)
        alike = self._fallback(stacked, heard)
        rows = self.features.read(own, heard)
        blend = self.weights[1] * self.neighbours.quantiles(rows)
        blend += self.weights[2] * self.regression.quantiles(rows)
        blend += self.weights[0] * np.array([life.quantiles for life in alike])
        blend += self.weights[3] * self.lifetimes.quantiles(heard)
        quantiles = self.calibration(blend, np.array([_WIDENING ** len(life.warnings) for life in alike]))
        if self.hazard:
            quantiles = self.hazard.reshape(quantiles, self.hazard.chances(rows))
        doubt = np.zeros(len(ages))
        if len(late := np.flatnonzero(ages > heard)):
            quantiles[late], overdue = _survived(quantiles[late], (ages - heard)[late], self.features.scale)
            doubt[late] = np.clip(5 * overdue - 4, 0, 1)
        # Only similarity can mend what a faulty or missing sensor spoils, and only age needs no sensor.
        lacking = self.features.lacking(own, ages)
        if self.similarity:
            doubt[lacking[:, self._relied_on].any(axis=1)] = 1
            doubt[list(map(_must_answer_alone, alike))] = 1
        elif self.features.expected.any() and not self.alarms:
            doubt[lacking.sum(axis=1) == self.features.expected.sum()] = 1
        basis = "similarity" if self.similarity else "stack"
        lives: list[RemainingLife | None] = [
            RemainingLife(found, basis, life.health, life.warnings)
            for found, life in zip(quantiles, alike, strict=True)
        ]
        if len(doubted := np.flatnonzero(doubt)):
            for unit, life in zip(doubted, self._fallback(stacked[doubted], ages[doubted]), strict=True):
                mixed = doubt[unit] * life.quantiles + (1 - doubt[unit]) * quantiles[unit]
                lives[unit] = replace(life, quantiles=mixed, basis=life.basis if doubt[unit] == 1 else basis)
        return lives

    @cached_property
    def _relied_on(self) -> Ints:
        """The features' sensors that show wear."""
        return np.flatnonzero(np.isin(self._columns[0], self._columns[1]))

    def _fallback(self, tracks: Floats, ages: Floats) -> list[RemainingLife]:
        if self.similarity is None:
            return self.lifetimes.assess(ages)
        return list(filter(None, self.similarity.assess(list(tracks[:, self._split :]), ages)))

    def _set_aside(self, tracks: Sequence[Floats], ages: Floats) -> list[dict[str, float]]:
        """For each unit, the usage since the last sound value of each sensor that keeps being set aside."""
        if self.similarity:
            return self.similarity._set_aside([track[self._split :] for track in tracks], ages)
        return [{} for _ in tracks]

    def signs(self, track: Floats, age: float, unit: str = "of usage") -> tuple[str, ...]:
        """What raises the chance of failing soon, in words. ``unit`` is that of usage, as in "hours"."""
        if self.hazard is None:
            return ()
        own = track[None, : self._split]
        row = self.features.read(own, self.features.heard_at(own, np.array([float(age)])))[0]
        groups = self.hazard.signs(row, self.features.groups)[:_MOST_SIGNS]
        return tuple(self.features.in_words(g, track, age, row - self.hazard.usual, unit) for g in groups)

    def explain(self, track: Floats, age: float) -> Explanation:
        found = self.similarity.explain(track[self._split :], age) if self.similarity else Explanation()
        return replace(found, signs=self.signs(track, age))

    def with_lives(self, history: History) -> "StackModel":
        return replace(self, similarity=self.similarity.with_lives(history)) if self.similarity else self

    def without_lives(self, names: Collection[str]) -> "StackModel":
        return replace(self, similarity=self.similarity.without_lives(names)) if self.similarity else self


def _must_answer_alone(life: RemainingLife) -> bool:
    """Also for a worn unit unlike all others, which the other members might grant a young one's life."""
    if not life.warnings:
        return life.basis == "age"
    worn = UNLIKE in life.warnings and life.health is not None and life.health < _WORN
    return worn or life.basis == "age" or not _ORDINARY.issuperset(life.warnings)


def _survived(quantiles: Floats, usage: Floats, scale: float) -> tuple[Floats, Floats]:
    """What is left to those that lasted a further ``usage``, and the chance there was of not lasting it."""
    gone = failure_probabilities(quantiles, usage)[:, None]
    left = quantiles_at(quantiles, gone + LEVELS * (1 - gone)) - usage[:, None]
    return np.maximum(left, 5e-4 * scale * (1 + LEVELS)), gone[:, 0]
