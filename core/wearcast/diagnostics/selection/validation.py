"""Cross-validated detectability of any subset of the candidates: the inner loop of the search.

Each fold's Gaussians are fitted once, on all candidates. A network's are then a submatrix of those.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._jit import kernel, multiply_add
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.diagnostics.classifier.moments import Moments, gaussians
from wearcast.diagnostics.classifier.whitening import AUTOMATIC, whiten
from wearcast.diagnostics.selection.screening import Screen

_MOST_BYTES = 2e9
TILE = 3
SCRATCH = 2 + TILE
"""The first lines of ``work``: the best score, this state's score and a tile of terms. Readings follow."""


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


@kernel
def compete(
    state: int, start: float, weights: Singles, size: int, count: int, work: Singles, winner: Any
) -> None:
    """Give ``state`` each row for which start + ‖Wx − c‖² is the least so far.

    ``weights`` is the triangular W, padded with zeros to whole tiles, and then the column c. A pass
    along the rows applies several weights from registers; a pass for each weight would wait on memory.
    """
    best, score, t0, t1, t2 = work[0], work[1], work[2], work[3], work[4]
    label, first = np.int32(state), np.float32(start)
    for i in range(0, size, TILE):
        for line in range(i, i + TILE if i else 0):  # the tiles left of the diagonal
            term = work[2 + line - i]
            for j in range(0, i, TILE):
                x, y, z = work[SCRATCH + j], work[SCRATCH + j + 1], work[SCRATCH + j + 2]
                c, wx, wy, wz = (
                    weights[line, -1],
                    weights[line, j],
                    weights[line, j + 1],
                    weights[line, j + 2],
                )
                if j:
                    for r in range(count):
                        term[r] = _plus_products(term[r], wx, x[r], wy, y[r], wz, z[r])
                else:
                    for r in range(count):
                        term[r] = _plus_products(-c, wx, x[r], wy, y[r], wz, z[r])
        x, y, z = work[SCRATCH + i], work[SCRATCH + i + 1], work[SCRATCH + i + 2]
        x0, x1, y1 = weights[i, i], weights[i + 1, i], weights[i + 1, i + 1]
        x2, y2, z2 = weights[i + 2, i], weights[i + 2, i + 1], weights[i + 2, i + 2]
        if i:
            for r in range(count):
                a, b = multiply_add(x0, x[r], t0[r]), multiply_add(y1, y[r], multiply_add(x1, x[r], t1[r]))
                c = _plus_products(t2[r], x2, x[r], y2, y[r], z2, z[r])
                score[r] = _plus_products(score[r], a, a, b, b, c, c)
        else:
            c0, c1, c2 = -weights[0, -1], -weights[1, -1], -weights[2, -1]
            for r in range(count):
                a, b = multiply_add(x0, x[r], c0), multiply_add(y1, y[r], multiply_add(x1, x[r], c1))
                c = _plus_products(c2, x2, x[r], y2, y[r], z2, z[r])
                score[r] = _plus_products(first, a, a, b, b, c, c)
    for r in range(count):
        new, old = score[r], best[r]
        # Arithmetic, because a conditional store becomes a masked one, which is slow on some processors.
        winner[r] += (label - winner[r]) * np.int32(new < old)
        best[r] = np.fmin(new, old)


@kernel
def _plus_products(start: Any, u: Any, x: Any, v: Any, y: Any, w: Any, z: Any) -> Any:
    return multiply_add(w, z, multiply_add(v, y, multiply_add(u, x, start)))
