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
    """The distribution of one input of a limit state, and the base of `Normal` and the other kinds.

    A kind of your own needs a ``mean``, an ``sd`` and ``from_normal``.

    Attributes
    ----------
    mean : float
        The mean, in the input's unit.
    sd : float
        The standard deviation, in the same unit.

    Examples
    --------
    >>> from wearcast.design import Distribution, Normal, Uniform, Weibull
    >>> [round(kind.from_moments(10, 2).sd, 6) for kind in (Normal, Uniform, Weibull)]
    [2, 2.0, 2.0]
    >>> isinstance(Normal(10, 2), Distribution)
    True
    """

    mean: float
    sd: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Make the distribution of this kind that has a given mean and spread.

        Parameters
        ----------
        mean : float
            The mean.
        sd : float
            The standard deviation, above zero.

        Returns
        -------
        Distribution
            The distribution.

        Raises
        ------
        InputError
            If no distribution of this kind has them.
        """
        return cls(mean, sd)  # type: ignore[call-arg]

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into values of this distribution.

        Parameters
        ----------
        z : ndarray
            Standard normal values, of any shape.

        Returns
        -------
        ndarray
            The values that have the same cumulative probabilities.
        """

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw independent values.

        Parameters
        ----------
        generator : numpy.random.Generator
            The source of random numbers.
        count : int
            How many to draw.

        Returns
        -------
        ndarray, shape (count,)
            The values.
        """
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
    """The normal distribution, which suits dimensions and other inputs that scatter evenly.

    Parameters
    ----------
    mean : float
        The mean, in the input's unit.
    sd : float
        The standard deviation, in the same unit.

    Raises
    ------
    InputError
        If the mean is not finite, or the standard deviation is not above zero.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.design import Normal
    >>> Normal(mean=10, sd=2).from_normal(np.array([-1.0, 0.0, 3.0]))
    array([ 8., 10., 16.])
    """

    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into this distribution's, as in `Distribution.from_normal`."""
        return self.mean + self.sd * z


class Lognormal(_ByMoments):
    """The lognormal distribution, which suits strengths and other inputs that can't be negative.

    Parameters
    ----------
    mean : float
        The mean of the value itself, and not of its logarithm.
    sd : float
        The standard deviation of the value itself.

    Raises
    ------
    InputError
        If either is not above zero.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.design import Lognormal
    >>> Lognormal(mean=10, sd=2).from_normal(np.array([0.0])).round(3)  # the median
    array([9.806])
    """

    def __post_init__(self) -> None:
        require_positive(mean=self.mean, sd=self.sd)

    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into this distribution's, as in `Distribution.from_normal`."""
        variance = math.log1p(min(self.sd / self.mean, 1e150) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * z - variance / 2)


class Gumbel(_ByMoments):
    """The Gumbel distribution of maxima, which has a long tail on the right and suits peak loads.

    Parameters
    ----------
    mean : float
        The mean, in the input's unit.
    sd : float
        The standard deviation, in the same unit.

    Raises
    ------
    InputError
        If the mean is not finite, or the standard deviation is not above zero.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.design import Gumbel
    >>> Gumbel(mean=10, sd=2).from_normal(np.array([-3.0, 3.0])).round(1)
    array([ 6.2, 19.4])
    """

    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into this distribution's, as in `Distribution.from_normal`."""
        return self._from_exponential(-special.log_ndtr(z))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw independent values, as in `Distribution.draw`."""
        return self._from_exponential(generator.standard_exponential(count))

    def _from_exponential(self, values: Floats) -> Floats:
        return self.mean - self.sd * math.sqrt(6) / math.pi * (np.log(values) + np.euler_gamma)


@dataclass(frozen=True)
class Uniform(Distribution):
    """The uniform distribution, which suits an input of which only the tolerance is known.

    Parameters
    ----------
    low : float
        The least value, in the input's unit.
    high : float
        The greatest value.

    Raises
    ------
    InputError
        If they are not finite, or ``low`` is not below ``high``.

    Examples
    --------
    >>> from wearcast.design import Uniform
    >>> Uniform(low=9, high=11).mean
    10.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"low must be below high and both finite, not {self.low} and {self.high}")
        object.__setattr__(self, "mean", self.low / 2 + self.high / 2)
        object.__setattr__(self, "sd", (self.high - self.low) / math.sqrt(12))

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Make the one with a given mean and spread, as in `Distribution.from_moments`."""
        require_positive(sd=sd)
        return cls(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3))

    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into this distribution's, as in `Distribution.from_normal`."""
        shares: Floats = special.ndtr(z)
        return self.low + (self.high - self.low) * shares

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw independent values, as in `Distribution.draw`."""
        return generator.uniform(self.low, self.high, count)


@dataclass(frozen=True)
class Weibull(Distribution):
    """The Weibull distribution as an input, such as a brittle strength. To fit lives, see ``fit_weibull``.

    Parameters
    ----------
    shape : float
        The shape, from 0.05 to 100,000. A larger one means less scatter.
    scale : float
        The value that 63.2 % are below, in the input's unit.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.design import Weibull
    >>> round(Weibull(shape=2, scale=100).mean, 2)
    88.62
    """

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
        """Make the one with a given mean and spread, as in `Distribution.from_moments`."""
        from scipy import optimize

        require_positive(mean=mean, sd=sd)
        if not 2e-5 <= sd / mean <= 1e5:
            raise InputError(f"no Weibull distribution has a mean of {mean:g} and an sd of {sd:g}")
        shape = optimize.brentq(lambda shape: _weibull_spread(shape) - sd / mean, 0.05, 1e5)
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    def from_normal(self, z: Floats) -> Floats:
        """Turn standard normal values into this distribution's, as in `Distribution.from_normal`."""
        hazards: Floats = -special.log_ndtr(-z)
        return self.scale * hazards ** (1 / self.shape)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw independent values, as in `Distribution.draw`."""
        return self.scale * generator.standard_exponential(count) ** (1 / self.shape)


def _weibull_spread(shape: float) -> float:
    """The sd over the mean."""
    return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))
