"""Sensors that used to move and now repeat one value."""

from collections.abc import Sequence

from wearcast.monitoring.stuck import StuckWatch
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import OK, Verdict
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.monitors.base import Monitor
from wearcast_services.engine.report import ComponentReport
from wearcast_services.engine.subject import Subject


def _check(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if not models.watched_sensors:
        return None
    if not (sensors := report.stuck_sensors):
        return OK
    return Verdict("bad", f"Sensor stuck on one value: {', '.join(sensors)}.", {"sensors": sensors})


class StuckSensors(Monitor):
    name = "stuck"
    rules = {"stuck_sensor": _check}
    watches_sensors = True
    takes_held = False

    def tracker(self, models: TypeModels) -> StuckWatch | None:
        return StuckWatch(models.watched_sensors) if models.watched_sensors else None

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        if watch := self.tracker(models):
            stuck = watch.stuck([subject.track(self.name).values for subject in subjects])
            for subject, sensors in zip(subjects, stuck, strict=True):
                subject.report.stuck_sensors = tuple(sensors)
