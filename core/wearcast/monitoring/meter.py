"""A meter's values as a few runs, within each of which it only ever moved on at a believable pace.

This is the half of the usage fit that looks at every reading. It goes through them once, in order of time,
and keeps a summary that doesn't grow with them. ``usage.fit_course`` then decides which runs to believe.
Times are hours since 1970, and an *anchor* is a reading that has both a time and a meter value.
"""

from dataclasses import dataclass, field

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints

ID, START, LOW, END, TOP, COUNT, RISES, STEP, FASTEST, _RISEN_AT, _SEEN = range(11)
_FIELDS = 11
LONG_GAP_HOURS = 30 * 24.0
_LEEWAY = 10  # times what the run's pace and step lead one to expect
_OPEN_FOR = 64  # anchors
_MOST_RUNS, _MOST_SPELLS = 512, 64


@dataclass
class MeterLog:
    """``spells`` has a row of (first time, last time, readings) for each stretch with no long gap."""

    runs: Floats = field(default_factory=lambda: np.empty((0, _FIELDS)))
    spells: Floats = field(default_factory=lambda: np.empty((0, 3)))
    anchors: int = 0

    def copy(self) -> "MeterLog":
        return MeterLog(self.runs.copy(), self.spells.copy(), self.anchors)

    def observe(self, hours: Floats, meter: Floats) -> Ints:
        """Add readings, and return the id of each one's run; −1 where its ``meter`` is NaN."""
        self.spells = _add_spells(self.spells, hours)
        labels, self.runs, self.anchors = _add_anchors(self.runs, self.anchors, hours, meter)
        return labels


@kernel
def _add_spells(known: Floats, hours: Floats) -> Floats:
    spells, count = np.empty((_MOST_SPELLS + 1, 3)), len(known)
    for row in range(count):
        for column in range(3):
            spells[row, column] = known[row, column]
    for moment in hours:
        if count == 0 or moment - spells[count - 1, 1] > LONG_GAP_HOURS:
            spells[count, 0], spells[count, 2], count = moment, 0, count + 1
        spells[count - 1, 1], spells[count - 1, 2] = moment, spells[count - 1, 2] + 1
        if count > _MOST_SPELLS:  # only the ends can be strays, so two in the middle become one
            middle = count // 2
            spells[middle, 1], spells[middle, 2] = (
                spells[middle + 1, 1],
                spells[middle, 2] + spells[middle + 1, 2],
            )
            count = _remove(spells, middle + 1, count)
    return spells[:count].copy()


@kernel
def _add_anchors(known: Floats, seen: int, hours: Floats, meter: Floats) -> tuple[Ints, Floats, int]:
    labels, count = np.full(len(hours), -1), len(known)
    runs = np.empty((min(count + len(hours), _MOST_RUNS + 1), _FIELDS))
    for row in range(count):
        for column in range(_FIELDS):
            runs[row, column] = known[row, column]
    for reading in range(len(hours)):
        moment, value = hours[reading], meter[reading]
        if np.isnan(value):
            continue
        chosen = _likeliest(runs[:count], seen, moment, value)
        if chosen < 0:
            count = _tidy(runs, count, seen)
            _begin(runs, count, seen, moment, value)
            chosen, count = count, count + 1
        run = runs[chosen]
        if value > run[TOP]:
            if run[RISES] and moment > run[_RISEN_AT]:
                run[FASTEST] = max(run[FASTEST], (value - run[TOP]) / (moment - run[_RISEN_AT]))
            run[TOP], run[RISES], run[_RISEN_AT] = value, run[RISES] + 1, moment
            run[STEP] = (value - run[LOW]) / run[RISES]
        run[END], run[COUNT], run[_SEEN] = moment, run[COUNT] + 1, seen
        labels[reading], seen = int(run[ID]), seen + 1
    return labels, runs[:count].copy(), seen


@kernel
def _likeliest(runs: Floats, seen: int, moment: float, value: float) -> int:
    """The open run that this anchor continues best, or −1."""
    chosen, least = -1, np.inf
    for number in range(len(runs)):
        run = runs[number]
        if seen - run[_SEEN] > _OPEN_FOR or moment - run[END] > LONG_GAP_HOURS:
            continue
        pace = (run[TOP] - run[LOW]) / (run[END] - run[START]) if run[END] > run[START] else 0.0
        expected, rise = pace * (moment - run[END]), value - run[TOP]
        if -0.5 * run[STEP] <= rise <= _LEEWAY * (expected + run[STEP]):
            error = max(abs(rise - expected) - (run[STEP] if run[RISES] else 0.0), 0.0)
            if error < least or (error == least and run[RISES] >= runs[chosen, RISES]):
                chosen, least = number, error
    return chosen


@kernel
def _begin(runs: Floats, count: int, seen: int, moment: float, value: float) -> None:
    """Until it has a step of its own, a run takes that of the longest, or else the one that led to it."""
    step, most, below = 0.0, 0.0, np.inf
    for run in runs[:count]:
        if run[RISES] > most:
            step, most = run[STEP], run[RISES]
        if run[TOP] < value:
            below = min(below, value - run[TOP])
        elif run[STEP] > 0:
            below = min(below, run[STEP])
    run = runs[count]
    for column in range(_FIELDS):
        run[column] = 0
    run[ID], run[START], run[_RISEN_AT], run[LOW], run[TOP] = seen, moment, moment, value, value
    run[STEP] = step if most or below == np.inf else below


@kernel
def _tidy(runs: Floats, count: int, seen: int) -> int:
    """Forget closed runs that lie within a longer one, and the shortest of all if there are too many."""
    shortest = 0
    for number in range(count - 1, -1, -1):
        run = runs[number]
        for other in runs[: number if count > 16 and seen - run[_SEEN] > _OPEN_FOR else 0]:
            if other[END] > run[END] and other[RISES] > run[RISES]:
                count = _remove(runs, number, count)
                break
    if count < _MOST_RUNS:
        return count
    for number in range(count):
        if runs[number, RISES] < runs[shortest, RISES]:
            shortest = number
    return _remove(runs, shortest, count)


@kernel
def _remove(table: Floats, place: int, count: int) -> int:
    for row in range(place, count - 1):
        for column in range(table.shape[1]):
            table[row, column] = table[row + 1, column]
    return count - 1
