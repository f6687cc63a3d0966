"""Roots and peaks of many one-dimensional functions at once.

SciPy's element-wise solvers cost a millisecond a call, which is all that a live measurement may take.
"""

from collections.abc import Callable

import numpy as np

from wearcast._types import Floats, Ints


def roots(
    function: Callable[[Ints, Floats], Floats], left: Floats, right: Floats, at_left: Floats, at_right: Floats
) -> tuple[Floats, Floats]:
    """Where each function passes zero, and the size of its slope there (Anderson-Björck regula falsi)."""
    found, slopes = right.copy(), np.full(len(left), np.inf)
    which = np.arange(len(left))
    with np.errstate(all="ignore"):
        for step in range(60):
            if not len(which):
                break
            guess = right - at_right * (right - left) / (at_right - at_left)
            halve = ~np.isfinite(at_left + at_right + guess) | (step >= 8 and step % 2 == 0)
            guess = np.where(halve, (left + right) / 2, guess)
            value, beside = function(np.tile(which, 2), np.r_[guess, guess + 1e-6]).reshape(2, -1)
            slope = np.abs(beside - value) / 1e-6
            found[which], slopes[which] = guess, np.where(slope > 0, slope, np.inf)
            crossed = (value > 0) != (at_right > 0)
            shrink = 1 - value / at_right
            at_left = np.where(crossed, at_right, at_left * np.where(shrink > 0.01, shrink, 0.5))
            left = np.where(crossed, right, left)
            going = (np.abs(guess - left) > 1e-9) & ~(np.abs(value) / slope < 1e-9)
            which, left, right, at_left, at_right = (a[going] for a in (which, left, guess, at_left, value))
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
