"""Priors from what people say. The P, V and PV encodings all end in (value, probability) points on a CDF."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from wearcast._errors import InputError, require_non_negative, require_positive, require_probability
from wearcast._types import Floats
from wearcast.reliability.evidence.trials import Reliability
from wearcast.reliability.rates.gamma import FailureRate

Points: TypeAlias = Iterable[tuple[float, float]]
_LOG_SHAPES = (math.log(0.02), math.log(1e10))


def rate_from_mtbf(mtbf: float, error_factor: float) -> FailureRate:
    """Make a prior from a mean time between failures, such as a handbook's, and how far off it may be.

    Parameters
    ----------
    mtbf : float
        The mean usage between failures. The prior's mean rate is one over this.
    error_factor : float
        The ratio of the rate's 95th percentile to its median, from 1.001 to a million.

    Returns
    -------
    FailureRate
        The prior.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.reliability import rate_from_mtbf
    >>> round(rate_from_mtbf(5000, error_factor=3).summary().mean, 6)
    0.0002
    """
    require_positive(mtbf=mtbf)
    if not 1.001 <= error_factor <= 1e6:
        raise InputError(f"error_factor must be between 1.001 and 1e6, not {error_factor}")
    shape = rate_from_points([(1, 0.5), (error_factor, 0.95)]).shape
    return FailureRate(shape, shape * mtbf)


def rate_from_points(points: Points) -> FailureRate:
    """Make a prior from what an expert says of a failure rate.

    Parameters
    ----------
    points : iterable of (float, float)
        Two or more pairs of a rate, in failures per unit of usage, and the probability that the true rate is
        below it.

    Returns
    -------
    FailureRate
        The gamma distribution through two points, or the nearest to more on a log scale.

    Raises
    ------
    InputError
        If there are not two different points, or the probabilities don't rise with the rates.

    Examples
    --------
    >>> from wearcast.reliability import rate_from_points
    >>> round(rate_from_points([(0.001, 0.5), (0.004, 0.95)]).cdf(0.004), 3)
    0.95
    """
    values, levels = _checked(points)
    if values[0] <= 0:
        raise InputError(f"a rate must be above zero, not {values[0]:g}")

    def log_rates(log_shape: float) -> Floats:
        standard = np.maximum(special.gammaincinv(math.exp(log_shape), levels), 1e-300)
        log: Floats = np.log(standard) - np.log(values)
        return log

    best = optimize.minimize_scalar(
        lambda log_shape: log_rates(log_shape).var(), bounds=_LOG_SHAPES, options={"xatol": 1e-11}
    ).x
    if best < _LOG_SHAPES[0] + 1e-3 or abs(log_rates(best).mean()) > 600:
        raise InputError("no gamma distribution comes near these points: they are too far apart")
    return FailureRate(math.exp(best), math.exp(log_rates(best).mean()))


def reliability_from_points(points: Points) -> Reliability:
    """Make a prior from what an expert says of the chance of passing a trial.

    Parameters
    ----------
    points : iterable of (float, float)
        Two or more pairs of a reliability, above 0 and below 1, and the probability that the true one is
        below it.

    Returns
    -------
    Reliability
        The Beta distribution through two points, or the nearest to more on a logit scale.

    Raises
    ------
    InputError
        If there are not two different points, or the probabilities don't rise with the reliabilities.

    Examples
    --------
    >>> from wearcast.reliability import reliability_from_points
    >>> round(reliability_from_points([(0.9, 0.05), (0.99, 0.95)]).quantile(0.05), 3)
    0.9
    """
    values, levels = _checked(points)
    if values[0] <= 0 or values[-1] >= 1:
        raise InputError("a reliability must be above 0 and below 1")
    logits = special.logit(values)

    def misses(log_counts: Floats) -> Floats:
        passes, fails = np.exp(log_counts)
        odds = special.betaincinv(passes, fails, levels), special.betainccinv(fails, passes, levels)
        log_for, log_against = np.log(np.maximum(odds, 1e-300))
        miss: Floats = log_for - log_against - logits
        return miss

    # The logit of a Beta(a, b) has a mean near log(a / b) and a variance near 1 / a + 1 / b.
    deviation, centre = np.polyfit(special.ndtri(levels), logits, 1)
    start = np.clip(np.logaddexp(0, [centre, -centre]) - 2 * np.log(deviation), -2, 29)
    fit = optimize.least_squares(misses, start, bounds=(-5, 30), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    if fit.active_mask.any():
        raise InputError("no Beta distribution comes near these points")
    return Reliability(*np.exp(fit.x).tolist())


@dataclass(frozen=True, slots=True)
class Limit:
    """A limit that is itself uncertain, as a normal distribution. It turns measurements into trials.

    Parameters
    ----------
    mean : float
        The likeliest value of the limit, in the unit of the measurements.
    deviation : float
        Its standard deviation, which is 0 for a limit that is known.
    upper : bool
        True if a measurement must stay under the limit, and false if it must stay over it.

    Raises
    ------
    InputError
        If the mean is not finite, or the deviation is negative.

    Examples
    --------
    >>> from wearcast.reliability import Limit
    >>> round(Limit(mean=2.0, deviation=0.1).pass_probability(1.9), 3)
    0.841
    """

    mean: float
    deviation: float
    upper: bool = True

    def __post_init__(self) -> None:
        if not math.isfinite(self.mean):
            raise InputError(f"a limit must be a finite number, not {self.mean}")
        require_non_negative(deviation=self.deviation)

    @classmethod
    def from_points(cls, points: Points, deviation: float | None = None, upper: bool = True) -> "Limit":
        """Make a limit from what an expert says of it.

        Parameters
        ----------
        points : iterable of (float, float)
            Pairs of a value and the probability that the limit is below it.
        deviation : float
            The limit's standard deviation, if that is known. One point is then enough.
        upper : bool
            Whether a measurement must stay under the limit.

        Returns
        -------
        Limit
            The normal distribution nearest to the points.

        Raises
        ------
        InputError
            If there are too few points, or the probabilities don't rise with the values.

        Examples
        --------
        >>> from wearcast.reliability import Limit
        >>> round(Limit.from_points([(0.43, 0.082)], deviation=0.1667).mean, 4)
        0.662
        """
        values, levels = _checked(points, least=2 if deviation is None else 1)
        scores = special.ndtri(levels)
        if deviation is None:
            deviation = float(np.polyfit(scores, values, 1)[0])
        return cls(float(np.mean(values - deviation * scores)), deviation, upper)

    def update(self, observed: Sequence[float], scatter: float) -> "Limit":
        """Add observations of the limit itself (Wang 2008, eq. 3).

        Parameters
        ----------
        observed : sequence of float
            The values of the limit that were observed.
        scatter : float
            The standard deviation of one observation.

        Returns
        -------
        Limit
            The belief after them.
        """
        require_positive(scatter=scatter)
        if not len(observed):
            return self
        noise = scatter / math.sqrt(len(observed))
        gain = self.deviation / math.hypot(self.deviation, noise)
        mean = self.mean + gain**2 * (sum(observed) / len(observed) - self.mean)
        return replace(self, mean=float(mean), deviation=gain * noise)

    def pass_probability(self, value: float, deviation: float = 0.0) -> float:
        """Give the fraction of a success that one measurement counts for.

        Parameters
        ----------
        value : float
            The measured value.
        deviation : float
            The standard deviation of its own error.

        Returns
        -------
        float
            The chance that it is on the right side of the limit.
        """
        require_non_negative(deviation=deviation)
        if math.isnan(value):
            raise InputError("a measured value must be a number, not nan")
        margin = self.mean - value if self.upper else value - self.mean
        spread = math.hypot(self.deviation, deviation)
        return math.erfc(-margin / spread / math.sqrt(2)) / 2 if spread else float(margin >= 0)


def _checked(points: Points, least: int = 2) -> tuple[Floats, Floats]:
    ordered = sorted(points)
    for value, probability in ordered:
        require_probability(probability=probability)
        if not abs(value) <= 1e100:
            raise InputError(f"a point's value must be a finite number, not {value}")
    values, levels = np.array(ordered, dtype=np.float64).reshape(-1, 2).T
    if (np.diff(levels) < 0).any():
        raise InputError("points on a CDF need probabilities that rise with their values")
    # People do say "certainly below 31", but no curve with tails can pass through that.
    kept = (levels > 0) & (levels < 1)
    if min(len(set(values[kept])), len(set(levels[kept]))) < least:
        wanted = "a point" if least == 1 else "two different points"
        raise InputError(f"give at least {wanted}, as [value, probability], with a probability inside (0, 1)")
    return values[kept], levels[kept]
