"""The fold: samples in order are placed on the usage scale, aligned into rows, and given to the monitors."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar
from zlib import crc32

import numpy as np
from msgspec.structs import replace

from wearcast._types import Floats, Ints
from wearcast.io import limits
from wearcast.monitoring.rows import Rows, align, new_alignment
from wearcast.monitoring.silence import new_sensor_log, note_values
from wearcast.monitoring.usage import Point
from wearcast.prognostics.model import Tracker
from wearcast_services.engine.state.alarms import count_alarms
from wearcast_services.engine.state.asset import Checkpoint, Mark, Track
from wearcast_services.engine.state.channels import columns_of
from wearcast_services.engine.state.usage import UsageScale
from wearcast_services.events.samples import FIRST_TIMED_KEY, NO_SAMPLES, Samples, key_at

_T = TypeVar("_T")
Steps: TypeAlias = Generator[None, None, _T]
"""Work that pauses before each look at the store, so that its caller can do other work in between."""
Pages: TypeAlias = Callable[[int], Iterator[Samples | None]]
"""Gives an asset's samples in order from a key on, as the config reads them. None is a pause."""


class Wanted(NamedTuple):
    """A track that a monitor keeps of a component, or with None of the whole asset."""

    slot: str
    component: str | None
    tracker: Tracker
    floor: float
    birth: float
    takes_held: bool

    @property
    def alignment(self) -> str:
        """Tracks of the same sensors share their rows."""
        return _alignment_slot(self.component, self.tracker.sensors)

    def is_met_by(self, track: Track | None) -> bool:
        return track is not None and (track.key, track.floor, track.birth) == (
            self.tracker.track_key,
            self.floor,
            self.birth,
        )


class Placed(NamedTuple):
    """Samples that count, all with a time or all with none, and their usages, which never fall."""

    samples: Samples
    hours: Floats
    usages: Floats

    def rows(
        self,
        alignment: Floats,
        component: str | None,
        sensors: tuple[str, ...],
        *,
        last: bool,
        distinct: bool,
    ) -> Rows:
        """The rows of a whole asset have their positions in place of usages."""
        columns = columns_of(self.samples.names, component, sensors)
        positions = self.hours if len(self.hours) and self.samples.key[0] >= FIRST_TIMED_KEY else self.usages
        usages = positions if component is None else self.usages
        return align(alignment, positions, usages, self.samples.cells, columns, last=last, distinct=distinct)


NOTHING_PLACED = Placed(NO_SAMPLES, np.empty(0), np.empty(0))


