"""Noticing a sensor that used to move and has stopped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from zlib import crc32

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints

_FIELDS = 6
_SHORTEST_RUN = 20
_BY_CHANCE = 1e-12
_MARGIN = 3  # times the longest run that the sensor has come back from


@dataclass(frozen=True)
class StuckWatch:
    """A tracker. It keeps six numbers a sensor: see ``_count_runs``."""

    sensors: tuple[str, ...]

    @cached_property
    def track_key(self) -> str:
        return f"{crc32(repr(self.sensors).encode()):x}"

    def new_track(self) -> Floats:
        return np.zeros(_FIELDS * len(self.sensors))

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        edges = bounds.tolist()
        for track, start, stop in zip(tracks, edges, edges[1:], strict=False):
            _count_runs(track, ages, values, start, stop)

    def stuck(self, tracks: Sequence[Floats]) -> list[list[str]]:
        """For each track, the sensors whose present run of one value is far beyond their habit."""
        _, run, longest, changes, seen, _ = np.moveaxis(
            np.array(tracks).reshape(len(tracks), -1, _FIELDS), 2, 0
        )
        repeats = 1 - changes / (seen - run + 2)
        found = (
            (run >= np.maximum(_SHORTEST_RUN, _MARGIN * longest))
            & (changes >= 10)
            & (repeats**run < _BY_CHANCE)
        )
        stuck: list[list[str]] = [[] for _ in tracks]
        for unit, sensor in np.argwhere(found).tolist():
            stuck[unit].append(self.sensors[sensor])
        return stuck


@kernel
def _count_runs(track: Floats, ages: Floats, values: Floats, start: int, stop: int) -> None:
    """Each sensor's last value, present run, longest ended run, changes, readings and latest usage."""
    for row in range(start, stop):
        for sensor in range(values.shape[1]):
            value, at = values[row, sensor], _FIELDS * sensor
            # With the meter standing the machine is idle, and a late reading says nothing of the present.
            if np.isnan(value) or ages[row] <= track[at + 5]:
                continue
            track[at + 5] = ages[row]
            if value != track[at]:
                track[at], track[at + 2] = value, max(track[at + 2], track[at + 1])
                track[at + 1] = 0
                track[at + 3] += 1
            track[at + 1] += 1
            track[at + 4] += 1
