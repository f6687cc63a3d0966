"""Life distributions as standard ones of z = shape · log(age / scale).

A lognormal's shape is 1 / σ and its scale is the median. An exponential is a Weibull of shape 1.
"""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy import special

from wearcast._errors import InputError
from wearcast._types import Floats

Distribution: TypeAlias = Literal["weibull", "lognormal", "exponential"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)


class ExtremeValue:
    """The log of a Weibull life."""

    def log_survival(self, z: Floats) -> Floats:
        return -np.exp(np.minimum(z, 300))

    def log_hazard(self, z: Floats) -> Floats:
        return np.minimum(z, 300)

    def hazard_slopes(self, z: Floats, hazard: Floats) -> tuple[Floats, Floats]:
        """The first two derivatives of the log hazard."""
        return np.ones_like(z), np.zeros_like(z)

    def quantile(self, fraction: Floats) -> Floats:
        return np.log(-np.log1p(-fraction))

    def log_mean(self, shapes: Floats) -> Floats:
        """Of the life, at a scale of 1."""
        return np.asarray(special.gammaln(1 + 1 / shapes))


class Normal:
    """The log of a lognormal life."""

    def log_survival(self, z: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-z))

    def log_hazard(self, z: Floats) -> Floats:
        return -(z**2 + math.log(2 * math.pi)) / 2 - self.log_survival(z)

    def hazard_slopes(self, z: Floats, hazard: Floats) -> tuple[Floats, Floats]:
        return hazard - z, hazard * (hazard - z) - 1

    def quantile(self, fraction: Floats) -> Floats:
        return np.asarray(special.ndtri(fraction))

    def log_mean(self, shapes: Floats) -> Floats:
        return 0.5 / shapes**2


Family: TypeAlias = ExtremeValue | Normal


def family_of(distribution: str) -> Family:
    if distribution not in DISTRIBUTIONS:
        raise InputError(f"the distribution must be {', '.join(DISTRIBUTIONS)}, not {distribution!r}")
    return Normal() if distribution == "lognormal" else ExtremeValue()
