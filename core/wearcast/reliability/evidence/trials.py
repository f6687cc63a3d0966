"""Beta-binomial reliability (Wang 2008; Han 2013, ch. 3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._errors import InputError, require_non_negative, require_positive, require_probability
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Axes, Figure, Floats
from wearcast.reliability.checks import require_open_probability


@dataclass(frozen=True, slots=True)
class Reliability:
    """Beta(successes, failures) belief about the chance of passing a trial. The default is uniform.

    ``trials`` counts the observed trials alone, without the prior.

    >>> round(Reliability().update(trials=15, failures=3).confidence_range(0.7), 5)
    0.75414
    """

    successes: float = 1.0
    failures: float = 1.0
    trials: float = 0.0

    def __post_init__(self) -> None:
        require_positive(successes=self.successes, failures=self.failures)
        require_non_negative(trials=self.trials)

    def update(self, trials: float, failures: float) -> "Reliability":
        """Failures may be fractional: a measured sample that passes with probability R adds 1 − R."""
        require_non_negative(trials=trials, failures=failures)
        if failures > trials:
            raise InputError(f"{failures:g} failures in only {trials:g} trials")
        return Reliability(
            self.successes + (trials - failures), self.failures + failures, self.trials + trials
        )

    def quantile(self, level: float) -> float:
        require_probability(level=level)
        return float(special.betaincinv(self.successes, self.failures, level))

    def bayesian_reliability(self, confidence: float | None = None) -> float:
        """The reliability exceeded with this confidence; by default the median of the least of N draws."""
        if confidence is None:
            confidence = 0.5 ** (1 / max(self.trials, 1))
        require_probability(confidence=confidence)
        return self.quantile(1 - confidence)

    def confidence_range(self, target: float) -> float:
        """P(reliability ≥ target)."""
        require_probability(target=target)
        return float(special.betaincc(self.successes, self.failures, target))

    def trials_needed(self, target: float, confidence: float, failures: float = 0) -> int:
        """The fewest further trials, ``failures`` of them failed, that show ``target`` with ``confidence``.

        >>> Reliability().trials_needed(0.9, confidence=0.99)
        43
        """
        require_open_probability(target=target, confidence=confidence)
        require_non_negative(failures=failures)

        def enough(trials: int) -> bool:
            return self.update(trials, failures).confidence_range(target) >= confidence

        low, high = math.ceil(failures) - 1, math.ceil(failures)
        while not enough(high):
            low, high = high, 2 * high + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if enough(middle) else (middle, high)
        return high

    def summary(self) -> Summary:
        row = reliability_summaries(np.array([self.successes]), np.array([self.failures]))[0]
        return Summary(*row.tolist())

    def plot(self, ax: Axes | None = None) -> Figure:
        from wearcast.plot.rates import belief_plot

        return belief_plot(self, ax)


def confidence_bound(trials: float, target: float) -> float:
    """The highest confidence range that so many trials can give: that of a run with no failure."""
    require_non_negative(trials=trials)
    require_probability(target=target)
    return float(1 - target ** (trials + 1))


def reliability_summaries(successes: Floats, failures: Floats) -> Floats:
    """Rows of (mean, p05, p50, p95) for many Beta posteriors."""
    pairs, which = np.unique(successes + 1j * failures, return_inverse=True)
    quantiles = special.betaincinv(pairs.real[:, None], pairs.imag[:, None], SUMMARY_LEVELS)[which]
    return np.column_stack([successes / (successes + failures), quantiles])
