"""Holding an asset's assessment against the rules."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from wearcast._figures import figure
from wearcast_services.config.alerts import SEVERITIES, Rule
from wearcast_services.engine.alerts.cases import NO_BASIS, CaseChange, OpenCase, Verdict, case_id
from wearcast_services.engine.alerts.rules import RECORD_RULES, mission_verdict
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.base import Check
from wearcast_services.engine.monitors.registry import MONITORS
from wearcast_services.engine.report import AlertSummary, iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.ledger import Record
from wearcast_services.engine.subject import Assessment, Subject

_SHORTEST_SILENCE_HOURS = 24.0
_MISSED_READINGS = 5
COMPONENT_RULES: dict[Rule, Check] = {
    **RECORD_RULES,
    **{r: check for m in MONITORS for r, check in m.rules.items()},
}
_SENSOR_RULES = {rule for monitor in MONITORS if monitor.watches_sensors for rule in monitor.rules}


class _Finding(NamedTuple):
    subject: Subject | None
    rule: Rule
    verdict: Verdict


def review(assessment: Assessment, fleet: Fleet, now: float) -> list[CaseChange]:
    """Open, update and close the asset's cases in its state, and note them in its report."""
    state = assessment.state
    findings = list(_findings(assessment, fleet, now))
    checked = {(f.subject.name if f.subject else None, f.rule) for f in findings if f.verdict is not NO_BASIS}
    changes = close_outdated(state, checked)
    cases = {(case.component, case.rule): case for case in state.watch.cases}
    for subject, rule, verdict in findings:
        (subject.report if subject else assessment.report).checks[rule] = verdict.status
        case = cases.get((subject.name if subject else None, rule))
        if case is not None and (verdict.clears or _has_eased(case, verdict, fleet)):
            state.watch.cases.remove(case)
            reason = (verdict.summary if verdict.clears else "") or "recovered"
            changes.append(CaseChange("closed", state.name, case, reason=reason))
            case = None
        if case is None:
            if verdict.status == "bad" and not _excused(state, subject, rule):
                changes.append(_open(state, subject, rule, verdict, fleet))
        elif verdict.status == "bad":
            severity = verdict.severity_for(rule, fleet.config.alerts)
            if SEVERITIES.index(severity) < SEVERITIES.index(case.severity):
                case.severity, case.summary = severity, verdict.summary
                changes.append(CaseChange("escalated", state.name, case, verdict.evidence))
            elif verdict.summary != case.summary:
                case.summary = verdict.summary
                changes.append(CaseChange("updated", state.name, case, verdict.evidence))
    assessment.report.alerts = _summaries(state)
    return changes


def _has_eased(case: OpenCase, verdict: Verdict, fleet: Fleet) -> bool:
    """It is closed, and not stepped down, so that whoever was paged hears that it is over."""
    rank = SEVERITIES.index
    return verdict.eased and rank(verdict.severity_for(case.rule, fleet.config.alerts)) > rank(case.severity)


def quarantine(state: AssetState, reason: str, fleet: Fleet) -> list[CaseChange]:
    """Open the case of an asset that can't be assessed. The next assessment that succeeds closes it."""
    state.watch.quarantine = reason
    if "quarantined" in (*fleet.config.alerts.disabled, *(case.rule for case in state.watch.cases)):
        return []
    summary = (
        f"It can't be assessed, so its figures are out of date. Its events are kept. The cause: {reason}"
    )
    return [_open(state, None, "quarantined", Verdict("bad", summary, {"reason": reason}), fleet)]


def _summaries(state: AssetState) -> list[AlertSummary]:
    return [AlertSummary(c.id, c.component, c.rule, c.severity, c.summary) for c in state.watch.cases]


def close_outdated(state: AssetState, checked: set[tuple[str | None, Rule]]) -> list[CaseChange]:
    """Close the cases of parts that are gone, and of rules that are no longer checked."""
    changes = []
    for case in list(state.watch.cases):
        component = None if case.component is None else state.components.get(case.component)
        if state.retired or (component and component.record.status == "retired"):
            reason = "retired"
        elif component and case.component and _is_new_part(state, component.record, case):
            reason, failures = "replaced", component.record.all_failures
            if case.rule in RECORD_RULES:
                if failures > case.failures:  # changed because it failed again, which is the case's point
                    case.life, case.failures = _part_mark(state, component.record), failures
                    continue
                state.watch.excused[case.component] = failures
        elif (case.component, case.rule) not in checked:
            reason = "no longer checked"
        else:
            continue
        state.watch.cases.remove(case)
        changes.append(CaseChange("closed", state.name, case, reason=reason))
    return changes


