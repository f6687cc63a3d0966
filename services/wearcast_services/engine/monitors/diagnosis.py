"""Assessing present condition: the health state, and whether the sensors can be believed."""

from collections.abc import Sequence

from wearcast.diagnostics import UNKNOWN
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.report import Subject, fill


def assess_condition(subjects: Sequence[Subject], models: TypeModels) -> None:
    watch, monitor = models.stuck_watch, models.monitor
    stuck = watch.stuck([subject.track("stuck") for subject in subjects]) if watch else [[]] * len(subjects)
    for subject, sensors in zip(subjects, stuck, strict=True):
        subject.report["stuck_sensors"] = sensors
    if monitor is None:
        fill(subjects, "diagnosis", None, "its type has no classifier")
        return
    for subject, found in zip(subjects, monitor.read([s.track("state") for s in subjects]), strict=True):
        if found is None:
            subject.lacks("diagnosis", "too few readings in this life")
            continue
        subject.report["diagnosis"] = {
            "state": found.state,
            "faulty": found.state != UNKNOWN and not models.settings.diagnosis.is_healthy(found.state),
            "probabilities": found.probabilities,
            "missing_sensors": found.missing,
            "detectability": found.detectability,
            "full_detectability": found.full_detectability,
        }
