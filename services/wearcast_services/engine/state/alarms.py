"""The alarms among an asset's samples. They go to a track one by one, and never into its rows."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from wearcast._types import Floats, Ints
from wearcast.monitoring.silence import REPORTS
from wearcast_services.engine.state.asset import Checkpoint, Track
from wearcast_services.events.alarms import PREFIX, is_alarm
from wearcast_services.events.samples import Samples, split_channel


def codes_of(channels: Sequence[str], component: str) -> list[str]:
    named = map(split_channel, channels)
    own = (sensor for owner, sensor in named if owner in (None, component) and is_alarm(sensor))
    return sorted({sensor.removeprefix(PREFIX) for sensor in own})


def raised(
    samples: Samples, usages: Floats, component: str | None, codes: tuple[str, ...]
) -> tuple[Floats, Ints]:
    """The usage of each alarm that has one of these codes, and its place among them."""
    places = _places(samples.names, component, codes)[samples.channel]
    cells = np.flatnonzero((places >= 0) & (samples.value > 0))
    return usages[samples.starts.searchsorted(cells, "right") - 1], places[cells]


def count_alarms(track: Track, tracker: Any, samples: Samples, usages: Floats, component: str | None) -> None:
    """For a tracker that has ``alarms``, the codes that it reads, and ``count``."""
    if (codes := getattr(tracker, "alarms", ())) and len(usages):
        at, places = raised(samples, usages, component, codes)
        if (own := at > track.floor).any():
            ages = np.maximum(at[own] - track.birth, 0)
            tracker.count([track.values], np.array([0, len(ages)]), ages, places[own])


def alarm_total(checkpoint: Checkpoint) -> int:
    rows = _alarm_rows(checkpoint.channels)
    return int(checkpoint.sensor_log[rows, REPORTS].sum()) if rows else 0


@lru_cache(4096)
def _alarm_rows(channels: tuple[str, ...]) -> list[int]:
    return [row for row, channel in enumerate(channels, 1) if is_alarm(split_channel(channel)[1])]


@lru_cache(4096)
def _places(channels: tuple[str, ...], component: str | None, codes: tuple[str, ...]) -> Ints:
    places = {f"{PREFIX}{code}": place for place, code in enumerate(codes)}
    named = map(split_channel, channels)
    return np.array([places.get(s, -1) if owner in (None, component) else -1 for owner, s in named], np.int64)
