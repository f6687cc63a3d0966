"""Folding readings into the components' fixed-size tracks, many assets at a time."""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.model import Tracker, assumed_birth
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.engine.state.asset import AssetState, Track
from wearcast_services.engine.state.ledger import Life, Record
from wearcast_services.events.types import Reading

_COMPONENT, _VALUES = attrgetter("component"), attrgetter("values")
_LARGEST_VALUE = 1e30  # historians write the largest float for "no value"


class Placed(NamedTuple):
    """Readings in order of usage."""

    usages: list[float]
    readings: list[Reading]


def place_readings(usages: list[float], readings: list[Reading]) -> Placed:
    if len(usages) == 1 or usages == sorted(usages):
        return Placed(usages, readings)
    order = sorted(range(len(usages)), key=usages.__getitem__)
    return Placed([usages[i] for i in order], [readings[i] for i in order])


def life_floor(record: Record, life: Life) -> float:
    """The usage after which readings are this life's. One at a replacement is the old part's last."""
    if not life.known_start:
        return -math.inf
    return math.nextafter(life.start, -math.inf) if life is record.lives[0] else life.start


def life_birth(life: Life, models: TypeModels) -> float:
    """The usage from which a model counts the part's age."""
    if life.known_start or models.model is None:
        return life.start
    return assumed_birth(life.start, models.model.longest_life)


def align_tracks(state: AssetState, fleet: Fleet) -> None:
    """Start again each track whose life or tracker has changed; from the log, if it has missed readings."""
    for component in state.components.values():
        models = fleet.models(component.type)
        record = component.record
        of_life = life_floor(record, record.life), life_birth(record.life, models)
        tracks = {}
        for name, tracker in models.trackers.items():
            # A sensor outlives the parts that it watches.
            floor, birth = (-math.inf, 0.0) if tracker is models.stuck_watch else of_life
            track = component.tracks.get(name)
            if track is None or (track.key, track.floor, track.birth) != (tracker.track_key, floor, birth):
                values = tracker.new_track() if state.last_reading <= floor else None
                track = Track(tracker.track_key, floor, birth, values)
            tracks[name] = track
        component.tracks = tracks


@dataclass
class _Work:
    tracker: Tracker
    tracks: list[Floats] = field(default_factory=list)
    bounds: list[int] = field(default_factory=lambda: [0])
    births: list[float] = field(default_factory=list)
    usages: list[float] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)


def update_tracks(
    arrivals: Iterable[tuple[AssetState, Placed]], fleet: Fleet, only: Sequence[Track] | None = None
) -> None:
    """With ``only``, the other tracks already have these readings."""
    works: dict[tuple[str, str], _Work] = {}
    for state, placed in arrivals:
        addressed = any(map(_COMPONENT, placed.readings))
        for name, component in state.components.items():
            for slot, track in component.tracks.items():
                if track.values is None or track.key != fleet.track_keys.get((component.type, slot)):
                    track.values = None
                    continue
                if only is not None and not any(track is wanted for wanted in only):
                    continue
                usages, readings = placed
                if addressed or usages[0] <= track.floor:
                    mine = [i for i, reading in enumerate(readings) if reading.component in (None, name)]
                    kept = [i for i in mine if usages[i] > track.floor]
                    usages, readings = [usages[i] for i in kept], [readings[i] for i in kept]
                work = works.get((component.type, slot))
                if work is None:
                    work = works[component.type, slot] = _Work(fleet.models(component.type).trackers[slot])
                work.tracks.append(track.values)
                work.births.append(track.birth)
                work.usages += usages
                work.readings += readings
                work.bounds.append(len(work.usages))
    shared: tuple[tuple[str, ...], list[Reading], Floats] | None = None
    for work in works.values():
        if not work.readings:
            continue
        if shared is None or shared[:2] != (work.tracker.sensors, work.readings):
            shared = work.tracker.sensors, work.readings, sensor_matrix(work.readings, work.tracker.sensors)
        bounds = np.array(work.bounds)
        ages = np.array(work.usages) - np.repeat(work.births, np.diff(bounds))
        work.tracker.update(work.tracks, bounds, np.maximum(ages, 0), shared[2])


def sensor_matrix(readings: Sequence[Reading], sensors: Sequence[str]) -> Floats:
    """A row a reading and a column a sensor, with NaN for what is missing."""
    try:
        rows = map(itemgetter(*sensors), map(_VALUES, readings))
        flat = np.frombuffer(bytearray().join(starmap(struct.Struct(f"{len(sensors)}d").pack, rows)))
    except (
        KeyError,
        TypeError,
        struct.error,
    ):  # something is missing, or there aren't several sensors to unpack
        flat = np.array([list(map(reading.values.get, sensors)) for reading in readings], float).ravel()
        _fill_other_spellings(flat.reshape(len(readings), len(sensors)), readings, sensors)
    flat[np.abs(flat) > _LARGEST_VALUE] = np.nan
    return flat.reshape(len(readings), len(sensors))


def _fill_other_spellings(matrix: Floats, readings: Sequence[Reading], sensors: Sequence[str]) -> None:
    """Exports differ in letter case: ``VIB`` today is the ``Vib`` that the model was trained on."""
    columns = {name.casefold(): column for column, name in enumerate(sensors)}
    for name in sorted(set().union(*(reading.values for reading in readings)).difference(sensors)):
        if (column := columns.get(name.casefold())) is not None:
            others = np.array([reading.values.get(name) for reading in readings], float)
            matrix[:, column] = np.where(np.isnan(matrix[:, column]), others, matrix[:, column])
