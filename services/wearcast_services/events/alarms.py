"""Alarms are far too many for the ledger, so each travels and is kept as a reading of a channel of its own.

That gives them the readings' order, deduplication, undoing and retention.
"""

from wearcast_services.events.types import Alarm, Reading

PREFIX = "alarm:"


def as_reading(alarm: Alarm) -> Reading:
    stated = {name: getattr(alarm, name) for name in ("asset", "component", "usage", "time", "id", "note")}
    return Reading(**stated, values={f"{PREFIX}{alarm.code}": 1.0})


def is_alarm(sensor: str) -> bool:
    return sensor.startswith(PREFIX)


def kind_of(reading: Reading) -> str:
    """The type of the event that it was sent as."""
    return "alarm" if len(reading.values) == 1 and is_alarm(next(iter(reading.values))) else "reading"
