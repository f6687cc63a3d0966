"""One state's statistics. They add up, so rows can come in any number of batches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast._types import Floats

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Moments:
    """Entry ``[i, j]`` of each array is over the rows that have both sensor i and sensor j."""

    rows: int
    count: Floats
    mean: Floats  # of sensor i
    squares: Floats  # of sensor i, about that mean
    products: Floats

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        seen = ~np.isnan(values)
        origin = np.where(seen, values, 0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        centred, weights = np.where(seen, values - origin, 0), seen.astype(float)
        count = weights.T @ weights
        shift = centred.T @ weights / np.maximum(count, 1)
        return cls(
            int(seen.any(axis=1).sum()),
            count,
            origin[:, None] + shift,
            np.maximum((centred**2).T @ weights - count * shift**2, 0),
            centred.T @ centred - count * shift * shift.T,
        )

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        share = other.count / np.maximum(count, 1)
        step = other.mean - self.mean
        return Moments(
            self.rows + other.rows,
            count,
            self.mean + share * step,
            self.squares + other.squares + self.count * share * step**2,
            self.products + other.products + self.count * share * step * step.T,
        )


def gaussians(states: Sequence[Moments]) -> tuple[Floats, Floats, Floats, Floats]:
    """By state: the mean, the standard deviation (never zero), the correlations and the rows behind them.

    No entry depends on a third sensor, so dropping a column is the same as never having had it.
    """
    count = np.array([state.count.diagonal() for state in states])
    mean = np.array([state.mean.diagonal() for state in states])
    squares = np.array([state.squares.diagonal() for state in states])
    total = np.maximum(count.sum(axis=0), 1)
    grand_mean = (count * mean).sum(axis=0) / total
    overall = (squares + count * (mean - grand_mean) ** 2).sum(axis=0) / total
    overall = np.where(overall > (_ROUNDING * grand_mean) ** 2, overall, np.maximum(grand_mean**2, 1))

    variance = squares / np.maximum(count - 1, 1)
    varies = variance > (_ROUNDING * mean) ** 2
    # A sensor that never moved in n rows may yet move once in n, as far as it does in its quietest state.
    quietest = np.where(varies, variance, np.inf).min(axis=0)
    floor = np.where(varies.any(axis=0), quietest / np.maximum(count, 1), 1e-6 * overall)
    variance = np.where(varies, variance, floor)
    # A sensor hardly seen in a state could read there whatever it reads anywhere.
    mean, variance = np.where(count < 2, grand_mean, mean), np.where(count < 2, overall, variance)

    correlation = np.zeros((len(states), *states[0].count.shape))
    for state, moves, into in zip(states, varies, correlation, strict=True):
        scale = np.sqrt(state.squares * state.squares.T)
        np.divide(state.products, scale, out=into, where=np.outer(moves, moves) & (scale > 0))
        np.fill_diagonal(into, 1)
    return mean, np.sqrt(variance), correlation, np.maximum(count, 1)
