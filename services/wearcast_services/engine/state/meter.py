"""An asset's one continuous scale of usage, through meter resets and events that give only a time.

Times here are hours since 1970. An *anchor* is the (time, meter value) of an event that has both.
"""

import math
from bisect import bisect_right, insort
from collections.abc import Sequence
from typing import TypeAlias

from msgspec import Struct

from wearcast_services.events.types import SIGNALS, Event, MeterReset

Point: TypeAlias = tuple[float, float]

RESET_DROP = 0.5
"""A meter that falls below this share of its last value has been reset, or has glitched."""

_ROUNDING = 0.999
_FASTEST = 4
_JITTER_HOURS = 1.0


class Meter(Struct, gc=False):
    calendar: bool = False  # the config says to ignore meter values
    unmetered: bool = False  # some reading gave no usage
    earliest: float = math.inf  # times of the first and the last event
    newest: float = -math.inf
    first_heard: float = math.inf  # and of the first and the last reading
    last_heard: float = -math.inf
    first: Point | None = None  # anchors of the first and the last reading
    last: Point | None = None
    resets: list[Point] = []  # (time, what to add to the meter from then on)
    tops: list[float] = []  # where each of the meters before those resets stopped
    glitches: list[Point] = []  # anchors whose meter value is wrong
    knots: list[Point] = []  # (time, usage) of life-cycle events, and of what is placed by time
    pinned_until: float = -math.inf  # the last time that was placed between readings
    doubt: float = math.inf  # a return to this value would show the latest reset to be a glitch

    def place(self, usage: float | None, hours: float | None) -> float:
        """Where an event falls on the continuous scale."""
        if hours is None:
            return (usage or 0.0) + (self.resets[-1][1] if self.resets else 0.0)
        if usage is None or self.calendar or (self.glitches and self._is_glitch((hours, usage))):
            return self._at_time(hours)
        return usage + self.offset(hours) if self.resets else usage

    def place_event(self, event: Event) -> float:
        """As ``place``, but a work order may quote an earlier meter than that of its time."""
        usage, hours = event.usage, event.hours
        if not self.resets or usage is None or isinstance(event, (*SIGNALS, MeterReset)):
            return self.place(usage, hours)
        offsets = [0.0, *(offset for _, offset in self.resets)]
        if hours is None:  # from before the reset was known, as later ones must give a time
            return usage + offsets[next((n for n, top in enumerate(self.tops) if usage <= top), -1)]
        present = bisect_right(self.resets, (hours, math.inf))
        if present:
            # The new meter can't have got that far yet, at several times the old one's pace.
            (since, offset), top = self.resets[present - 1], self.tops[present - 1]
            origin = self.first or (self.earliest, 0.0)
            pace = (top + offsets[present - 1] - origin[1]) / max(since - origin[0], 1e-9)
            start = top + offsets[present - 1] - offset
            if usage <= top and usage - start > _FASTEST * pace * (hours - since + 24):
                present -= 1
        return usage + offsets[present]

    def place_all(self, events: Sequence[Event]) -> list[float]:
        if self.corrects:
            return list(map(self.place_event, events))
        return [self.place(None, event.hours) if event.usage is None else event.usage for event in events]

    def offset(self, hours: float) -> float:
        passed = bisect_right(self.resets, (hours, math.inf))
        return self.resets[passed - 1][1] if passed else 0.0

    def note_time(self, hours: float) -> bool:
        """False if it moves the start of a calendar scale, and so every event already placed."""
        moves = hours < self.earliest < math.inf and self.runs_on_calendar
        self.earliest, self.newest = min(self.earliest, hours), max(self.newest, hours)
        return not moves

    def note_reading(self, hours: float, usage: float) -> bool:
        """False if it needs a new survey: it hints at a reset, or moves an event placed by time."""
        if self.first is None or self.last is None:
            self.first = self.last = (hours, usage)
            return False
        if (hours, usage) >= self.last:
            steady = _ROUNDING * self.last[1] <= usage < self.doubt and self.last[0] >= self.pinned_until
            self.last = (hours, usage)
            return steady
        if (hours, usage) < self.first:
            steady = _ROUNDING * usage <= self.first[1] and not self.resets and self.pinned_until == -math.inf
            self.first = (hours, usage)
            return steady
        # Only a reading that is just behind the newest can be judged without its logged neighbours.
        just_behind = hours > max(self.last[0] - _JITTER_HOURS, self.settled_until)
        return just_behind and RESET_DROP * self.last[1] <= usage <= self.last[1]

    def note_entry(self, hours: float, entry: Event) -> bool:
        """As ``note_reading``, for a life-cycle event."""
        if self.runs_on_calendar and entry.usage is None:
            self.pinned_until = max(self.pinned_until, hours)
            return True
        if self.runs_on_calendar or entry.usage is None or hours <= self.settled_until:
            return False
        if self.pinned_until > (self.last[0] if self.last else -math.inf):
            return False
        insort(self.knots, (hours, self.place_event(entry)))
        return True

    @property
    def settled_until(self) -> float:
        """An event after this time moves no reset, and nothing that was placed by its time."""
        return max(self.pinned_until, self.resets[-1][0] if self.resets else -math.inf)

    @property
    def corrects(self) -> bool:
        """An event's place may differ from the usage that it was sent with."""
        return bool(self.calendar or self.resets or self.glitches)

    @property
    def runs_on_calendar(self) -> bool:
        return self.first is None and not self.knots

    @property
    def interpolates(self) -> bool:
        """Some readings are placed by their time, between events that have a usage."""
        return self.unmetered and not self.runs_on_calendar

    @property
    def scale(self) -> tuple[float | None, list[Point], list[Point]]:
        """Two meters with equal scales put the same readings in the same places."""
        return (self.earliest if self.runs_on_calendar else None, self.resets, self.glitches)

    def usage_per_day(self) -> float | None:
        """The average pace; None until there is a day of it."""
        if self.runs_on_calendar:
            return 24.0 if self.earliest < math.inf else None
        (start, low), *_, (end, high) = self._line() * 2
        return 24 * (high - low) / (end - start) if end - start >= 24 and high > low else None

    def _is_glitch(self, anchor: Point) -> bool:
        return self.glitches[max(bisect_right(self.glitches, anchor) - 1, 0)] == anchor

    def _line(self) -> list[Point]:
        ends = [(hours, usage + self.offset(hours)) for hours, usage in filter(None, (self.first, self.last))]
        return sorted([*self.knots, *ends])

    def _at_time(self, hours: float) -> float:
        if self.runs_on_calendar:
            return hours - self.earliest if self.earliest < math.inf else -math.inf
        line = self._line()
        after = bisect_right(line, (hours, math.inf))
        if after in (0, len(line)):
            return line[max(after - 1, 0)][1]
        (start, low), (end, high) = line[after - 1], line[after]
        return low + (high - low) * (hours - start) / (end - start)
