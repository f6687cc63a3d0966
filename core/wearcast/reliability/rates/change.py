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
    """All fields but ``rise_p_value`` are sums, and can be added over units."""

    failures: float = 0
    exposure: float = 0.0
    recent_failures: float = 0
    recent_exposure: float = 0.0
    trend_score: float = 0.0
    trend_variance: float = 0.0
    rise_p_value: float = 1.0

    @property
    def rising(self) -> bool:
        """The recommended alarm. It is strict enough to be checked after every event."""
        return self.rise_p_value < RISING_BELOW

    @property
    def trend(self) -> float | None:
        """Laplace's statistic: about standard normal at a constant rate, and positive at a rising one."""
        return self.trend_score / math.sqrt(self.trend_variance) if self.trend_variance > 0 else None

    @property
    def trend_p_value(self) -> float | None:
        """Two-sided, and meant for a single look."""
        return None if self.trend is None else math.erfc(abs(self.trend) / math.sqrt(2))

    def recent_rate(self, prior: FailureRate | None = None) -> FailureRate:
        return (prior or FailureRate()).update(self.recent_failures, self.recent_exposure)

    def _facts(self) -> dict[str, object]:
        names = ("rising", "failures", "exposure", "recent_failures", "recent_exposure", "rise_p_value")
        return {name: getattr(self, name) for name in names}


def rate_change(
    failure_usages: Iterable[float], start: float, end: float, window: float | None = None
) -> RateChange:
    """For a unit watched from usage ``start`` to ``end``. Recent is the last ``window``, or last quarter.

    >>> rate_change([900, 2100, 2900, 4200, 5000, 6100, 6950, 6960, 6975, 6980, 6990], 0, 7000).rising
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
    """The sums over units, with the recent exposure tested against the earlier."""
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
