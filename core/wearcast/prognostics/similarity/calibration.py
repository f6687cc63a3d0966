"""Making intervals hold: each side is stretched by what validation needed, by band of predicted life."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.remaining_life import INNER_LEVELS, LEVELS

_BANDS = np.log([0.04, 0.12, 0.35, 1.0])  # of the median, in typical lives
_ORIGIN = 0.02  # errors are relative above this share of a life, and absolute below
_LEAST_WIDTH = 0.03 * stdtrit(3, INNER_LEVELS)  # even a perfect match has heavy tails
_LOW, _MIDDLE, _HIGH = np.searchsorted(LEVELS, [0.05, 0.5, 0.95])
_SOONEST = 5e-4 * (1 + LEVELS)
_PRIOR_UNITS = 10


@dataclass(frozen=True, eq=False)
class Calibration:
    """Factors for the part ``below`` the median and the part ``above`` it, at each band."""

    scale: float
    below: Floats
    above: Floats

    def __call__(self, quantiles: Floats, widening: Floats | float = 1.0) -> Floats:
        middle, spread = _logs(quantiles / self.scale)
        least = np.where(widening > 1, 1.0, 0.0)  # what validation narrowed, it did for ordinary units
        below, above = (
            np.maximum(np.interp(middle, _BANDS, side), least) for side in (self.below, self.above)
        )
        spread[:, :_MIDDLE] *= (below * widening)[:, None]
        spread[:, _MIDDLE:] *= (above * widening**0.5)[:, None]
        # However wide the tail, it ends at a few times what any curve gave.
        ceiling = 2 * quantiles[:, -1:] / self.scale + 1
        left: Floats = np.clip(np.exp(middle[:, None] + spread) - _ORIGIN, _SOONEST, ceiling) * self.scale
        return left


def calibrate(
    scale: float, quantiles: Floats, left: Floats, failed: Bools, owners: Ints, *, blended: bool = False
) -> Calibration:
    """From predictions for held-out units. Where a unit was censored, its ``left`` is a lower bound.

    With few units each side gets a margin. Quantiles that are ``blended`` from several models are wide
    already, so they keep it only below the median, where a miss is a failure that nobody planned for.
    """
    margins = np.array([1.0, not blended])
    middle, spread = _logs(quantiles / scale)
    error = np.log(left / scale + _ORIGIN) - middle
    scores = error / np.where(error < 0, -spread[:, _LOW], spread[:, _HIGH])
    order = np.argsort(scores)
    scores, middle, failed, owners = scores[order], middle[order], failed[order], owners[order]

    def factors(weights: Floats, prior: Floats) -> Floats:
        seen = np.bincount(owners, weights * failed, minlength=1)
        units = np.minimum(seen, 1).sum()
        if not units:
            return prior
        # The fewer the units, the further out the quantile that can be trusted to hold for the next.
        low, high = 0.05 * units / (units + margins * _PRIOR_UNITS)
        at_risk = np.cumsum(weights[::-1])[::-1]
        below = 1 - np.cumprod(1 - weights * failed / np.maximum(at_risk, 1e-12))  # Kaplan-Meier
        places = np.minimum(np.searchsorted(below, [low, 1 - high]), np.flatnonzero(weights)[-1])
        found = np.clip(scores[places] * [-1, 1], 0.6, 10)
        return np.asarray(prior * (found / prior) ** (units / (units + _PRIOR_UNITS / 2)))

    pooled = factors(np.ones(len(scores)), 1.5**margins)
    bands = np.array([factors(np.interp(middle, _BANDS, peak), pooled) for peak in np.eye(len(_BANDS))])
    return Calibration(scale, bands[:, 0].copy(), bands[:, 1].copy())


def _logs(shares: Floats) -> tuple[Floats, Floats]:
    logs = np.log(shares + _ORIGIN)
    middle = logs[:, _MIDDLE]
    return middle, np.copysign(np.sqrt((logs - middle[:, None]) ** 2 + _LEAST_WIDTH**2), _LEAST_WIDTH)
