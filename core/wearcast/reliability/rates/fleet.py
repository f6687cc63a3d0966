"""The rates of many components at once: when they are pooled, and what they say of the future."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats, Ints
from wearcast.reliability.rates.gamma import (
    FailureRate,
    ageing_limit,
    ageing_summaries,
    count_summaries,
    rate_summaries,
)
from wearcast.reliability.rates.mixtures import Mixtures
from wearcast.reliability.rates.pooling import Pool, fit_pool

FEWEST_SIBLINGS = 3
BAD_ACTOR_MULTIPLE = 2  # of the fleet's rate


@dataclass(frozen=True)
class Outlook:
    """What is asked beyond the rate itself: a rate to be below, or a horizon and perhaps a target for it."""

    limit: float | None = None
    horizon: float | None = None
    fewer_than: int = 1
    target: float | None = None
    confidence: float = 0.9


@dataclass(frozen=True, eq=False)
class RatePosteriors:
    """Each component's posterior: through the ``pool`` if there is one, and else from its own gamma prior."""

    failures: Floats
    exposure: Floats
    prior_shape: Floats | float
    prior_rate: Floats | float
    pool: Pool | None = None
    expert: Floats | None = None

    @cached_property
    def summaries(self) -> Floats:
        """Rows of (mean, p05, p50, p95); NaN with no exposure and no prior."""
        if self.pool is not None:
            return self.pool.summaries(self.failures, self.exposure, self.expert)
        return rate_summaries(self.prior_shape + self.failures, self.prior_rate + self.exposure)

    def mixtures(self, failures: Floats) -> Mixtures:
        """The posteriors, had these been the counts."""
        if self.pool is not None:
            return Mixtures(self.pool.weights, *self.pool.gammas(failures, self.exposure, self.expert))
        shape, rate = self.prior_shape + failures, self.prior_rate + self.exposure
        return Mixtures(np.ones(1), shape[:, None], rate[:, None])

    def gammas(self) -> tuple[Floats, Floats]:
        """Shape and rate of the gamma with each one's mean and variance. The rate is NaN with no basis."""
        both = self.mixtures(self.failures)
        if self.pool is None:
            return both.shape[:, 0], np.where(both.rate[:, 0] > 0, both.rate[:, 0], np.nan)
        mean = (both.shape / both.rate) @ both.weights
        shape = 1 / ((both.shape * (both.shape + 1) / (both.rate * mean[:, None]) ** 2) @ both.weights - 1)
        return shape, shape / mean

    def forecast(self, outlook: Outlook) -> dict[str, Floats]:
        """The figures that were asked for, by name, each with a number or a row of four a component."""
        limit, horizon, found = outlook.limit, outlook.horizon, {}
        if limit is None and horizon is None:
            return {}
        posterior, rates = self.mixtures(self.failures), self.summaries
        if horizon is not None:
            shape, rate, weights = posterior.shape, posterior.rate, posterior.weights
            found["future_failures"] = count_summaries(shape, rate, horizon, weights)
            found["ageing_reliability"] = ageing_summaries(
                shape, rate, weights, rates, horizon, outlook.fewer_than
            )
            if outlook.target is not None:
                limit = ageing_limit(outlook.target, horizon, outlook.fewer_than)
        if limit is not None:
            unknown = 0 * rates[:, 0]
            found["confidence_range"] = posterior.cdf(limit) + unknown
            found["confidence_bound"] = self.mixtures(0 * self.failures).cdf(limit) + unknown
            found["exposure_needed"] = posterior.exposure_needed(limit, outlook.confidence)
        return found


class Group(NamedTuple):
    """Components that were estimated together, by their places in the input."""

    members: Ints
    posteriors: RatePosteriors


def pool_siblings(
    failures: Floats, exposure: Floats, expert: Floats | None = None, prior: FailureRate | None = None
) -> Pool | None:
    """None if there are too few to borrow from each other."""
    enough = len(failures) >= FEWEST_SIBLINGS and exposure.any()
    return fit_pool(failures, exposure, expert, prior) if enough else None


def own_priors(expert: Floats, prior: FailureRate | None) -> tuple[Floats, Floats]:
    """Shapes and rates. Left uncorrected, an expert's rate is the mean of a prior worth half a failure."""
    prior = prior or FailureRate()
    return np.where(np.isnan(expert), prior.shape, 0.5), np.where(np.isnan(expert), prior.rate, 0.5 / expert)


def estimate_rates(
    failures: Floats, exposure: Floats, expert: Floats, prior: FailureRate | None, *, pool: bool = True
) -> list[Group]:
    """Components with an expert rate form one population, and those where it is NaN form another."""
    has_expert = ~np.isnan(expert)
    if prior is not None and has_expert.all():
        raise InputError("expert rates are a prior already: give them or --prior, not both")
    groups = []
    for members, stated in ((np.flatnonzero(has_expert), True), (np.flatnonzero(~has_expert), False)):
        if len(members):
            counts, rates = (failures[members], exposure[members]), expert[members] if stated else None
            fitted = pool_siblings(*counts, rates, None if stated else prior) if pool else None
            priors = own_priors(expert[members], prior)
            groups.append(Group(members, RatePosteriors(*counts, *priors, fitted, rates)))
    return groups
