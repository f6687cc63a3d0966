"""Scores of remaining-life predictions, one for each row of quantiles."""

import numpy as np

from wearcast._types import Bools, Floats
from wearcast.prognostics.remaining_life import LEVELS, failure_curves, rul_summaries
from wearcast.prognostics.report import Validation


def phm08(predicted: Floats, true: Floats) -> Floats:
    """Wang 2010, eq. 6.15: being late costs more than being early."""
    late = predicted - true
    with np.errstate(over="ignore"):
        return np.expm1(np.where(late < 0, -late / 13, late / 10))


def crps(quantiles: Floats, true: Floats) -> Floats:
    """The continuous ranked probability score: twice the pinball loss, averaged over the levels."""
    miss = true[:, None] - quantiles
    return np.asarray(2 * np.trapezoid(np.maximum(LEVELS * miss, (LEVELS - 1) * miss), LEVELS))


def validation(quantiles: Floats, true: Floats) -> Validation:
    mean, low, _, high = rul_summaries(quantiles).T
    return Validation(
        rmse=float(np.sqrt(np.mean((mean - true) ** 2))),
        crps=float(crps(quantiles, true).mean()),
        coverage=float(np.mean((low <= true) & (true <= high))),
        width=float(np.mean(high - low)),
    )


def outcomes(left: Floats, failed: Bools, horizons: Floats, weights: Floats) -> tuple[Bools, Floats]:
    """``[row, horizon]``: whether it failed within the horizon, and the row's weight in a score.

    A row that was censored within the horizon has no label and no weight. The others stand in for it, by
    the inverse of their chance of not being censored (Graf et al. 1999).
    """
    order = np.lexsort((~failed, left))
    at_risk = np.cumsum(weights[order][::-1])[::-1]
    watched = np.append(1.0, np.cumprod(1 - (weights * ~failed)[order] / np.maximum(at_risk, 1e-300)))
    chance = watched[np.searchsorted(left[order], np.minimum(left[:, None], horizons))]
    known = failed[:, None] | (left[:, None] >= horizons)
    return failed[:, None] & (left[:, None] <= horizons), known * weights[:, None] / np.maximum(chance, 0.05)


def auc(chances: Floats, happened: Bools) -> float | None:
    """The chance that a failure was rated above a survival, ties counting half; None without both."""
    if happened.all() or not happened.any():
        return None
    others = np.sort(chances[~happened])
    below = np.searchsorted(others, chances[happened]) + np.searchsorted(others, chances[happened], "right")
    return float(below.mean() / (2 * len(others)))


class Brier:
    """Scores whole distributions against what was ``left``: at least that, unless the unit ``failed``.

    It is the Brier score averaged over horizons, which lie closer together near the failure. With no
    censoring that is the CRPS of log(left + 0.2 ``scale``), but for a factor.
    """

    def __init__(self, left: Floats, failed: Bools, weights: Floats, scale: float) -> None:
        origin, last = 0.2 * scale, max(float(np.quantile(left, 0.99)), 0.1 * scale)
        self._horizons = np.geomspace(origin, last + origin, 65)[1::2] - origin
        self._happened, self._weights = outcomes(left, failed, self._horizons, weights / weights.sum())

    def by_row(self, quantiles: Floats) -> Floats:
        """These add up to the score."""
        misses = failure_curves(quantiles, self._horizons) - self._happened
        return np.asarray(np.einsum("ij,ij,ij->i", misses, misses, self._weights) / len(self._horizons))

    def __call__(self, quantiles: Floats) -> float:
        return float(self.by_row(quantiles).sum())


def log_scores(chances: Floats, happened: Bools, weights: Floats) -> Floats:
    """For each row, summed over the horizons; each counts the same, however seldom units fail within it."""
    rates = np.clip((happened * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300), 1e-4, 0.5)
    entropy = -(rates * np.log(rates) + (1 - rates) * np.log1p(-rates))
    surprise = -np.log(np.maximum(np.where(happened, chances, 1 - chances), 1e-4))
    return np.asarray((surprise * weights / entropy).sum(axis=1) / max(weights.sum(), 1e-300))
