"""Working out an asset's meter from all of its events: resets, roll-overs and glitches."""

import math
from collections.abc import Sequence

import numpy as np

from wearcast._types import Bools, Floats
from wearcast_services.engine.meter import RESET_DROP, Meter, Point
from wearcast_services.events.types import LedgerEvent, MeterReset

_IMPLAUSIBLE_PACE = 20  # times the usual one
_LONGEST_GLITCH = 10  # readings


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
    if calendar:
        return meter
    anchors = np.unique(stamps[~np.isnan(stamps).any(axis=1)], axis=0)
    glitched = _find_glitches(anchors)
    meter.glitches = [(hours, usage) for hours, usage in anchors[glitched].tolist()]
    anchors = anchors[~glitched]
    meter.resets = _find_resets(anchors, ledger)
    knots = {(hours, usage + meter.offset(hours)) for hours, usage in timed if usage is not None}
    if len(anchors):
        meter.first, meter.last = tuple(anchors[0].tolist()), tuple(anchors[-1].tolist())
        pins = [*marks, *(hours for hours, usage in timed if usage is None), *(h for h, _ in meter.glitches)]
        if pins:
            line = np.array(sorted([*knots, *((h, u + meter.offset(h)) for h, u in anchors.tolist())]))
            usages = np.interp(pins, line[:, 0], np.maximum.accumulate(line[:, 1]))
            knots.update(zip(pins, usages.tolist(), strict=True))
            meter.pinned_until = max(pins)
        recent = anchors[-_LONGEST_GLITCH - 1 :, 1]
        drops = np.flatnonzero(recent[1:] < RESET_DROP * recent[:-1])
        if len(drops) and recent[-1] < recent[drops[-1]]:
            meter.doubt = float(recent[drops[-1]])
    meter.knots = sorted(knots)
    return meter


def _find_glitches(anchors: Floats) -> Bools:
    """Short runs of values that leave the meter's course and rejoin it, faster than it could have run."""
    glitched = np.zeros(len(anchors), bool)
    hours, usage = anchors.T
    with np.errstate(all="ignore"):
        pace = np.diff(usage) / np.diff(hours)
    usual = np.sort(pace[np.isfinite(pace) & (pace > 0)])
    if not len(usual):
        return glitched
    leaps = np.flatnonzero(pace > _IMPLAUSIBLE_PACE * usual[(len(usual) - 1) // 2])
    for drop in np.flatnonzero(usage[1:] < RESET_DROP * usage[:-1]):
        for leap in leaps[np.abs(leaps - drop) <= _LONGEST_GLITCH]:
            before, last = sorted((drop, leap))
            if usage[before] <= usage[last + 1] and not glitched[before : last + 2].any():
                glitched[before + 1 : last + 1] = True
    return glitched


def _find_resets(anchors: Floats, ledger: Sequence[LedgerEvent]) -> list[Point]:
    hours, usage = anchors.T
    # (time, the new meter's start, the old one's end if stated), in time order
    changes = [
        (event.hours, event.usage or 0.0, -1.0 if event.previous is None else event.previous)
        for event in ledger
        if isinstance(event, MeterReset) and event.hours is not None
    ]
    stated = [change[0] for change in changes]
    worked = [(e.hours, e.usage) for e in ledger if e.hours is not None and e.usage is not None]
    for drop in np.flatnonzero(usage[1:] < RESET_DROP * usage[:-1]).tolist():
        if not any(hours[drop] < moment <= hours[drop + 1] for moment in stated):
            low = [h for h, u in worked if hours[drop] < h < hours[drop + 1] and u <= usage[drop + 1]]
            changes.append((min([float(hours[drop + 1]), *low]), 0.0, _rolled_over_at(anchors, drop)))
    resets: list[Point] = []
    since, offset, floor = -math.inf, 0.0, 0.0
    for moment, start, end in sorted(changes):
        if end < 0:
            seen = usage[(hours >= since) & (hours < moment)].max(initial=floor)
            end = max([float(seen), *(u for h, u in worked if since <= h < moment)])
        since, offset, floor = moment, offset + end - start, start
        resets.append((moment, offset))
    return resets


def _rolled_over_at(anchors: Floats, drop: int) -> float:
    """The power of ten, or of 65,536, that the meter was about to reach; -1 if there is none."""
    (_, top), (_, bottom) = anchors[drop], anchors[drop + 1]
    earlier = anchors[max(drop - 20, 0)]
    if earlier[0] == anchors[drop, 0] or earlier[1] >= top:
        return -1.0
    expected = (
        (top - earlier[1]) / (anchors[drop, 0] - earlier[0]) * (anchors[drop + 1, 0] - anchors[drop, 0])
    )
    for modulus in (10.0 ** math.ceil(math.log10(top)), 2.0**16, 2.0**32):
        if top <= modulus and modulus - top + bottom <= 2 * expected:
            return modulus
    return -1.0
