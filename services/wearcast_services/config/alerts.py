"""Which alerts are raised, and where they are sent."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from wearcast._settings import Positive, Section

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
    "quarantined",
    "conflicting_evidence",
]
Severity: TypeAlias = Literal["critical", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")

_DEFAULT_SEVERITY: dict[Rule, Severity] = {
    "remaining_life": "critical",
    "system_reliability": "critical",
    "conflicting_evidence": "info",
}


class Webhook(Section, frozen=True):
    """Gets the cases of ``severity`` or worse. ``token_env`` names a variable that holds a bearer token."""

    url: str
    severity: Severity = "warning"
    token_env: str | None = None

    def __post_init__(self) -> None:
        if not self.url.startswith(("http://", "https://")):
            raise ValueError("url must start with http:// or https://")


class AlertSettings(Section, frozen=True):
    """``confidence`` is how sure we must be that a limit is broken before a case opens."""

    confidence: Annotated[float, Meta(gt=0.5, lt=1)] = 0.95
    silent_hours: Positive | None = None
    disabled: tuple[Rule, ...] = ()
    severity: dict[Rule, Severity] = {}
    webhooks: dict[str, Webhook] = {}

    def severity_of(self, rule: Rule) -> Severity:
        return self.severity.get(rule) or _DEFAULT_SEVERITY.get(rule, "warning")
