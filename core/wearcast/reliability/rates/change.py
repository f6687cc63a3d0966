"""Has a repairable unit's failure rate changed? Every figure is a function of its failure usages alone."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

from scipy import special

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast.reliability.rates.gamma import FailureRate

RISING_BELOW = 0.005
"""The rate is called rising when ``rise_p_value`` is below this."""

_RUNS = (2, 4, 7, 12, 20, 32, 50)
_RECENT_FRACTION = 0.25


@shown
@dataclass(frozen=True, slots=True)
class RateChange:
    """Whether the failure rate of a repairable unit, or of a fleet, has changed.

    It comes from `rate_change` or `fleet_change`. Every attribute but ``rise_p_value`` is a sum over units.

    Attributes
    ----------
    failures : float
        The number of failures.
    exposure : float
        The usage that was watched.
    recent_failures : float
        The number of failures in the recent part of it.
    recent_exposure : float
        The usage of that part.
    trend_score : float
        The sum of the failures' distances past the middle of the watch.
    trend_variance : float
        The variance that this sum has at a constant rate.
    rise_p_value : float
        The chance that a constant rate would crowd the latest failures as much.

    Examples
    --------
    >>> from wearcast.reliability import rate_change
    >>> change = rate_change([100, 400, 800, 900, 950], start=0, end=1000)
    >>> change.recent_failures, change.recent_exposure, round(change.trend, 2)
    (3, 250.0, 1.01)
    """

    failures: float = 0
    exposure: float = 0.0
    recent_failures: float = 0
    recent_exposure: float = 0.0
    trend_score: float = 0.0
    trend_variance: float = 0.0
    rise_p_value: float = 1.0

    @property
    def rising(self) -> bool:
        """Whether to raise the alarm. The test is strict enough to be made again after every event."""
        return self.rise_p_value < RISING_BELOW

    @property
    def trend(self) -> float | None:
        """Laplace's statistic: about standard normal at a constant rate, and positive if it rises."""
        return self.trend_score / math.sqrt(self.trend_variance) if self.trend_variance > 0 else None

    @property
    def trend_p_value(self) -> float | None:
        """The two-sided p-value of ``trend``, meant for a single look. It is None with no failure."""
        return None if self.trend is None else math.erfc(abs(self.trend) / math.sqrt(2))

    def recent_rate(self, prior: FailureRate | None = None) -> FailureRate:
        """Estimate the rate from the recent exposure alone.

        Parameters
        ----------
        prior : FailureRate
            What is believed beforehand. The default is Jeffreys' prior.

        Returns
        -------
        FailureRate
            The belief about the recent rate.
        """
        return (prior or FailureRate()).update(self.recent_failures, self.recent_exposure)

    def _facts(self) -> dict[str, object]:
        names = ("rising", "failures", "exposure", "recent_failures", "recent_exposure", "rise_p_value")
        return {name: getattr(self, name) for name in names}


def rate_change(
    failure_usages: Iterable[float], start: float, end: float, window: float | None = None
) -> RateChange:
    """Test whether a repairable unit has lately been failing more often.

    Parameters
    ----------
    failure_usages : iterable of float
        The unit's usage at each failure.
    start : float
        The usage at which the watch began.
    end : float
        The usage at which it ended.
    window : float
        How much of the latest usage counts as recent. By default it is the last quarter.

    Returns
    -------
    RateChange
        The counts and the tests. Its ``rising`` is the alarm.

    Raises
    ------
    InputError
        If the watch runs backwards, or a failure is outside it.

    Examples
    --------
    >>> from wearcast.reliability import rate_change
    >>> failures = [900, 2100, 2900, 4200, 5000, 6100, 6950, 6960, 6975, 6980, 6990]
    >>> rate_change(failures, start=0, end=7000).rising
    True
    """
    span = end - start
    if not 0 <= span < 1e100:
        raise InputError(f"the observed span must run forwards and be finite, not from {start:g} to {end:g}")
    if window is not None:
        require_positive(window=window)
    recent = span * _RECENT_FRACTION if window is None else min(window, span)
    usages = sorted(failure_usages)
    if not usages:
        return RateChange(0, span, 0, recent)
    if span == 0:
        raise InputError("failures need some exposure, but the exposure is 0")
    if outside := [usage for usage in usages if not start <= usage <= end]:
        raise InputError(f"a failure at {outside[0]:g} is outside the observed span, {start:g} to {end:g}")
    count = len(usages)
    earlier = 0 if recent == span else bisect_right(usages, end - recent)
    # A failure that itself ends the watch could not have fallen anywhere else.
    free = usages[:-1] if usages[-1] == end else usages
    score, variance = math.fsum(usage - start - span / 2 for usage in free), len(free) * span**2 / 12
    return RateChange(count, span, count - earlier, recent, score, variance, _run_p_value(usages, end, span))


def _run_p_value(usages: list[float], end: float, span: float) -> float:
    """How surprising it is that the last few failures came so close to the end.

    At a constant rate, failures are uniform over the span, whatever that rate is, so the k-th from the
    end has a Beta distribution. The latest is not counted: it is often what prompted the look. Several
    k are tried, and Bonferroni's correction pays for that.
    """
    earlier = sorted(set(usages))[:-1]  # a meter that is read seldom stacks failures on one usage
    count = len(earlier)
    chances = [special.betainc(k, count - k + 1, (end - earlier[-k]) / span) for k in _RUNS if k <= count]
    return min(1.0, len(_RUNS) * float(min(chances, default=1.0)))


def rise_p_value(recent_failures: float, recent_exposure: float, failures: float, exposure: float) -> float:
    """The exact chance that a constant rate puts so many of all the failures in the recent exposure."""
    if recent_failures <= 0 or recent_exposure >= exposure:
        return 1.0
    return float(special.betainc(recent_failures, failures - recent_failures + 1, recent_exposure / exposure))


def fleet_change(changes: Iterable[RateChange]) -> RateChange:
    """Test whether a whole fleet has lately been failing more often, even if no one unit shows it.

    Parameters
    ----------
    changes : iterable of RateChange
        Each unit's result from `rate_change`.

    Returns
    -------
    RateChange
        Their sums, with the recent exposure tested against the earlier.

    Examples
    --------
    >>> from wearcast.reliability import fleet_change, rate_change
    >>> units = [rate_change([800 + 10 * number], start=0, end=1000) for number in range(8)]
    >>> units[0].rising, fleet_change(units).rising
    (False, True)
    """
    rows = [
        (c.failures, c.exposure, c.recent_failures, c.recent_exposure, c.trend_score, c.trend_variance)
        for c in changes
    ]
    if not rows:
        return RateChange()
    failures, exposure, recent_failures, recent_exposure, score, variance = map(
        math.fsum, zip(*rows, strict=True)
    )
    chance = rise_p_value(recent_failures, recent_exposure, failures, exposure)
    return RateChange(failures, exposure, recent_failures, recent_exposure, score, variance, chance)
