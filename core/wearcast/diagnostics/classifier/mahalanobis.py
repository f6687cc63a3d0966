"""The Mahalanobis classifier (Wang 2010, §5.2.2), with the log-determinant that makes it Bayes' rule."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtri

from wearcast._display import shown
from wearcast._errors import InputError, require_probability
from wearcast._tables import Tabular
from wearcast._types import Bools, Floats, Ints
from wearcast.diagnostics.classifier.moments import Moments, gaussians
from wearcast.diagnostics.classifier.whitening import AUTOMATIC, whiten
from wearcast.diagnostics.detection import Detection, tally
from wearcast.diagnostics.rows import (
    MIN_ROWS,
    UNKNOWN,
    as_labels,
    as_matrix,
    encode,
    labelled,
    training_states,
)

_FALSE_UNKNOWN = 1e-5  # the chance that a Gaussian state's own reading is taken as far from it
_DRAWS = 4000
_CACHED_SUBSETS = 1024


@shown
@dataclass(frozen=True, eq=False)
class Classifier:
    """Tells health states apart by their Mahalanobis distances. Make one with `Classifier.fit`.

    Each state is a Gaussian, and all are equally likely beforehand. A row with some readings missing is
    judged by the others.

    Attributes
    ----------
    sensors : tuple of str
        The sensors that it reads.
    plain : bool
        Whether it goes by the least distance alone.
    shrinkage : float or None
        How far correlations are pulled to zero, or None if that follows from the data.

    Examples
    --------
    >>> from wearcast.diagnostics import Classifier
    >>> values = [0.1, -0.2, 0.0, 0.2, 5.1, 4.8, 5.0, 5.3]
    >>> classifier = Classifier.fit(["ok"] * 4 + ["worn"] * 4, values, ["vibration"])
    >>> classifier.classify([0.3, 4.6, 40.0])
    ['ok', 'worn', 'unknown']
    """

    sensors: tuple[str, ...]
    _moments: dict[str, Moments] = field(repr=False)
    plain: bool = False
    shrinkage: float | None = None

    @classmethod
    def fit(
        cls,
        states: Iterable[object] | Tabular,
        values: ArrayLike | None = None,
        sensors: Sequence[str] | None = None,
        *,
        plain: bool = False,
        shrinkage: float | None = None,
    ) -> "Classifier":
        """Learn the states from labelled rows.

        Parameters
        ----------
        states : DataFrame, path or iterable
            Either one table with a ``state`` column and a column for each sensor, or each row's state.
        values : array_like, shape (rows, sensors)
            The readings, with NaN for a missing one. Leave it out if ``states`` is a table.
        sensors : sequence of str
            The names of the columns of ``values``, or the columns of the table to use. By default a table's
            are all used.
        plain : bool
            Whether to go by the least distance alone, as published. That favours states with a wide spread.
        shrinkage : float
            How far correlations are pulled to zero, from 0 to 1. By default it follows from the numbers of
            sensors and rows.

        Returns
        -------
        Classifier
            The classifier.

        Raises
        ------
        InputError
            If there are fewer than two states, a state has fewer than three rows, or one is called "unknown".
        """
        if shrinkage is not None:
            require_probability(shrinkage=shrinkage)
        states, values, sensors, _ = labelled(states, values, sensors)
        matrix = as_matrix(values, sensors)
        labels = as_labels(states, len(matrix))
        training_states(labels, matrix)
        return cls(tuple(map(str, sensors)), {}, plain, shrinkage).updated(labels, matrix)

    def updated(self, states: Iterable[object] | Tabular, values: ArrayLike | None = None) -> "Classifier":
        """Learn from further rows, without needing the earlier ones.

        Parameters
        ----------
        states : DataFrame, path or iterable
            Either one table with a ``state`` column and a column for each sensor, or each row's state.
        values : array_like, shape (rows, sensors)
            The readings, with NaN for a missing one. Leave it out if ``states`` is a table.

        Returns
        -------
        Classifier
            A classifier as if fitted on all the rows. A new state joins ``states`` once it has three.
        """
        states, values, *_ = labelled(states, values, self.sensors)
        matrix = as_matrix(values, self.sensors)
        labels = as_labels(states, len(matrix))
        names = list(dict.fromkeys(labels))
        codes, moments = encode(labels, names), dict(self._moments)
        for code, name in enumerate(names):
            if name != UNKNOWN:
                new = Moments.of(matrix[codes == code])
                moments[name] = moments[name] + new if name in moments else new
        return replace(self, _moments=moments)

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The health states that it can tell, in the order in which they first appeared."""
        return tuple(state for state, rows in self.rows.items() if rows >= MIN_ROWS)

    @property
    def rows(self) -> dict[str, int]:
        """How many labelled rows each state rests on."""
        return {state: moments.rows for state, moments in self._moments.items()}

    def distances(self, values: ArrayLike) -> Floats:
        """Give the squared Mahalanobis distance of each row from each state.

        Parameters
        ----------
        values : DataFrame or array_like, shape (rows, sensors)
            Readings, with NaN for a missing one. A frame's columns are matched with ``sensors`` by name, and
            an array's by their order.

        Returns
        -------
        ndarray, shape (rows, states)
            The squared distances, in standard deviations.
        """
        return self._measure(values)[0]

    def probabilities(self, values: ArrayLike) -> Floats:
        """Give each row's probability of each state, given that it is in one of them.

        Parameters
        ----------
        values : DataFrame or array_like, shape (rows, sensors)
            Readings, with NaN for a missing one. A frame's columns are matched with ``sensors`` by name, and
            an array's by their order.

        Returns
        -------
        ndarray, shape (rows, states)
            The probabilities, which are NaN for a row with no reading.
        """
        return self._judge(values)[0]

    def classify(self, values: ArrayLike) -> list[str]:
        """Give each row's likeliest state.

        Parameters
        ----------
        values : DataFrame or array_like, shape (rows, sensors)
            Readings, with NaN for a missing one. A frame's columns are matched with ``sensors`` by name, and
            an array's by their order.

        Returns
        -------
        list of str
            The states. A row that is far from every state, or has no reading, is "unknown".

        Raises
        ------
        InputError
            If a sensor has no column.
        """
        probabilities, far = self._judge(values)
        return [
            UNKNOWN if out else self.states[i]
            for i, out in zip(probabilities.argmax(axis=1), far, strict=True)
        ]

    def evaluate(self, states: Iterable[object] | Tabular, values: ArrayLike | None = None) -> Detection:
        """Measure how well the states are recognised in other labelled rows.

        Each row goes to its likeliest state, however far from it that is.

        Parameters
        ----------
        states : DataFrame, path or iterable
            Either one table with a ``state`` column and a column for each sensor, or each row's state.
        values : array_like, shape (rows, sensors)
            The readings, with NaN for a missing one. Leave it out if ``states`` is a table.

        Returns
        -------
        Detection
            The chance that each state is taken for each other.

        Raises
        ------
        InputError
            If a row has a state that the classifier doesn't know.
        """
        states, values, *_ = labelled(states, values, self.sensors)
        scores = self._measure(values)[1]
        truth = encode(as_labels(states, len(scores)), self.states)
        return tally(self.states, truth, np.where(np.isnan(scores[:, 0]), -1, scores.argmin(axis=1)))

    def detectability(self, available: Iterable[str] | None = None) -> dict[str, float]:
        """Give the chance of recognising each state, if the fitted Gaussians are the truth.

        It needs no rows, and is the same on every call. ``evaluate`` measures it instead.

        Parameters
        ----------
        available : iterable of str
            The sensors that still work. By default, all of them.

        Returns
        -------
        dict of str to float
            The chance for each state.
        """
        if isinstance(available, str):
            raise InputError(f"available must be a list of sensor names, not the text {available!r}")
        names = set(self.sensors if available is None else available)
        columns = tuple(i for i, sensor in enumerate(self.sensors) if sensor in names)
        if (shares := self._detectabilities.get(columns)) is None:
            if len(self._detectabilities) >= _CACHED_SUBSETS:
                self._detectabilities.clear()
            shares = self._simulate(np.array(columns)) if columns else [0.0] * len(self.states)
            self._detectabilities[columns] = shares
        return dict(zip(self.states, shares, strict=True))

    @cached_property
    def _detectabilities(self) -> dict[tuple[int, ...], list[float]]:
        return {}

    @cached_property
    def _gaussians(self) -> tuple[Floats, Floats, Floats, Floats]:
        return gaussians([self._moments[state] for state in self.states])

    def _marginals(self, columns: Ints) -> Iterator[tuple[Floats, Floats, float]]:
        """By state, on these sensors: the mean, the whitening matrix and what the rule adds to a distance."""
        shrinkage = AUTOMATIC if self.shrinkage is None else float(self.shrinkage)
        for mean, deviation, correlation, rows in zip(*self._gaussians, strict=True):
            whitener = np.zeros((len(columns), len(columns)))
            log_determinant = whiten(deviation, correlation, rows, columns, shrinkage, whitener)
            yield mean[columns], whitener, 0.0 if self.plain else log_determinant

    def _measure(self, values: ArrayLike) -> tuple[Floats, Floats, Ints]:
        """Distances, scores (−2 ln likelihood), and how many sensors each row has."""
        matrix = as_matrix(values, self.sensors)
        seen = ~np.isnan(matrix)
        distances, scores = np.full((2, len(matrix), len(self.states)), np.nan)
        for rows in _by_pattern(seen):
            if len(columns := np.flatnonzero(seen[rows[0]])):
                readings = matrix[np.ix_(rows, columns)]
                for i, (mean, whitener, penalty) in enumerate(self._marginals(columns)):
                    distances[rows, i] = distance = _squared_norms((readings - mean) @ whitener.T)
                    scores[rows, i] = distance + penalty
        return distances, scores, seen.sum(axis=1)

    def _judge(self, values: ArrayLike) -> tuple[Floats, Bools]:
        """Each row's probabilities, and whether it is far from every state."""
        distances, scores, present = self._measure(values)
        likelihood = np.exp((scores.min(axis=1, keepdims=True) - scores) / 2)
        near = (distances <= self._reach[present - 1]).any(axis=1)
        return likelihood / likelihood.sum(axis=1, keepdims=True), np.logical_not(near)

    @cached_property
    def _reach(self) -> Floats:
        """Hotelling's prediction limit, by number of sensors and state. Few rows make it wide."""
        rows = np.array([self._moments[state].rows for state in self.states])
        size = np.arange(1, len(self.sensors) + 1)[:, None]
        freedom = np.maximum(rows - size, 8)  # below this the limit is so wide that nothing is ever far
        scale = (1 + 1 / rows) * size * (freedom + size - 1) / freedom
        reach: Floats = scale * fdtri(size, freedom, 1 - _FALSE_UNKNOWN)
        return reach

    def _simulate(self, columns: Ints) -> list[float]:
        marginals = list(self._marginals(columns))
        normal = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(columns)))
        normal = np.concatenate([normal, -normal])
        shares = []
        for i, (centre, own, _) in enumerate(marginals):
            draws = centre + normal @ np.linalg.inv(own).T
            scores = np.array([_squared_norms((draws - mean) @ w.T) + add for mean, w, add in marginals])
            best = scores <= scores.min(axis=0) + 1e-9
            shares.append(float((best[i] / best.sum(axis=0)).mean()))
        return shares

    def _facts(self) -> dict[str, object]:
        return {"sensors": self.sensors, "rows": self.rows}


def _squared_norms(rows: Floats) -> Floats:
    norms: Floats = np.einsum("ij,ij->i", rows, rows)
    return norms


def _by_pattern(seen: Bools) -> list[Ints]:
    """The rows, in groups that have the same sensors."""
    if not len(seen):
        return []
    order = np.lexsort(np.packbits(seen, axis=1).T)
    return np.split(order, np.flatnonzero((seen[order[1:]] != seen[order[:-1]]).any(axis=1)) + 1)
