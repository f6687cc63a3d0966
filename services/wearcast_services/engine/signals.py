"""Sensor events as readings."""

from wearcast_services.engine.fleet import Fleet
from wearcast_services.events.types import Reading, Signal


def as_reading(signal: Signal, fleet: Fleet) -> Reading:
    if isinstance(signal, Reading):
        return signal
    return Reading(
        asset=signal.asset, component=signal.component, usage=signal.usage, time=signal.time, values={}
    )
