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
    """How held-out rows were classified. A row with no reading at all counts as missed."""

    states: tuple[str, ...]
    counts: Ints  # [i, j]: rows of state i classified as j
    rows: Ints
    effective_rows: Floats  # fewer than ``rows`` where misses come in runs

    @property
    def matrix(self) -> Floats:
        """P(classified j | state i). NaN for a state with no rows."""
        matrix: Floats = self.counts / np.where(self.rows > 0, self.rows, np.nan)[:, None]
        return matrix

    @property
    def detectability(self) -> dict[str, float]:
        """The diagonal, for each state that has rows."""
        shares = zip(self.states, self.matrix.diagonal().tolist(), strict=True)
        return {state: share for state, share in shares if not math.isnan(share)}

    @property
    def intervals(self) -> dict[str, Summary]:
        """Each detectability's Beta posterior, from Jeffreys' prior."""
        intervals = {}
        for state, share in self.detectability.items():
            rows = float(self.effective_rows[self.states.index(state)])
            a, b = share * rows + _JEFFREYS, (1 - share) * rows + _JEFFREYS
            intervals[state] = Summary(a / (a + b), *betaincinv(a, b, SUMMARY_LEVELS).tolist())
        return intervals

    def confused(self, target: float) -> dict[str, list[str]]:
        """Each state below the target, and the states that take a tenth or more of its misses."""
        confused = {}
        for state, share in self.detectability.items():
            if share < target:
                row = self.matrix[self.states.index(state)]
                main = [j for j in np.argsort(-row, kind="stable") if row[j] >= (1 - share) / 10]
                confused[state] = [self.states[j] for j in main if self.states[j] != state]
        return confused

    def to_frame(self) -> DataFrame:
        rows = {
            state: {"detectability": self.detectability[state], "p05": span.p05, "p95": span.p95}
            | {"rows": self.rows[self.states.index(state)]}
            for state, span in self.intervals.items()
        }
        return rows_frame(rows, "state")

    def plot(self, ax: Axes | None = None) -> Figure:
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
