"""The probability-of-detection matrix, and how sure its diagonal is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from wearcast._display import shown
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._tables import rows_frame
from wearcast._types import Axes, DataFrame, Figure, Floats, Ints

_JEFFREYS = 0.5


@shown
@dataclass(frozen=True, eq=False)
class Detection:
    """How labelled rows that were held out were classified. A row with no reading at all counts as missed.

    Attributes
    ----------
    states : tuple of str
        The health states.
    counts : ndarray of int, shape (states, states)
        At ``[i, j]``, the number of rows of state i that were taken for state j.
    rows : ndarray of int, shape (states,)
        The number of rows of each state.
    effective_rows : ndarray, shape (states,)
        How many independent rows would say as much. That is fewer than ``rows`` where misses come in runs.

    Examples
    --------
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Classifier
    >>> detection = Classifier.fit(simulated_states()).evaluate(simulated_states(seed=1))
    >>> detection.detectability
    {'healthy': 1.0, 'worn bearing': 1.0, 'blocked': 1.0}
    """

    states: tuple[str, ...]
    counts: Ints  # [i, j]: rows of state i classified as j
    rows: Ints
    effective_rows: Floats  # fewer than ``rows`` where misses come in runs

    @property
    def matrix(self) -> Floats:
        """At ``[i, j]``, the chance that state i is taken for state j. A state with no rows has NaN."""
        matrix: Floats = self.counts / np.where(self.rows > 0, self.rows, np.nan)[:, None]
        return matrix

    @property
    def detectability(self) -> dict[str, float]:
        """The chance that each state is recognised, for the states that have rows."""
        shares = zip(self.states, self.matrix.diagonal().tolist(), strict=True)
        return {state: share for state, share in shares if not math.isnan(share)}

    @property
    def intervals(self) -> dict[str, Summary]:
        """How sure each detectability is, as its Beta posterior from Jeffreys' prior."""
        intervals = {}
        for state, share in self.detectability.items():
            rows = float(self.effective_rows[self.states.index(state)])
            a, b = share * rows + _JEFFREYS, (1 - share) * rows + _JEFFREYS
            intervals[state] = Summary(a / (a + b), *betaincinv(a, b, SUMMARY_LEVELS).tolist())
        return intervals

    def confused(self, target: float) -> dict[str, list[str]]:
        """Find the states that are recognised too seldom, and what they are taken for.

        Parameters
        ----------
        target : float
            The detectability that is wanted, from 0 to 1.

        Returns
        -------
        dict of str to list of str
            For each state below the target, the states that take a tenth or more of its misses.
        """
        confused = {}
        for state, share in self.detectability.items():
            if share < target:
                row = self.matrix[self.states.index(state)]
                main = [j for j in np.argsort(-row, kind="stable") if row[j] >= (1 - share) / 10]
                confused[state] = [self.states[j] for j in main if self.states[j] != state]
        return confused

    def to_frame(self) -> DataFrame:
        """Give a row for each state.

        Returns
        -------
        DataFrame
            The ``detectability``, its ``p05`` and ``p95``, and the number of ``rows``.
        """
        rows = {
            state: {"detectability": self.detectability[state], "p05": span.p05, "p95": span.p95}
            | {"rows": self.rows[self.states.index(state)]}
            for state, span in self.intervals.items()
        }
        return rows_frame(rows, "state")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the chance that each state is taken for each other.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.diagnostics import detection_plot

        return detection_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        return {"detectability": self.detectability}


def tally(states: tuple[str, ...], truth: Ints, found: Ints) -> Detection:
    """From each row's state and the state it was classified as (−1 for none), in order of time."""
    counts = np.zeros((len(states), len(states) + 1), np.int64)
    np.add.at(counts, (truth, found), 1)
    effective = [_effective_rows((found[truth == i] == i).astype(float)) for i in range(len(states))]
    return Detection(states, counts[:, :-1], counts.sum(axis=1), np.array(effective))


def _effective_rows(hits: Floats) -> float:
    """The number of independent rows that would be as informative, by the method of batch means."""
    if len(hits) < 9 or hits.var() == 0:
        return len(hits)
    means = [batch.mean() for batch in np.array_split(hits, math.isqrt(len(hits)))]
    return float(min(len(hits), hits.var(ddof=1) * len(means) / max(np.var(means, ddof=1), 1e-300)))


def hits_needed(rows: int, target: float, confidence: float) -> int:
    """The fewest hits that show a detectability of ``target`` with that confidence; at most all rows."""
    hits = np.arange(rows + 1)
    enough = hits / rows >= target
    if confidence > 0.5:
        enough &= betaincinv(hits + _JEFFREYS, rows - hits + _JEFFREYS, 1 - confidence) >= target
    return int(enough.argmax()) if enough.any() else rows
