"""The rules. Each reads a report and says whether it is bad, and why in a planner's words."""

from collections.abc import Callable
from typing import TypeAlias

from wearcast._figures import figure
from wearcast.prognostics.degradation.model import NO_TREND
from wearcast_services.config.alerts import Rule
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import Verdict
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.monitors.remaining_life import PRIOR_DOMINATES
from wearcast_services.engine.report import Report

_Check: TypeAlias = Callable[[Report, TypeModels, FleetConfig], Verdict | None]
_OK, _BORDERLINE, _UNSURE = Verdict("ok"), Verdict("borderline"), Verdict("not enough evidence")
_PROBABLY_OK = Verdict("probably ok")
_CLEAR_OF_LEAD_TIME = 1.5


def _remaining_life(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    rul, lead_time, unit = report["rul"], models.lead_time, config.usage_unit
    if rul is None or {NO_TREND, PRIOR_DOMINATES}.intersection(report["rul_warnings"]):
        return _UNSURE
    # By age alone even a new part may fail early, which is no news: then it takes the median to page.
    by_age = report["rul_basis"] == "age"
    bound = rul["p50"] if by_age else rul["p05"]
    if bound > lead_time:
        return _OK if bound > _CLEAR_OF_LEAD_TIME * lead_time else _BORDERLINE
    summary = (
        f"May fail within {figure(rul['p05'])} {unit} (probably about {figure(rul['p50'])}), "
        f"and the work needs {figure(lead_time)} {unit} of notice."
    )
    return Verdict("bad", summary, {"rul": rul, "basis": report["rul_basis"], "lead_time": lead_time})


def _by_confidence(chance: float | None, failures: float, config: FleetConfig) -> Verdict | None:
    """Unless it is bad. A prior alone never pages: that takes a failure."""
    if chance is not None and chance < 0.5:
        return _OK if chance <= 1 - config.alerts.confidence else _PROBABLY_OK
    return None if chance is not None and chance >= config.alerts.confidence and failures > 0 else _UNSURE


def _failure_rate(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    limit, chance = models.settings.rate_limit, report["rate_above_limit"]
    if limit is None:
        return None
    if verdict := _by_confidence(chance, report["failures"], config):
        return verdict
    summary = (
        f"Fails more often than the limit of once in {figure(1 / limit)} {config.usage_unit} "
        f"({chance:.0%} sure): {report['failures']} failures in {figure(report['exposure'])}."
    )
    evidence = {
        key: report.get(key) for key in ("rate", "pooled_rate", "failures", "exposure", "rate_above_limit")
    }
    return Verdict("bad", summary, {**evidence, "limit": limit})


def _reliability(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    target, chance = models.settings.reliability_target, report["reliability_below_target"]
    if target is None:
        return None
    if verdict := _by_confidence(chance, report["trial_failures"], config):
        return verdict
    summary = (
        f"Reliability is below the target of {target:g} ({chance:.0%} sure): "
        f"{figure(report['trial_failures'])} of {figure(report['trials'])} trials failed."
    )
    keys = ("reliability", "bayesian_reliability", "trials", "trial_failures", "reliability_below_target")
    return Verdict("bad", summary, {**{key: report[key] for key in keys}, "target": target})


def mission_verdict(reliability: Report | None, mission: float | None, target: float, unit: str) -> Verdict:
    if reliability is None or mission is None:
        return _UNSURE
    if reliability["p95"] >= target:
        if reliability["p50"] < target:
            return _UNSURE
        return _OK if reliability["p05"] >= target else _PROBABLY_OK
    summary = (
        f"Has a {reliability['mean']:.0%} chance of lasting the next {figure(mission)} {unit}, "
        f"against a target of {target:.1%}."
    )
    return Verdict("bad", summary, {"mission_reliability": reliability, "mission": mission, "target": target})


def _mission_reliability(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    target = models.settings.mission_target
    if target is None:
        return None
    if not models.population.failures:
        return _UNSURE
    return mission_verdict(report["mission_reliability"], report["horizon"], target, config.usage_unit)


def _faulty_state(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if models.classifier is None:
        return None
    diagnosis = report["diagnosis"]
    if diagnosis is None or diagnosis["state"] == "unknown":
        return _UNSURE
    if not diagnosis["faulty"]:
        return _OK
    return Verdict("bad", f"Its readings look like: {diagnosis['state']}.", {"diagnosis": diagnosis})


def _rising_rate(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    trend = report["trend"]
    if trend is None:
        return _UNSURE
    if not trend["rising"]:
        return _OK if trend["p_value"] > 0.1 else _BORDERLINE
    evidence = {key: report[key] for key in ("trend", "rate", "recent_rate", "failures")}
    return Verdict("bad", "Failures are coming faster than they used to.", evidence)


def _stuck_sensor(report: Report, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if "stuck" not in models.trackers:
        return None
    if not (sensors := report["stuck_sensors"]):
        return _OK
    return Verdict("bad", f"Sensor stuck on one value: {', '.join(sensors)}.", {"sensors": sensors})


COMPONENT_RULES: dict[Rule, _Check] = {
    "remaining_life": _remaining_life,
    "failure_rate": _failure_rate,
    "reliability": _reliability,
    "mission_reliability": _mission_reliability,
    "faulty_state": _faulty_state,
    "rising_rate": _rising_rate,
    "stuck_sensor": _stuck_sensor,
}

RECORD_RULES: frozenset[Rule] = frozenset({"failure_rate", "reliability", "rising_rate"})
"""These judge all of a component's lives, so after a replacement only a new failure reopens one."""
