"""Usage from one robust fit of meter against time.

The *course* is the chain of the meter's runs that explains the most readings. Where one run doesn't lead to
the next, the meter was changed, which both sides must bear out. Whatever is off the course is set aside.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast.monitoring.meter import FASTEST, MeterLog

Point: TypeAlias = tuple[float, float]
"""A time in hours since 1970, and a usage or a meter value."""

ROUGH_DATE_HOURS = 7 * 24.0
YEAR_HOURS = 8766.0
_LEEWAY = 20
_NEIGHBOURS = 48
# Where clocks start after losing their setting: Excel's and NTP's, Unix's, DOS's and GPS's, and most chips'.
_EPOCHS = (-613_656.0, -613_608.0, 0.0, 87_648.0, 87_768.0, 262_968.0)


class Run(NamedTuple):
    """Anchors from ``start`` to ``end``, over which the meter went from ``low`` to ``top`` in ``rises``."""

    id: float
    start: float
    low: float
    end: float
    top: float
    readings: float
    rises: float
    step: float
    fastest: float


class StatedReset(NamedTuple):
    """From ``time`` on the meter counts from ``start``. The old one stopped at ``previous``."""

    time: float
    start: float
    previous: float | None


class Reset(NamedTuple):
    """From ``time`` on, usage is the meter plus ``offset``. The meter before it stopped at ``top``."""

    time: float
    offset: float
    top: float


@dataclass(frozen=True)
class Course:
    """Readings are believed from ``since`` to ``until``, and meter values if they are in ``runs``."""

    runs: tuple[Run, ...] = ()
    resets: tuple[Reset, ...] = ()
    since: float = -math.inf
    until: float = math.inf
    first_heard: float = math.inf
    last_heard: float = -math.inf

    def offset(self, hours: float) -> float:
        passed = self.resets_by(hours)
        return self.resets[passed - 1].offset if passed else 0.0

    def resets_by(self, hours: float) -> int:
        return bisect_right(self.resets, hours, key=lambda reset: reset.time)

    @property
    def outline(self) -> list[Point]:
        """The ends of the runs, as (time, usage). Between them the course is only roughly straight."""
        ends = (point for run in self.runs for point in ((run.start, run.low), (run.end, run.top)))
        return sorted((hours, meter + self.offset(hours)) for hours, meter in ends)

    def believed(self, hours: Floats, meter: Floats, labels: Ints) -> tuple[Bools, Bools, Floats]:
        """Which readings count, which of those are anchors on the course, and their meters' usages."""
        ids = [run.id for run in self.runs]
        good = (labels == ids[0]) if len(ids) == 1 else (labels[:, None] == ids).any(axis=1)
        kept = (hours >= self.since) & (hours <= self.until)
        if self.runs:  # before the course began, a wrong meter may as well be a wrong clock
            kept &= good | (labels < 0) | (hours >= self.runs[0].start)
        return kept, good, self.usages(hours, meter)

    def usages(self, hours: Floats, meter: Floats) -> Floats:
        if not self.resets:
            return meter
        times, offsets, _ = zip(*self.resets, strict=True)
        added: Floats = np.array([0.0, *offsets])[np.searchsorted(times, hours, side="right")]
        return meter + added

    def departs_from(self, other: "Course") -> float:
        """The earliest time at which the two may place a reading that both have seen differently."""
        mine, theirs = ({(run.id, run.start) for run in course.runs} for course in (self, other))
        times = [start for _, start in mine ^ theirs]
        times += [reset.time for reset in {*self.resets} ^ {*other.resets}]
        times += [min(self.until, other.until)] * (self.until != other.until)
        began = [course.runs[0].start if course.runs else None for course in (self, other)]
        return (
            -math.inf if self.since != other.since or began[0] != began[1] else min(times, default=math.inf)
        )


