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
    """A Gaussian for each state, all equally likely beforehand. NaN is a missing reading.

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
        """``plain`` takes the least distance alone, which favours wide states.

        ``shrinkage``, from 0 to 1, is how far correlations are pulled to zero; by default it
        follows from the numbers of sensors and rows.
        """
        if shrinkage is not None:
            require_probability(shrinkage=shrinkage)
        states, values, sensors, _ = labelled(states, values, sensors)
        matrix = as_matrix(values, sensors)
        labels = as_labels(states, len(matrix))
        training_states(labels, matrix)
        return cls(tuple(map(str, sensors)), {}, plain, shrinkage).updated(labels, matrix)

    def updated(self, states: Iterable[object] | Tabular, values: ArrayLike | None = None) -> "Classifier":
        """As if fitted on these rows too. A new state joins ``states`` once it has three rows."""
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
        return tuple(state for state, rows in self.rows.items() if rows >= MIN_ROWS)

    @property
    def rows(self) -> dict[str, int]:
        """How many labelled rows each state rests on."""
        return {state: moments.rows for state, moments in self._moments.items()}

    def distances(self, values: ArrayLike) -> Floats:
        """Squared Mahalanobis distances (eq. 5.8): a row a reading, a column a state."""
        return self._measure(values)[0]

    def probabilities(self, values: ArrayLike) -> Floats:
        """Of each state, given that it is one of them. NaN for a row with no reading."""
        return self._judge(values)[0]

    def classify(self, values: ArrayLike) -> list[str]:
        """The likeliest state; "unknown" for a row far from every state, or with no reading."""
        probabilities, far = self._judge(values)
        return [
            UNKNOWN if out else self.states[i]
            for i, out in zip(probabilities.argmax(axis=1), far, strict=True)
        ]

    def evaluate(self, states: Iterable[object] | Tabular, values: ArrayLike | None = None) -> Detection:
        """The PoD matrix on labelled rows (eq. 5.9). Each goes to its likeliest state, however far."""
        states, values, *_ = labelled(states, values, self.sensors)
        scores = self._measure(values)[1]
        truth = encode(as_labels(states, len(scores)), self.states)
        return tally(self.states, truth, np.where(np.isnan(scores[:, 0]), -1, scores.argmin(axis=1)))

    def detectability(self, available: Iterable[str] | None = None) -> dict[str, float]:
        """Each state's detectability with only these sensors, if the fitted Gaussians are the truth.

        It needs no rows, and is the same on every call. ``evaluate`` measures it instead.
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
