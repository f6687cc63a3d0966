"""Which alerts are raised, and where they are sent."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from wearcast._settings import Positive, Section
from wearcast_services.config.delivery import Recipient, Webhook
from wearcast_services.config.delivery import Severity as Severity

Rule: TypeAlias = Literal[
    "remaining_life",
    "failure_rate",
    "reliability",
    "mission_reliability",
    "faulty_state",
    "rising_rate",
    "stuck_sensor",
    "sensor_missing",
    "abnormal",
    "sensor_limit",
    "system_reliability",
    "silent_asset",
    "source_down",
    "quarantined",
    "conflicting_evidence",
]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")

_DEFAULT_SEVERITY: dict[Rule, Severity] = {
    "remaining_life": "critical",
    "system_reliability": "critical",
    "conflicting_evidence": "info",
}


class AlertSettings(Section, frozen=True):
    """``confidence`` is how sure we must be that a limit is broken before a case opens."""

    confidence: Annotated[float, Meta(gt=0.5, lt=1)] = 0.95
    silent_hours: Positive | None = None
    disabled: tuple[Rule, ...] = ()
    severity: dict[Rule, Severity] = {}
    webhooks: dict[str, Webhook] = {}
    notify: dict[str, Recipient] = {}
    dashboard_url: Annotated[str, Meta(pattern="^https?://")] | None = None

    @property
    def stale_hours(self) -> float:
        """Figures are out of date once the newest event behind them is this old."""
        return self.silent_hours or 48.0

    def severity_of(self, rule: Rule) -> Severity:
        return self.severity.get(rule) or _DEFAULT_SEVERITY.get(rule, "warning")
