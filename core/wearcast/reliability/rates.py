"""The Poisson-gamma failure rate (Han 2013, §3.2)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._errors import InputError, require_non_negative, require_positive, require_probability
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Floats


@dataclass(frozen=True, slots=True)
class FailureRate:
    """Gamma(shape, rate) belief about failures per unit of usage. The default is Jeffreys' prior.

    >>> FailureRate().update(failures=2, exposure=1000).summary().mean
    0.0025
    """

    shape: float = 0.5
    rate: float = 0.0

    def __post_init__(self) -> None:
        require_positive(shape=self.shape)
        require_non_negative(rate=self.rate)

    def update(self, failures: float, exposure: float) -> "FailureRate":
        require_non_negative(failures=failures, exposure=exposure)
        if failures > 0 and exposure == 0:
            raise InputError("failures need some exposure, but the exposure is 0")
        return FailureRate(self.shape + failures, self.rate + exposure)

    def cdf(self, limit: float) -> float:
        """P(failure rate ≤ limit)."""
        require_non_negative(limit=limit)
        return float(special.gammainc(self.shape, self._exposure() * limit))

    def quantile(self, level: float) -> float:
        require_probability(level=level)
        return float(special.gammaincinv(self.shape, level) / self._exposure())

    def summary(self) -> Summary:
        return Summary(*rate_summaries(np.array([self.shape]), np.array([self._exposure()]))[0].tolist())

    def _exposure(self) -> float:
        if self.rate == 0:
            raise InputError("a failure rate needs some exposure or an informative prior")
        return self.rate


def rate_summaries(shape: Floats, rate: Floats) -> Floats:
    """Rows of (mean, p05, p50, p95) for many Gamma posteriors; NaN where there is no exposure."""
    # A fleet has few distinct failure counts, and the quantiles scale with the exposure.
    shapes, which = np.unique(shape, return_inverse=True)
    standard = np.column_stack([shapes, special.gammaincinv(shapes[:, None], SUMMARY_LEVELS)])
    summaries: Floats = standard[which] / np.where(rate > 0, rate, np.nan)[:, None]
    return summaries