def fit_course(log: MeterLog, stated: Sequence[StatedReset] = (), orders: Sequence[Point] = ()) -> Course:
    """``orders`` are work orders' times and meter values. Their times are rough, so they reveal no reset."""
    runs = [Run(*row) for row in log.runs[:, : FASTEST + 1].tolist()]
    spells = log.spells.tolist()
    first, last = _believed_spells(spells, runs)
    since = spells[first][0] if first else -math.inf
    until = spells[last][1] if last < len(spells) - 1 else math.inf
    runs = [run for run in runs if since <= run.start <= until]
    pace = _Pace.of(runs)
    chain = _best_chain(runs, pace, stated)
    heard = (spells[first][0], spells[last][1]) if spells else (math.inf, -math.inf)
    return Course(tuple(chain), _resets(chain, pace, stated, orders), since, until, *heard)


def place_readings(hours: Floats, meter: Floats) -> Floats:
    """Each reading's usage, or NaN if it is set aside. ``hours`` are in order; ``meter`` may have NaN."""
    log = MeterLog()
    labels = log.observe(hours, meter)
    course = fit_course(log)
    kept, good, usages = course.believed(hours, meter, labels)
    if not good.any():
        return np.where(kept, hours - course.first_heard, np.nan)
    line = np.maximum.accumulate(usages[good])
    usages = np.interp(hours, hours[good], line)
    usages[good] = line
    return np.where(kept, usages, np.nan)


def is_epoch(hours: float) -> bool:
    return any(-24 <= hours - epoch <= 24 for epoch in _EPOCHS)


def _believed_spells(spells: list[list[float]], runs: Sequence[Run]) -> tuple[int, int]:
    """The first and the last. A brief spell far from the rest is a wrong clock, unless the meter agrees."""
    first, last = 0, len(spells) - 1
    while first < last and is_epoch(spells[first][0]) and spells[last][0] - spells[first][1] > 5 * YEAR_HOURS:
        first += 1
    if first >= last:
        return first, last
    start, end, count = max(spells[first:], key=lambda spell: spell[2])

    def stray(spell: list[float], earlier: list[float], later: list[float], longest: float) -> bool:
        tops = [run.top for run in runs if earlier[0] <= run.start <= earlier[1]]
        lows = [run.low for run in runs if later[0] <= run.start <= later[1]]
        brief = 10 * spell[2] <= count and spell[1] - spell[0] < longest
        far = later[0] - earlier[1] > 100 * (end - start) / count
        return brief and far and not (tops and lows and max(tops) < min(lows))

    while first < last and stray(spells[first], spells[first], spells[first + 1], 24.0):
        first += 1
    while first < last and stray(spells[last], spells[last - 1], spells[last], 1 / 6):
        last -= 1
    return first, last