def _part_mark(state: AssetState, record: Record) -> float:
    """Where the present part went in, on a scale that older events don't shift."""
    on_calendar = state.scale.on_calendar and state.scale.earliest < math.inf
    return record.life.start + (state.scale.earliest if on_calendar else 0.0)


def _is_new_part(state: AssetState, record: Record, case: OpenCase) -> bool:
    """A replacement from before the case's own part, reported late, doesn't make the part new."""
    if case.life is None or case.rule in _SENSOR_RULES:
        return False
    return len(record.lives) > 1 and _part_mark(state, record) > case.life + 1e-6


def _findings(assessment: Assessment, fleet: Fleet, now: float) -> Iterator[_Finding]:
    config, state = fleet.config, assessment.state
    if state.retired:
        return
    if any(case.rule == "quarantined" for case in state.watch.cases):
        yield _Finding(None, "quarantined", Verdict("ok"))
    for subject in assessment.subjects:
        if subject.report.status != "retired":
            models = fleet.models(subject.component.type)
            for rule, check in COMPONENT_RULES.items():
                wanted = rule not in config.alerts.disabled and rule not in models.settings.disabled_alerts
                if wanted and (verdict := check(subject.report, models, config)):
                    yield _Finding(subject, rule, verdict)
    for rule, judged in assessment.verdicts.items():
        if rule not in config.alerts.disabled:
            yield _Finding(None, rule, judged)
    target, system = fleet.asset_type(state.type).mission_target, assessment.report.system
    if target is not None and system is not None and "system_reliability" not in config.alerts.disabled:
        verdict = mission_verdict(system.mission_reliability, system.mission, target, config.usage_unit)
        if verdict.status == "bad" and not any(_has_evidence(s, fleet) for s in assessment.subjects):
            verdict = Verdict("not enough evidence")
        elif verdict.status == "bad" and system.replace_first:
            verdict = verdict._replace(
                summary=f"{verdict.summary} Replacing {system.replace_first} helps most."
            )
        yield _Finding(None, "system_reliability", verdict)
    if "silent_asset" not in config.alerts.disabled and (verdict := _silence(assessment, fleet, now)):
        yield _Finding(None, "silent_asset", verdict)


def _has_evidence(subject: Subject, fleet: Fleet) -> bool:
    """More than a prior speaks of it: a failure, its own or a sibling's, or its sensors."""
    failed = subject.component.record.all_failures or fleet.models(subject.component.type).population.failures
    return bool(failed) or subject.report.rul_basis not in (None, "age")


def _silence(assessment: Assessment, fleet: Fleet, now: float) -> Verdict | None:
    """Unless the config sets a limit, only an asset that was seen reporting live can fall silent."""
    state, watch, configured = assessment.state, assessment.state.watch, fleet.config.alerts.silent_hours
    course = state.scale.course
    usual_gap = max(course.last_heard - course.first_heard, 0) / max(state.readings - 1, 1)
    limit = configured or max(_SHORTEST_SILENCE_HOURS, _MISSED_READINGS * usual_gap)
    if state.readings > watch.readings:
        watch.heard_at, watch.live = now, now / 3600 - course.last_heard < _SHORTEST_SILENCE_HOURS
    watch.readings = state.readings
    if watch.heard_at is None or not (configured or watch.live):
        return None
    if now < (due := max(watch.heard_at, fleet.unheard.get(state.name, 0)) + limit * 3600):
        assessment.review_at = due
        return Verdict("ok")
    summary = f"No readings for more than {figure(limit)} hours, so its figures may be out of date."
    return Verdict("bad", summary, {"last_heard": iso_time(watch.heard_at), "limit_hours": limit})


def _excused(state: AssetState, subject: Subject | None, rule: Rule) -> bool:
    if subject is None or rule not in RECORD_RULES:
        return False
    return subject.component.record.all_failures <= state.watch.excused.get(subject.name, -1)


def _open(
    state: AssetState, subject: Subject | None, rule: Rule, verdict: Verdict, fleet: Fleet
) -> CaseChange:
    state.watch.opened += 1
    identity, severity = (
        case_id(state.name, state.watch.opened, rule),
        verdict.severity_for(rule, fleet.config.alerts),
    )
    case = OpenCase(identity, None, None, rule, severity, verdict.summary)
    if subject is not None:
        case.component, case.type = subject.name, subject.component.type
        record = subject.component.record
        case.life, case.failures = _part_mark(state, record), record.all_failures
    state.watch.cases.append(case)
    return CaseChange("opened", state.name, case, verdict.evidence)
