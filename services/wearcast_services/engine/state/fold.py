"""The fold: new events into asset states.

Most events only add to a state. One that changes the meaning of earlier events marks the state, or
one track, as needing the log; ``replay.catch_up`` must then run before the state is assessed.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import derive_components
from wearcast_services.engine.state.ledger import is_retracted
from wearcast_services.engine.state.replay import catch_up
from wearcast_services.engine.state.signals import standing_readings
from wearcast_services.engine.state.tracking import Placed, align_tracks, place_readings, update_tracks
from wearcast_services.events.types import SIGNALS, Event, LedgerEvent, MeterReset, Reading, Retract, Signal


def fold(batch: Iterable[tuple[AssetState, Sequence[Event]]], fleet: Fleet) -> int:
    """Apply each asset's events, none of them a duplicate, in place. Returns the count of late readings.

    A reading counts as if on time until its component's life ends. After that it is late.
    """
    arrivals, late = [], 0
    for state, events in batch:
        ended = state.lives_ended_at
        if (placed := _fold_asset(state, events, fleet)) is not None:
            arrivals.append((state, placed))
            late += bisect_left(placed.usages, ended)
    update_tracks(arrivals, fleet)
    return late


def _fold_asset(state: AssetState, events: Sequence[Event], fleet: Fleet) -> Placed | None:
    """Everything but the tracks; returns the readings that they still need."""
    signals: list[Signal] = []
    entries: list[LedgerEvent] = []
    for event in events:
        if isinstance(event, SIGNALS):
            signals.append(event)
        else:
            entries.append(event)
    state.ledger += entries
    if not state.rules:  # its first events are its whole log
        catch_up(state, lambda since: [signals], fleet)
        return None
    readings = standing_readings(signals, state.retractions, fleet)
    state.taken_back += len(signals) - len(readings)
    if state.rules != fleet.rules_key or not _extend_meter(state, readings, entries):
        state.stale = True
    usages = state.meter.place_all(readings)
    touched = usages + state.meter.place_all(entries) if entries else usages
    if touched and not state.stale:
        earlier = min(touched) < state.first
        state.first, state.latest = min(state.first, *touched), max(state.latest, *touched)
        if entries or earlier:
            derive_components(state, fleet)
            align_tracks(state, fleet)
    if not readings:
        return None
    placed = place_readings(usages, readings)
    state.readings += len(readings)
    state.last_reading = max(state.last_reading, placed.usages[-1])
    return placed


def _extend_meter(state: AssetState, readings: list[Reading], entries: list[LedgerEvent]) -> bool:
    """False if the meter can't take these events without a new survey of all the others."""
    meter, steady = state.meter, True
    for reading in readings:
        if reading.time is not None and (hours := reading.hours) is not None:
            steady &= meter.note_time(hours)
            meter.first_heard, meter.last_heard = min(meter.first_heard, hours), max(meter.last_heard, hours)
            if meter.calendar:
                continue
            if reading.usage is not None:
                steady &= meter.note_reading(hours, reading.usage)
            else:
                steady &= meter.last is None or hours >= meter.last[0] or meter.unmetered
                meter.unmetered, meter.pinned_until = True, max(meter.pinned_until, hours)
    if any(isinstance(e, MeterReset | Retract) or is_retracted(e, state.retractions) for e in entries):
        return False
    for entry in entries:
        if (hours := entry.hours) is not None:
            steady &= meter.note_time(hours) and (meter.calendar or meter.note_entry(hours, entry))
    return steady