def finish(steps: Steps[_T]) -> _T:
    """Do it all at once."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            result: _T = done.value
            return result


def lanes(samples: Samples) -> tuple[Samples, Samples]:
    """Those with no time, which come first, and those with one."""
    if not len(samples.key) or samples.key[-1] < FIRST_TIMED_KEY:
        return samples, NO_SAMPLES
    untimed = int(samples.key.searchsorted(FIRST_TIMED_KEY))
    return samples.between(0, untimed) if untimed else NO_SAMPLES, samples.between(untimed, len(samples.key))


def with_untimed(span: Point, samples: Samples) -> Point:
    return (min(span[0], float(samples.usage[0])), float(samples.usage[-1])) if len(samples.key) else span


def anchors(start: Checkpoint, scale: UsageScale, pages: Pages) -> Iterator[tuple[Floats, Floats] | None]:
    """From a checkpoint on, the times and usages of the readings on the course. None is a pause."""
    meter, top = start.meter.copy(), start.anchor[1] if start.anchor else -math.inf
    for page in pages(start.mark.position):
        if page is None:
            yield None
        elif len((timed := lanes(page)[1]).key):
            hours = timed.hours
            _, good, usages = scale.course.believed(hours, timed.usage, meter.observe(hours, timed.usage))
            if good.any():
                line = np.maximum.accumulate(np.maximum(usages[good], top))
                top = line[-1]
                yield hours[good], line


class Placer:
    """Moves a checkpoint on through the samples, and gives each its usage."""

    def __init__(self, checkpoint: Checkpoint, scale: UsageScale, pages: Pages) -> None:
        self.checkpoint, self._scale, self._pages = checkpoint, scale, pages
        self._next_anchor: Point | None = None

    def place(self, samples: Samples) -> Steps[list[Placed]]:
        """They must follow on from the checkpoint, and include all that share their last key."""
        at, placed = self.checkpoint, []
        untimed, timed = lanes(samples)
        if len(untimed.key):
            at.untimed = with_untimed(at.untimed, untimed)
            placed.append(Placed(untimed, np.full(len(untimed.key), np.nan), untimed.usage))
            at.mark = self._moved(untimed, at.untimed[1])
        if len(timed.key):
            placed.append((yield from self._place_timed(timed)))
        return placed

    def _moved(self, samples: Samples, top: float) -> Mark:
        mark, last = self.checkpoint.mark, int(samples.key[-1])
        reach, count = max(mark.reach, last), mark.samples + len(samples.key)
        return Mark(last + 1, reach, mark.interpolated, mark.open_ended, count, max(mark.top, top))

    def _place_timed(self, samples: Samples) -> Steps[Placed]:
        at, scale, hours = self.checkpoint, self._scale, samples.hours
        kept, good, usages = scale.course.believed(
            hours, samples.usage, at.meter.observe(hours, samples.usage)
        )
        at.mark, before = self._moved(samples, -math.inf), [at.anchor] if at.anchor else []
        line = np.maximum.accumulate(np.maximum(usages[good], at.anchor[1] if at.anchor else -math.inf))
        if len(line):
            at.anchor = float(hours[good][-1]), float(line[-1])
        if len(line) == len(hours):
            usages = line
        elif scale.on_calendar:
            usages = hours - scale.earliest
        else:
            after = [] if good[-1] else (yield from self._lean_on_next(float(hours[-1])))
            points = np.concatenate(
                [np.reshape([*before, *after, *scale.knots], (-1, 2)), np.c_[hours[good], line]]
            )
            points = points[np.argsort(points[:, 0], kind="stable")]
            usages = np.interp(hours, points[:, 0], np.maximum.accumulate(points[:, 1]))
            usages[good] = line
            at.mark = replace(at.mark, interpolated=True)
        if len(line) < len(hours):
            at.wrong_times += int((~kept).sum())
            at.wrong_meters += int((kept & ~good & ~np.isnan(samples.usage)).sum())
            if not kept.all():
                samples, hours, usages = samples.take(kept), hours[kept], usages[kept]
            usages = np.maximum.accumulate(usages)
        if len(usages):
            at.mark = replace(at.mark, top=max(at.mark.top, float(usages[-1])))
        return Placed(samples, hours, usages)

    def _lean_on_next(self, hours: float) -> Steps[list[Point]]:
        """The first anchor after the checkpoint, if there is one, on which the checkpoint then rests."""
        at, runs = self.checkpoint, self._scale.course.runs
        if self._next_anchor is None or self._next_anchor[0] <= hours:
            self._next_anchor = None
            for found in anchors(at, self._scale, self._pages) if runs and runs[-1].end > hours else ():
                if found is None:
                    yield
                    continue
                self._next_anchor = float(found[0][0]), float(found[1][0])
                break
        following = [
            *filter(None, [self._next_anchor]),
            *(knot for knot in self._scale.knots if knot[0] > hours),
        ]
        reach = max(at.mark.reach, key_at(min(following)[0]) + 1) if following else at.mark.reach
        at.mark = replace(at.mark, reach=reach, open_ended=not following)
        return following[:1]


def suits(checkpoint: Checkpoint, wanted: Sequence[Wanted]) -> bool:
    """Whether these tracks can go on from it: it has each, or ends before the track begins."""
    return not checkpoint.mark.samples or all(
        want.alignment in checkpoint.alignments
        and (checkpoint.mark.top <= want.floor or want.is_met_by(checkpoint.tracks.get(want.slot)))
        for want in wanted
        if want.tracker.sensors or getattr(want.tracker, "alarms", ())
    )


def is_fitted(checkpoint: Checkpoint, wanted: Sequence[Wanted]) -> bool:
    """Whether it has just these tracks."""
    tracks = checkpoint.tracks
    return len(tracks) == len(wanted) and all(
        want.is_met_by(tracks.get(want.slot)) and want.alignment in checkpoint.alignments for want in wanted
    )


def fitted(checkpoint: Checkpoint, wanted: Sequence[Wanted]) -> Checkpoint:
    """A copy with just these tracks. Those that it lacks begin empty."""
    at = checkpoint.copy()
    if is_fitted(at, wanted):
        return at
    at.alignments = {
        want.alignment: at.alignments[want.alignment]
        if want.alignment in at.alignments
        else new_alignment(len(want.tracker.sensors))
        for want in wanted
    }
    at.tracks = {
        want.slot: at.tracks[want.slot]
        if want.is_met_by(at.tracks.get(want.slot))
        else Track(want.tracker.track_key, want.floor, want.birth, want.tracker.new_track())
        for want in wanted
    }
    return at


def fold(at: Checkpoint, placed: Placed, wanted: Sequence[Wanted], *, last: bool = False) -> None:
    """With ``last``, the rows that are still open count too, and the checkpoint serves only for assessing."""
    if len(placed.usages):
        at.channels, places = _channel_places(at.channels, placed.samples.names)
        if (more := len(at.channels) + 1 - len(at.sensor_log)) > 0:
            at.sensor_log = np.concatenate([at.sensor_log, new_sensor_log(more - 1)])
        note_values(at.sensor_log, placed.hours, placed.usages, placed.samples.cells, places)
    aligned: dict[str, Rows] = {}
    for want in wanted:
        count_alarms(at.tracks[want.slot], want.tracker, placed.samples, placed.usages, want.component)
        if not want.tracker.sensors:
            continue
        if (rows := aligned.get(slot := want.alignment)) is None:
            alignment, sensors = at.alignments[slot], want.tracker.sensors
            rows = aligned[slot] = placed.rows(alignment, want.component, sensors, last=last, distinct=True)
        track, (usages, values, held) = at.tracks[want.slot], rows
        if not len(usages):
            continue
        if not want.takes_held and np.count_nonzero(held):
            values = np.where(held, np.nan, values)
        if (floor := max(track.floor, track.inherited)) > -math.inf and usages.min() <= floor:
            usages, values = usages[usages > floor], values[usages > floor]
        if len(usages):
            bounds = np.array([0, len(usages)])
            want.tracker.update([track.values], bounds, np.maximum(usages - track.birth, 0), values)


@lru_cache(4096)
def _channel_places(known: tuple[str, ...], names: tuple[str, ...]) -> tuple[tuple[str, ...], Ints]:
    """The asset's channels with these added, and the place of each of these among them."""
    places = {name: place for place, name in enumerate(list(dict.fromkeys(known + names))[: limits.COLUMNS])}
    return tuple(places), np.array([places.get(name, -1) for name in names], np.int64)


@lru_cache(4096)
def _alignment_slot(component: str | None, sensors: tuple[str, ...]) -> str:
    return f"{crc32(repr(sensors).encode()):x}/{component or ''}"
