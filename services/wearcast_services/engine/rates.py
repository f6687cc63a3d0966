"""Assessing failure rates and reliabilities."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from wearcast._types import Floats
from wearcast.reliability import Reliability, rate_change
from wearcast.reliability.evidence.trials import reliability_summaries
from wearcast.reliability.rates.fleet import RatePosteriors
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.report import ComponentTrend, RecordReport, distributions, numbers
from wearcast_services.engine.subject import Subject

_UNEXPOSED = "no exposure yet, and no prior"
_BOUND_CONFIDENCE = 0.95


def rate_posteriors(
    subjects: Sequence[Subject], models: TypeModels, *, pooled: bool = True
) -> RatePosteriors:
    exposure = np.array([subject.report.exposure for subject in subjects])
    failures = np.where(exposure > 0, [float(subject.report.failures) for subject in subjects], 0)
    prior, pool = models.population.rate_priors[0], models.population.pool
    return RatePosteriors(failures, exposure, prior.shape, prior.rate, pool if pooled else None)


def assess_rates(subjects: Sequence[Subject], models: TypeModels) -> None:
    for subject in subjects:
        _add_change(subject, models.settings.recent_window)
    reports, population = [subject.report for subject in subjects], models.population
    own, prior = rate_posteriors(subjects, models, pooled=False), population.rate_priors[0]
    lately = np.array([(report.recent_failures, report.recent_exposure) for report in reports]).T
    recent = rate_summaries(prior.shape + lately[0], prior.rate + lately[1])
    pooled = rate_posteriors(subjects, models).summaries if population.pool else np.full_like(recent, np.nan)
    rows = zip(
        *map(distributions, (own.summaries, recent, pooled)), numbers(_above_limit(own, models)), strict=True
    )
    for report, row in zip(reports, rows, strict=True):
        report.rate, report.recent_rate, report.pooled_rate, report.rate_above_limit = row
        if report.rate is None:
            report.reasons["rate"] = _UNEXPOSED
        if report.recent_rate is None:
            report.reasons["recent_rate"] = _UNEXPOSED
        if not report.failures and report.exposure:
            say_no_failure(report, has_prior=prior.rate > 0)
        if report.pooled_rate is None:
            report.reasons["pooled_rate"] = "pooling takes three components of the type with exposure"


def say_no_failure(report: RecordReport, *, has_prior: bool) -> None:
    """Such a record supports only an upper bound, and its last stretch can't be worse than the whole."""
    report.recent_rate, report.reasons["recent_rate"] = None, "there has been no failure"
    report.rate_bound = None if has_prior else -math.log(1 - _BOUND_CONFIDENCE) / report.exposure


def _above_limit(own: RatePosteriors, models: TypeModels) -> Floats:
    population, limit, failures, exposure = (
        models.population,
        models.settings.rate_limit,
        own.failures,
        own.exposure,
    )
    if limit is None:
        return np.full(len(exposure), np.nan)
    if population.pool is not None:  # siblings tell an unlucky part from a bad one
        return population.pool.probability_above(failures, exposure, limit)
    chances = [
        special.gammaincc(p.shape + failures, (p.rate + exposure) * limit) for p in population.rate_priors
    ]
    return np.where(exposure > 0, np.maximum(*chances), np.nan)


def assess_trials(subjects: Sequence[Subject], models: TypeModels) -> None:
    priors, target = models.population.trial_priors, models.settings.reliability_target
    reports = [s.report for s in subjects if s.report.trials > 0 or priors[0] != Reliability()]
    if reports:
        trials, failed = np.array([(report.trials, report.trial_failures) for report in reports]).T
        # Many components share their counts, and each Beta quantile is slow.
        counts, which = np.unique(np.maximum(trials - failed, 0) + 1j * failed, return_inverse=True)
        passes, fails = priors[0].successes + counts.real, priors[0].failures + counts.imag
        doubt = 1 - 0.5 ** (1 / np.maximum(counts.real + counts.imag, 1))
        below = np.full(len(counts), np.nan)
        if target is not None:
            below = np.maximum(
                *(
                    special.betainc(p.successes + counts.real, p.failures + counts.imag, target)
                    for p in priors
                )
            )
        summaries, assured = reliability_summaries(passes, fails), special.betaincinv(passes, fails, doubt)
        rows = list(zip(distributions(summaries), numbers(assured), numbers(below), strict=True))
        for report, row in zip(reports, which.tolist(), strict=True):
            report.reliability, report.bayesian_reliability, report.reliability_below_target = rows[row]
    for subject in subjects:
        if subject.report.reliability is None:
            subject.report.reasons["reliability"] = "no trials yet, and no prior"


def _add_change(subject: Subject, window: float | None) -> None:
    record, report = subject.component.record, subject.report
    exposure = report.exposure
    # On a scale of exposure, time out of service doesn't pass for time without failures.
    change = rate_change(
        [min(record.exposure(u), exposure) for u in record.failures if exposure], 0, exposure, window
    )
    report.recent_failures, report.recent_exposure = change.recent_failures, change.recent_exposure
    if change.failures >= 3:
        report.trend = ComponentTrend(change.rising, change.rise_p_value, change.trend)
