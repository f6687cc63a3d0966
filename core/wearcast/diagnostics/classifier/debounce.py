"""A debounced health state for each of many units.

A track holds a unit's latest readings as they came, so it outlives any update of the class statistics.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.diagnostics.classifier.mahalanobis import Classifier
from wearcast.diagnostics.rows import UNKNOWN, as_matrix

_WINDOW = 3  # times ``debounce``
_AGE, _TIE_BREAK, _VALUES = 0, 1, 2  # a slot of the track; the newest comes first


@shown
@dataclass(frozen=True, slots=True)
class Diagnosis:
    """One unit's health state, from `StateMonitor.read`.

    Attributes
    ----------
    state : str
        The state, or "unknown" if the readings are far from every state.
    probabilities : dict of str to float
        The probability of each state and of "unknown", averaged over the latest ``debounce`` readings.
    missing : tuple of str
        The sensors that were absent from most of those readings.
    detectability : dict of str to float
        The chance of recognising each state without the missing sensors.
    full_detectability : dict of str to float
        The same chance with every sensor.
    age : float
        The unit's age at the latest reading that had any of the sensors.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Classifier, StateMonitor
    >>> watcher = StateMonitor(Classifier.fit(simulated_states(), sensors=["vibration", "pressure"]), 1)
    >>> track = watcher.new_track()
    >>> watcher.update([track], np.array([0, 1]), np.array([7.0]), np.array([[3.6, np.nan]]))
    >>> (diagnosis,) = watcher.read([track])
    >>> diagnosis.state, diagnosis.missing
    ('worn bearing', ('pressure',))
    """

    state: str
    probabilities: dict[str, float]
    missing: tuple[str, ...]  # sensors absent from most of those readings
    detectability: dict[str, float]  # without the missing sensors
    full_detectability: dict[str, float]
    age: float  # of the latest reading that had any of the sensors


@shown
@dataclass(frozen=True)
class StateMonitor:
    """Follows the health state of units in a stream, so that one odd reading doesn't change it.

    The state is the last that ``debounce`` readings in a row agreed on. If none did among the latest 3 ×
    ``debounce``, it is the likeliest over those. Each unit has a *track*, which holds those readings, so
    neither their order nor their batching changes the result.

    Parameters
    ----------
    classifier : Classifier
        What judges each reading.
    debounce : int
        How many readings in a row must agree.

    Raises
    ------
    InputError
        If ``debounce`` is not a whole number, 1 or more.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Classifier, StateMonitor
    >>> watcher = StateMonitor(Classifier.fit(simulated_states(), sensors=["vibration"]), debounce=3)
    >>> track, values = watcher.new_track(), np.array([[3.6], [3.5], [3.7], [2.0]])
    >>> watcher.update([track], np.array([0, 4]), np.arange(4.0), values)
    >>> watcher.read([track])[0].state
    'worn bearing'
    """

    classifier: Classifier
    debounce: int = 3

    def __post_init__(self) -> None:
        if not isinstance(self.debounce, int) or self.debounce < 1:
            raise InputError(f"debounce must be a whole number of readings, 1 or more, not {self.debounce}")

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of the sensors that it reads, in the order in which it takes their values."""
        return self.classifier.sensors

    @cached_property
    def track_key(self) -> str:
        """Text that is equal for two monitors exactly when one can carry on the other's tracks."""
        return hashlib.sha256(repr(("states", self.debounce, self.sensors)).encode()).hexdigest()[:16]

    def new_track(self) -> Floats:
        """Make the track of a unit that has no readings yet.

        Returns
        -------
        ndarray
            A flat array whose size never changes.
        """
        slots = np.full(self._shape, np.nan)
        slots[:, :_VALUES] = -np.inf
        return slots.ravel()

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

        Raises
        ------
        InputError
            If the shapes don't agree.
        """
        matrix, bounds = as_matrix(values, self.sensors), np.ascontiguousarray(bounds, np.int64)
        if len(bounds) != len(tracks) + 1 or not 0 <= bounds.min() <= bounds.max() <= len(ages) == len(
            matrix
        ):
            raise InputError("bounds must mark off each track's rows, and there must be an age for each row")
        if len(tracks):
            slots = self._slots(tracks)
            _keep_latest(slots, bounds, np.ascontiguousarray(ages, float), matrix, matrix.view(np.int64))
            for track, updated in zip(tracks, slots.reshape(len(tracks), -1), strict=True):
                track[:] = updated

    def read(self, tracks: Sequence[Floats]) -> list[Diagnosis | None]:
        """Give each unit's present state.

        Parameters
        ----------
        tracks : sequence of ndarray
            One track for each unit.

        Returns
        -------
        list of Diagnosis or None
            One for each unit, and None for a unit with fewer than ``debounce`` readings.
        """
        if not len(tracks):
            return []
        slots = self._slots(tracks)
        filled = slots[:, :, _AGE] > -np.inf
        names = (*self.classifier.states, UNKNOWN)
        known, far = self.classifier._judge(slots[filled][:, _VALUES:])
        shares = np.zeros((*filled.shape, len(names)))
        shares[filled] = np.column_stack([np.where(far[:, None], 0, known), far])

        votes = np.where(filled, shares.argmax(axis=2), -1)
        runs = np.lib.stride_tricks.sliding_window_view(votes, self.debounce, axis=1)
        agreed = (runs == runs[:, :, :1]).all(axis=2) & (runs[:, :, 0] >= 0)
        latest = votes[np.arange(len(votes)), agreed.argmax(axis=1)]
        states = np.where(agreed.any(axis=1), latest, shares.sum(axis=1).argmax(axis=1))

        probabilities = shares[:, : self.debounce].mean(axis=1).tolist()
        absent = (np.isnan(slots[:, : self.debounce, _VALUES:]).mean(axis=1) > 0.5).tolist()
        full = self.classifier.detectability()
        diagnoses: list[Diagnosis | None] = [None] * len(tracks)
        for unit in np.flatnonzero(filled[:, self.debounce - 1]).tolist():
            missing = tuple(name for name, gone in zip(self.sensors, absent[unit], strict=True) if gone)
            diagnoses[unit] = Diagnosis(
                names[states[unit]],
                dict(zip(names, probabilities[unit], strict=True)),
                missing,
                self.classifier.detectability(set(self.sensors) - set(missing)) if missing else dict(full),
                dict(full),
                float(slots[unit, 0, _AGE]),
            )
        return diagnoses

    @property
    def _shape(self) -> tuple[int, int]:
        return _WINDOW * self.debounce, _VALUES + len(self.sensors)

    def _slots(self, tracks: Sequence[Floats]) -> Floats:
        return np.concatenate(tracks).reshape(len(tracks), *self._shape)


@kernel
def _keep_latest(tracks: Floats, bounds: Ints, ages: Floats, values: Floats, bits: Any) -> None:
    window, width = tracks.shape[1:]
    for unit in range(len(tracks)):
        slots = tracks[unit]
        for row in range(bounds[unit + 1] - 1, bounds[unit] - 1, -1):
            age = ages[row]
            if not age >= slots[window - 1, _AGE]:
                continue
            # Readings of equal age are ranked by a hash. Ranking by value would keep the extremes.
            mix, blank = 0, True
            for column in range(width - _VALUES):
                if not math.isnan(values[row, column]):
                    mix, blank = mix ^ bits[row, column], False
                mix = (mix ^ (mix >> 29) ^ column) * 0x2545F4914F6CDD1D
            if blank:
                continue
            rank, place = float(mix >> 12), window
            while place > 0 and (
                age > slots[place - 1, _AGE]
                or (age == slots[place - 1, _AGE] and rank > slots[place - 1, _TIE_BREAK])
            ):
                place -= 1
                if place + 1 < window:
                    for column in range(width):
                        slots[place + 1, column] = slots[place, column]
            if place < window:
                slots[place, _AGE], slots[place, _TIE_BREAK] = age, rank
                for column in range(width - _VALUES):
                    slots[place, _VALUES + column] = values[row, column]
