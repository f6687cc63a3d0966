"""Positions, by which an asset's monitors place its rows: hours since 1970, or usages if it has no times."""

import math
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from wearcast._figures import figure
from wearcast_services.engine.report import iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.events.samples import split_channel
from wearcast_services.events.types import Attribute, Event


def is_timed(state: AssetState) -> bool:
    return state.scale.course.first_heard < math.inf


def latest_position(state: AssetState) -> float:
    return state.scale.course.last_heard if is_timed(state) else state.latest


def position_of(event: Event, state: AssetState) -> float | None:
    if (usage := state.scale.place(event)) is None or not is_timed(state):
        return usage
    return _time_at(usage, state) if event.hours is None else event.hours


def stated_position(value: Attribute, state: AssetState) -> float | None:
    """Of a time as text, or a usage. None if it is neither, or can't be placed."""
    if not isinstance(value, str):
        return _time_at(value, state) if is_timed(state) else float(value)
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(value)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600 if is_timed(state) else None
    return None


def time_and_usage(position: float, state: AssetState) -> tuple[str | None, float]:
    return (iso_time(position * 3600), state.scale.at(position)) if is_timed(state) else (None, position)


def in_words(time: str | None, usage: float, unit: str) -> str:
    return f"{time[:16].replace('T', ' ')} UTC" if time else f"{figure(usage)} {unit}"


def sensor_label(channel: str) -> str:
    component, sensor = split_channel(channel)
    return f"{component} {sensor}" if component else sensor


def _time_at(usage: float, state: AssetState) -> float:
    if state.scale.on_calendar:
        return state.scale.earliest + usage
    times, line = np.array(state.scale.line).T
    return float(np.interp(usage, np.maximum.accumulate(line), times))
