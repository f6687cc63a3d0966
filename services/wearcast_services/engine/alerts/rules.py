"""The rules that judge the record of failures and trials. Each monitor names its own.

A rule reads a report and says whether it is bad, and why in a planner's words.
"""

from collections.abc import Callable

from wearcast._figures import figure
from wearcast_services.config.alerts import Rule
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import BORDERLINE, OK, PROBABLY_OK, UNSURE, Verdict
from wearcast_services.engine.alerts.wording import digits, percent
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.report import ComponentReport, Distribution, Json
from wearcast_services.engine.type_report import TypeReport


def _by_confidence(chance: float | None, failures: float, config: FleetConfig) -> Verdict | None:
    """Unless it is bad. A prior alone never pages: that takes a failure."""
    if chance is not None and chance < 0.5:
        return OK if chance <= 1 - config.alerts.confidence else PROBABLY_OK
    return None if chance is not None and chance >= config.alerts.confidence and failures > 0 else UNSURE


def _failure_rate(
    report: ComponentReport | TypeReport, models: TypeModels, config: FleetConfig
) -> Verdict | None:
    limit, chance = models.settings.rate_limit, report.rate_above_limit
    if limit is None:
        return None
    if verdict := _by_confidence(chance, report.failures, config):
        return verdict
    summary = (
        f"Fails more often than the limit of once in {figure(1 / limit)} {config.usage_unit} "
        f"({percent(chance)} sure): {report.failures} failures in {figure(report.exposure)}."
    )
    evidence = _facts(report, "rate", "pooled_rate", "failures", "exposure", "rate_above_limit")
    return Verdict("bad", summary, {**evidence, "limit": limit})


def _reliability(
    report: ComponentReport | TypeReport, models: TypeModels, config: FleetConfig
) -> Verdict | None:
    target, chance = models.settings.reliability_target, report.reliability_below_target
    if target is None:
        return None
    if verdict := _by_confidence(chance, report.trial_failures, config):
        return verdict
    summary = (
        f"Reliability is below the target of {digits(target, 12)} ({percent(chance)} sure): "
        f"{figure(report.trial_failures)} of {figure(report.trials)} trials failed."
    )
    keys = ("reliability", "bayesian_reliability", "trials", "trial_failures", "reliability_below_target")
    return Verdict("bad", summary, {**_facts(report, *keys), "target": target})


def mission_verdict(
    reliability: Distribution | None, mission: float | None, target: float, unit: str
) -> Verdict:
    if reliability is None or mission is None:
        return UNSURE
    if reliability.p95 >= target:
        if reliability.p50 < target:
            return UNSURE
        return OK if reliability.p05 >= target else PROBABLY_OK
    summary = (
        f"Its chance of lasting the next {figure(mission)} {unit} is {percent(reliability.mean)}, "
        f"against a target of {digits(100 * target, 10)} %."
    )
    return Verdict("bad", summary, {"mission_reliability": reliability, "mission": mission, "target": target})


def _rising_rate(
    report: ComponentReport | TypeReport, models: TypeModels, config: FleetConfig
) -> Verdict | None:
    trend = report.trend
    if trend is None:
        return UNSURE
    if not trend.rising:
        return OK if trend.p_value > 0.1 else BORDERLINE
    evidence = _facts(report, "trend", "rate", "recent_rate", "failures")
    return Verdict("bad", "Failures are coming faster than they used to.", evidence)


def _facts(report: ComponentReport | TypeReport, *names: str) -> Json:
    return {name: getattr(report, name, None) for name in names}


RECORD_RULES: dict[
    Rule, Callable[[ComponentReport | TypeReport, TypeModels, FleetConfig], Verdict | None]
] = {
    "failure_rate": _failure_rate,
    "reliability": _reliability,
    "rising_rate": _rising_rate,
}
"""These judge all of a component's lives, so after a replacement only a new failure reopens one."""
