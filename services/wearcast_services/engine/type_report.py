"""The report of a component type: posteriors from the sums of its components' counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

from wearcast import InputError
from wearcast.reliability import Combined, FailureRate, Reliability, ageing_limit, confidence_bound
from wearcast.reliability.checks import MOST_COUNTED
from wearcast.reliability.rates.change import RISING_BELOW, rise_p_value
from wearcast_services.config.priors import Source
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.population import Counts, rate_prior, trial_prior, weigh_sources
from wearcast_services.engine.report import Report
from wearcast_services.events.types import Evidence


def field_counts(totals: Report) -> Counts:
    share = min(1.0, MOST_COUNTED / 2 / max(totals["trials"], 1))  # more trials than this tell nothing more
    return Counts(
        totals["failures"], totals["exposure"], share * totals["trials"], share * totals["trial_failures"]
    )


def report_type(
    name: str, totals: Report, evidence: Sequence[Evidence], models: TypeModels, confidence: float
) -> Report:
    settings, life = models.settings, models.population.life
    weighed = weigh_sources(settings, field_counts(totals), evidence)
    field_rate = {"failures": totals["failures"], "exposure": totals["exposure"]}
    passed = totals["trials"] - totals["trial_failures"]
    field_trials = {"failures": totals["trial_failures"], "successes": passed}
    report: Report = {
        "type": name,
        **totals,
        "horizon": models.horizon,
        "lead_time": models.lead_time,
        "model_version": models.model_version,
        **_rates(totals, weighed.rates, bool(weighed.rate_sources), models, confidence),
        **_trials(weighed.trials, bool(weighed.trial_sources), models, confidence),
        "evidence": {
            "rate": _evidence(weighed.rates, rate_prior(settings), field_rate, weighed.rate_sources),
            "reliability": _evidence(
                weighed.trials, trial_prior(settings), field_trials, weighed.trial_sources
            ),
        },
        "life": life
        and {
            "shape": asdict(life.shape),
            "scale": asdict(life.scale),
            "b10": asdict(life.life_by(0.1)),
            "failures": life.failures,
            "lives": life.units,
            "prior_dominates": life.prior_dominates,
        },
    }
    lacking = {
        "rate": "no exposure yet, and no prior",
        "reliability": "no trials yet, and no prior",
        "life": "it is fitted shortly after a life ends in failure, or from a prior",
    }
    return report | {"reasons": {key: reason for key, reason in lacking.items() if report[key] is None}}


def _rates(
    totals: Report,
    combined: Combined[FailureRate],
    weighed: bool,
    models: TypeModels,
    confidence: float,
) -> Report:
    keys = (
        "rate",
        "recent_rate",
        "trend",
        "expected_failures",
        "rate_above_limit",
        "exposure_needed",
        "ageing",
    )
    report: Report = dict.fromkeys(keys)
    rate, settings = combined.adjusted if weighed else combined.plain, models.settings
    if rate.rate == 0:
        return report
    report["rate"] = _summary(rate)
    report["expected_failures"] = asdict(rate.future_failures(totals["components"] * models.horizon))
    if totals["recent_exposure"] > 0:
        recent = totals["recent_failures"], totals["recent_exposure"]
        report["recent_rate"] = _summary(rate_prior(settings).update(*recent))
        chance = rise_p_value(*recent, totals["failures"], totals["exposure"])
        report["trend"] = {"rising": chance < RISING_BELOW, "p_value": chance}
    if limit := settings.rate_limit:
        report["rate_above_limit"] = max(
            1 - r.cdf(limit) for r in (combined.plain, combined.adjusted) if r.rate
        )
        report["exposure_needed"] = rate.exposure_needed(limit, confidence)
    if ageing := settings.ageing:
        demand = ageing.target, ageing.usage, ageing.fewer_than
        flawless = FailureRate(rate_prior(settings).shape, rate.rate)
        report["ageing"] = {
            "usage": ageing.usage,
            "fewer_than": ageing.fewer_than,
            "target": ageing.target,
            "reliability": asdict(rate.ageing_reliability(ageing.usage, ageing.fewer_than)),
            "confidence_range": rate.ageing_confidence(*demand),
            "confidence_bound": flawless.ageing_confidence(*demand),
            "exposure_needed": rate.exposure_needed(ageing_limit(*demand), confidence),
        }
    return report


def _trials(combined: Combined[Reliability], weighed: bool, models: TypeModels, confidence: float) -> Report:
    keys = (
        "reliability",
        "bayesian_reliability",
        "reliability_below_target",
        "confidence_bound",
        "trials_needed",
    )
    report: Report = dict.fromkeys(keys)
    reliability = combined.adjusted if weighed else combined.plain
    if reliability == Reliability():
        return report
    report["reliability"] = _summary(reliability)
    report["bayesian_reliability"] = reliability.bayesian_reliability()
    if target := models.settings.reliability_target:
        ranges = (both.confidence_range(target) for both in (combined.plain, combined.adjusted))
        report["reliability_below_target"] = 1 - min(ranges)
        report["confidence_bound"] = confidence_bound(reliability.trials, target)
        with suppress(InputError):  # more than could ever be run
            report["trials_needed"] = reliability.trials_needed(target, confidence)
    return report


def _evidence(
    combined: Combined[FailureRate] | Combined[Reliability],
    prior: FailureRate | Reliability,
    field: Report,
    sources: Sequence[Source],
) -> Report:
    listed = [{"name": "this fleet", "kind": "field", **field}]
    listed += [{"name": s.name, "kind": s.kind, **{key: getattr(s, key) for key in field}} for s in sources]
    posteriors = {"prior": prior, "plain": combined.plain, "adjusted": combined.adjusted}
    return {
        **{key: _summary(posterior) for key, posterior in posteriors.items()},
        "parameters": {key: asdict(posterior) for key, posterior in posteriors.items()},
        "prior_weight": combined.prior_weight,
        "sources": [
            source | {"weight": weight} for source, weight in zip(listed, combined.weights, strict=True)
        ],
        "consistency": combined.consistency,
        "conflict": combined.conflict,
    }


def _summary(posterior: FailureRate | Reliability) -> Report | None:
    improper = isinstance(posterior, FailureRate) and posterior.rate == 0
    return None if improper else asdict(posterior.summary())
