"""One open case for each component and rule, opened and closed with hysteresis."""

import hashlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from msgspec import Struct

from wearcast_services.config.alerts import Rule, Severity

CheckStatus: TypeAlias = Literal["bad", "borderline", "not enough evidence", "probably ok", "ok"]
"""Only "bad" opens a case and only the last two close it: a figure that hovers at its limit pages once."""


class Verdict(NamedTuple):
    status: CheckStatus
    summary: str = ""
    evidence: Mapping[str, Any] | None = None

    @property
    def clears(self) -> bool:
        return self.status in ("ok", "probably ok")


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
    change: Literal["opened", "updated", "closed"]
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


def case_id(*identity: object) -> str:
    """The same for a case however often the work that opened it is redone."""
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
