"""A component's lives with their logged readings, as models learn from them."""

import math
import re
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.history import Unit
from wearcast.prognostics.model import assumed_birth
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.replay import Log, logged_readings
from wearcast_services.engine.state.tracking import life_floor, sensor_matrix
from wearcast_services.events.types import Reading

_LIFE_NAME = re.compile(r"(.+) from \S+, (running|failed at \S+|removed at \S+)", re.DOTALL)


def life_name(
    asset: str, component: str, start: float, stop: float | None = None, failed: bool = False
) -> str:
    """A life whose start or end is corrected gets another name, and so is learned again."""
    ending = "running" if stop is None else f"{'failed' if failed else 'removed'} at {stop:.10g}"
    return f"{asset}/{component} from {start:.10g}, {ending}"


def part_of(name: str) -> str | None:
    """The "asset/component" of a ``life_name``; None for any other name."""
    found = _LIFE_NAME.fullmatch(name)
    return found[1] if found else None


def is_running(name: str) -> bool:
    return name.endswith(", running")


def logged_sensors(state: AssetState, log: Log, fleet: Fleet) -> list[str]:
    runs = logged_readings(state, log, fleet, -math.inf)
    return list({name: None for run in runs for reading in run.readings for name in reading.values})


def logged_rows(
    state: AssetState,
    component: str,
    log: Log,
    fleet: Fleet,
    sensors: Sequence[str],
    floor: float = -math.inf,
) -> tuple[Floats, Floats]:
    """The usages after ``floor`` at which the component has a value, in order, and those values."""
    usages, values = [np.empty(0)], [np.empty((0, len(sensors)))]
    for run in logged_readings(state, log, fleet, floor):
        matrix = sensor_matrix(run.readings, sensors)
        mine = np.array([reading.component in (None, component) for reading in run.readings])
        mine &= (np.array(run.usages) > floor) & ~np.isnan(matrix).all(axis=1)
        usages.append(np.array(run.usages)[mine])
        values.append(matrix[mine])
    order = np.argsort(np.concatenate(usages), kind="stable")
    return np.concatenate(usages)[order], np.concatenate(values)[order]


def life_units(
    state: AssetState, component: str, log: Log, fleet: Fleet, sensors: Sequence[str]
) -> list[Unit]:
    """Each life that has readings, with usage counted as age. One that hasn't failed is censored."""
    record = state.components[component].record
    usages, values = logged_rows(state, component, log, fleet, sensors)
    stops = [state.latest if life.stop is None else life.stop for life in record.lives]
    longest = max(stop - life.start for life, stop in zip(record.lives, stops, strict=True))
    units = []
    for life, stop in zip(record.lives, stops, strict=True):
        rows = slice(*np.searchsorted(usages, [life_floor(record, life), stop], side="right"))
        birth = life.start if life.known_start else assumed_birth(life.start, longest)
        # A life that ended before failures were recorded can't be told from one that failed.
        if rows.stop > rows.start and stop > max(birth, record.recorded_from):
            failed = life.failed_at is not None
            name = life_name(state.name, component, life.start, life.stop, failed)
            units.append(Unit(name, usages[rows] - birth, values[rows], failed, stop - birth))
    return units


def readings_before(
    state: AssetState, log: Log, fleet: Fleet, points: Sequence[tuple[str, float]], most: int
) -> list[list[Reading]]:
    """For each (component, usage), the latest readings up to then of the part that was in place."""
    floors = []
    for component, usage in points:
        record = state.components[component].record
        starts = [life_floor(record, life) for life in record.lives]
        earlier = [other for name, other in points if name == component]  # no reading is labelled twice
        floors.append(max((floor for floor in (*starts, *earlier) if floor < usage), default=-math.inf))
    found: list[deque[Reading]] = [deque(maxlen=most) for _ in points]
    for run in logged_readings(state, log, fleet, min(floors)):
        for (component, usage), floor, kept in zip(points, floors, found, strict=True):
            rows = slice(bisect_right(run.usages, floor), bisect_right(run.usages, usage))
            kept.extend(r for r in run.readings[rows] if r.component in (None, component) and r.values)
    return [list(kept) for kept in found]
