"""What every remaining-life model offers. Files and streams use it in the same way."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from wearcast._errors import InputError
from wearcast._tables import Tabular
from wearcast._types import Floats, Ints
from wearcast.prognostics.blindness import with_silence
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.hazard.moments import alarm_rows, tracks_at
from wearcast.prognostics.history import History, Unit, as_history
from wearcast.prognostics.predictions import Explanations, Predictions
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
    def sensors(self) -> tuple[str, ...]:
        """The names of the sensors that it reads, in the order in which it takes their values."""

    @property
    def track_key(self) -> str:
        """Text that is equal for two models exactly when one can carry on the other's tracks."""

    def new_track(self) -> Floats:
        """Make the track of a unit that has no readings yet.

        Returns
        -------
        ndarray
            A flat array whose size never changes.
        """

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        """Fold new readings into the tracks of several units.

        Parameters
        ----------
        tracks : sequence of ndarray
            One track for each unit, from ``new_track``. They are changed in place.
        bounds : ndarray of int, shape (units + 1,)
            The rows ``bounds[i]:bounds[i + 1]`` belong to ``tracks[i]``.
        ages : ndarray, shape (rows,)
            The unit's age at each row, in units of usage. Each unit's rows are sorted by age, but may be
            older than rows that it has already had.
        values : ndarray, shape (rows, sensors)
            The readings, in the order of ``sensors``, with NaN for a missing one.
        """


class RulModel(Tracker, Protocol):
    """A trained remaining-life model, from `train` or `load_model`.

    For a table of readings, give the model to `predict` and `explain`. The methods here are for a stream:
    each unit has a *track*, an array of fixed size into which its readings are folded. A track doesn't depend
    on the order or the batching of the readings.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> import numpy as np
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import train
    >>> fleet = simulated_fleet(6)
    >>> model = train(fleet, method="classic")
    >>> rows = fleet[fleet.asset == "pump-1"][:50]
    >>> track, ages = model.new_track(), rows.usage.to_numpy(float)
    >>> model.update([track], np.array([0, 50]), ages, rows[list(model.sensors)].to_numpy())
    >>> (life,) = model.assess([track], ages[-1:])
    >>> life.quantile(0.5) > 0
    True
    """

    @property
    def method(self) -> str:
        """The kind of model: "stack", "bayes", "classic", "degradation" or "age"."""

    @property
    def typical_life(self) -> float:
        """The length of a typical life, in units of usage."""

    @property
    def longest_life(self) -> float:
        """The longest life that it knows, in units of usage."""

    @property
    def library(self) -> tuple[str, ...]:
        """The names of the lives that it has learned from, even those that have made way for newer ones."""

    @property
    def report(self) -> TrainingReport | None:
        """What training chose and how well that validated, or None for a method that doesn't validate."""

    def assess(self, tracks: Sequence[Floats], ages: Floats) -> list[RemainingLife | None]:
        """Give the life that is left to each of several units.

        Parameters
        ----------
        tracks : sequence of ndarray
            One track for each unit.
        ages : ndarray, shape (units,)
            Each unit's present age, in units of usage.

        Returns
        -------
        list of RemainingLife or None
            One for each unit, and None where there is nothing to go on.
        """

    def health(self, values: Floats) -> Floats:
        """Give the health index of each row of readings.

        Parameters
        ----------
        values : ndarray, shape (rows, sensors)
            The readings, in the order of ``sensors``.

        Returns
        -------
        ndarray, shape (rows,)
            About 1 for a new unit and 0 at failure, or NaN where it can't be told.
        """

    def explain(self, track: Floats, age: float) -> Explanation:
        """Give the reasons behind one unit's remaining life.

        Parameters
        ----------
        track : ndarray
            The unit's track.
        age : float
            Its present age, in units of usage.

        Returns
        -------
        Explanation
            The past lives that it resembles, and the sensors that show its decline.
        """

    def with_lives(self, history: History) -> "RulModel":
        """Add completed lives without training again.

        Parameters
        ----------
        history : History
            The lives. Those that the model already has, or can't use, are passed over.

        Returns
        -------
        RulModel
            A new model, which carries on this one's tracks.
        """

    def without_lives(self, names: Collection[str]) -> "RulModel":
        """Forget some lives, such as those whose record was wrong.

        Parameters
        ----------
        names : collection of str
            Their names, as in ``library``.

        Returns
        -------
        RulModel
            A model without them, or this one if too few would be left to answer from.
        """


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


def predict(model: RulModel, readings: History | Tabular) -> Predictions:
    """Give each unit's remaining life after its last row.

    Parameters
    ----------
    model : RulModel
        A model from `train` or `load_model`.
    readings : History, DataFrame or path
        The readings so far of units in service. A table has the columns ``asset``, ``usage`` (or ``time``)
        and the model's sensors. Usage is in the same unit as in training.

    Returns
    -------
    Predictions
        A list with a `RemainingLife` for each unit, or None where there is too little to go on. Its
        ``to_frame()`` has a row for each.

    Raises
    ------
    InputError
        If the table can't be understood, or has none of the model's sensors.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import predict, train
    >>> model = train(simulated_fleet(6))
    >>> table = predict(model, simulated_fleet(2, running=True)).to_frame(within=30)
    >>> table.index.tolist()
    ['pump-101', 'pump-102']
    >>> table.columns.tolist()
    ['usage', 'mean', 'p05', 'p50', 'p95', 'failure_within_30', 'health', 'basis', 'warnings']
    """
    readings = _readings_for(model, readings)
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
    warned = [
        life and replace(life, warnings=(*life.warnings, *lacks, *[_RESTARTED] * bool(_birth(model, unit))))
        for unit, life in zip(readings.units, lives, strict=True)
    ]
    return Predictions(warned, readings.units, ages, model)


def _readings_for(model: RulModel, readings: History | Tabular) -> History:
    if not hasattr(model, "assess"):
        raise InputError(
            f"the first argument must be a model from train or load_model, not {type(model).__name__}"
        )
    return as_history(readings, running=True)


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


def explain(model: RulModel, readings: History | Tabular) -> Explanations:
    """Give the reasons behind each of the answers of `predict`.

    Parameters
    ----------
    model : RulModel
        A model from `train` or `load_model`.
    readings : History, DataFrame or path
        The readings so far of units in service. A table has the columns ``asset``, ``usage`` (or ``time``)
        and the model's sensors. Usage is in the same unit as in training.

    Returns
    -------
    Explanations
        A list with an `Explanation` for each unit.

    Raises
    ------
    InputError
        If the table can't be understood, or has none of the model's sensors.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import explain, train
    >>> model = train(simulated_fleet(6), index="vibration")
    >>> explain(model, simulated_fleet(1, running=True))[0].similar[0].name in model.library
    True
    """
    readings = _readings_for(model, readings)
    return Explanations(map(model.explain, *track_units(model, readings)), readings.units)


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