class _Pace(NamedTuple):
    """The meter's habits: its usage an hour on average and at most, and its usual step."""

    mean: float
    fastest: float
    step: float

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "_Pace":
        longest = max(runs, key=lambda run: run.rises, default=None)
        if longest and longest.rises and longest.end > longest.start:
            return cls(
                (longest.top - longest.low) / (longest.end - longest.start), longest.fastest, longest.step
            )
        steps = sorted(
            ((b.low - a.top) / max(b.start - a.end, 1e-9), b.low - a.top) for a, b in pairwise(runs)
        )
        rising = [step for step in steps if step[1] > 0]
        mean, step = rising[(len(rising) - 1) // 2] if rising else (0.0, 0.0)
        return cls(mean, 0.0, step)

    def allows(self, rise: float, hours: float) -> bool:
        return rise <= max(_LEEWAY * self.mean, 2 * self.fastest) * max(hours, 0) + _LEEWAY * self.step

    def leads(self, a: Run, b: Run) -> bool:
        """Whether one meter could have shown the first run and then the second."""
        if b.start < a.end:  # the same meter by two gateways, one of which takes over
            brief = a.end - b.start < 0.5 * min(a.end - a.start, b.end - b.start)
            return brief and b.low >= a.low and b.top >= a.top and self.allows(b.top - a.top, b.end - a.end)
        # A small fall is rounding, or follows a value that was a little too high.
        fall = min(_LEEWAY * self.step, 0.25 * a.top)
        return b.low - a.top >= -fall and self.allows(b.low - a.top, b.start - a.end)


def _best_chain(runs: Sequence[Run], pace: _Pace, stated: Sequence[StatedReset]) -> list[Run]:
    if len(runs) < 2:
        return list(runs)
    nearby = [range(max(b - _NEIGHBOURS, 0), b) for b in range(len(runs))]
    plain = [[a for a in near if pace.leads(runs[a], b)] for b, near in zip(runs, nearby, strict=True)]
    moving = [
        b.rises > 0 or any(runs[a].top < b.low for a in led) for b, led in zip(runs, plain, strict=True)
    ]
    # A meter that comes back to its course was never changed.
    detours: dict[int, float] = {}
    for b, led in enumerate(plain):
        for a in [a for a in led if moving[a] and runs[b].rises and runs[a].end <= runs[b].start][-1:]:
            detours |= dict.fromkeys(range(a + 1, b), runs[a].readings + runs[b].readings) | {b: 0.0}
    best: list[tuple[float, int]] = []
    for b, run in enumerate(runs):
        options = [(0.0, -1), *((best[a][0], a) for a in plain[b])]
        for a in nearby[b]:
            if runs[a].end <= run.start:
                seen = moving[a] and run.rises > 0 and b not in detours
                if seen or (b == a + 1 and _stated_between(stated, runs[a], run, rough=False)):
                    options.append((best[a][0] - 0.25, a))
        weight, before = max(options)
        rises = run.rises if run.readings > detours.get(b, 0) else 0
        best.append((weight + rises + 0.5 + 0.02 * math.log(run.readings), before))
    chain, at = [], max(range(len(runs)), key=lambda number: (best[number][0], -number))
    while at >= 0:
        chain.append(runs[at])
        at = best[at][1]
    return chain[::-1]


def _stated_between(stated: Sequence[StatedReset], a: Run, b: Run, *, rough: bool) -> StatedReset | None:
    slack = ROUGH_DATE_HOURS * rough
    near = [reset for reset in stated if a.end - slack <= reset.time <= b.start + slack]
    return min(near, key=lambda reset: (abs(reset.time - b.start), reset.time, reset.start), default=None)


def _resets(
    chain: Sequence[Run], pace: _Pace, stated: Sequence[StatedReset], orders: Sequence[Point]
) -> tuple[Reset, ...]:
    changes: dict[float, tuple[float, float | None]] = {}  # by time: the new meter's start, the old one's end
    unseen = sorted(stated, key=lambda reset: (*reset[:2], reset.previous or 0))
    for a, b in pairwise(chain):
        if pace.leads(a, b):
            continue
        # A work order's date is rough. Where the readings show the change nearby, they date it.
        early = [hours for hours, meter in orders if a.end < hours < b.start and meter <= b.low < a.top]
        moment = min([b.start, *early])
        if said := _stated_between(unseen, a, b, rough=True):
            unseen.remove(said)
            changes[said.time if a.end < said.time < moment else moment] = (said.start, said.previous)
        elif b.low < a.top and pace.allows(b.low, b.start - a.end):
            changes[moment] = (0.0, _rolled_over_at(a, b, pace))
        else:
            changes[moment] = (b.low, None)
    for said in unseen:
        amid = bool(chain) and chain[0].start < said.time <= chain[-1].end
        if not amid or (said.previous is not None and said.start >= 0.5 * said.previous):
            changes[said.time] = (said.start, said.previous)
    resets: list[Reset] = []
    since, offset, floor = -math.inf, 0.0, 0.0
    for moment, (start, end) in sorted(changes.items()):
        if end is None:
            end = max([floor, *(run.top for run in chain if since <= run.start < moment)])
            # An order may be later than the last reading, but not by more than the meter could run.
            later = [m for h, m in orders if since <= h < moment]
            ended = max((run.end for run in chain if since <= run.start < moment), default=None)
            end = max([end, *(m for m in later if ended is None or pace.allows(m - end, moment - ended))])
        since, offset, floor = moment, offset + end - start, start
        resets.append(Reset(moment, offset, end))
    return tuple(resets)


def _rolled_over_at(a: Run, b: Run, pace: _Pace) -> float | None:
    """The power of ten, or of 65,536, that the meter was about to reach, if there is one."""
    expected = pace.mean * (b.start - a.end)
    for modulus in (10.0 ** math.ceil(math.log10(a.top)), 2.0**16, 2.0**32):
        if 0.9 * modulus <= a.top <= modulus and modulus - a.top + b.low <= 2 * expected:
            return modulus
    return None
