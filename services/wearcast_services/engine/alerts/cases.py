"""One open case for each component and rule, opened and closed with hysteresis."""

import hashlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from wearcast_services.config.alerts import AlertSettings, Rule, Severity
from wearcast_services.engine.report import CheckStatus


class Verdict(NamedTuple):
    """A ``severity`` of None is the rule's default. One that the config states for the rule wins."""

    status: CheckStatus
    summary: str = ""
    evidence: Mapping[str, Any] | None = None
    severity: Severity | None = None

    @property
    def clears(self) -> bool:
        return self.status in ("ok", "probably ok")

    def severity_for(self, rule: Rule, settings: AlertSettings) -> Severity:
        return settings.severity.get(rule) or self.severity or settings.severity_of(rule)


OK, PROBABLY_OK = Verdict("ok"), Verdict("probably ok")
BORDERLINE, UNSURE = Verdict("borderline"), Verdict("not enough evidence")
NO_BASIS = Verdict("not enough evidence", "nothing is left to judge by")
"""Unlike ``UNSURE`` it closes an open case, which no reading could ever close."""


class OpenCase(Struct, gc=False):
    """``life`` marks the part it is open for, and ``failures`` is the component's count at that time."""

    id: str
    component: str | None
    type: str | None
    rule: Rule
    severity: Severity
    summary: str
    life: float | None = None
    failures: float = 0.0


class CaseChange(NamedTuple):
    change: Literal["opened", "updated", "escalated", "closed"]
    asset: str | None
    case: OpenCase
    evidence: Mapping[str, Any] | None = None
    reason: str | None = None


class Watch(Struct, gc=False):
    """The part of an asset's state that depends on when it was assessed, and not on its events alone."""

    cases: list[OpenCase] = []
    opened: int = 0
    excused: dict[str, float] = {}  # by component: its count of failures when a replacement closed a case
    readings: int = 0  # the asset's count at the last assessment
    heard_at: float | None = None  # when that count last rose
    live: bool = False  # those readings were fresh, not history being loaded
    forecast_at: dict[str, float] = {}  # by component: the usage of its last recorded prediction
    quarantine: str | None = None  # why the asset could not be assessed

    def copy(self) -> "Watch":
        cases = list(map(replace, self.cases))
        return replace(self, cases=cases, excused=dict(self.excused), forecast_at=dict(self.forecast_at))


def case_id(*identity: object) -> str:
    """The same for a case however often the work that opened it is redone."""
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
