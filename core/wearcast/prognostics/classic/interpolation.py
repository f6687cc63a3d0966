"""The classic method's search along each curve and its weights (Wang 2010, eq. 6.11 to 6.14)."""

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Singles

_NEIGHBOURS = 50
_NEAR_SHIFTS = 4


@kernel
def interpolate(
    curves: Singles, lives: Floats, offsets: Floats, count: Floats, health: Floats, scatter: float
) -> tuple[Floats, Floats, Floats]:
    """Life left, in cells, under each posterior draw; then each mean curve's weight and life left."""
    span = offsets[0]
    errors, shifts = np.full(len(lives), np.inf), np.zeros(len(lives), np.int64)
    for unit in range(len(lives)):
        if lives[unit] >= span:
            last = int(lives[unit] - span)
            errors[unit], shifts[unit] = _best_shift(curves[0, unit], offsets, count, health, 0, last)
    left, total = np.zeros(len(curves) - 1), np.zeros(len(curves) - 1)
    weights, lefts = np.zeros(len(lives)), np.zeros(len(lives))
    for _ in range(_NEIGHBOURS):
        unit = int(errors.argmin())
        if errors[unit] == np.inf:
            break
        weights[unit], lefts[unit] = 1 / max(errors[unit] + scatter, 1e-12), lives[unit] - span - shifts[unit]
        errors[unit] = np.inf
        # A draw differs little from the mean curve, so its best shift is close to the mean's.
        first = max(shifts[unit] - _NEAR_SHIFTS, 0)
        last = min(shifts[unit] + _NEAR_SHIFTS, int(lives[unit] - span))
        for draw in range(len(left)):
            error, shift = _best_shift(curves[draw + 1, unit], offsets, count, health, first, last)
            weight = 1 / max(error + scatter, 1e-12)
            left[draw] += weight * (lives[unit] - span - shift)
            total[draw] += weight
    for draw in range(len(left)):
        left[draw] /= total[draw]
    return left, weights, lefts


@kernel
def _best_shift(
    curve: Singles, offsets: Floats, count: Floats, health: Floats, first: int, last: int
) -> tuple[float, int]:
    least, best = np.inf, first
    for shift in range(first, last + 1):
        error = 0.0
        for i in range(len(offsets)):
            cell = int(offsets[i])
            low, high = curve[shift + cell], curve[shift + cell + 1]
            error += count[i] * (health[i] - low - (offsets[i] - cell) * (high - low)) ** 2
        if error < least:
            least, best = error, shift
    return least, best
