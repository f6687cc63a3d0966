"""Sensors past a plain limit: one that the config states, or the one at which a part counts as failed."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from wearcast.monitoring.limits import Level, LimitWatch
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.monitoring import SensorLimit
from wearcast_services.engine.alerts.cases import OK, Verdict
from wearcast_services.engine.alerts.wording import digits
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.engine.monitors.base import AssetMonitor, Monitor
from wearcast_services.engine.monitors.positions import in_words, latest_position, time_and_usage
from wearcast_services.engine.report import ComponentReport, LimitBreach
from wearcast_services.engine.state.asset import AssetState, Checkpoint, track_slot
from wearcast_services.engine.subject import Assessment, Subject
from wearcast_services.events.samples import channel_name

_HYSTERESIS = 0.02  # of the level nearest zero, or of the room between two levels if that is less
_READINGS_AT_FAILURE = 2  # nobody chose a delay for an index, and one stray value shouldn't page
_MOST_TOLD = 3


@lru_cache(4096)
def _watch(limit: SensorLimit) -> LimitWatch:
    levels = tuple(Level(value, 1 if key.endswith("above") else -1) for key, value in limit.levels.items())
    room = [a.value - b.value for a in levels for b in levels if a.side > b.side]
    usual = _HYSTERESIS * min([abs(level.value) for level in levels if level.value] + room, default=0.0)
    return LimitWatch(
        channel_name(limit.component, limit.sensor),
        levels,
        usual if limit.hysteresis is None else limit.hysteresis,
        limit.delay_minutes / 60,
        limit.delay_readings,
    )


def _verdict(breaches: Sequence[LimitBreach], unit: str) -> Verdict:
    if not breaches:
        return OK
    told = [
        f"{' '.join(filter(None, (b.component, b.sensor)))} reads {digits(b.value, 5)}, "
        f"and has been at or {b.side} its "
        f"{b.severity} limit of {digits(b.limit)} since {in_words(b.since, b.since_usage, unit)}."
        for b in breaches[:_MOST_TOLD]
    ]
    more = [f"{len(breaches) - _MOST_TOLD} more are past a limit."] * (len(breaches) > _MOST_TOLD)
    evidence = {"sensors": [breach.sensor for breach in breaches], "limits": breaches}
    return Verdict("bad", " ".join([*told, *more]), evidence, breaches[0].severity)


class SensorLimits(AssetMonitor):
    name = "limit"
    rule = "sensor_limit"

    def trackers(self, state: AssetState, fleet: Fleet) -> Mapping[str, LimitWatch]:
        """One for each sensor, so that none waits for another to fill a row."""
        return {channel: _watch(limit) for channel, limit in fleet.sensor_limits(state.name).items()}

    def assess(self, assessment: Assessment, present: Checkpoint, fleet: Fleet) -> Verdict | None:
        state, found = assessment.state, []
        if not (limits := fleet.sensor_limits(state.name)):
            return None
        for channel, limit in limits.items():
            track = present.tracks[track_slot(channel, self.name)].values
            if breach := _watch(limit).breach(track, latest_position(state)):
                key, level = list(limit.levels.items())[breach.level]
                found.append(
                    LimitBreach(
                        *(
                            limit.sensor,
                            limit.component,
                            "critical" if key.startswith("critical") else "warning",
                        ),
                        *("above" if breach.side > 0 else "below", level, breach.value),
                        *time_and_usage(breach.since, state),
                    )
                )
        found.sort(key=lambda breach: (breach.severity != "critical", breach.since_usage))
        assessment.report.limits = tuple(found)
        return _verdict(found, fleet.config.usage_unit)


def _check_index(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if models.settings.index is None:
        return None
    return _verdict([report.past_limit] if report.past_limit else [], config.usage_unit)


class IndexLimit(Monitor):
    """A component type's ``index`` at its ``limit``. Which way that lies is seen in each life."""

    name = "index"
    rules = {"sensor_limit": _check_index}

    def tracker(self, models: TypeModels) -> LimitWatch | None:
        index, limit = models.settings.index, models.settings.limit
        if index is None or limit is None:
            return None
        return LimitWatch(index, (Level(limit, 0),), readings=_READINGS_AT_FAILURE)

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        if watch := self.tracker(models):
            for subject in subjects:
                track = subject.track(self.name)
                if subject.report.status == "running" and (breach := watch.breach(track.values)):
                    subject.report.past_limit = LimitBreach(
                        *(watch.sensor, None, "critical", "above" if breach.side > 0 else "below"),
                        *(watch.levels[0].value, breach.value, None, track.birth + breach.since),
                    )
