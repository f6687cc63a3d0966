"""Line sampling: a limit state's failure probability for each of many sets of measured values.

Parallel lines run through standard normal space, along the limit state's slope. On each the probability
is exact once the crossings are found, and quasi-random points place the lines. So the result is repeatable,
smooth in the parameters, and exact for one random input or a linear function of normal ones.

Roots and peaks are bracketed here, many at once: SciPy's element-wise solvers cost a millisecond a call,
which is all that a live measurement may take.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from wearcast._types import Floats, Ints
from wearcast.design.inputs import Inputs, Values
from wearcast.design.limit_state import Bound

LINES = 512
_STOPS = np.array([-8, -6, -4.75, -3.75, -2.8, -2, -1.3, -0.65, 0, 0.65, 1.3, 2, 2.8, 3.75, 4.75, 6, 8])
_NEGLIGIBLE = 1e-6  # the chance of an undefined value that is counted as failure instead of refused


class Crossings(NamedTuple):
    """Where lines pass through one value of the limit state."""

    failure: Floats  # for each set, the chance of being above that value
    line: Ints
    place: Floats
    density: Floats  # each crossing's part in the density of its set's limit state at that value


class Lines:
    """``sets`` holds ``count`` values of each measured input. Some input must be random."""

    def __init__(
        self, function: Bound, inputs: Inputs, sets: Mapping[str, Floats], count: int, lines: int = LINES
    ) -> None:
        self._function, self._inputs, self._sets, self._count = function, inputs, sets, count
        size = len(inputs._random)
        lines, stops = (1, np.linspace(-8, 8, 257)) if size == 1 else (lines, _STOPS)
        self._set = np.repeat(np.arange(count), lines)
        self._direction = self._slopes(size)[:, self._set]
        points, weights = _scatter(size, lines * count if lines < LINES else lines)
        # With few lines a set, each set gets different ones, so that the errors average out.
        chosen = np.arange(lines * count) % len(weights)
        points, weights = points[:, chosen], weights[chosen].reshape(count, lines)
        self._weight = (weights / weights.sum(axis=1, keepdims=True)).ravel()
        self._origin = points - self._direction * (points * self._direction).sum(axis=0)
        every = np.arange(len(self._set))
        self._places = np.tile(stops, (len(every), 1))
        self.values = self._along(every[:, None], self._places).copy()
        self._refuse_undefined(stops)
        self._find_peaks()

    def crossings(self, level: float = 0.0) -> Crossings:
        above = self.values > level
        line, stop = np.nonzero(above[:, 1:] != above[:, :-1])
        place, slope = roots(
            lambda which, at: self._along(line[which], at) - level,
            *(self._places[line, stop + side] for side in (0, 1)),
            *(self.values[line, stop + side] - level for side in (0, 1)),
        )
        beyond = special.ndtr(-place) * np.where(above[line, stop], -1, 1)
        on_line = above[:, 0] + np.bincount(line, beyond, len(above))
        failure = np.bincount(self._set, on_line * self._weight, self._count).astype(float)
        density = self._weight[line] * np.exp(-(place**2) / 2) / np.sqrt(2 * np.pi) / slope
        return Crossings(np.clip(failure, 0, 1), line, place, density)

    def rough_quantiles(self, index: float) -> Floats:
        """For each line, about the value that it exceeds with the chance Φ(−index): a start for a search."""
        sides = [np.abs(self._places - place).argmin(axis=1) for place in (index, -index)]
        pair = np.take_along_axis(self.values, np.column_stack(sides), axis=1)
        values: Floats = pair.max(axis=1) if index > 0 else pair.min(axis=1)
        return values

    def at_crossings(self, crossings: Crossings, inputs: Inputs) -> Floats:
        """The limit state at the same standard normal points, for slightly different inputs."""
        return self._function(self._point(crossings.line, crossings.place, inputs), crossings.place.shape)

    def _point(self, line: Ints, place: Floats, inputs: Inputs) -> Values:
        u = self._origin[:, line] + self._direction[:, line] * place
        return inputs._at(u) | {name: values[self._set[line]] for name, values in self._sets.items()}

    def _along(self, line: Ints, place: Floats) -> Floats:
        values = self._function(self._point(line, place, self._inputs), place.shape)
        return np.where(np.isfinite(values), values, np.inf)

    def _slopes(self, size: int) -> Floats:
        """For each set, the unit vector along which the limit state changes most."""
        steps = np.hstack([np.zeros((size, 1)), 1.5 * np.eye(size), -1.5 * np.eye(size)])
        point = self._inputs._at(steps) | {name: values[:, None] for name, values in self._sets.items()}
        values = self._function.finite(point, (self._count, 2 * size + 1)).T
        up, down = values[1 : size + 1] - values[0], values[size + 1 :] - values[0]
        # Curvature counts too, or a function that is symmetric about the median would have no direction.
        slopes = up - down + (up + down) / 4
        slopes = np.where(slopes.any(axis=0), slopes, 1.0)
        slopes /= np.abs(slopes).max(axis=0)
        directions: Floats = slopes / np.linalg.norm(slopes, axis=0)
        return directions

    def _refuse_undefined(self, stops: Floats) -> None:
        if (undefined := np.isinf(self.values)).any():
            cells = np.diff(special.ndtr(np.r_[-np.inf, (stops[1:] + stops[:-1]) / 2, np.inf]))
            chances = undefined * cells * self._weight[:, None]
            if np.bincount(self._set, chances.sum(axis=1)).max() > _NEGLIGIBLE:
                line, stop = divmod(int(chances.argmax()), len(stops))
                point = self._point(np.array([line]), stops[[stop]], self._inputs)
                raise self._function.undefined(point, (1,), 0)

    def _find_peaks(self) -> None:
        """Move stops onto the peaks and troughs beside them, or a narrow band could fall between two."""
        before, middle, after = self.values[:, :-2], self.values[:, 1:-1], self.values[:, 2:]
        peak, trough = (middle > before) & (middle >= after), (middle < before) & (middle <= after)
        line, stop = np.nonzero((peak | trough) & np.isfinite(middle) & (np.abs(self._places[:, 1:-1]) < 5))
        if len(line):
            sign = np.where(peak[line, stop], 1.0, -1.0)
            left, centre, right = (self._places[line, stop + side] for side in (0, 1, 2))
            place, height = peaks(
                lambda at: sign * self._along(line, at), left, centre, right, sign * middle[line, stop]
            )
            self._places[line, stop + 1], self.values[line, stop + 1] = place, sign * height
            order = np.argsort(self._places, axis=1)
            self._places, self.values = (np.take_along_axis(a, order, 1) for a in (self._places, self.values))


@lru_cache(maxsize=64)
def _scatter(size: int, count: int) -> tuple[Floats, Floats]:
    """Points in opposite pairs, spread wider than the standard normal, and the weights that undo that."""
    if size == 1:
        return np.zeros((1, 1)), np.ones(1)
    from scipy.stats import qmc

    half = special.ndtri(qmc.Sobol(size, seed=0).random_base2((count - 1).bit_length() - 1) + 2.0**-31)
    half = (
        half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
        if len(half) > 4 * size
        else half
    )
    z, spread = np.stack([half, -half], axis=1).reshape(-1, size).T, 1 + 1 / size**1.5
    return spread * z, np.exp((1 - spread**2) * (z**2).sum(axis=0) / 2)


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
