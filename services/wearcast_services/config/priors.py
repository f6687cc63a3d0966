"""Priors and outside evidence, as people state them in fleet.toml or in a command's flags."""

import functools
import math
from typing import Literal, TypeAlias

from wearcast._settings import NonNegative, Positive, Probability, Section
from wearcast.reliability import (
    FailureRate,
    Limit,
    Reliability,
    WeibullPrior,
    rate_from_mtbf,
    rate_from_points,
    reliability_from_points,
)
from wearcast.reliability.checks import LARGEST, MOST_COUNTED, SMALLEST
from wearcast.reliability.life.prior import Z95

Points: TypeAlias = tuple[tuple[float, float], ...]
"""[value, probability that the truth is at most that value], however the question was put."""

# Fitting a curve to points takes milliseconds, and the service asks for the same priors all day.
_fitted_rate = functools.lru_cache(1024)(rate_from_points)
_fitted_mtbf = functools.lru_cache(1024)(rate_from_mtbf)
_fitted_reliability = functools.lru_cache(1024)(reliability_from_points)


def _require_one_form(section: Section, *forms: str) -> None:
    """Of the keys in ``forms``, those that are given must be exactly one form's."""
    given = {key for form in forms for key in form.split() if getattr(section, key) is not None}
    if given not in [set(form.split()) for form in forms]:
        raise ValueError("give " + "; or ".join(" and ".join(form.split()) for form in forms if form))


def _interval(low: float, high: float) -> Points:
    if low >= high:
        raise ValueError(f"the 5th percentile ({low:g}) must be below the 95th ({high:g})")
    return (low, 0.05), (high, 0.95)


class RatePrior(Section, frozen=True):
    """A belief about failures per unit of usage, in one of several forms."""

    mtbf: Positive | None = None
    error_factor: Positive | None = None
    p05: Positive | None = None
    p95: Positive | None = None
    mtbf_p05: Positive | None = None
    mtbf_p95: Positive | None = None
    failures: Positive | None = None
    exposure: NonNegative | None = None
    points: Points | None = None
    mtbf_points: Points | None = None

    def __post_init__(self) -> None:
        forms = "mtbf error_factor", "p05 p95", "mtbf_p05 mtbf_p95", "failures exposure"
        _require_one_form(self, *forms, "points", "mtbf_points")
        prior = self.distribution()
        if prior.shape > MOST_COUNTED or prior.rate > LARGEST or 0 < prior.rate < SMALLEST:
            raise ValueError("these numbers are too extreme to be a failure rate's prior")

    def distribution(self) -> FailureRate:
        if self.mtbf is not None and self.error_factor is not None:
            return _fitted_mtbf(self.mtbf, self.error_factor)
        if self.failures is not None and self.exposure is not None:
            return FailureRate(self.failures, self.exposure)
        if self.p05 is not None and self.p95 is not None:
            return _fitted_rate(_interval(self.p05, self.p95))
        if self.points is not None:
            return _fitted_rate(self.points)
        times = self.mtbf_points or ()
        if self.mtbf_p05 is not None and self.mtbf_p95 is not None:
            times = _interval(self.mtbf_p05, self.mtbf_p95)
        if not all(time > 0 and 0 <= probability <= 1 for time, probability in times):
            raise ValueError("each point needs an MTBF above zero and a probability between 0 and 1")
        return _fitted_rate(tuple((1 / time, 1 - probability) for time, probability in times))


class ReliabilityPrior(Section, frozen=True):
    """A belief about the chance of passing a trial. ``mean`` counts for as much as ``trials`` would."""

    failures: Positive | None = None
    successes: Positive | None = None
    mean: Probability | None = None
    trials: Positive | None = None
    p05: Probability | None = None
    p95: Probability | None = None
    points: Points | None = None

    def __post_init__(self) -> None:
        _require_one_form(self, "failures successes", "mean trials", "p05 p95", "points")
        prior = self.distribution()
        if not all(SMALLEST <= count <= MOST_COUNTED for count in (prior.failures, prior.successes)):
            raise ValueError("these numbers are too extreme to be a reliability's prior")

    def distribution(self) -> Reliability:
        if self.failures is not None and self.successes is not None:
            return Reliability(self.successes, self.failures)
        if self.mean is not None and self.trials is not None:
            return Reliability(self.mean * self.trials, (1 - self.mean) * self.trials)
        if self.p05 is not None and self.p95 is not None:
            return _fitted_reliability(_interval(self.p05, self.p95))
        return _fitted_reliability(self.points or ())


