"""The distributions of inputs, each as a map from the standard normal."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from wearcast._errors import InputError, require_positive
from wearcast._types import Floats


class Distribution(ABC):
    """Every kind has a ``mean`` and an ``sd``, and can be made from them with ``from_moments``."""

    mean: float
    sd: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls(mean, sd)  # type: ignore[call-arg]

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """The values with the same cumulative probabilities as the standard normal values ``z``."""

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.from_normal(generator.standard_normal(count))


@dataclass(frozen=True)
class _ByMoments(Distribution):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.mean):
            raise InputError(f"mean must be a finite number, not {self.mean}")
        require_positive(sd=self.sd)


class Normal(_ByMoments):
    def from_normal(self, z: Floats) -> Floats:
        return self.mean + self.sd * z


class Lognormal(_ByMoments):
    """``mean`` and ``sd`` are those of the value itself, not of its logarithm."""

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, sd=self.sd)

    def from_normal(self, z: Floats) -> Floats:
        variance = math.log1p(min(self.sd / self.mean, 1e150) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * z - variance / 2)


class Gumbel(_ByMoments):
    """The distribution of maxima, with its long tail on the right."""

    def from_normal(self, z: Floats) -> Floats:
        return self._from_exponential(-special.log_ndtr(z))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self._from_exponential(generator.standard_exponential(count))

    def _from_exponential(self, values: Floats) -> Floats:
        return self.mean - self.sd * math.sqrt(6) / math.pi * (np.log(values) + np.euler_gamma)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"low must be below high and both finite, not {self.low} and {self.high}")
        object.__setattr__(self, "mean", self.low / 2 + self.high / 2)
        object.__setattr__(self, "sd", (self.high - self.low) / math.sqrt(12))

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        require_positive(sd=sd)
        return cls(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3))

    def from_normal(self, z: Floats) -> Floats:
        shares: Floats = special.ndtr(z)
        return self.low + (self.high - self.low) * shares

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.uniform(self.low, self.high, count)


@dataclass(frozen=True)
class Weibull(Distribution):
    shape: float
    scale: float

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)
        if not 0.05 <= self.shape <= 1e5:
            raise InputError(f"a Weibull shape must be between 0.05 and 100,000, not {self.shape:g}")
        object.__setattr__(self, "mean", self.scale * math.gamma(1 + 1 / self.shape))
        object.__setattr__(self, "sd", self.mean * _weibull_spread(self.shape))

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        from scipy import optimize

        require_positive(mean=mean, sd=sd)
        if not 2e-5 <= sd / mean <= 1e5:
            raise InputError(f"no Weibull distribution has a mean of {mean:g} and an sd of {sd:g}")
        shape = optimize.brentq(lambda shape: _weibull_spread(shape) - sd / mean, 0.05, 1e5)
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    def from_normal(self, z: Floats) -> Floats:
        hazards: Floats = -special.log_ndtr(-z)
        return self.scale * hazards ** (1 / self.shape)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.scale * generator.standard_exponential(count) ** (1 / self.shape)


def _weibull_spread(shape: float) -> float:
    """The sd over the mean."""
    return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))
