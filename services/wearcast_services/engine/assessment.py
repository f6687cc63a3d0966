"""From asset states to their reports, batched by component type."""

import math
from collections import defaultdict
from collections.abc import Sequence

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.diagnosis import assess_condition
from wearcast_services.engine.monitors.remaining_life import assess_remaining_life
from wearcast_services.engine.rates import assess_rates, assess_trials
from wearcast_services.engine.report import Assessment, Subject, iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.systems import assess_systems


def assess(states: Sequence[AssetState], fleet: Fleet, now: float) -> list[Assessment]:
    """Each state must have caught up with its log. ``now`` is in seconds since 1970."""
    assessed_at = iso_time(now)
    assessments = [_describe(state, fleet, assessed_at) for state in states if not state.empty]
    by_type: dict[str, list[Subject]] = defaultdict(list)
    for assessment in assessments:
        for subject in assessment.subjects:
            by_type[subject.component.type].append(subject)
    for name, subjects in by_type.items():
        for step in (assess_rates, assess_trials, assess_remaining_life, assess_condition):
            step(subjects, fleet.models(name))
    assess_systems(assessments, fleet)
    for assessment in assessments:
        risks = [s.report["risk"] for s in assessment.subjects if s.report["risk"] is not None]
        assessment.report["risk"] = max(risks, default=None)
    return assessments


def _describe(state: AssetState, fleet: Fleet, assessed_at: str | None) -> Assessment:
    subjects = []
    for name, component in state.components.items():
        record, models = component.record, fleet.models(component.type)
        report = {
            "type": component.type,
            "status": record.status,
            "age": record.age(state.latest),
            "lives": len(record.lives),
            "failures": len(record.failures),
            "exposure": record.exposure(state.latest),
            "trials": record.trials,
            "trial_failures": record.trial_failures,
            "horizon": models.horizon,
            "model_version": models.model_version,
            "checks": {},
            "reasons": {},
        }
        subjects.append(Subject(state, name, component, report))
    summary = {
        "asset": state.name,
        "type": state.type,
        "usage": state.latest,
        "meter": state.latest - state.meter.offset(math.inf),
        "usage_per_day": fleet.asset_type(state.type).usage_per_day or state.meter.usage_per_day(),
        "clock": "calendar" if state.meter.runs_on_calendar and state.meter.newest > -math.inf else "meter",
        "readings": state.readings,
        "retired": state.retired,
        "last_event_time": iso_time(state.meter.newest * 3600),
        "assessed_at": assessed_at,
        "components": {subject.name: subject.report for subject in subjects},
        "system": None,
        "checks": {},
    }
    return Assessment(state, subjects, summary)
