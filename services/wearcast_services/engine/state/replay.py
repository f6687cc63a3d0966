"""Bringing a state up to date from the asset's logged readings."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import derive_components
from wearcast_services.engine.state.ledger import is_retracted, standing
from wearcast_services.engine.state.signals import standing_readings
from wearcast_services.engine.state.survey import survey
from wearcast_services.engine.state.tracking import Placed, align_tracks, place_readings, update_tracks
from wearcast_services.events.types import Retract, Signal

Log: TypeAlias = Callable[[float], Iterable[Sequence[Signal]]]
"""Gives an asset's logged signals in runs, oldest first.

It may leave out those whose stamp (the usage, or else the time in hours) is below its argument.
"""


def catch_up(state: AssetState, log: Log, fleet: Fleet) -> None:
    """Redo whatever late events, or a new config or model, have outdated. Mostly there is nothing."""
    if state.stale or state.rules != fleet.rules_key:
        _resurvey(state, log, fleet)
    align_tracks(state, fleet)
    waiting = []
    for component in state.components.values():
        for slot, track in component.tracks.items():
            if track.values is None:
                track.values = fleet.models(component.type).trackers[slot].new_track()
                waiting.append(track)
    if waiting:
        for placed in logged_readings(state, log, fleet, min(track.floor for track in waiting)):
            update_tracks([(state, placed)], fleet, only=waiting)


def logged_readings(state: AssetState, log: Log, fleet: Fleet, floor: float) -> Iterator[Placed]:
    """The readings that stand, from about usage ``floor`` on."""
    meter = state.meter
    stamps_are_usages = not (meter.corrects or meter.unmetered)
    for run in log(floor if stamps_are_usages else -math.inf):
        if readings := standing_readings(run, state.retractions, fleet):
            yield place_readings(meter.place_all(readings), readings)


def _resurvey(state: AssetState, log: Log, fleet: Fleet) -> None:
    before, taken_back = (state.meter.scale, state.rules), state.taken_back
    state.type, state.rules, state.stale = fleet.asset_type_of(state.name), fleet.rules_key, False
    state.retractions, state.taken_back = [event for event in state.ledger if isinstance(event, Retract)], 0
    runs = [np.empty((0, 2))]
    for run in log(-math.inf):
        kept = [(signal.hours, signal.usage) for signal in run if not is_retracted(signal, state.retractions)]
        state.taken_back += len(run) - len(kept)
        runs.append(np.array(kept, float).reshape(-1, 2))
    stamps = np.concatenate(runs)
    ledger, start = standing(state.ledger), fleet.config.records_start
    marks = [] if start is None else [start.timestamp() / 3600]
    meter = state.meter = survey(stamps, ledger, fleet.asset_type(state.type).clock == "calendar", marks)
    usages = [
        meter.place(None if math.isnan(usage) else usage, None if math.isnan(hours) else hours)
        for hours, usage in stamps.tolist()
    ]
    state.readings, state.last_reading = len(usages), max(usages, default=-math.inf)
    usages += meter.place_all(ledger)
    state.first, state.latest = min(usages, default=math.inf), max(usages, default=-math.inf)
    derive_components(state, fleet)
    if meter.interpolates or (meter.scale, state.rules) != before or state.taken_back > taken_back:
        for component in state.components.values():
            component.tracks = {}
