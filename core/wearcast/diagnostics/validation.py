"""Cross-validated detectability of any subset of the candidates: the inner loop of the search.

Each fold's Gaussians are fitted once, on all candidates. A network's are then a submatrix of those.
"""

import math
from collections.abc import Sequence

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.diagnostics.moments import Moments, gaussians
from wearcast.diagnostics.screening import Screen
from wearcast.diagnostics.whitening import AUTOMATIC, whiten

_MOST_BYTES = 2e9


class Validation:
    """Holds scratch space, so each thread needs its own."""

    def __init__(self, truth: Ints, values: Floats, fold: Ints, plain: bool = False) -> None:
        self.truth, self.rows = truth, np.bincount(truth)
        folds, states, width = np.unique(fold), len(self.rows), values.shape[1]
        if (size := 8 * (len(folds) + 6) * states * width**2) > _MOST_BYTES:
            raise InputError(
                f"{width} candidates and {states} states would take {size / 1e9:.1f} GB; exclude some candidates"
            )
        # Single precision doubles the speed, and is ample once the readings are centred.
        values = values - np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0)
        mean, deviation, rows = (np.empty((len(folds), states, width)) for _ in range(3))
        correlation = np.empty((len(folds), states, width, width))
        for i, held_out in enumerate(folds):
            moments = [Moments.of(values[(truth == state) & (fold != held_out)]) for state in range(states)]
            mean[i], deviation[i], correlation[i], rows[i] = gaussians(moments)
        self.screen = Screen(truth, values)
        self._order = np.argsort(fold, kind="stable")
        self._found = np.empty(len(truth), np.int64)
        self._problem = (
            np.ascontiguousarray(values[self._order].T, np.float32),
            np.isnan(values).any(axis=0),
            truth[self._order],
            np.append(np.searchsorted(fold[self._order], folds), len(fold)),
            *(mean, deviation, correlation, rows, 0.0 if plain else 1.0, self.rows, self._found),
        )

    def score(
        self, columns: Sequence[int], needed: Ints, cutoff: float = math.inf
    ) -> tuple[float, Ints | None]:
        """The shortfall from the hits needed, and the hits by state.

        As soon as the shortfall must pass ``cutoff``, gives a lower bound on it and None.
        """
        hits = self.rows.copy()
        shortfall, whole = _validate(np.array(columns, np.int64), needed, cutoff, hits, *self._problem)
        return shortfall, hits if whole else None

    def classify(self, columns: Sequence[int]) -> Ints:
        """Each row's state according to the other folds; −1 if it has none of these sensors."""
        self.score(columns, self.rows)
        found = np.empty_like(self._found)
        found[self._order] = self._found
        return found


@kernel
def _validate(
    network: Ints,
    needed: Ints,
    cutoff: float,
    hits: Ints,
    values: Singles,
    has_gaps: Bools,
    truth: Ints,
    bounds: Ints,
    mean: Floats,
    deviation: Floats,
    correlation: Floats,
    rows: Floats,
    penalty: float,
    totals: Ints,
    found: Ints,
) -> tuple[float, bool]:
    longest, gaps, shortfall = 0, False, 0.0
    for fold in range(len(bounds) - 1):
        if bounds[fold + 1] - bounds[fold] > longest:
            longest = bounds[fold + 1] - bounds[fold]
    for column in network:
        gaps |= has_gaps[column]
    work = np.empty((len(network) + 3, longest), np.float32)
    whitener = np.empty((len(network), len(network)))
    batch, waiting, present = np.empty(longest, np.int64), np.empty(longest, np.int64), np.empty_like(network)
    winner = np.empty(longest, np.int32)
    for fold in range(len(bounds) - 1):
        start, left = bounds[fold], bounds[fold + 1] - bounds[fold]
        for i in range(left):
            waiting[i] = batch[i] = start + i
        while left:  # a batch of rows with the same sensors present; with no gaps, the whole fold
            first, size, count = waiting[0], 0, left
            for column in network:
                if not math.isnan(values[column, first]):
                    present[size] = column
                    size += 1
            if gaps:
                pending, count, left = left, 0, 0
                for i in range(pending):
                    row, same = waiting[i], True
                    for column in network:
                        same &= math.isnan(values[column, row]) == math.isnan(values[column, first])
                    if same:
                        batch[count] = row
                        count += 1
                    else:
                        waiting[left] = row
                        left += 1
            else:
                left = 0
            for j in range(size):
                source, readings = values[present[j]], work[3 + j]
                for i in range(count):
                    readings[i] = source[np.uint64(batch[i])]
            for i in range(count):
                winner[i], work[0, i] = -1, np.inf
            for state in range(len(totals) if size else 0):
                at, columns = (fold, state), present[:size]
                extra = penalty * whiten(
                    deviation[at], correlation[at], rows[at], columns, AUTOMATIC, whitener
                )
                _compete(state, extra, whitener, mean[at], columns, count, work, winner)
            for i in range(count):
                found[batch[i]] = winner[i]
                if winner[i] != truth[batch[i]]:
                    hits[truth[batch[i]]] -= 1
        shortfall = 0.0
        for state in range(len(totals)):
            if hits[state] < needed[state]:
                gap = (needed[state] - hits[state]) / totals[state]
                shortfall += gap * (1 + gap)  # convex, so that no state is given up for another
        if shortfall > cutoff and fold < len(bounds) - 2:
            return shortfall, False
    return shortfall, True


@kernel
def _compete(
    state: int,
    extra: float,
    whitener: Floats,
    mean: Floats,
    columns: Ints,
    count: int,
    work: Singles,
    winner: Ints,
) -> None:
    """Give the state each row that it scores best on so far. Every inner loop runs along rows, for SIMD."""
    best, score, term = work[0], work[1], work[2]
    for row in range(count):
        score[row], term[row] = extra, 0
    for i in range(len(columns)):
        for j in range(i + 1):
            weight, centre, readings = np.float32(whitener[i, j]), np.float32(mean[columns[j]]), work[3 + j]
            if j < i:
                for row in range(count):
                    term[row] += weight * (readings[row] - centre)
            else:
                for row in range(count):
                    whole = term[row] + weight * (readings[row] - centre)
                    score[row] += whole * whole
                    term[row] = 0
    for row in range(count):
        better = score[row] < best[row]
        winner[row] = np.int32(state) if better else winner[row]
        best[row] = score[row] if better else best[row]
