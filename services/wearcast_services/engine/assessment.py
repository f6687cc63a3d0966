"""From asset states to their reports, batched by component type."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearcast._figures import figure
from wearcast.monitoring.silence import silent
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.registry import ASSET_MONITORS, MONITORS
from wearcast_services.engine.rates import assess_rates, assess_trials
from wearcast_services.engine.report import AssetReport, ComponentReport, SetAside, iso_time
from wearcast_services.engine.state.alarms import alarm_total
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.engine.state.ledger import standing
from wearcast_services.engine.state.replay import CaughtUp
from wearcast_services.engine.subject import Assessment, Subject
from wearcast_services.engine.systems import assess_systems
from wearcast_services.events.types import Describe

_EXAMPLES = 5


def assess(assets: Sequence[CaughtUp], fleet: Fleet, now: float) -> list[Assessment]:
    """``now`` is in seconds since 1970."""
    assessed_at = iso_time(now)
    assets = [asset for asset in assets if not asset.state.empty]
    assessments = [_describe(a.state, a.present, fleet, assessed_at) for a in assets]
    by_type: dict[str, list[Subject]] = defaultdict(list)
    for assessment in assessments:
        for subject in assessment.subjects:
            by_type[subject.component.type].append(subject)
    for name, subjects in by_type.items():
        for step in (assess_rates, assess_trials, *(monitor.assess for monitor in MONITORS)):
            step(subjects, fleet.models(name))
    assess_systems(assessments, fleet)
    for assessment, asset in zip(assessments, assets, strict=True):
        for monitor in () if asset.state.retired else ASSET_MONITORS:
            if verdict := monitor.assess(assessment, asset.present, fleet):
                assessment.verdicts[monitor.rule] = verdict
        risks = [s.report.risk for s in assessment.subjects if s.report.risk is not None]
        assessment.report.risk = max(risks, default=None)
    return assessments


def _describe(state: AssetState, present: Checkpoint, fleet: Fleet, assessed_at: str | None) -> Assessment:
    subjects, scale = [], state.scale
    quiet = np.flatnonzero(silent(present.sensor_log)).tolist() if present.tracks and present.channels else []
    for name, component in state.components.items():
        record, models = component.record, fleet.models(component.type)
        report = ComponentReport(
            type=component.type,
            status=record.status,
            age=record.age(state.latest),
            lives=len(record.lives),
            failures=len(record.failures),
            exposure=record.exposure(state.latest),
            trials=record.trials,
            trial_failures=record.trial_failures,
            horizon=models.horizon,
            model_version=models.model_version,
        )
        subjects.append(Subject(state, present, quiet, name, component, report))
    summary = AssetReport(
        asset=state.name,
        type=state.type,
        usage=state.latest,
        meter=state.latest - scale.course.offset(math.inf),
        usage_per_day=fleet.asset_type(state.type).usage_per_day or scale.usage_per_day(),
        clock="calendar" if scale.on_calendar and scale.newest > -math.inf else "meter",
        readings=state.readings - alarm_total(present),
        alarms=alarm_total(present),
        retired=state.retired,
        last_event_time=iso_time(scale.newest * 3600),
        assessed_at=assessed_at,
        components={subject.name: subject.report for subject in subjects},
        attributes=state.attributes,
        set_aside=_set_aside(state, present),
    )
    return Assessment(state, subjects, summary)


def _set_aside(state: AssetState, present: Checkpoint) -> SetAside:
    scale, course, examples = state.scale, state.scale.course, []
    for event in standing(state.ledger) if scale.newest > -math.inf else ():
        hours = None if isinstance(event, Describe) else event.hours
        if hours is not None and (hours < scale.earliest or scale.contradicts(event)):
            fate = (
                "its time is decades before all else"
                if hours < scale.earliest
                else "it is placed by its time"
            )
            meter = "" if event.usage is None else f" at meter {figure(event.usage)}"
            examples.append(f"The {event.kind_name} of {_when(hours)}{meter}: {fate}")
    events = len(examples)
    if not (events or present.wrong_times or present.wrong_meters):
        return SetAside()
    for first, last, _ in present.meter.spells.tolist():
        if not course.since <= first <= course.until:
            examples.append(f"Readings dated {_between(_when(first), _when(last))}")
    believed = {run.id for run in course.runs}
    for number, start, low, end, top, *_ in present.meter.runs[::-1].tolist():
        if number not in believed and course.since <= start <= course.until:
            shown = _between(figure(low), figure(top))
            examples.append(f"The meter showed {shown}, {_between(_when(start), _when(end))}")
    return SetAside(present.wrong_times, present.wrong_meters, events, tuple(examples[:_EXAMPLES]))


def _when(hours: float) -> str:
    return f"{(iso_time(hours * 3600) or '')[:16].replace('T', ' ')} UTC"


def _between(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"
