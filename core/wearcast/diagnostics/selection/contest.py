"""Classifying a block of rows at SIMD speed: the states take turns, and each row remembers the best."""

from typing import Any

import numpy as np

from wearcast._jit import kernel, multiply_add
from wearcast._types import Singles

TILE = 3
SCRATCH = 2 + TILE
"""The first lines of ``work``: the best score, this state's score and a tile of terms. Readings follow."""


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
