"""The inner loops of matching: for one life left, every stretched curve at once."""

import numpy as np

from wearcast._jit import kernel, multiply_add, total_of
from wearcast._types import Floats, Singles
from wearcast.prognostics.similarity.hypotheses import ROWS

_LOWEST = 1e-9  # so that the 32nd power is still a number


@kernel
def chi_squares(
    health: Singles, left: Floats, life_left: float, lags: Floats, steps: Singles, work: Singles
) -> None:
    """Put every column's χ² in ``work[0]``. The inner loop is over columns, so it is vectorised."""
    squares, offsets = work[0], work[1]
    for column in range(len(squares)):
        squares[column] = 0.0
    for k in range(len(health)):
        for column in range(len(squares)):
            offsets[column] = 0.0
        row = int(np.int64(0))  # a literal would make numba compile _place twice
        for b in range(0, len(lags), 2):  # two bins a pass halve the traffic to memory
            c = b + 1 if b + 1 < len(lags) else b
            row, share = _place(left, life_left + lags[b], row)
            near, far = health[k, row], health[k, row + 1]
            row, next_share = _place(left, life_left + lags[c], row)
            next_near, next_far = health[k, row], health[k, row + 1]
            mean, gain, weight = steps[0, b, k], steps[1, b, k], steps[2, b, k]
            next_mean, next_gain = steps[0, c, k], steps[1, c, k]
            next_weight = steps[2, c, k] * np.float32(c - b)
            for i in range(len(squares)):
                error = mean - multiply_add(share, far[i] - near[i], near[i]) - offsets[i]
                offset = multiply_add(gain, error, offsets[i])
                expected = multiply_add(next_share, next_far[i] - next_near[i], next_near[i])
                second = next_mean - expected - offset
                offsets[i] = multiply_add(next_gain, second, offset)
                square = multiply_add(weight * error, error, squares[i])
                squares[i] = multiply_add(next_weight * second, second, square)


@kernel
def _place(left: Floats, place: float, row: int) -> tuple[int, np.float32]:
    """The row at or before ``place``, searching on from ``row``, and the share of the way to the next."""
    while row < ROWS - 2 and left[row + 1] < place:
        row += 1
    share = (place - left[row]) / (left[row + 1] - left[row])
    return row, np.float32(share if share < 1 else 1.0)


@kernel
def weigh(
    squares: Singles,
    lives: Singles,
    prior: Singles,
    life: float,
    width: float,
    power: int,
    life_left: float,
    span: float,
    columns: Floats,
    terms: Floats,
) -> float:
    """The summed weight of one life left: each column's likelihood times its prior given the age."""
    weights, moments, sharpness = columns[0], columns[1], 1 / width
    for column in range(len(squares)):
        fit = 1 / (1.0 + squares[column])
        base = fit if fit > _LOWEST else _LOWEST
        weight = prior[column] / (1 + ((life - lives[column]) * sharpness) ** 2) ** 2
        for bit in range(6):  # by squaring, since pow() isn't vectorised
            weight *= base if power >> bit & 1 else 1.0
            base *= base if bit < 5 else 1.0
        terms[column] = weight
        weights[column] += weight * span
        moments[column] += weight * span * life_left
    return total_of(terms)
