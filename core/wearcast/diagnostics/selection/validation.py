"""Cross-validated detectability of any subset of the candidates: the inner loop of the search.

Each fold's Gaussians are fitted once, on all candidates. A network's are then a submatrix of those.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.diagnostics.classifier.moments import Moments, gaussians
from wearcast.diagnostics.classifier.whitening import AUTOMATIC, whiten
from wearcast.diagnostics.selection.contest import SCRATCH, TILE, compete
from wearcast.diagnostics.selection.screening import Screen

_MOST_BYTES = 2e9


class Validation:
    """Holds scratch space, so each thread needs its own."""

    def __init__(self, truth: Ints, values: Floats, fold: Ints, plain: bool = False) -> None:
        self.truth, self.rows = truth, np.bincount(truth)
        folds, states, width = np.unique(fold), len(self.rows), values.shape[1]
        if (size := 8 * (len(folds) + 6) * states * width**2) > _MOST_BYTES:
            raise InputError(
                f"{width} candidates and {states} states need {size / 1e9:.1f} GB; exclude some candidates"
            )
        # Single precision doubles the speed, and is ample once the readings are centred.
        values = values - np.nanmedian(np.where(np.isnan(values).all(axis=0), 0, values), axis=0)
        mean, deviation, rows = (np.empty((len(folds), states, width)) for _ in range(3))
        correlation = np.empty((len(folds), states, width, width))
        for i, held_out in enumerate(folds):
            moments = [Moments.of(values[(truth == state) & (fold != held_out)]) for state in range(states)]
            mean[i], deviation[i], correlation[i], rows[i] = gaussians(moments)
        self.screen = Screen(truth, values)
        self._order = np.lexsort((truth, fold))
        self._found = np.empty(len(truth), np.int64)
        self._problem: tuple[Any, ...] = (
            np.ascontiguousarray(values[self._order].T, np.float32),
            np.isnan(values).any(axis=0),
            np.searchsorted(
                (fold * states + truth)[self._order], folds[:, None] * states + np.arange(states + 1)
            ),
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
    segments: Ints,
    mean: Floats,
    deviation: Floats,
    correlation: Floats,
    rows: Floats,
    penalty: float,
    totals: Ints,
    found: Ints,
) -> tuple[float, bool]:
    """The rows of a fold and state are ``segments[fold, state]:segments[fold, state + 1]``."""
    longest, gaps, shortfall = 0, False, 0.0
    for fold in range(len(segments)):
        if segments[fold, -1] - segments[fold, 0] > longest:
            longest = segments[fold, -1] - segments[fold, 0]
    for column in network:
        gaps |= has_gaps[column]
    room = len(network) + TILE
    work, winner = np.empty((SCRATCH + room, longest), np.float32), np.empty(longest, np.int32)
    weights, whitener = np.empty((room, room + 1), np.float32), np.empty((room, room))
    batch, waiting, present = (
        np.empty(longest, np.int64),
        np.empty(longest, np.int64),
        np.empty(room, np.int64),
    )
    for fold in range(len(segments)):
        start, end = segments[fold, 0], segments[fold, -1]
        left = end - start
        for i in range(left if gaps else 0):
            waiting[i] = start + i
        while left:  # a batch of rows with the same sensors present; with no gaps, the whole fold
            first, size, count, left = waiting[0] if gaps else start, 0, left, 0
            for column in network:
                if not math.isnan(values[column, first]):
                    present[size] = column
                    size += 1
            if gaps:
                pending, count = count, 0
                for i in range(pending):
                    row, same = waiting[i], True
                    for column in network:
                        same &= math.isnan(values[column, row]) == math.isnan(values[column, first])
                    batch[count] = waiting[left] = row
                    count, left = count + same, left + (not same)
            for j in range(size + TILE - 1 if size else 0):  # the padding repeats a sensor, with no weight
                source, readings = values[present[j % size], start:], work[SCRATCH + j]
                for i in range(count):
                    readings[i] = source[batch[i] - start] if gaps else source[i]
            for i in range(count):
                winner[i], work[0, i] = -1, np.inf
            for state in range(len(totals) if size else 0):
                at = fold, state
                log_size = whiten(
                    deviation[at], correlation[at], rows[at], present[:size], AUTOMATIC, whitener
                )
                for i in range(size + TILE - 1):
                    offset = 0.0
                    for j in range(size + TILE - 1):
                        weights[i, j] = 0
                    for j in range(i + 1 if i < size else 0):
                        weights[i, j] = whitener[i, j]
                        offset += weights[i, j] * mean[fold, state, present[j]]
                    weights[i, room] = offset
                compete(state, penalty * log_size, weights, size, count, work, winner)
            verdicts = found[start:]
            for i in range(count):
                verdicts[batch[i] - start if gaps else i] = winner[i]
        for state in range(len(totals)):
            own = found[segments[fold, state] : segments[fold, state + 1]]
            misses = 0
            for i in range(len(own)):
                misses += own[i] != state
            hits[state] -= misses
        shortfall = 0.0
        for state in range(len(totals)):
            if hits[state] < needed[state]:
                gap = (needed[state] - hits[state]) / totals[state]
                shortfall += gap * (1 + gap)  # convex, so that no state is given up for another
        if shortfall > cutoff and fold < len(segments) - 1:
            return shortfall, False
    return shortfall, True
