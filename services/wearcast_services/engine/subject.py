"""Assets and components while they are being assessed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from wearcast._types import Floats
from wearcast.monitoring.silence import USAGE
from wearcast_services.config.alerts import Rule
from wearcast_services.engine.alerts.cases import Verdict
from wearcast_services.engine.report import AssetReport, ComponentReport
from wearcast_services.engine.state.asset import AssetState, Checkpoint, Component, Track, track_slot
from wearcast_services.engine.state.channels import channel_rows


@dataclass(slots=True)
class Subject:
    """One component. ``present`` holds all of its asset's readings, folded."""

    state: AssetState
    present: Checkpoint
    silent: list[int]  # the places, among the asset's channels, of those that have fallen silent
    name: str
    component: Component
    report: ComponentReport
    quantiles: Floats | None = None  # of its remaining life
    disbelieved: dict[str, float] = field(default_factory=dict)  # as ``silences``, by a model's judgement

    def track(self, monitor: str) -> Track:
        return self.present.tracks[track_slot(self.name, monitor)]

    def silences(self, sensors: Sequence[str]) -> dict[str, float]:
        """For each of these sensors that has fallen silent, the usage since its last value."""
        if not self.silent:
            return {}
        found, log = {}, self.present.sensor_log
        for sensor, rows in channel_rows(self.present.channels, self.name, tuple(sensors)).items():
            passed = self.state.latest - log[1:][rows, USAGE].max()
            if passed > 0 and set(rows) <= set(self.silent):  # a stopped machine's sensors may rest
                found[sensor] = float(passed)
        return found


@dataclass(slots=True)
class Assessment:
    state: AssetState
    subjects: list[Subject]
    report: AssetReport
    review_at: float | None = None  # when the clock alone would change its alerts
    verdicts: dict[Rule, Verdict] = field(default_factory=dict)  # of the asset monitors
    wants_learning: bool = False
