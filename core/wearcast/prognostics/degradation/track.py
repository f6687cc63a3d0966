"""A fixed-size history of one index, on any scale of usage.

Equal bins cover the ages seen so far. Their width is the least power of two that does so, which no
order of arrival changes. A bin keeps its two extremes out of its sum, so a spike can be left out exactly.
"""

import math

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Bools, Floats

_BINS = 60
_HEAD = 3  # the bins' width, and the least and greatest age
_FIELDS = 5  # count, sum of ages, sum of the inner values, least value, greatest value
_NARROWEST = 2.0**-40
_LARGEST = 1e100


def new_track() -> Floats:
    return np.zeros(_HEAD + _BINS * _FIELDS)


@kernel
def add_readings(track: Floats, ages: Floats, values: Floats) -> None:
    """Rows with no usable value are passed over."""
    for row in range(len(ages)):
        age, value = ages[row], values[row]
        if not (abs(value) < _LARGEST and abs(age) < _LARGEST):
            continue
        if track[0] == 0:
            track[0], track[1], track[2] = _NARROWEST, age, age
        width, low, high = track[0], min(track[1], age), max(track[2], age)
        while np.floor(high / width) - np.floor(low / width) >= _BINS:
            width *= 2
        if width != track[0] or np.floor(low / width) != np.floor(track[1] / width):
            _rebin(track, width, low)
        track[0], track[1], track[2] = width, low, high
        at = _HEAD + _FIELDS * int(np.floor(age / width) - np.floor(low / width))
        track[at + 1] += age
        _insert(track, at, value)


@kernel
def _insert(track: Floats, at: int, value: float) -> None:
    count, least, greatest = track[at], track[at + 3], track[at + 4]
    if count == 0:
        least = greatest = value
    elif count >= 2:
        track[at + 2] += min(max(value, least), greatest)
    track[at], track[at + 3], track[at + 4] = count + 1, min(least, value), max(greatest, value)


@kernel
def _rebin(track: Floats, width: float, low: float) -> None:
    old = track.copy()
    for at in range(_HEAD, len(track)):
        track[at] = 0.0
    for number in range(_BINS):
        source = _HEAD + _FIELDS * number
        if old[source] == 0:
            continue
        cell = np.floor(old[1] / old[0]) + number
        at = _HEAD + _FIELDS * int(np.floor(cell * old[0] / width) - np.floor(low / width))
        _insert(track, at, old[source + 3])
        if old[source] >= 2:
            _insert(track, at, old[source + 4])
            track[at] += old[source] - 2
        track[at + 1] += old[source + 1]
        track[at + 2] += old[source + 2]


def read_path(track: Floats) -> tuple[Floats, Floats, Floats]:
    """Each filled bin's mean age, value and count, oldest first and without spikes."""
    bins = track[_HEAD:].reshape(_BINS, _FIELDS)
    count, ages, inner, least, greatest = bins[bins[:, 0] > 0].T
    values = np.where(count > 2, inner / np.maximum(count - 2, 1), (least + greatest) / 2)
    kept = ~_spikes(values)
    return (ages / count)[kept], values[kept], count[kept]


def _spikes(values: Floats) -> Bools:
    """Bins far outside both neighbours. The latest can't be told from a true jump, so it stays."""
    spikes = np.zeros(len(values), bool)
    if len(values) >= 5:
        steps = np.abs(np.diff(values))
        usual = np.sort(steps)[len(steps) // 2] or math.inf
        sides = np.column_stack([np.append(values[2], values[:-2]), values[1:]])
        outside = np.maximum(values[:-1] - sides.max(axis=1), sides.min(axis=1) - values[:-1])
        spikes[:-1] = outside > 6 * np.maximum(usual, np.ptp(sides, axis=1))
    return spikes
