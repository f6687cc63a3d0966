"""Beliefs about a life distribution, and whether the data bear them out."""

import math
from dataclasses import dataclass

from scipy import special

from wearcast._errors import InputError, require_positive
from wearcast._types import Floats

# When all failures are tied, the likelihood rises for ever with the shape.
LEAST_SHAPE, MOST_SHAPE = 0.05, 200.0
Z95 = float(special.ndtri(0.95))
_CONFLICT_BELOW = 0.025  # in either tail


@dataclass(frozen=True, slots=True)
class WeibullPrior:
    """What is believed of a Weibull life before the data are seen.

    The two beliefs are independent and lognormal. An error factor is the ratio of the 95th percentile to the
    median.

    Parameters
    ----------
    shape : float
        The median of the shape, from 0.1 to 100.
    shape_error_factor : float
        How far off that may be, from 1.001 to a million.
    scale : float
        The median of the scale, in units of usage. By default nothing is assumed about it.
    scale_error_factor : float
        How far off that may be. It is used only with a ``scale``.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    No seal has failed in 1,000 hours, but seals are known to wear out. That bounds the B10 life.

    >>> from wearcast.reliability import WeibullPrior, fit_weibull
    >>> prior = WeibullPrior(shape=3, shape_error_factor=1.3)
    >>> round(fit_weibull([1000], failed=0, count=20, prior=prior).life_by(0.1).p05, -2)
    900.0
    """

    shape: float = 1.5
    shape_error_factor: float = 4.0
    scale: float | None = None
    scale_error_factor: float = 50.0

    def __post_init__(self) -> None:
        if not 0.1 <= self.shape <= 100:
            raise InputError(f"shape must be between 0.1 and 100, not {self.shape}")
        if self.scale is not None:
            require_positive(scale=self.scale)
        for name in ("shape_error_factor", "scale_error_factor"):
            if not 1.001 <= getattr(self, name) <= 1e6:
                raise InputError(f"{name} must be between 1.001 and 1e6, not {getattr(self, name)}")

    def log_normal(self, name: str) -> tuple[float, float]:
        """Give one of the beliefs as a normal distribution of the logarithm.

        Parameters
        ----------
        name : {"shape", "scale"}
            Which belief.

        Returns
        -------
        mean : float
            The mean of the logarithm.
        deviation : float
            Its standard deviation.
        """
        return math.log(getattr(self, name)), math.log(getattr(self, f"{name}_error_factor")) / Z95


DATA_ALONE = WeibullPrior(shape_error_factor=100)


def default_prior(failures: float) -> WeibullPrior:
    """One failure says next to nothing of the shape, so the usual range must stand in. More can speak."""
    return WeibullPrior(shape_error_factor=min(4 * max(failures, 1), 30))


def reference_powers(failures: float, units: float) -> tuple[float, float]:
    """The prior where no scale is stated: (a, b) of Λᵃ / βᵇ, over log β and log Λ.

    Λ is the expected number of failures. Complete lives take (0, 1), whose intervals are exact for them.
    Under heavy censoring the count is Poisson and says nothing of the shape, which calls for Jeffreys'
    (½, 0). With no failure only a bound can be had, and a = 1 makes it the classical one (Weibayes).
    """
    complete = min(failures / units, 1.0)
    return (1 - complete) / 2 + max(1 - failures, 0) / 2, complete


def contradicts(prior: WeibullPrior, name: str, logs: Floats, *, lower_bound: bool = False) -> bool:
    """Whether a draw from the prior nearly always falls to one side of ``logs``, the data's own draws."""
    mean, deviation = prior.log_normal(name)
    below = float(special.ndtr((logs - mean) / deviation).mean())
    return below > 1 - _CONFLICT_BELOW or (below < _CONFLICT_BELOW and not lower_bound)


def prior_share(prior: WeibullPrior, name: str, logs: Floats, alone: Floats | None = None) -> float:
    """The posterior's variance over the prior's; 1 if the prior has pulled it off the data's own draws."""
    if alone is not None and not 0.05 < (alone < logs.mean()).mean() < 0.95:
        return 1.0
    return min(1.0, float(logs.var()) / prior.log_normal(name)[1] ** 2)
