"""A sensor's values over a span, thinned to their least, mean and greatest so that a spike survives.

A block that is narrower than a point of the chart is read from its summary. So the work grows with the number
of points, and hardly with the length of the span.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Row, select

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.io.limits import LARGEST_VALUE
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.engine.state.channels import as_configured
from wearcast_services.events.samples import (
    FIRST_KEY,
    LAST_KEY,
    Samples,
    hours_of,
    key_at,
    split_channel,
    usage_keys,
)
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.history import codec
from wearcast_services.store.history.blocks import WAVEFORM, samples_in
from wearcast_services.store.schema import blocks

_OUTLINE = select(
    *(blocks.c[name] for name in ("seq", "low", "high", "least_usage", "most_usage", "summary"))
)


class Window(NamedTuple):
    """From ``start`` to ``end``, which are hours since 1970 if ``by_time``, and else usages."""

    start: float
    end: float
    by_time: bool


class Trend(NamedTuple):
    """A point for each stretch that has a value. ``hours`` are NaN for readings with no time."""

    hours: Floats
    usage: Floats
    least: Floats
    mean: Floats
    greatest: Floats


def whole_window(state: AssetState, present: Checkpoint, *, by_time: bool | None = None) -> Window:
    """Of all its readings: by time, unless that is asked otherwise or some reading has none."""
    course = state.scale.course
    if by_time or (by_time is None and present.untimed[0] == math.inf):
        return Window(course.first_heard, course.last_heard, True)
    return Window(min(state.first, present.untimed[0]), present.mark.top, False)


def read_trend(
    connection: Connection,
    state: AssetState,
    fleet: Fleet,
    channel: tuple[str | None, str],
    window: Window,
    points: int,
) -> Trend:
    """``channel`` is a component and a sensor. With no component, the readings of any count."""
    buckets, (component, sensor) = _Buckets(state, window, points), channel
    rules, kind = fleet.sensor_rules(state.name), fleet.asset_type(state.type)
    sources = {sensor}
    for rule in reversed(rules):
        sources |= {rule.sent_as} if rule.name in sources else set()
    sources = {name.casefold() for name in sources}
    as_sent = not any(rule.sent_as.casefold() in sources for rule in rules)

    def is_wanted(name: str) -> bool:
        owner, own = split_channel(name)
        return own == sensor and (component is None or owner in (None, component))

    first, last = _key_range(state, window)
    spanning = blocks.c.asset == state.name, ~blocks.c.withdrawn, blocks.c.high >= first, blocks.c.low <= last
    found = connection.execute(_OUTLINE.where(*spanning)).all()
    for group in in_groups(
        buckets.add_summaries(found, is_wanted) if as_sent else [row.seq for row in found], 64
    ):
        parts = [
            samples_in(form, body, fleet.config)
            if form == WAVEFORM
            else codec.decode_channels(body, lambda name: split_channel(name)[1].casefold() in sources)
            for form, body in connection.execute(
                select(blocks.c.form, blocks.c.body).where(blocks.c.seq.in_(group))
            )
        ]
        for part in parts:
            buckets.add_samples(as_configured(part, rules, kind), is_wanted)
    return buckets.trend()


def _key_range(state: AssetState, window: Window) -> tuple[int, int]:
    course = state.scale.course
    if window.by_time:
        return key_at(max(window.start, course.since)) - 1, key_at(min(window.end, course.until)) + 1
    if course.first_heard < math.inf:
        return FIRST_KEY, LAST_KEY
    first, last = usage_keys(np.maximum([window.start, window.end], 0)).tolist()
    return first, last


class _Buckets:
    def __init__(self, state: AssetState, window: Window, points: int) -> None:
        self._scale, self._window = state.scale, window
        self._width = max(window.end - window.start, 1e-300) / points
        self._sums = np.zeros((5, points))  # of counts, values, usages, times, and counts that have a time
        self._least, self._greatest = np.full(points, np.inf), np.full(points, -np.inf)

    def add_summaries(
        self, found: Sequence[Row[*tuple[Any, ...]]], is_wanted: Callable[[str], bool]
    ) -> list[int]:
        """Returns the numbers of the blocks that have to be read instead."""
        if not found:
            return []
        _, lows, highs, least, most, _ = zip(*found, strict=True)
        hours, meters = hours_of(np.array([lows, highs])), np.array([least, most], float)
        usages = self._scale.roughly(hours.ravel(), meters.ravel()).reshape(2, -1)
        (start, end), course = hours if self._window.by_time else usages, self._scale.course
        stray = (hours[0] < course.since) | (hours[1] > course.until) | (np.isnan(hours).sum(axis=0) == 1)
        narrow = (
            (end - start <= self._width) & (start >= self._window.start) & (end <= self._window.end) & ~stray
        )
        outside = ((end < self._window.start) | (start > self._window.end)) & ~stray
        wanted = cache(lambda names: [row for row, name in enumerate(names) if is_wanted(name)])
        unread, rows, places = [], [], []
        for place, (block, usable, skipped) in enumerate(
            zip(found, narrow.tolist(), outside.tolist(), strict=True)
        ):
            if usable and block.summary is not None:
                names, table = codec.decode_summary(block.summary)
                rows += [table[row] for row in wanted(names)]
                places += [place] * len(wanted(names))
            elif not skipped:
                unread.append(block.seq)
        count, *ranges = np.ascontiguousarray(np.reshape(rows, (-1, 4)).T)
        cells = np.arange(len(places) + 1), np.ones(len(places), bool), *ranges
        self._add(hours.mean(axis=0)[places], usages.mean(axis=0)[places], count, *cells)
        return unread

    def add_samples(self, samples: Samples, is_wanted: Callable[[str], bool]) -> None:
        hours, course = samples.hours, self._scale.course
        usage = self._scale.roughly(hours, samples.usage)
        counts = np.where((hours < course.since) | (hours > course.until), 0.0, 1.0)
        wanted = np.array(list(map(is_wanted, samples.names)), bool)
        ranges = (samples.value,) * 3
        self._add(hours, usage, counts, samples.starts, wanted[samples.channel], *ranges)

    def _add(self, hours: Floats, usage: Floats, count: Floats, *cells: Any) -> None:
        start, end, by_time = self._window
        along = hours if by_time else usage
        _gather(self._sums, self._least, self._greatest, start, end, along, hours, usage, count, *cells)

    def trend(self) -> Trend:
        filled = self._sums[0] > 0
        (count, values, usage, hours, timed), least, greatest = (
            self._sums[:, filled],
            self._least[filled],
            self._greatest[filled],
        )
        times = np.divide(hours, timed, out=np.full(len(count), np.nan), where=timed > 0)
        return Trend(times, usage / count, least, np.clip(values / count, least, greatest), greatest)


@kernel
def _gather(
    sums: Floats,
    lows: Floats,
    highs: Floats,
    start: float,
    end: float,
    along: Floats,
    hours: Floats,
    usage: Floats,
    count: Floats,
    starts: Ints,
    wanted: Bools,
    least: Floats,
    mean: Floats,
    most: Floats,
) -> None:
    """A row is a sample or a block. Its cells, from ``starts`` on, each stand for ``count`` values."""
    points = len(lows)
    width = max(end - start, 1e-300) / points
    for row in range(len(along)):
        if not (start <= along[row] <= end and count[row] > 0):
            continue
        point = min(int((along[row] - start) / width), points - 1)
        for cell in range(starts[row], starts[row + 1]):
            if wanted[cell] and abs(mean[cell]) < LARGEST_VALUE:
                sums[0, point] += count[row]
                sums[1, point] += count[row] * mean[cell]
                sums[2, point] += count[row] * usage[row]
                if not np.isnan(hours[row]):
                    sums[3, point] += count[row] * hours[row]
                    sums[4, point] += count[row]
                lows[point], highs[point] = min(lows[point], least[cell]), max(highs[point], most[cell])
