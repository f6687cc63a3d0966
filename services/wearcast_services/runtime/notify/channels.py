"""The outbox's channels that lead to people and their programs, and what a delivery can come to."""

from typing import NamedTuple

from wearcast_services.config.alerts import SEVERITIES, AlertSettings, Severity

WEBHOOK, NOTIFY = "webhook:", "notify:"
WORK_REQUESTS = f"{WEBHOOK}plan/"
REMOVED = "it is no longer in the config"
_PASSING_STATUSES = (
    401,
    403,
    407,
    408,
    423,
    425,
    429,
)  # a refused login is about every message, not this one


class Failure(NamedTuple):
    """``reason`` never holds a URL, which is often a secret. If ``final``, trying again would be no use."""

    reason: str
    final: bool = False


def http_failure(status: int) -> Failure:
    return Failure(f"answered {status}", 400 <= status < 500 and status not in _PASSING_STATUSES)


def up_to(severity: Severity) -> tuple[Severity, ...]:
    """It, and those that are worse."""
    return SEVERITIES[: SEVERITIES.index(severity) + 1]


def recipient_channels(alerts: AlertSettings, severity: Severity) -> list[str]:
    """Where a case's change waits until it is routed by its asset's attributes."""
    return [
        NOTIFY + name for name, to in alerts.notify.items() if to.changes and severity in up_to(to.severity)
    ]
