"""The Bayesian model's summary of a unit's readings: fixed in size, and the same in any order of arrival.

Age is cut into cells. Level l holds the latest two or three blocks of 2^l cells that the levels below
don't, so the bins depend only on the newest cell, and only ever merge as it moves on. A track is

    newest cell, newest age, then the recent weight of sound, patched and strange rows,
    1 / (1 + the earliest age) and the first coordinate then, a mark to recognise the unit by,
    for each wear sensor: its latest age and value, the latest age with another value, two recent sums,
    for each bin: rows, Σ age, Σ weight·coordinate², then Σ weight and Σ weight·coordinate of each.

"Recent" sums fade with the distance from the newest age.
"""

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.prognostics.health.space import HealthSpace

HEAD, PER_SENSOR, VERDICTS, EARLINESS, MARK = 7, 5, slice(2, 5), 5, 6
LAST_AGE, LAST_VALUE, CHANGED_AT, RECENT_WEIGHT, RECENT_SUM = range(PER_SENSOR)
LEVEL_COUNT, SLOTS = 7, 3
BINS = LEVEL_COUNT * SLOTS
CELLS_PER_LIFE = 112
_FADE_CELLS = 4.0
_LAST_CELL = 2.0**52


def new_track(space: HealthSpace) -> Floats:
    return np.zeros(HEAD + PER_SENSOR * len(space.precision) + BINS * (3 + 2 * space.dimensions))


def sensor_records(space: HealthSpace, tracks: Floats) -> Floats:
    """``[track, wear sensor, field]``."""
    wear = len(space.precision)
    return tracks[:, HEAD : HEAD + PER_SENSOR * wear].reshape(len(tracks), wear, PER_SENSOR)


@kernel
def level_floor(ceiling: int) -> int:
    """A level's first block, given the one after its last."""
    return (ceiling - SLOTS + 1) & -2


@kernel
def _slot(cell: int, top: int) -> int:
    ceiling = top + 1
    for level in range(LEVEL_COUNT - 1):
        floor = level_floor(ceiling)
        if cell >> level >= floor:
            return level * SLOTS + (cell >> level) % SLOTS
        ceiling = floor >> 1
    block, floor = cell >> (LEVEL_COUNT - 1), level_floor(ceiling)
    return (LEVEL_COUNT - 1) * SLOTS + (block if block > floor else floor) % SLOTS


@kernel
def _advance(bins: Floats, old: int, top: int, size: int) -> None:
    """Move each bin to its place under the new top, coarsest first so that the place is free."""
    for level in range(LEVEL_COUNT - 1, -1, -1):
        ceiling, risen = old + 1, top + 1
        for _ in range(level):
            ceiling, risen = level_floor(ceiling) >> 1, level_floor(risen) >> 1
        for block in range(level_floor(ceiling), ceiling):
            source = (level * SLOTS + block % SLOTS) * size
            if block < level_floor(risen) and bins[source] > 0:
                target = _slot(block << level, top) * size
                for column in range(size if target != source else 0):
                    bins[target + column] += bins[source + column]
                    bins[source + column] = 0.0


@kernel
def add_readings(
    tracks: Floats,
    start: int,
    bounds: Ints,
    ages: Floats,
    values: Floats,
    scores: Floats,
    coordinates: Floats,
    weights: Floats,
    verdicts: Ints,
    cell: float,
) -> None:
    wear, dimensions = scores.shape[1], coordinates.shape[1]
    size = 3 + 2 * dimensions
    for unit in range(len(tracks)):
        track = tracks[unit, start:]
        bins = track[HEAD + PER_SENSOR * wear :]
        newest = track[1]
        for row in range(bounds[unit], bounds[unit + 1]):
            if ages[row] > newest and (weights[row, 0] > 0 or verdicts[row] > 0):
                newest = ages[row]
        if newest > track[1]:
            top = int(newest / cell if newest < cell * _LAST_CELL else _LAST_CELL)
            if top > track[0]:
                _advance(bins, int(track[0]), top, size)
            fade = np.exp((track[1] - newest) / (_FADE_CELLS * cell))
            for j in range(2, EARLINESS):
                track[j] *= fade
            for at in range(HEAD, HEAD + PER_SENSOR * wear, PER_SENSOR):
                track[at + RECENT_WEIGHT] *= fade
                track[at + RECENT_SUM] *= fade
            track[0], track[1] = top, newest
        for row in range(bounds[unit], bounds[unit + 1]):
            age = ages[row]
            if not (weights[row, 0] > 0 or verdicts[row] > 0):
                continue
            fade = np.exp((age - newest) / (_FADE_CELLS * cell))
            track[2 + verdicts[row]] += fade
            if not weights[row, 0] > 0:
                continue
            earliness, mark = 1 / (1 + age), coordinates[row, 0]
            if earliness > track[EARLINESS] or (earliness == track[EARLINESS] and mark < track[MARK]):
                track[EARLINESS], track[MARK] = earliness, mark
            for j in range(wear):
                at, value = HEAD + PER_SENSOR * j, values[row, j]
                if scores[row, j] != scores[row, j]:
                    continue
                track[at + RECENT_WEIGHT] += fade
                track[at + RECENT_SUM] += fade * scores[row, j]
                last, held = track[at + LAST_AGE], track[at + LAST_VALUE]
                if age > last or (age == last and value > held):
                    track[at + LAST_AGE], track[at + LAST_VALUE] = age, value
                    if value != held:
                        track[at + CHANGED_AT] = last
                elif value != held and age > track[at + CHANGED_AT]:
                    track[at + CHANGED_AT] = age
            at = size * _slot(int(age / cell if age < cell * _LAST_CELL else _LAST_CELL), int(track[0]))
            bins[at] += 1.0
            bins[at + 1] += age
            for k in range(dimensions):
                weighted = weights[row, k] * coordinates[row, k]
                bins[at + 2] += weighted * coordinates[row, k]
                bins[at + 3 + 2 * k] += weights[row, k]
                bins[at + 4 + 2 * k] += weighted
