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
    """What is believed of the chance of passing a trial, as a Beta distribution. The default is uniform.

    Parameters
    ----------
    successes : float
        The number of passed trials that the belief is worth, with the prior's, above zero.
    failures : float
        The same for failed trials.
    trials : float
        The number of trials that were observed, without the prior's.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.reliability import Reliability
    >>> belief = Reliability().update(trials=15, failures=3)
    >>> round(belief.confidence_range(0.7), 5)
    0.75414
    """

    successes: float = 1.0
    failures: float = 1.0
    trials: float = 0.0

    def __post_init__(self) -> None:
        require_positive(successes=self.successes, failures=self.failures)
        require_non_negative(trials=self.trials)

    def update(self, trials: float, failures: float) -> "Reliability":
        """Add evidence.

        Parameters
        ----------
        trials : float
            The number of trials.
        failures : float
            How many of them failed. It may be fractional: a sample that passes with probability R adds 1 − R.

        Returns
        -------
        Reliability
            The belief after that evidence.

        Raises
        ------
        InputError
            If a number is negative, or there are more failures than trials.
        """
        require_non_negative(trials=trials, failures=failures)
        if failures > trials:
            raise InputError(f"{failures:g} failures in only {trials:g} trials")
        return Reliability(
            self.successes + (trials - failures), self.failures + failures, self.trials + trials
        )

    def quantile(self, level: float) -> float:
        """Give the reliability that the true one is below with a given probability.

        Parameters
        ----------
        level : float
            The probability, from 0 to 1.

        Returns
        -------
        float
            The reliability.
        """
        require_probability(level=level)
        return float(special.betaincinv(self.successes, self.failures, level))

    def bayesian_reliability(self, confidence: float | None = None) -> float:
        """Give a cautious single figure: the reliability that is exceeded with some confidence.

        Parameters
        ----------
        confidence : float
            The confidence, from 0 to 1. For N trials the default is 0.5^(1/N), which gives the median of the
            least of N draws (Wang 2008).

        Returns
        -------
        float
            The reliability.
        """
        if confidence is None:
            confidence = 0.5 ** (1 / max(self.trials, 1))
        require_probability(confidence=confidence)
        return self.quantile(1 - confidence)

    def confidence_range(self, target: float) -> float:
        """Give the confidence that the reliability reaches a target.

        Parameters
        ----------
        target : float
            The reliability that is wanted, from 0 to 1.

        Returns
        -------
        float
            The probability.
        """
        require_probability(target=target)
        return float(special.betaincc(self.successes, self.failures, target))

    def trials_needed(self, target: float, confidence: float, failures: float = 0) -> int:
        """Give the size of a test that would show a reliability.

        Parameters
        ----------
        target : float
            The reliability to be shown, above 0 and below 1.
        confidence : float
            The confidence that is wanted, above 0 and below 1.
        failures : float
            How many of the trials may fail.

        Returns
        -------
        int
            The fewest further trials.

        Examples
        --------
        >>> from wearcast.reliability import Reliability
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
        """Sum the belief up.

        Returns
        -------
        Summary
            The mean, median and 90 % interval of the chance of passing.
        """
        row = reliability_summaries(np.array([self.successes]), np.array([self.failures]))[0]
        return Summary(*row.tolist())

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


def confidence_bound(trials: float, target: float) -> float:
    """Give the most confidence that a number of trials can bring, which is that of a run with no failure.

    Parameters
    ----------
    trials : float
        The number of trials.
    target : float
        The reliability to be shown, from 0 to 1.

    Returns
    -------
    float
        The confidence, starting from a uniform prior.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.reliability import confidence_bound
    >>> round(confidence_bound(trials=20, target=0.9), 3)
    0.891
    """
    require_non_negative(trials=trials)
    require_probability(target=target)
    return float(1 - target ** (trials + 1))


def reliability_summaries(successes: Floats, failures: Floats) -> Floats:
    """Rows of (mean, p05, p50, p95) for many Beta posteriors."""
    pairs, which = np.unique(successes + 1j * failures, return_inverse=True)
    quantiles = special.betaincinv(pairs.real[:, None], pairs.imag[:, None], SUMMARY_LEVELS)[which]
    return np.column_stack([successes / (successes + failures), quantiles])
