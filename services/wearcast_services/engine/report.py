"""What an assessment says. These are the JSON objects of the HTTP API, and are stored as such.

A result with no basis is None, with the reason under its name in ``reasons``. A new field needs a default.
"""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from msgspec import Struct

from wearcast._types import Floats
from wearcast_services.config.alerts import Rule, Severity
from wearcast_services.events.types import Attribute

Json: TypeAlias = dict[str, Any]
"""An object that is put together only to be sent."""
CheckStatus: TypeAlias = Literal["bad", "borderline", "not enough evidence", "probably ok", "ok"]
"""Only "bad" opens a case and only the last two close it: a figure that hovers at its limit pages once."""
Status: TypeAlias = Literal["running", "failed", "retired"]
Behaviour: TypeAlias = Literal["learning", "unable", "normal", "paused", "abnormal"]


class Distribution(Struct, frozen=True, gc=False):
    mean: float
    p05: float
    p50: float
    p95: float


class Trend(Struct, frozen=True, gc=False):
    rising: bool
    p_value: float


class ComponentTrend(Trend, frozen=True):
    laplace: float | None


class RecordReport(Struct, kw_only=True, gc=False):
    """What the record of failures and trials says, of one component or of a whole type."""

    type: str
    failures: int
    exposure: float
    trials: float
    trial_failures: float
    horizon: float
    model_version: int | None
    recent_failures: float = 0.0
    recent_exposure: float = 0.0
    rate: Distribution | None = None
    recent_rate: Distribution | None = None
    rate_bound: float | None = None
    rate_above_limit: float | None = None
    reliability: Distribution | None = None
    bayesian_reliability: float | None = None
    reliability_below_target: float | None = None
    reasons: dict[str, str] = {}


class DiagnosisReport(Struct, frozen=True, gc=False):
    state: str
    faulty: bool
    probabilities: dict[str, float]
    missing_sensors: tuple[str, ...]
    detectability: Mapping[str, float | None]
    full_detectability: Mapping[str, float | None]


class LimitBreach(Struct, frozen=True, gc=False):
    sensor: str
    component: str | None
    severity: Severity
    side: Literal["above", "below"]
    limit: float
    value: float
    since: str | None
    since_usage: float


class SensorDeparture(Struct, frozen=True, gc=False):
    """``by`` is how far above its expected value the sensor is, in its own unit; None if it is erratic."""

    sensor: str
    component: str | None
    by: float | None


class EpisodeReport(Struct, frozen=True, gc=False):
    """From the first row over the limit to the latest. ``pattern`` is the fault that a classifier sees."""

    since: str | None
    since_usage: float
    until: str | None
    until_usage: float
    departures: tuple[SensorDeparture, ...]
    pattern: str | None


class BaselineReport(Struct, frozen=True, gc=False):
    version: int
    rows: int
    young: bool
    shared: bool
    sensors: int
    conditions: tuple[str, ...]
    left_out: dict[str, str]


class NormalReport(Struct, gc=False):
    """A ``score`` of 1 is the limit. The shares are of the rows since the last repair."""

    state: Behaviour
    summary: str
    progress: float
    score: float | None = None
    watched_share: float | None = None
    watched_share_running: float | None = None
    baseline: BaselineReport | None = None
    episode: EpisodeReport | None = None


class ComponentReport(RecordReport, kw_only=True):
    status: Status
    age: float
    lives: int
    pooled_rate: Distribution | None = None
    trend: ComponentTrend | None = None
    checks: dict[Rule, CheckStatus] = {}
    # Each monitor's part.
    rul: Distribution | None = None
    rul_basis: str | None = None
    rul_warnings: tuple[str, ...] = ()
    health: float | None = None
    risk: float | None = None
    failure_before_work: float | None = None
    signs: tuple[str, ...] = ()
    mission_reliability: Distribution | None = None
    diagnosis: DiagnosisReport | None = None
    stuck_sensors: tuple[str, ...] = ()
    missing_sensors: tuple[str, ...] = ()
    past_limit: LimitBreach | None = None


class SystemReport(Struct, frozen=True, gc=False):
    mission: float
    mission_reliability: Distribution | None
    rul: Distribution | None
    replace_first: str | None
    gains: dict[str, float | None] | None
    reasons: dict[str, str]


class AlertSummary(Struct, frozen=True, gc=False):
    id: str
    component: str | None
    rule: Rule
    severity: Severity
    summary: str


class SetAside(Struct, frozen=True, gc=False):
    """How many readings' times, readings' meter values and other events the asset's course contradicts."""

    times: int = 0
    meter_values: int = 0
    events: int = 0
    examples: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        return self.times + self.meter_values + self.events


class AssetReport(Struct, kw_only=True, gc=False):
    asset: str
    type: str | None
    usage: float
    meter: float
    usage_per_day: float | None
    clock: Literal["meter", "calendar"]
    readings: int
    retired: bool
    last_event_time: str | None
    assessed_at: str | None
    components: dict[str, ComponentReport]
    alarms: int = 0
    attributes: dict[str, Attribute] = {}
    set_aside: SetAside = SetAside()
    system: SystemReport | None = None
    checks: dict[Rule, CheckStatus] = {}
    risk: float | None = None
    alerts: list[AlertSummary] = []
    normal: NormalReport | None = None
    limits: tuple[LimitBreach, ...] = ()


def distribution(row: list[float]) -> Distribution | None:
    """From (mean, p05, p50, p95)."""
    return Distribution(*row) if math.isfinite(row[0] + row[3]) else None


def distributions(rows: Floats) -> list[Distribution | None]:
    return list(map(distribution, rows.tolist()))


def numbers(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def iso_time(seconds: float | None) -> str | None:
    if seconds is None or not math.isfinite(seconds):
        return None
    return datetime.fromtimestamp(round(seconds), UTC).isoformat().replace("+00:00", "Z")
