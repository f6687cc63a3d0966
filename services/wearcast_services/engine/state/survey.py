"""Working out an asset's meter from all of its events: resets, roll-overs and glitches."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearcast._types import Bools, Floats
from wearcast_services.engine.state.meter import RESET_DROP, Meter, Point
from wearcast_services.events.types import LedgerEvent, MeterReset

_IMPLAUSIBLE_PACE = 20  # times the usual one
_ROUGH_DATE_HOURS = 7 * 24.0
_MOST_KNOTS = 400


def survey(stamps: Floats, ledger: Sequence[LedgerEvent], calendar: bool, marks: Sequence[float]) -> Meter:
    """``stamps`` has a row of (time, meter value) for each reading, with NaN for what it lacks.

    Only readings can reveal a reset: a work order's time may be when it was filed. Times in ``marks``
    are placed as exactly as life-cycle events that have no usage.
    """
    meter = Meter(calendar=calendar, unmetered=bool(np.isnan(stamps[:, 1]).any()))
    timed = [(event.hours, event.usage) for event in ledger if event.hours is not None]
    times = np.append(stamps[:, 0], [hours for hours, _ in timed])
    if not np.isnan(times).all():
        meter.earliest, meter.newest = float(np.nanmin(times)), float(np.nanmax(times))
    if len(heard := stamps[~np.isnan(stamps[:, 0]), 0]):
        meter.first_heard, meter.last_heard = float(heard.min()), float(heard.max())
    if calendar:
        return meter
    anchors = np.unique(stamps[~np.isnan(stamps).any(axis=1)], axis=0)
    glitched = _find_glitches(anchors)
    meter.glitches = [(hours, usage) for hours, usage in anchors[glitched].tolist()]
    anchors = anchors[~glitched]
    meter.resets, meter.tops = _find_resets(anchors, ledger)
    if len(anchors):
        meter.first, meter.last = tuple(anchors[0].tolist()), tuple(anchors[-1].tolist())
        if meter.tops and anchors[-1, 1] < meter.tops[-1]:
            meter.doubt = meter.tops[-1]
    knots = {(e.hours, meter.place_event(e)) for e in ledger if e.hours is not None and e.usage is not None}
    pins = [*marks, *(hours for hours, usage in timed if usage is None), *(h for h, _ in meter.glitches)]
    unmetered = stamps[np.isnan(stamps[:, 1]), 0]
    meter.pinned_until = float(max([*pins, unmetered.max(initial=-math.inf)]))
    if len(unmetered):  # there are too many of those to pin each, so the meter's course is kept instead
        pins += anchors[:: -math.ceil(len(anchors) / _MOST_KNOTS) or 1, 0].tolist()
    if pins and len(anchors):
        line = np.array(sorted([*knots, *((h, u + meter.offset(h)) for h, u in anchors.tolist())]))
        usages = np.interp(pins, line[:, 0], np.maximum.accumulate(line[:, 1]))
        knots.update(zip(pins, usages.tolist(), strict=True))
    meter.knots = sorted(knots)
    return meter


def _find_glitches(anchors: Floats) -> Bools:
    """Runs of values that leave the meter's course and rejoin it, faster than it could have run."""
    glitched = np.zeros(len(anchors), bool)
    hours, usage = anchors.T
    with np.errstate(all="ignore"):
        pace = np.diff(usage) / np.diff(hours)
    usual = np.sort(pace[np.isfinite(pace) & (pace > 0)])
    if not len(usual):
        return glitched
    fastest = _IMPLAUSIBLE_PACE * usual[(len(usual) - 1) // 2]
    falls = (pace < -fastest) | (usage[1:] < RESET_DROP * usage[:-1])
    jumps = np.flatnonzero(falls | (pace > fastest)).tolist()
    for before, last in pairwise(jumps):
        rejoins = 0 <= usage[last + 1] - usage[before] <= fastest * (hours[last + 1] - hours[before])
        if falls[before] != falls[last] and rejoins and not glitched[before]:
            glitched[before + 1 : last + 1] = True
    return glitched


def _find_resets(anchors: Floats, ledger: Sequence[LedgerEvent]) -> tuple[list[Point], list[float]]:
    """Each reset's time and offset, and where the meter before it stopped."""
    hours, usage = anchors.T
    worked = [(e.hours, e.usage) for e in ledger if e.hours is not None and e.usage is not None]
    # By time: the new meter's start, and the old one's end if that is known.
    changes: dict[float, tuple[float, float | None]] = {}
    for drop in np.flatnonzero(usage[1:] < RESET_DROP * usage[:-1]).tolist():
        low = [h for h, u in worked if hours[drop] < h < hours[drop + 1] and u <= usage[drop + 1]]
        changes[min([float(hours[drop + 1]), *low])] = (0.0, _rolled_over_at(anchors, drop))
    seen = list(changes)
    stated = [(e.hours, e.usage or 0.0, e.previous) for e in ledger if isinstance(e, MeterReset) and e.hours]
    for moment, start, end in sorted(stated, key=lambda reset: (*reset[:2], reset[2] or 0)):
        after = int(np.searchsorted(hours, moment))
        gap = hours[after] - hours[after - 1] if 0 < after < len(hours) else 0.0
        # A work order's date is rough. Where the readings show the change nearby, they date it.
        near = [time for time in seen if abs(time - moment) <= max(_ROUGH_DATE_HOURS, gap)]
        if near:
            moment = min(near, key=lambda time: abs(time - moment))
            seen.remove(moment)
        elif gap and start < RESET_DROP * usage[after - 1] <= RESET_DROP * usage[after] < usage[after - 1]:
            continue  # the old meter is still running
        changes[moment] = (start, end)
    resets: list[Point] = []
    tops: list[float] = []
    since, offset, floor = -math.inf, 0.0, 0.0
    for moment, (start, end) in sorted(changes.items()):
        if end is None:
            read = usage[(hours >= since) & (hours < moment)].max(initial=floor)
            end = max([float(read), *(u for h, u in worked if since <= h < moment)])
        since, offset, floor = moment, offset + end - start, start
        resets.append((moment, offset))
        tops.append(end)
    return resets, tops


def _rolled_over_at(anchors: Floats, drop: int) -> float | None:
    """The power of ten, or of 65,536, that the meter was about to reach, if there is one."""
    (_, top), (_, bottom) = anchors[drop], anchors[drop + 1]
    earlier = anchors[max(drop - 20, 0)]
    if earlier[0] == anchors[drop, 0] or earlier[1] >= top:
        return None
    expected = (
        (top - earlier[1]) / (anchors[drop, 0] - earlier[0]) * (anchors[drop + 1, 0] - anchors[drop, 0])
    )
    for modulus in (10.0 ** math.ceil(math.log10(top)), 2.0**16, 2.0**32):
        if 0.9 * modulus <= top <= modulus and modulus - top + bottom <= 2 * expected:
            return modulus
    return None
