"""What a component type's whole record says: pooled rates, a life model, and the weight of each source."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearcast._types import Floats
from wearcast.reliability import (
    Combined,
    FailureRate,
    Pool,
    Reliability,
    WeibullLife,
    combine_rates,
    combine_trials,
    fit_weibull,
)
from wearcast.reliability.rates.fleet import pool_siblings
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.priors import Source
from wearcast_services.events.types import Evidence

_MOST_MODES = 12


class Counts(NamedTuple):
    failures: float
    exposure: float
    trials: float
    trial_failures: float


@dataclass(frozen=True, eq=False)
class Population:
    """``rate_priors`` and ``trial_priors`` hold all that the fleet didn't see itself.

    Each is a pair: the prior to report with, and the other of the plain and the adjusted one.
    """

    rate_priors: tuple[FailureRate, FailureRate]
    trial_priors: tuple[Reliability, Reliability]
    pool: Pool | None = None
    life: WeibullLife | None = None
    failures: float = 0
    modes: dict[str, WeibullLife] = field(default_factory=dict)


class Weighed(NamedTuple):
    """The fleet's own record is the first source of each, and is never discounted."""

    rate_sources: list[Source]
    rates: Combined[FailureRate]
    trial_sources: list[Source]
    trials: Combined[Reliability]


def rate_prior(settings: ComponentType) -> FailureRate:
    return settings.rate_prior.distribution() if settings.rate_prior else FailureRate()


def trial_prior(settings: ComponentType) -> Reliability:
    return settings.reliability_prior.distribution() if settings.reliability_prior else Reliability()


def unlearned(settings: ComponentType) -> Population:
    return Population((rate_prior(settings),) * 2, (trial_prior(settings),) * 2)


def weigh_sources(settings: ComponentType, field: Counts, evidence: Sequence[Evidence]) -> Weighed:
    sources = [*settings.sources, *map(source_of, evidence)]
    rated, tried = [s for s in sources if s.exposure], [s for s in sources if s.successes is not None]
    rates = combine_rates(
        [field.failures if field.exposure else 0, *(source.failures for source in rated)],
        [field.exposure, *(source.exposure or 0 for source in rated)],
        ["field", *(source.kind for source in rated)],
        rate_prior(settings),
        protect_field=True,
    )
    trials = combine_trials(
        [field.trial_failures, *(source.failures for source in tried)],
        [max(field.trials - field.trial_failures, 0), *(source.successes or 0 for source in tried)],
        ["field", *(source.kind for source in tried)],
        trial_prior(settings),
        protect_field=True,
    )
    return Weighed(rated, rates, tried, trials)


def source_of(event: Evidence) -> Source:
    """Raises ValueError if its numbers are out of range."""
    return Source(event.source, event.failures, event.kind, event.successes, event.exposure)


def learn_population(
    settings: ComponentType,
    field: Counts,
    evidence: Sequence[Evidence],
    siblings: Floats,
    lives: Floats,
    modes: Sequence[str | None] = (),
) -> Population:
    """``siblings`` has rows of (failures, exposure), and ``lives`` of (age, failed, entry age)."""
    weighed = weigh_sources(settings, field, evidence)
    failures, passed = field.failures if field.exposure else 0, field.trials - field.trial_failures
    adjusted_rate, plain_rate = (
        FailureRate(max(rate.shape - failures, min(0.5, rate.shape)), max(rate.rate - field.exposure, 0))
        for rate in (weighed.rates.adjusted, weighed.rates.plain)
    )
    adjusted, plain = (
        Reliability(_less(both.successes, passed), _less(both.failures, field.trial_failures))
        for both in (weighed.trials.adjusted, weighed.trials.plain)
    )
    # With no source to weigh it against, a stated prior is reported as it was stated.
    rate_priors = (
        (adjusted_rate, plain_rate) if weighed.rate_sources else (rate_prior(settings), adjusted_rate)
    )
    trial_priors = (adjusted, plain) if weighed.trial_sources else (trial_prior(settings), adjusted)
    gloomier = max(
        rate_priors, key=lambda prior: (prior.shape + failures) / (prior.rate + field.exposure or 1.0)
    )
    pool = pool_siblings(siblings[:, 0], siblings[:, 1], prior=gloomier)
    life_prior = settings.life_prior.distribution() if settings.life_prior else None
    life = None
    if lives[:, 1].any() or (life_prior and life_prior.scale):
        life = fit_weibull(lives[:, 0], lives[:, 1], entry=lives[:, 2], prior=life_prior)
    return Population(rate_priors, trial_priors, pool, life, field.failures, _by_mode(lives, modes))


def _by_mode(lives: Floats, modes: Sequence[str | None]) -> dict[str, WeibullLife]:
    """Competing risks: for each of the commonest modes, a life that ended in any other is a suspension."""
    if not any(modes):
        return {}
    named = np.array(
        [(mode or "unknown") if failed else "" for mode, failed in zip(modes, lives[:, 1], strict=True)]
    )
    common = Counter(sorted(filter(None, named.tolist()))).most_common(_MOST_MODES)
    return {mode: fit_weibull(lives[:, 0], named == mode, entry=lives[:, 2]) for mode, _ in common}


def _less(count: float, field: float) -> float:
    return count - field if count - field > 1e-6 else 0.5
