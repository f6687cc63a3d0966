"""Telling whether an event with no id was seen before. Ids are the store's to check."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from wearcast_services.engine.state.asset import AssetState
from wearcast_services.events.types import SIGNALS, Event, Reading, Signal


def stamp(event: Event) -> float:
    """What the log is searched by: the usage as it was sent, or else the time in hours."""
    return event.usage if event.usage is not None else event.hours or 0.0


def _top_usage(state: AssetState) -> float:
    """No logged signal was sent with a higher usage. Infinite when the state can't tell."""
    return math.inf if state.stale or state.retractions or state.meter.corrects else state.last_reading


def moves_on(state: AssetState, events: Sequence[Event]) -> bool:
    """The usual case, told quickly: readings that each come after all before them, and so are new."""
    usage = _top_usage(state)
    if usage == math.inf:
        return False
    for event in events:
        if type(event) is not Reading or event.usage is None or event.usage <= usage or event.id is not None:
            return False
        usage = event.usage
    return True


def suspects(state: AssetState, events: Sequence[Event]) -> list[Signal]:
    """The signals that may be in the log. Any that is later than all before it can't be."""
    meter = state.meter
    if state.last_reading == -math.inf and not state.retractions:
        return []
    top_usage = _top_usage(state)
    top_hours = math.inf if state.retractions else meter.newest
    return [
        event
        for event in events
        if isinstance(event, SIGNALS)
        and event.id is None
        and not (event.usage is not None and event.usage > top_usage)
        and not ((hours := event.hours) is not None and hours > top_hours)
    ]


def novel(state: AssetState, events: Sequence[Event], logged: Iterable[Signal]) -> list[Event]:
    """The events that repeat neither the ledger, nor ``logged``, nor each other."""
    seen: dict[object, list[Event]] = defaultdict(list)
    for signal in logged:
        seen[signal.usage, signal.time].append(signal)
    if any(not isinstance(event, SIGNALS) for event in events):
        for entry in state.ledger:
            seen[entry.usage, entry.time].append(entry)
    kept = []
    for event in events:
        same_point = seen[event.usage, event.time]
        if event.id is not None or event not in same_point:
            same_point.append(event)
            kept.append(event)
    return kept


def is_among(signal: Signal, pruned: Sequence[Signal]) -> bool:
    """Whether it could be one of the removed readings that ``pruned`` stands for."""
    if signal.time is not None:
        return any(other.time is not None and signal.time <= other.time for other in pruned)
    return any(other.time is None and stamp(signal) <= stamp(other) for other in pruned)
