"""An asset's one continuous scale of usage, and where its life-cycle events fall on it.

Times here are hours since 1970. The readings decide the meter's course. Work orders only extend it, as an
order's time may be when it was filed.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from msgspec import Struct

from wearcast._types import Floats
from wearcast.monitoring.meter import MeterLog
from wearcast.monitoring.usage import (
    ROUGH_DATE_HOURS,
    YEAR_HOURS,
    Course,
    Point,
    StatedReset,
    fit_course,
    is_epoch,
)
from wearcast_services.events.types import Event, Install, LedgerEvent, MeterReset

_FASTEST = 4  # times the meter's average pace


class UsageScale(Struct, gc=False):
    course: Course = Course()
    ignores_meter: bool = False  # the config says so
    knots: list[Point] = []  # the times and usages of work orders from before and after the course
    pins: dict[float, Point] = {}  # by time within the course: its usage, and the time of the reading after
    earliest: float = math.inf  # the times of the first and the last event that count
    newest: float = -math.inf

    @property
    def on_calendar(self) -> bool:
        """There is no meter, so usage is the hours since the first event."""
        return not self.course.runs and not self.knots

    @property
    def line(self) -> list[Point]:
        return sorted([*self.knots, *self.course.outline])

    def place(self, event: Event) -> float | None:
        """None for an event whose time is a wrong clock's, and which has no meter value to go by."""
        usage, hours = event.usage, event.hours
        if hours is None:
            return self._on_scale(event)
        if usage is None or self.ignores_meter or self.contradicts(event):
            return self.at(hours) if hours >= self.earliest else None
        return self._on_scale(event)

    def contradicts(self, event: Event) -> bool:
        """Whether its meter value is higher than the meter can have shown by about its time."""
        hours, runs = event.hours, self.course.runs
        if event.usage is None or hours is None or self.ignores_meter or hours < self.earliest:
            return False
        if not runs:
            return hours not in dict(self.knots)
        (start, low), *_, (end, high) = self.course.outline
        if high <= low or isinstance(event, MeterReset):
            return False
        pace, reached = (high - low) / max(end - start, 1e-9), self.at(min(max(hours, start), end))
        slack = pace * (ROUGH_DATE_HOURS + _FASTEST * max(hours - end, 0)) + _FASTEST * runs[-1].step
        if hours > end:  # the readings may have stopped at a quiet time, but hours can't outrun the clock
            slack = max(slack, hours - end, 0.5 * high)
        return self._on_scale(event) > reached + slack

    def at(self, hours: float) -> float:
        """The usage at that time; outside what is known, the nearest."""
        if hours in self.pins:
            return self.pins[hours][0]
        return float(self.roughly(np.array([hours]))[0])

    def roughly(self, hours: Floats, meter: Floats | None = None) -> Floats:
        """Usages without a look at the readings around each time, which is good enough for a chart."""
        if meter is None and self.on_calendar:
            return hours - self.earliest
        if meter is None:
            times, line = np.array(self.line).T
            return np.interp(hours, times, np.maximum.accumulate(line))
        untimed = np.isnan(hours)
        read = untimed.copy()  # where the meter's own value holds
        for run in self.course.runs:
            read |= (hours >= run.start) & (hours <= run.end) & (meter >= run.low) & (meter <= run.top)
        usages = np.where(untimed, meter, self.course.usages(hours, meter))
        if not read.all():
            usages[~read] = self.roughly(hours[~read])
        return usages

    def usage_per_day(self) -> float | None:
        """The average pace; None until there is a day of it."""
        if self.on_calendar:
            return 24.0 if self.earliest < math.inf else None
        (start, low), *_, (end, high) = self.line * 2
        return 24 * (high - low) / (end - start) if end - start >= 24 and high > low else None

    def _on_scale(self, event: Event) -> float:
        """Its own meter value, which may be that of an earlier meter than the one of its time."""
        usage, hours, resets = event.usage or 0.0, event.hours, self.course.resets
        if not resets:
            return usage
        offsets = [0.0, *(reset.offset for reset in resets)]
        if hours is None:  # from before the reset was known, as later ones must give a time
            return usage + offsets[next((n for n, reset in enumerate(resets) if usage <= reset.top), -1)]
        if (present := self.course.resets_by(hours)) and not isinstance(event, MeterReset):
            # The new meter can't have got that far yet, at several times the old one's pace.
            (since, offset, top), runs = resets[present - 1], self.course.runs
            origin = (runs[0].start, runs[0].low) if runs else (self.earliest, 0.0)
            pace = (top + offsets[present - 1] - origin[1]) / max(since - origin[0], 1e-9)
            start = top + offsets[present - 1] - offset
            present -= usage <= top and usage - start > _FASTEST * pace * (hours - since + 24)
        elif isinstance(event, MeterReset):
            nearest = min(resets, key=lambda reset: abs(reset.time - hours))
            return nearest.top + offsets[resets.index(nearest)]
        return usage + offsets[present]


def fit_scale(meter: MeterLog, ledger: Sequence[LedgerEvent], *, ignores_meter: bool) -> UsageScale:
    """It has no pins yet."""
    if not ledger and not len(meter.spells):  # nothing has a time
        return UsageScale(ignores_meter=ignores_meter)
    timed = sorted(
        ((h, event) for event in ledger if (h := event.hours) is not None), key=lambda pair: pair[0]
    )
    quoted = (
        []
        if ignores_meter
        else [(h, e) for h, e in timed if e.usage is not None or isinstance(e, MeterReset)]
    )
    stated = [StatedReset(h, e.usage or 0.0, e.previous) for h, e in quoted if isinstance(e, MeterReset)]
    course = fit_course(
        meter, stated, [(h, e.usage or 0.0) for h, e in quoted if not isinstance(e, MeterReset)]
    )
    # A part may really have gone in on such a day, but nothing else happened decades before all the rest.
    heard = [hours for hours in (course.first_heard, course.last_heard) if math.isfinite(hours)]
    sure = min(
        [*heard, *(h for h, e in timed if not is_epoch(h) or isinstance(e, Install))], default=-math.inf
    )
    times = [*heard, *(h for h, _ in timed if h > sure - 20 * YEAR_HOURS)]
    scale = UsageScale(
        course, ignores_meter, [], {}, min(times, default=math.inf), max(times, default=-math.inf)
    )
    scale.knots = _knots(scale, [(h, e) for h, e in quoted if h >= scale.earliest and e.usage is not None])
    return scale


def _knots(scale: UsageScale, orders: Sequence[tuple[float, LedgerEvent]]) -> list[Point]:
    if not scale.course.runs:
        return _without_leaps(sorted({(hours, scale._on_scale(event)) for hours, event in orders}))
    (start, low), *_, (end, high) = scale.course.outline
    outside = [(h, scale._on_scale(e)) for h, e in orders if not (start <= h <= end or scale.contradicts(e))]
    return sorted({(h, min(usage, low) if h < start else max(usage, high)) for h, usage in outside})


def _without_leaps(points: list[Point]) -> list[Point]:
    """With no readings to go by, a value is wrong if two later ones go on from those before it, far lower."""
    after = list(accumulate((usage for _, usage in reversed(points)), max))[::-1]
    kept: list[Point] = []
    before = -math.inf
    for place, (hours, usage) in enumerate(points):
        later = after[place + 1] if place + 2 < len(points) else math.inf
        if not (before <= later < 0.5 * usage and kept):
            kept.append((hours, usage))
            before = max(before, usage)
    return kept
