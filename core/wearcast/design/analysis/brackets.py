"""Roots and peaks of many one-dimensional functions at once.

SciPy's element-wise solvers cost a millisecond a call, which is all that a live measurement may take.
"""

from collections.abc import Callable

import numpy as np

from wearcast._types import Floats, Ints


def roots(
    function: Callable[[Ints, Floats], Floats], left: Floats, right: Floats, at_left: Floats, at_right: Floats
) -> tuple[Floats, Floats]:
    """Where each function passes zero, and the size of its slope there: Newton's method, kept in brackets."""
    found, slopes = right.copy(), np.full(len(left), np.inf)
    which, rising = np.arange(len(left)), at_right > 0
    with np.errstate(all="ignore"):
        guess = right - at_right * (right - left) / (at_right - at_left)
        for step in range(60):
            if not len(which):
                break
            inside = (left <= guess) & (guess <= right) & (step < 8 or step % 2 == 1)
            guess = np.where(inside, guess, (left + right) / 2)
            value, beside = function(np.tile(which, 2), np.concatenate([guess, guess + 1e-6])).reshape(2, -1)
            slope = (beside - value) / 1e-6
            past = (value > 0) == rising
            left, right = np.where(past, left, guess), np.where(past, guess, right)
            move = np.where(np.isfinite(slope), value / slope, np.nan)
            close = np.abs(move) < 1e-5  # the step that follows squares the error
            found[which] = np.where(close, guess - move, guess)
            slopes[which] = np.where(np.abs(slope) > 0, np.abs(slope), np.inf)
            going = ~close & (right - left > 1e-9)
            which, rising = which[going], rising[going]
            left, right, guess = left[going], right[going], (guess - move)[going]
    return found, slopes


def peaks(
    function: Callable[[Floats], Floats], left: Floats, middle: Floats, right: Floats, height: Floats
) -> tuple[Floats, Floats]:
    """The place and height of each function's maximum, by golden section from a middle above both ends."""
    for _ in range(14):
        rightwards = right - middle > middle - left
        probe = middle + 0.382 * (np.where(rightwards, right, left) - middle)
        value = function(probe)
        better = value > height
        dropped = np.where(better, middle, probe)
        left = np.where(better == rightwards, dropped, left)
        right = np.where(better != rightwards, dropped, right)
        middle, height = np.where(better, probe, middle), np.maximum(value, height)
    return middle, height
