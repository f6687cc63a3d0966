"""What every remaining-life model offers. Files and streams use it in the same way."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats, Ints
from wearcast.prognostics.blindness import with_silence
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.hazard.moments import alarm_rows, tracks_at
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.remaining_life import RemainingLife
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.stack.model import StackModel

_NO_ALARMS = "the model reads alarms, and no unit has any: without the alarm log, the risk is understated"
_NO_ATTRIBUTES = "the model reads the machines' attributes, and none were given"
_RESTARTED = "its first usage is past any known life, so its age counts from the first reading"


class Tracker(Protocol):
    """Folds a unit's readings into a *track*: one flat array whose size never changes."""

    @property
    def sensors(self) -> tuple[str, ...]: ...

    @property
    def track_key(self) -> str:
        """Equal for two trackers exactly when one can carry on the other's tracks."""

    def new_track(self) -> Floats: ...

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        """Add rows ``bounds[i]:bounds[i + 1]`` to ``tracks[i]``, in place.

        Each unit's rows are sorted by age, but may be older than rows it has already had.
        """


class RulModel(Tracker, Protocol):
    """A trained model. Its tracks don't depend on the order or batching of the readings."""

    @property
    def method(self) -> str: ...

    @property
    def typical_life(self) -> float: ...

    @property
    def longest_life(self) -> float: ...

    @property
    def library(self) -> tuple[str, ...]:
        """The names of the lives it has learnt from, even those whose curve has made way for a newer one."""

    @property
    def report(self) -> TrainingReport | None: ...

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        """The life left at each unit's present age; None where there is nothing to go on."""

    def health(self, values: Floats) -> Floats:
        """The health index of each row of readings; NaN where it can't be told."""

    def explain(self, track: Floats, age: float) -> Explanation: ...

    def with_lives(self, history: History) -> "RulModel":
        """The model with these completed lives added, bar those it has or can't use. Tracks carry on."""

    def without_lives(self, names: Collection[str]) -> "RulModel":
        """The model without these lives, unless that would leave it too few to answer from."""


def assumed_birth(first_usage: float, longest_life: float) -> float:
    """The usage at which a unit was new, when nobody said.

    A meter that shows a plausible age is taken as the age. One that is past any known life belongs
    to a machine older than the part, and the age then counts from the first reading.
    """
    return 0.0 if first_usage < longest_life else first_usage


def track_units(model: RulModel, readings: History) -> tuple[list[Floats], Floats]:
    """Each unit's track and present age."""
    if model.sensors and max(map(readings.column, model.sensors)) < 0:
        raise InputError(
            f"the readings have none of the model's sensors ({', '.join(model.sensors)}); "
            f"they have {', '.join(readings.sensors) or 'no sensor'}"
        )
    if not readings.units:
        return [], np.empty(0)
    births = [_birth(model, unit) for unit in readings.units]
    units = [unit._in_rows(distinct=True) for unit in readings.with_sensors(model.sensors).units]
    ages = [unit.usage - birth for unit, birth in zip(units, births, strict=True)]
    tracks = [model.new_track() for _ in units]
    bounds = np.cumsum([0, *map(len, ages)])
    model.update(tracks, bounds, np.concatenate(ages), np.concatenate([unit.values for unit in units]))
    if isinstance(model, StackModel):
        for track, unit, birth in zip(tracks, units, births, strict=True):
            raised, codes = alarm_rows(unit, model.alarms)
            model.count([track], np.array([0, len(raised)]), np.maximum(raised - birth, 0), codes)
            model.describe(track, unit.attributes)
    return tracks, np.array([unit.life for unit in units]) - births


def predict(model: RulModel, readings: History) -> list[RemainingLife | None]:
    """Each unit's remaining life after its last row."""
    tracks, ages = track_units(model, readings)
    silences = [
        {model.sensors[column]: usage for column, usage in unit._silences().items()}
        for unit in readings.with_sensors(model.sensors).units
    ]
    lives = assess_tracks(model, tracks, ages, add_set_aside(model, tracks, ages, silences))
    lacks: tuple[str, ...] = ()
    if isinstance(model, StackModel):
        lacks += (_NO_ALARMS,) * (bool(model.alarms) and not any(unit.alarms for unit in readings.units))
        lacks += (_NO_ATTRIBUTES,) * (
            bool(model.report.attributes)
            and not any(model.features.knows_any(unit.attributes) for unit in readings.units)
        )
    return [
        life and replace(life, warnings=(*life.warnings, *lacks, *[_RESTARTED] * bool(_birth(model, unit))))
        for unit, life in zip(readings.units, lives, strict=True)
    ]


def add_set_aside(
    model: RulModel, tracks: Sequence[Floats], ages: Floats, silences: Sequence[dict[str, float]]
) -> list[dict[str, float]]:
    """To each unit's silent sensors, add those whose values the model has stopped believing."""
    if not isinstance(model, BayesModel | StackModel) or not len(tracks):
        return list(silences)
    return [found | silent for found, silent in zip(model._set_aside(tracks, ages), silences, strict=True)]


def assess_tracks(
    model: RulModel, tracks: Sequence[Floats], ages: Floats, silences: Sequence[dict[str, float]]
) -> list[RemainingLife | None]:
    """The model's answers, widened for each unit's sensors that have given nothing for that much usage."""
    return [
        with_silence(life, silent, model.sensors, model.typical_life) if life and silent else life
        for life, silent in zip(model.assess(tracks, ages), silences, strict=True)
    ]


def explain(model: RulModel, readings: History) -> list[Explanation]:
    """The reasons behind each of ``predict``'s answers."""
    return [model.explain(track, age) for track, age in zip(*track_units(model, readings), strict=True)]


def forecasts(model: RulModel, history: History, usages: Sequence[Floats]) -> list[RemainingLife | None]:
    """What the model would have said of each unit at each of its ``usages``, which rise, unit by unit."""
    units = []
    for unit in history.with_sensors(model.sensors).units:
        birth, unit = _birth(model, unit), unit._in_rows(distinct=True)
        alarms = {code: np.maximum(raised - birth, 0) for code, raised in unit.alarms.items()}
        units.append(replace(unit, usage=unit.usage - birth, alarms=alarms))
    ages = [at - _birth(model, unit) for unit, at in zip(history.units, usages, strict=True)]
    return model.assess(list(tracks_at(model, units, ages)), np.concatenate(ages))


def _birth(model: RulModel, unit: Unit) -> float:
    return assumed_birth(float(unit.usage[0]), model.longest_life) if len(unit.usage) else 0.0
