"""The report of a component type: posteriors from the sums of its components' counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from typing import NamedTuple

from msgspec import Struct

from wearcast import InputError, Summary
from wearcast.reliability import (
    Combined,
    FailureRate,
    Reliability,
    WeibullLife,
    ageing_limit,
    confidence_bound,
)
from wearcast.reliability.checks import MOST_COUNTED
from wearcast.reliability.rates.change import RISING_BELOW, rise_p_value
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.priors import Source
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.population import Counts, rate_prior, trial_prior, weigh_sources
from wearcast_services.engine.rates import say_no_failure
from wearcast_services.engine.report import Distribution, Json, RecordReport, Trend
from wearcast_services.events.types import Evidence


class Totals(NamedTuple):
    """Over a type's components. Retired ones aren't counted, but their records are."""

    components: int = 0
    failed: int = 0
    failures: int = 0
    exposure: float = 0.0
    trials: float = 0.0
    trial_failures: float = 0.0
    recent_failures: float = 0.0
    recent_exposure: float = 0.0


class WeighedEvidence(Struct, frozen=True):
    prior: Distribution | None
    plain: Distribution | None
    adjusted: Distribution | None
    parameters: dict[str, FailureRate | Reliability]
    prior_weight: float
    sources: list[Json]
    consistency: float
    conflict: bool


class LifeReport(Struct, frozen=True):
    shape: Summary
    scale: Summary
    b10: Summary
    failures: float
    lives: float
    prior_dominates: bool
    prior_conflict: tuple[str, ...] = ()
    modes: dict[str, "LifeReport"] = {}


class AgeingReport(Struct, frozen=True):
    usage: float
    fewer_than: int
    target: float
    reliability: Summary
    confidence_range: float
    confidence_bound: float
    exposure_needed: float


class TypeReport(RecordReport, kw_only=True):
    components: int
    failed: int
    lead_time: float
    evidence: dict[str, WeighedEvidence]
    trend: Trend | None = None
    expected_failures: Summary | None = None
    exposure_needed: float | None = None
    ageing: AgeingReport | None = None
    confidence_bound: float | None = None
    trials_needed: int | None = None
    life: LifeReport | None = None


def field_counts(totals: Totals) -> Counts:
    share = min(1.0, MOST_COUNTED / 2 / max(totals.trials, 1))  # more trials than this tell nothing more
    return Counts(totals.failures, totals.exposure, share * totals.trials, share * totals.trial_failures)


def report_type(
    name: str, totals: Totals, evidence: Sequence[Evidence], models: TypeModels, confidence: float
) -> TypeReport:
    settings = models.settings
    weighed = weigh_sources(settings, field_counts(totals), evidence)
    field_rate = {"failures": totals.failures, "exposure": totals.exposure}
    field_trials = {"failures": totals.trial_failures, "successes": totals.trials - totals.trial_failures}
    report = TypeReport(
        type=name,
        **totals._asdict(),
        horizon=models.horizon,
        lead_time=models.lead_time,
        model_version=models.model_version,
        evidence={
            "rate": _evidence(weighed.rates, rate_prior(settings), field_rate, weighed.rate_sources),
            "reliability": _evidence(
                weighed.trials, trial_prior(settings), field_trials, weighed.trial_sources
            ),
        },
    )
    _add_rates(report, weighed.rates, bool(weighed.rate_sources), settings, confidence)
    _add_trials(report, weighed.trials, bool(weighed.trial_sources), settings, confidence)
    if life := models.population.life:
        report.life = _life(life, {mode: _life(own, {}) for mode, own in models.population.modes.items()})
    else:
        report.reasons["life"] = "it is fitted shortly after a life ends in failure, or from a prior"
    return report


def _life(life: WeibullLife, modes: dict[str, LifeReport]) -> LifeReport:
    fitted = life.shape, life.scale, life.life_by(0.1)
    return LifeReport(*fitted, life.failures, life.units, life.prior_dominates, life.prior_conflict, modes)


def _add_rates(
    report: TypeReport,
    combined: Combined[FailureRate],
    weighed: bool,
    settings: ComponentType,
    confidence: float,
) -> None:
    rate = combined.adjusted if weighed else combined.plain
    if rate.rate == 0:
        report.reasons["rate"] = "no exposure yet, and no prior"
        return
    report.rate = _summary(rate)
    report.expected_failures = rate.future_failures(report.components * report.horizon)
    if report.recent_exposure > 0:
        recent = report.recent_failures, report.recent_exposure
        report.recent_rate = _summary(rate_prior(settings).update(*recent))
        chance = rise_p_value(*recent, report.failures, report.exposure)
        report.trend = Trend(chance < RISING_BELOW, chance)
    if not report.failures and report.exposure:
        say_no_failure(report, has_prior=weighed or rate_prior(settings).rate > 0)
    if limit := settings.rate_limit:
        report.rate_above_limit = max(1 - r.cdf(limit) for r in (combined.plain, combined.adjusted) if r.rate)
        report.exposure_needed = rate.exposure_needed(limit, confidence)
    if ageing := settings.ageing:
        demand = ageing.target, ageing.usage, ageing.fewer_than
        report.ageing = AgeingReport(
            usage=ageing.usage,
            fewer_than=ageing.fewer_than,
            target=ageing.target,
            reliability=rate.ageing_reliability(ageing.usage, ageing.fewer_than),
            confidence_range=rate.ageing_confidence(*demand),
            confidence_bound=FailureRate(rate_prior(settings).shape, rate.rate).ageing_confidence(*demand),
            exposure_needed=rate.exposure_needed(ageing_limit(*demand), confidence),
        )


def _add_trials(
    report: TypeReport,
    combined: Combined[Reliability],
    weighed: bool,
    settings: ComponentType,
    confidence: float,
) -> None:
    reliability = combined.adjusted if weighed else combined.plain
    if reliability == Reliability():
        report.reasons["reliability"] = "no trials yet, and no prior"
        return
    report.reliability, report.bayesian_reliability = (
        _summary(reliability),
        reliability.bayesian_reliability(),
    )
    if target := settings.reliability_target:
        ranges = (both.confidence_range(target) for both in (combined.plain, combined.adjusted))
        report.reliability_below_target = 1 - min(ranges)
        report.confidence_bound = confidence_bound(reliability.trials, target)
        with suppress(InputError):  # more than could ever be run
            report.trials_needed = reliability.trials_needed(target, confidence)


def _evidence(
    combined: Combined[FailureRate] | Combined[Reliability],
    prior: FailureRate | Reliability,
    field: Json,
    sources: Sequence[Source],
) -> WeighedEvidence:
    listed = [{"name": "this fleet", "kind": "field", **field}]
    listed += [{"name": s.name, "kind": s.kind, **{key: getattr(s, key) for key in field}} for s in sources]
    return WeighedEvidence(
        prior=_summary(prior),
        plain=_summary(combined.plain),
        adjusted=_summary(combined.adjusted),
        parameters={"prior": prior, "plain": combined.plain, "adjusted": combined.adjusted},
        prior_weight=combined.prior_weight,
        sources=[
            source | {"weight": weight} for source, weight in zip(listed, combined.weights, strict=True)
        ],
        consistency=combined.consistency,
        conflict=combined.conflict,
    )


def _summary(posterior: FailureRate | Reliability) -> Distribution | None:
    improper = isinstance(posterior, FailureRate) and posterior.rate == 0
    return None if improper else Distribution(*astuple(posterior.summary()))
