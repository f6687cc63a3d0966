"""From asset states to their reports, batched by component type."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.rates import add_posteriors
from wearcast_services.engine.remaining_life import assess_remaining_life
from wearcast_services.engine.state import AssetState
from wearcast_services.engine.subject import Report, Subject, iso_time


@dataclass(slots=True)
class Assessment:
    state: AssetState
    subjects: list[Subject]
    report: Report


def assess(states: Sequence[AssetState], fleet: Fleet, now: float) -> list[Assessment]:
    """Each state must have caught up with its log. ``now`` is in seconds since 1970."""
    assessed_at = iso_time(now)
    assessments = [_describe(state, fleet, assessed_at) for state in states if not state.empty]
    by_type: dict[str, list[Subject]] = defaultdict(list)
    for assessment in assessments:
        for subject in assessment.subjects:
            by_type[subject.component.type].append(subject)
    for name, subjects in by_type.items():
        knowledge = fleet.knowledge(name)
        add_posteriors([subject.report for subject in subjects], knowledge)
        assess_remaining_life(subjects, knowledge)
    for assessment in assessments:
        risks = [s.report["risk"] for s in assessment.subjects if s.report["risk"] is not None]
        assessment.report["risk"] = max(risks, default=None)
    return assessments


def _describe(state: AssetState, fleet: Fleet, assessed_at: str | None) -> Assessment:
    subjects = []
    for name, component in state.components.items():
        record = component.record
        report = {
            "type": component.type,
            "status": record.status,
            "age": (state.latest if record.life.end is None else record.life.end) - record.life.start,
            "lives": len(record.lives),
            "failures": len(record.failures),
            "exposure": record.exposure(state.latest),
            "trials": record.trials,
            "trial_failures": record.trial_failures,
            "horizon": fleet.knowledge(component.type).horizon,
            "reasons": {},
        }
        subjects.append(Subject(state, name, component, report))
    summary = {
        "asset": state.name,
        "type": state.type,
        "usage": state.latest,
        "usage_per_day": fleet.asset_type(state.type).usage_per_day or state.meter.usage_per_day(),
        "readings": state.readings,
        "retired": state.retired,
        "last_event_time": iso_time(state.meter.newest * 3600),
        "assessed_at": assessed_at,
        "components": {subject.name: subject.report for subject in subjects},
    }
    return Assessment(state, subjects, summary)
