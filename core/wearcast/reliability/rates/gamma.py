"""The Poisson-gamma failure rate (Han 2013, §3.2)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._errors import InputError, require_non_negative, require_positive, require_probability
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Axes, Figure, Floats
from wearcast.reliability.checks import require_open_probability
from wearcast.reliability.numerics import through_lattice


@dataclass(frozen=True, slots=True)
class FailureRate:
    """What is believed of a constant rate of failures per unit of usage, as a gamma distribution.

    The default is Jeffreys' prior, which knows nothing until it is updated. `rate_from_mtbf` and
    `rate_from_points` make one from what an expert says.

    Parameters
    ----------
    shape : float
        The number of failures that the belief is worth, above zero.
    rate : float
        The exposure that it is worth, in units of usage.

    Raises
    ------
    InputError
        If a number is out of its range. Methods that need a rate raise it while there is no exposure.

    Examples
    --------
    >>> from wearcast.reliability import FailureRate
    >>> belief = FailureRate().update(failures=2, exposure=1000)
    >>> belief.summary().mean
    0.0025
    >>> belief.future_failures(horizon=2000).p95
    12.0
    """

    shape: float = 0.5
    rate: float = 0.0

    def __post_init__(self) -> None:
        require_positive(shape=self.shape)
        require_non_negative(rate=self.rate)

    def update(self, failures: float, exposure: float) -> "FailureRate":
        """Add evidence.

        Parameters
        ----------
        failures : float
            The number of failures that were seen.
        exposure : float
            The usage in which they were seen, summed over all the units.

        Returns
        -------
        FailureRate
            The belief after that evidence.

        Raises
        ------
        InputError
            If a number is negative, or there are failures with no exposure.
        """
        require_non_negative(failures=failures, exposure=exposure)
        if failures > 0 and exposure == 0:
            raise InputError("failures need some exposure, but the exposure is 0")
        return FailureRate(self.shape + failures, self.rate + exposure)

    def cdf(self, limit: float) -> float:
        """Give the confidence that the rate is at or below a limit.

        Parameters
        ----------
        limit : float
            The limit, in failures per unit of usage.

        Returns
        -------
        float
            The probability.
        """
        require_non_negative(limit=limit)
        return float(special.gammainc(self.shape, self._exposure() * limit))

    def quantile(self, level: float) -> float:
        """Give the rate that the true one is below with a given probability.

        Parameters
        ----------
        level : float
            The probability, from 0 to 1.

        Returns
        -------
        float
            The rate, in failures per unit of usage.
        """
        require_probability(level=level)
        return float(special.gammaincinv(self.shape, level) / self._exposure())

    def summary(self) -> Summary:
        """Sum the belief up.

        Returns
        -------
        Summary
            The mean, median and 90 % interval of the failures per unit of usage.
        """
        return Summary(*rate_summaries(np.array([self.shape]), np.array([self._exposure()]))[0].tolist())

    def exposure_needed(self, limit: float, confidence: float, failures: float = 0) -> float:
        """Give the length of a test that would show the rate to be below a limit.

        Parameters
        ----------
        limit : float
            The limit, in failures per unit of usage.
        confidence : float
            The confidence that is wanted, above 0 and below 1.
        failures : float
            The number of failures that the test may have.

        Returns
        -------
        float
            The further exposure, which is 0 if the limit is shown already.
        """
        require_positive(limit=limit)
        require_non_negative(failures=failures)
        require_open_probability(confidence=confidence)
        return max(0.0, float(special.gammaincinv(self.shape + failures, confidence)) / limit - self.rate)

    def future_failures(self, horizon: float) -> Summary:
        """Predict the number of failures, allowing both for chance and for the uncertainty of the rate.

        Parameters
        ----------
        horizon : float
            The further usage, summed over all the units.

        Returns
        -------
        Summary
            The number of failures in it.
        """
        require_non_negative(horizon=horizon)
        row = count_summaries(np.array([self.shape]), np.array([self._exposure()]), horizon)[0]
        return Summary(*row.tolist())

    def ageing_reliability(self, usage: float, fewer_than: int = 1) -> Summary:
        """Give the chance of getting through a mission, which is uncertain because the rate is.

        Parameters
        ----------
        usage : float
            The length of the mission, in units of usage.
        fewer_than : int
            The mission succeeds if it has fewer failures than this.

        Returns
        -------
        Summary
            The chance, which Han (2013) calls the ageing reliability.
        """
        _require_ageing(usage, fewer_than)
        shape, rate = np.array([[self.shape]]), np.array([[self._exposure()]])
        rates = rate_summaries(shape[0], rate[0])
        return Summary(*ageing_summaries(shape, rate, np.ones(1), rates, usage, fewer_than)[0].tolist())

    def ageing_confidence(self, target: float, usage: float, fewer_than: int = 1) -> float:
        """Give the confidence that the chance of getting through a mission reaches a target.

        Parameters
        ----------
        target : float
            The chance that is wanted, above 0 and below 1.
        usage : float
            The length of the mission, in units of usage.
        fewer_than : int
            The mission succeeds if it has fewer failures than this.

        Returns
        -------
        float
            The probability, which Han (2013) calls the confidence range.

        Examples
        --------
        >>> from wearcast.reliability import FailureRate
        >>> round(FailureRate(4, 10).ageing_confidence(0.7, usage=10, fewer_than=4), 5)
        0.3
        """
        return self.cdf(ageing_limit(target, usage, fewer_than))

    def ageing_bound(self, exposure: float, target: float, usage: float, fewer_than: int = 1) -> float:
        """Give the most confidence that a test could bring, which is that after a test with no failure.

        Parameters
        ----------
        exposure : float
            The length of the test, in units of usage.
        target : float
            The wanted chance of getting through the mission.
        usage : float
            The length of the mission, in units of usage.
        fewer_than : int
            The mission succeeds if it has fewer failures than this.

        Returns
        -------
        float
            The probability, which Han (2013) calls the confidence bound.
        """
        return self.update(0, exposure).ageing_confidence(target, usage, fewer_than)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the belief's density and its 90 % interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.rates import belief_plot

        return belief_plot(self, ax)

    def _exposure(self) -> float:
        if self.rate == 0:
            raise InputError("a failure rate needs some exposure or an informative prior")
        return self.rate


def ageing_limit(target: float, usage: float, fewer_than: int = 1) -> float:
    """Give the highest failure rate at which the chance of getting through a mission still reaches a target.

    Parameters
    ----------
    target : float
        The chance that is wanted, above 0 and below 1.
    usage : float
        The length of the mission, in units of usage.
    fewer_than : int
        The mission succeeds if it has fewer failures than this.

    Returns
    -------
    float
        The rate, in failures per unit of usage.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.reliability import ageing_limit
    >>> round(ageing_limit(0.9, usage=100), 6)
    0.001054
    """
    _require_ageing(usage, fewer_than)
    require_open_probability(target=target)
    return float(special.gammainccinv(fewer_than, target)) / usage


def _require_ageing(usage: float, fewer_than: int) -> None:
    require_positive(usage=usage)
    if not (fewer_than >= 1 and fewer_than % 1 == 0):
        raise InputError(f"fewer_than must be a whole number, 1 or more, not {fewer_than}")


def ageing_summaries(
    shape: Floats, rate: Floats, weights: Floats, rates: Floats, usage: float, fewer_than: int
) -> Floats:
    """Rows of (mean, p05, p50, p95) of the ageing reliability, for gamma mixtures summarised in ``rates``."""
    mean = (special.betaincc(fewer_than, shape, usage / (usage + rate)) * weights).sum(axis=1)
    return np.column_stack([np.minimum(mean, 1), special.gammaincc(fewer_than, usage * rates[:, :0:-1])])


def count_summaries(
    shape: Floats, rate: Floats, horizon: Floats | float, weights: Floats | None = None
) -> Floats:
    """Rows of (mean, p05, p50, p95) of the failures within ``horizon``; NaN where there is no exposure.

    With ``weights``, each row of ``shape`` and ``rate`` is a mixture of gammas.
    """
    if weights is None:
        shape, rate, weights = shape[:, None], rate[:, None], np.ones(1)
    odds = np.reshape(horizon, (-1, 1)) / np.where(rate > 0, rate, np.nan)
    mean = (shape * odds * weights).sum(axis=1)
    deviation = np.sqrt(
        ((shape * odds * (1 + odds) + (shape * odds - mean[:, None]) ** 2) * weights).sum(axis=1)
    )
    columns = [mean]
    for level in SUMMARY_LEVELS:
        # Bisection on whole numbers, from the bracket that Cantelli's inequality gives.
        low = np.maximum(np.ceil(mean - deviation * np.sqrt((1 - level) / level)) - 1, -1)
        high = np.floor(mean + deviation * np.sqrt(level / (1 - level)))
        while len(rows := np.flatnonzero(high - low > np.maximum(1, high * 1e-12))):
            middle = np.floor((low[rows] + high[rows]) / 2)
            below = special.betainc(shape[rows], middle[:, None] + 1, 1 / (1 + odds[rows]))
            reached = (below * weights).sum(axis=1) >= level
            high[rows[reached]], low[rows[~reached]] = middle[reached], middle[~reached]
        columns.append(high)
    return np.column_stack(columns)


def rate_summaries(shape: Floats, rate: Floats) -> Floats:
    """Rows of (mean, p05, p50, p95) for many Gamma posteriors; NaN where there is no exposure."""

    def log_ratios(log_shapes: Floats, _: object) -> Floats:
        shapes = np.exp(log_shapes)[:, None]
        log: Floats = np.log(np.maximum(special.gammaincinv(shapes, SUMMARY_LEVELS) / shapes, 1e-300))
        return log

    # A quantile over the mean depends on the shape alone, and so smoothly that this is right to 1e-10.
    ratios = np.exp(through_lattice(log_ratios, np.log(shape), 0.004))
    mean = shape / np.where(rate > 0, rate, np.nan)
    return np.column_stack([mean, mean[:, None] * ratios])
