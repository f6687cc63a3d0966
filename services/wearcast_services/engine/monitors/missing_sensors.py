"""Sensors that a model relies on and that have gone dark, been renamed or changed their unit."""

from collections.abc import Sequence

from wearcast.monitoring.silence import REPORTS
from wearcast.prognostics.blindness import named
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import OK, Verdict
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.monitors.base import Monitor
from wearcast_services.engine.report import ComponentReport
from wearcast_services.engine.state.channels import columns_of, sensors_of
from wearcast_services.engine.subject import Subject

_SURELY_REPORTING = 100  # values of another sensor


def _check(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if not models.watched_sensors:
        return None
    if not (sensors := report.missing_sensors):
        return OK
    summary = (
        f"No usable values from {named(sensors)}, though the machine still reports. "
        "The sensor may be broken, renamed or in another unit."
    )
    return Verdict("bad", summary, {"sensors": sensors})


class MissingSensors(Monitor):
    """It needs no track, as every asset's checkpoint notes when each sensor was last heard."""

    name = "missing"
    rules = {"sensor_missing": _check}
    watches_sensors = True

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        sensors = models.watched_sensors
        for subject in subjects if sensors else ():
            silences = subject.disbelieved | subject.silences(sensors)
            longest_first = tuple(sorted(silences, key=lambda sensor: -silences[sensor]))
            subject.report.missing_sensors = sensors if _never_heard(subject, sensors) else longest_first


def _never_heard(subject: Subject, sensors: tuple[str, ...]) -> bool:
    """Of all of them. One alone may be a slow tag that is yet to report."""
    channels, reports = subject.present.channels, subject.present.sensor_log[1:, REPORTS]
    if (
        subject.state.readings < _SURELY_REPORTING
        or reports[columns_of(channels, subject.name, sensors) >= 0].any()
    ):
        return False
    others = columns_of(channels, subject.name, tuple(sensors_of(channels, subject.name))) >= 0
    return bool(reports[others].max(initial=0) >= _SURELY_REPORTING)
