"""Scores of remaining-life predictions, one for each row of quantiles."""

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.remaining_life import LEVELS, rul_summaries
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
