"""A machine against its own normal behaviour. It needs no config, no component and no past failure."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from wearcast._figures import figure
from wearcast._model_file import seal, unseal
from wearcast.monitoring import Baseline, Episode
from wearcast.monitoring.normal.baseline import Standing
from wearcast_services.engine.alerts.cases import OK, UNSURE, Verdict
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors import baselines
from wearcast_services.engine.monitors.base import AssetMonitor, FleetRecord
from wearcast_services.engine.monitors.baselines import BASELINE, Learned, in_force, rows_heard, work_on
from wearcast_services.engine.monitors.diagnosis import doubt_a_guess
from wearcast_services.engine.monitors.positions import in_words, sensor_label, time_and_usage
from wearcast_services.engine.report import BaselineReport, EpisodeReport, NormalReport, SensorDeparture
from wearcast_services.engine.state.asset import AssetState, Checkpoint, track_slot
from wearcast_services.engine.state.histories import Past
from wearcast_services.engine.subject import Assessment
from wearcast_services.events.samples import split_channel

_MOST_LEFT_OUT = 20  # that a report lists
_PAUSES = {
    None: "Behaving normally.",
    "stop": "Not watched just now: it is stopped, or warming up.",
    "conditions": "Not watched just now: its conditions are missing, or unlike any in its history.",
    "no values": "Not watched just now: its sensors give no usable values.",
}


class NormalBehaviour(AssetMonitor):
    name = BASELINE
    rule = "abnormal"

    def load(self, body: bytes) -> Learned:
        learned: Learned = unseal(body, {BASELINE: Learned}, "the stored baseline")
        if learned.baseline is not None:  # its kernels are compiled now, outside any transaction
            learned.baseline.score(np.zeros(1), np.zeros((1, len(learned.sensors))))
        return learned

    def trackers(self, state: AssetState, fleet: Fleet) -> Mapping[str, Learned]:
        learned = in_force(state, fleet) if state.models else None
        return {BASELINE: learned} if learned and learned.baseline else {}

    def assess(self, assessment: Assessment, present: Checkpoint, fleet: Fleet) -> Verdict | None:
        state, report = assessment.state, assessment.report
        settings = fleet.baseline_settings(state.name)
        if not (settings.enabled and present.channels):
            return None
        heard, learned = rows_heard(present), in_force(state, fleet) if state.models else None
        if learned is None:
            tried = BASELINE in state.models
            assessment.wants_learning = tried or settings.shared or heard >= settings.rows
            report.normal = _learning(0.0 if tried else heard / settings.rows)
            return _outdated(state, fleet)
        assessment.wants_learning = not learned.heard <= heard < min(learned.due_at, learned.retry_at)
        progress = (heard - learned.heard_before) / max(learned.due_at - learned.heard_before, 1)
        if learned.baseline is None:
            problem = f"It can't be watched yet: {learned.problem}."
            report.normal = NormalReport("unable", problem, 0.0) if learned.problem else _learning(progress)
            if learned.heard_before and not learned.problem:
                report.normal.summary += (
                    f" It needs about {max(learned.due_at - heard, 1):,.0f} more readings with no work done, "
                    "because a repair may change what is normal."
                )
            return _outdated(state, fleet)
        standing = learned.baseline.standing(present.tracks[track_slot(BASELINE, self.name)].values)
        grows = standing.episode is None and (learned.baseline.young or learned.shared)
        rounded = not learned.shared and not set(standing.rounded) <= set(learned.rounded)
        assessment.wants_learning = (assessment.wants_learning and grows) or heard < learned.heard or rounded
        normal = report.normal = _watching(learned, learned.baseline, standing)
        if standing.episode is None:
            for subject in assessment.subjects if standing.watched else ():
                doubt_a_guess(subject.report, fleet.models(subject.component.type))
            return OK
        episode = normal.episode = _episode(standing.episode, assessment)
        normal.state, normal.summary = (
            "abnormal",
            _sentence(standing.episode, episode, fleet.config.usage_unit),
        )
        if rounded:  # which may be all that is wrong, and the next baseline will tell
            return UNSURE
        evidence = {
            "sensors": [d.sensor for d in episode.departures],
            "episode": episode,
            "score": standing.score,
        }
        return Verdict("bad", normal.summary, evidence | {"baseline": normal.baseline})

    def learn(self, past: Past, record: FleetRecord) -> tuple[bytes, str]:
        learned = baselines.learn(past, record)
        source = "its sisters'" if learned.shared else "its own"
        note = f"from {learned.baseline.rows:,} of {source} rows" if learned.baseline else learned.problem
        return seal(BASELINE, learned), note or "too few rows so far"


def _learning(progress: float) -> NormalReport:
    progress = min(max(progress, 0.0), 0.99)
    return NormalReport("learning", f"Learning, {int(100 * progress)} % there.", progress)


def _outdated(state: AssetState, fleet: Fleet) -> Verdict:
    """With no baseline, an open case stays so until the next one, unless the machine has been seen to."""
    if not any(case.rule == "abnormal" for case in state.watch.cases):
        return UNSURE
    last: Learned | None = fleet.own_model(state, BASELINE)
    work = work_on(state)
    if last is None or (last.baseline and work.repaired <= last.repaired):
        return UNSURE
    return Verdict("ok", "new normal" if work.declared == work.repaired else "repaired")


def _watching(learned: Learned, baseline: Baseline, standing: Standing) -> NormalReport:
    left_out = {sensor_label(name): why for name, why in islice(baseline.left_out.items(), _MOST_LEFT_OUT)}
    running = standing.rows - standing.stopped
    return NormalReport(
        "paused" if standing.paused_by else "normal",
        _PAUSES[standing.paused_by],
        1.0,
        standing.score if standing.watched else None,
        standing.watched / standing.rows if standing.rows else None,
        standing.watched / running if running else None,
        BaselineReport(
            *(learned.version, baseline.rows, baseline.young, learned.shared, len(baseline.watched)),
            *(tuple(map(sensor_label, baseline.conditions)), left_out),
        ),
    )


def _episode(episode: Episode, assessment: Assessment) -> EpisodeReport:
    faults = (subject.report.diagnosis for subject in assessment.subjects)
    return EpisodeReport(
        *time_and_usage(episode.since, assessment.state),
        *time_and_usage(episode.last_over, assessment.state),
        tuple(SensorDeparture(*split_channel(d.sensor)[::-1], d.by) for d in episode.departures),
        next((found.state for found in faults if found and found.faulty), None),
    )


def _sentence(episode: Episode, report: EpisodeReport, unit: str) -> str:
    parts = [
        f"{sensor_label(sensor)} is "
        + (
            "erratic"
            if by is None
            else f"{figure(abs(by))} {'above' if by > 0 else 'below'} its expected value"
        )
        for sensor, by in episode.departures
    ]
    pattern = f" Its readings look like: {report.pattern}." if report.pattern else ""
    return f"Abnormal since {in_words(report.since, report.since_usage, unit)}: {'; '.join(parts)}.{pattern}"