class LifePrior(Section, frozen=True):
    """Beliefs about a Weibull's shape and scale: a median and error factor, two quantiles, or points."""

    shape: Positive | None = None
    shape_error_factor: Positive | None = None
    shape_p05: Positive | None = None
    shape_p95: Positive | None = None
    shape_points: Points | None = None
    scale: Positive | None = None
    scale_error_factor: Positive | None = None
    scale_p05: Positive | None = None
    scale_p95: Positive | None = None
    scale_points: Points | None = None

    def __post_init__(self) -> None:
        for x in ("shape", "scale"):
            _require_one_form(self, "", f"{x} {x}_error_factor", f"{x}_p05 {x}_p95", f"{x}_points")
        if not SMALLEST <= (self.distribution().scale or 1) <= LARGEST:
            raise ValueError("this scale is too extreme to be a life")

    def distribution(self) -> WeibullPrior:
        stated: dict[str, float] = {}
        for name in ("shape", "scale"):
            median, factor, low, high, points = (
                getattr(self, name + ending) for ending in ("", "_error_factor", "_p05", "_p95", "_points")
            )
            if low is not None:
                points = _interval(low, high)
            if points is not None:
                if not all(value > 0 for value, _ in points):
                    raise ValueError(f"a {name} must be above zero")
                log = Limit.from_points((math.log(value), level) for value, level in points)
                median, factor = math.exp(min(log.mean, 700)), math.exp(min(Z95 * log.deviation, 700))
            if median is not None:
                stated |= {name: median, f"{name}_error_factor": factor}
        return WeibullPrior(**stated)


class UncertainLimit(Section, frozen=True):
    """The limit that a measurement is held to (Wang 2008, §3.2).

    The first belief is a ``mean`` and ``deviation``, a range ``between`` that spans six deviations, or
    elicited ``points``. It is updated by ``observed`` limits and by ``survey`` points, each of which
    implies one observed limit. Observations have the deviation ``scatter``: by default, the first belief's.
    """

    mean: float | None = None
    deviation: NonNegative | None = None
    between: tuple[float, float] | None = None
    points: Points | None = None
    observed: tuple[float, ...] = ()
    survey: Points = ()
    scatter: Positive | None = None
    side: Literal["upper", "lower"] = "upper"

    def __post_init__(self) -> None:
        _require_one_form(self, "mean deviation", "between", "points", "points deviation")
        if self.between is not None and not self.between[0] < self.between[1]:
            raise ValueError("between must be [low, high]")
        self.distribution()

    def distribution(self) -> Limit:
        return _limit(self)

    def pass_probability(self, value: float, deviation: float = 0.0) -> float:
        return self.distribution().pass_probability(value, deviation)


@functools.lru_cache(1024)
def _limit(stated: UncertainLimit) -> Limit:
    upper = stated.side == "upper"
    if stated.mean is not None and stated.deviation is not None:
        first = Limit(stated.mean, stated.deviation, upper)
    elif stated.between is not None:
        low, high = stated.between
        first = Limit((low + high) / 2, (high - low) / 6, upper)
    else:
        first = Limit.from_points(stated.points or (), stated.deviation, upper)
    scatter = stated.scatter or first.deviation
    observed = [*stated.observed, *(Limit.from_points([point], scatter).mean for point in stated.survey)]
    if observed and first.deviation == 0:
        raise ValueError("a limit with no deviation is certain, and observations can't update it")
    return first.update(observed, scatter) if observed else first


class Source(Section, frozen=True):
    """Evidence from elsewhere: failures with ``successes`` for trials, or with ``exposure`` for a rate."""

    name: str
    failures: NonNegative
    kind: Literal["field", "test", "similarity", "simulation", "expert"] | None = None
    successes: NonNegative | None = None
    exposure: Positive | None = None

    def __post_init__(self) -> None:
        _require_one_form(self, "successes", "exposure")
        for name, most in (("failures", MOST_COUNTED), ("successes", MOST_COUNTED), ("exposure", LARGEST)):
            if (value := getattr(self, name)) and not SMALLEST <= value <= most:
                raise ValueError(f"{name} must be between {SMALLEST:g} and {most:g}, not {value:g}")
