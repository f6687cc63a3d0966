"""Assessing failure rates and reliabilities."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from wearcast._types import Floats
from wearcast.reliability import Reliability, rate_change
from wearcast.reliability.evidence.trials import reliability_summaries
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.report import Subject, column, fill


def assess_rates(subjects: Sequence[Subject], models: TypeModels) -> None:
    for subject in subjects:
        _add_change(subject, models.settings.recent_window)
    population, limit = models.population, models.settings.rate_limit
    prior, pool = population.rate_priors[0], population.pool
    exposure = column(subjects, "exposure")
    failures = np.where(exposure > 0, column(subjects, "failures"), 0)
    unexposed = "no exposure yet, and no prior"
    fill(subjects, "rate", rate_summaries(prior.shape + failures, prior.rate + exposure), unexposed)
    recent = (
        prior.shape + column(subjects, "recent_failures"),
        prior.rate + column(subjects, "recent_exposure"),
    )
    fill(subjects, "recent_rate", rate_summaries(*recent), unexposed)
    pooled = None if pool is None else pool.summaries(failures, exposure)
    fill(subjects, "pooled_rate", pooled, "pooling takes three components of the type with exposure")
    above = None
    if limit is not None and pool is not None:  # siblings tell an unlucky part from a bad one
        above = pool.probability_above(failures, exposure, limit)
    elif limit is not None:
        chances = [
            special.gammaincc(p.shape + failures, (p.rate + exposure) * limit) for p in population.rate_priors
        ]
        above = np.where(exposure > 0, np.maximum(*chances), np.nan)
    fill(subjects, "rate_above_limit", above)


def assess_trials(subjects: Sequence[Subject], models: TypeModels) -> None:
    priors, target = models.population.trial_priors, models.settings.reliability_target
    summaries = assured = below = None
    trials, failed = column(subjects, "trials"), column(subjects, "trial_failures")
    known = (trials > 0) | (priors[0] != Reliability())
    if known.any():
        # Many components share their counts, and each Beta quantile is slow.
        counts, which = np.unique(np.maximum(trials - failed, 0) + 1j * failed, return_inverse=True)
        passes, fails = priors[0].successes + counts.real, priors[0].failures + counts.imag
        blank: Floats = np.where(known, 1, np.nan)
        summaries = reliability_summaries(passes, fails)[which] * blank[:, None]
        doubt = 1 - 0.5 ** (1 / np.maximum(counts.real + counts.imag, 1))
        assured = special.betaincinv(passes, fails, doubt)[which] * blank
        if target is not None:
            chances = [
                special.betainc(p.successes + counts.real, p.failures + counts.imag, target) for p in priors
            ]
            below = np.maximum(*chances)[which] * blank
    fill(subjects, "reliability", summaries, "no trials yet, and no prior")
    fill(subjects, "bayesian_reliability", assured)
    fill(subjects, "reliability_below_target", below)


def _add_change(subject: Subject, window: float | None) -> None:
    record, exposure = subject.component.record, subject.report["exposure"]
    # On a scale of exposure, time out of service doesn't pass for time without failures.
    change = rate_change(
        [min(record.exposure(u), exposure) for u in record.failures if exposure], 0, exposure, window
    )
    trend = {"rising": change.rising, "p_value": change.rise_p_value, "laplace": change.trend}
    subject.report.update(
        recent_failures=change.recent_failures,
        recent_exposure=change.recent_exposure,
        trend=trend if change.failures >= 3 else None,
    )
