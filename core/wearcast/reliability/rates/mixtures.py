"""Many components' rates, each a mixture of gammas: what a pool gives, or with one term, plain updating."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._summary import SUMMARY_LEVELS
from wearcast._types import Floats, Ints
from wearcast.reliability.numerics import solve_rising
from wearcast.reliability.rates.gamma import rate_summaries


@dataclass(frozen=True, slots=True, eq=False)
class Mixtures:
    """``shape`` and ``rate`` have a row for each component and a column for each of ``weights``."""

    weights: Floats
    shape: Floats
    rate: Floats

    def cdf(self, limit: Floats | float) -> Floats:
        below = special.gammainc(self.shape, self.rate * np.reshape(limit, (-1, 1)))
        chance: Floats = np.minimum((below * self.weights).sum(axis=1), 1)
        return chance

    def summaries(self) -> Floats:
        """Rows of (mean, p05, p50, p95)."""
        weights, shape, rate = self.weights, self.shape, self.rate
        if len(weights) == 1:
            return rate_summaries(shape[:, 0], rate[:, 0])
        mean = (shape / rate * weights).sum(axis=1)
        ratio = shape / rate / mean[:, None]
        overall = np.maximum(1 / ((ratio**2 / shape + (ratio - 1) ** 2) * weights).sum(axis=1), 0.3)
        # Newton's method starts from the one gamma with the same moments, and steps in its deviations.
        width = np.minimum(overall**-0.5, 1)
        start = np.log(rate_summaries(overall, overall)[:, 1:]) / width[:, None]
        # The density of log x at the mean, by Stirling's series where the exact form would cancel.
        exact = shape * np.log(shape) - shape - special.gammaln(shape)
        log_peak = np.where(shape < 1e4, exact, np.log(shape / (2 * np.pi)) / 2)
        scores = special.ndtri(SUMMARY_LEVELS)

        def miss(x: Floats, rows: Ints) -> tuple[Floats, Floats]:
            row, level = np.divmod(rows, len(scores))
            relative, shapes = np.exp(x * width[row])[:, None] / ratio[row], shape[row]
            below = (special.gammainc(shapes, shapes * relative) * weights).sum(axis=1)
            density = (np.exp(log_peak[row] + shapes * (np.log(relative) - (relative - 1))) * weights).sum(
                axis=1
            )
            score = special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
            return score - scores[level], density * width[row] * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)

        roots = solve_rising(miss, start.ravel(), 3e-3).reshape(start.shape)
        return np.column_stack([mean, mean[:, None] * np.exp(roots * width[:, None])])

    def exposure_needed(self, limit: float, confidence: float) -> Floats:
        """The further exposure with no failure after which P(rate ≤ limit) is ``confidence``."""
        low = np.zeros(len(self.shape))
        high = np.maximum(special.gammaincinv(self.shape, confidence) / limit - self.rate, 0).max(axis=1)
        if len(self.weights) > 1:
            high[self.cdf(limit) >= confidence] = 0
            for _ in range(30):
                middle = (low + high)[:, None] / 2
                # Lasting so long without a failure also favours the terms with the lower rates.
                weights = special.softmax(
                    np.log(self.weights) - self.shape * np.log1p(middle / self.rate), axis=1
                )
                enough = Mixtures(weights, self.shape, self.rate + middle).cdf(limit) >= confidence
                low, high = np.where(enough, low, middle[:, 0]), np.where(enough, middle[:, 0], high)
        needed: Floats = high
        return needed


def one_gamma(shape: Floats, rate: Floats, weights: Floats | float) -> tuple[Floats, Floats]:
    """The shape and rate with the mean and variance of a mixture that runs along the first axis."""
    mean = (weights * shape / rate).sum(axis=0)
    ratio = shape / rate / mean
    matched = 1 / (weights * (ratio**2 / shape + (ratio - 1) ** 2)).sum(axis=0)
    return matched, matched / mean
