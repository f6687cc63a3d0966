"""Plain limits on one sensor, with hysteresis and a delay."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints

_LAST, _FIRST, _SEEN, _HEAD = range(4)
_ACTIVE, _RUN, _SINCE, _FIELDS = range(4)
_SHARE_OF_THE_WAY = 0.05


class Level(NamedTuple):
    """Reached from below if ``side`` is 1, and from above if −1. With 0, from the first value's side."""

    value: float
    side: int


class Breach(NamedTuple):
    """The sensor reads ``value``, and has been past ``levels[level]`` from the position ``since``."""

    level: int
    side: int
    value: float
    since: float


@dataclass(frozen=True)
class LimitWatch:
    """A tracker of one sensor against ``levels``, the worst first.

    A level is breached once ``readings`` values in a row have reached it, over at least ``delay`` in the unit
    of their positions. That lasts until a value is back by more than ``hysteresis``, in the sensor's unit.
    For a level with no side, that is a twentieth of the way from the first value.

    >>> watch = LimitWatch("pressure", (Level(10.0, 1),), hysteresis=1.0)
    >>> track = watch.new_track()
    >>> watch.update([track], np.array([0, 3]), np.arange(3.0), np.array([[8.0], [10.5], [9.5]]))
    >>> watch.breach(track, 2.0)
    Breach(level=0, side=1, value=9.5, since=1.0)
    """

    sensor: str
    levels: tuple[Level, ...]
    hysteresis: float = 0.0
    delay: float = 0.0
    readings: int = 1

    @property
    def sensors(self) -> tuple[str, ...]:
        return (self.sensor,)

    @cached_property
    def track_key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.levels, float)

    def new_track(self) -> Floats:
        return np.zeros(_HEAD + _FIELDS * len(self.levels))

    def update(self, tracks: Sequence[Floats], bounds: Ints, ages: Floats, values: Floats) -> None:
        column = np.ascontiguousarray(values[:, 0])
        for track, start, stop in zip(tracks, bounds[:-1], bounds[1:], strict=True):
            rows = slice(start, stop)
            _follow(
                track,
                ages[rows],
                column[rows],
                self._table,
                float(self.hysteresis),
                float(self.delay),
                self.readings,
            )

    def breach(self, track: Floats, now: float = -math.inf) -> Breach | None:
        """The worst. The delay also runs out by ``now``, as a tag may not report again until it changes."""
        for place, (active, run, since) in enumerate(track[_HEAD:].reshape(-1, _FIELDS).tolist()):
            if active or (run >= self.readings and now - since >= self.delay):
                level = self.levels[place]
                side = level.side or (1 if track[_FIRST] < level.value else -1)
                return Breach(place, side, float(track[_LAST]), since)
        return None


@kernel
def _follow(
    track: Floats,
    positions: Floats,
    values: Floats,
    levels: Floats,
    hysteresis: float,
    delay: float,
    readings: int,
) -> None:
    for row in range(len(values)):
        value = values[row]
        if np.isnan(value):
            continue
        if not track[_SEEN]:
            track[_FIRST], track[_SEEN] = value, 1
        track[_LAST] = value
        for place in range(len(levels)):
            own, limit, side, back = (
                track[_HEAD + _FIELDS * place :],
                levels[place, 0],
                levels[place, 1],
                hysteresis,
            )
            if not side:
                side, back = (
                    1 if track[_FIRST] < limit else -1,
                    _SHARE_OF_THE_WAY * abs(limit - track[_FIRST]),
                )
            if side * (value - limit) >= 0:
                if not own[_RUN]:
                    own[_SINCE] = positions[row]
                own[_RUN] += 1
                if own[_RUN] >= readings and positions[row] - own[_SINCE] >= delay - 1e-9:
                    own[_ACTIVE] = 1
            elif not own[_ACTIVE] or side * (limit - value) > back:
                own[_ACTIVE] = own[_RUN] = 0
