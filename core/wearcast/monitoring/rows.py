"""Rows from tags: putting together the values that were read at one moment, however they were sent.

A row ends when one of its sensors reports again. It is cut at the silence between the two scans, or if the
tags never pause, just before the repeat. A tag that reports by exception keeps its last value. A row that
would have few of the sensors waits for more, and takes the latest value of each.

All of that is learned from the readings as they go by, in order, so the rows are the same however the
readings are split between calls. Complete rows come out as they went in.
"""

from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.io.limits import LARGEST_VALUE
from wearcast.monitoring.cells import Cells, Channels

# The state has a row for each sensor: its value in the scan that is still open, then its habits. Intervals
# are counted in scans, so that an outage of the whole asset changes none of them.
_OPEN, _POSITION, _USAGE, _VALUE = range(4)
_LAST, _UNUSED, _IDLE, _REPORTS, _SCANS, _LONGEST, _INTERVAL, _REGULAR, _STEPS, _SMALL = range(4, 14)
_FIELDS = 14
_SILENCE, _OF_A_PERIOD = 2.0, 0.6  # a gap between scans is that many times the latest, or of the period
_ENOUGH_OF_A_SCAN, _ENOUGH_OF_SEVERAL = 0.6, 0.9  # shares of the sensors that are reporting


class Rows(NamedTuple):
    """A row of ``values`` at each usage, with NaN for a missing sensor. ``held`` values weren't read anew."""

    usages: Floats
    values: Floats
    held: Bools


def new_alignment(sensors: int) -> Floats:
    """The state that ``align`` carries from call to call. Its last row is about the scans as a whole."""
    state = np.zeros((sensors + 1, _FIELDS))
    state[:-1, _LAST] = np.nan
    return state


def align(
    state: Floats,
    positions: Floats,
    usages: Floats,
    cells: Cells,
    columns: Ints,
    *,
    last: bool = False,
    distinct: bool = False,
) -> Rows:
    """The rows that these readings complete. ``state`` is changed in place.

    ``positions`` are the readings' times, or else their usages, in order. ``columns`` gives each channel's
    place in a row, or −1. With ``last``, the row that is still open is given too, and the state is spent.
    With ``distinct``, a held value differs in its last digit from row to row, so that no model takes it
    for a stuck sensor.
    """
    width = len(state) - 1
    shape = (len(usages) + width + 1, width)  # no more rows than readings, those still open included
    rows = Rows(np.empty(shape[0]), np.empty(shape), np.empty(shape, np.bool_))
    made = _align(state, positions, usages, *cells, columns, last, distinct, *rows)
    return Rows(rows.usages[:made], rows.values[:made], rows.held[:made])


@kernel
def _align(
    state: Floats,
    positions: Floats,
    usages: Floats,
    starts: Ints,
    channel: Channels,
    value: Floats,
    columns: Ints,
    last: bool,
    distinct: bool,
    out_usages: Floats,
    out_values: Floats,
    out_held: Bools,
) -> int:
    made, scratch = 0, np.empty(len(state))
    for reading in range(len(positions)):
        repeated = -np.inf
        for cell in range(starts[reading], starts[reading + 1]):
            column = columns[channel[cell]]
            if column >= 0 and state[column, _OPEN] and state[column, _POSITION] > repeated:
                repeated = state[column, _POSITION]
        if repeated > -np.inf:
            for cut in scratch[: _find_cuts(state, repeated, positions[reading], scratch)]:
                made += _close(state, cut, False, distinct, made, out_usages, out_values, out_held)
        for cell in range(starts[reading], starts[reading + 1]):
            column = columns[channel[cell]]
            if column >= 0:
                state[column, _OPEN], state[column, _POSITION] = 1, positions[reading]
                state[column, _USAGE] = usages[reading]
                state[column, _VALUE] = value[cell] if abs(value[cell]) < LARGEST_VALUE else np.nan
    for cut in scratch[: _find_cuts(state, np.inf, np.inf, scratch) if last else 0]:
        made += _close(state, cut, True, distinct, made, out_usages, out_values, out_held)
    return made


@kernel
def _find_cuts(state: Floats, repeated: float, now: float, cuts: Floats) -> int:
    """The positions at which scans ended, given that the sensor last seen at ``repeated`` reports ``now``."""
    count, alike, own = 0, True, state[-1]
    for column in range(len(state) - 1):
        if state[column, _OPEN]:
            cuts[count] = state[column, _POSITION]
            alike, count = alike and cuts[count] == cuts[0], count + 1
    if now > repeated:  # the scans' period is a low quantile of the time that a sensor takes to repeat
        period = own[_INTERVAL] or now - repeated
        own[_INTERVAL] = max(0.8 * period, now - repeated) if now - repeated < period else 1.03 * period
    if alike or not count:
        return min(count, 1)
    cuts[:count].sort()
    chosen, longest, found = count - 1, _SILENCE * abs(now - cuts[count - 1]) if now < np.inf else np.inf, 0
    for place in range(count - 1):
        if cuts[place] >= repeated and cuts[place + 1] - cuts[place] > longest:
            chosen, longest = place, cuts[place + 1] - cuts[place]
    for place in range(chosen):  # scans that share no sensor are told apart by the silence alone
        if own[_INTERVAL] and cuts[place + 1] - cuts[place] > _OF_A_PERIOD * own[_INTERVAL]:
            cuts[found], found = cuts[place], found + 1
    cuts[found] = cuts[chosen]
    return found + 1


@kernel
def _close(
    state: Floats,
    cut: float,
    last: bool,
    distinct: bool,
    row: int,
    usages: Floats,
    values: Floats,
    held: Bools,
) -> int:
    """End the scan at ``cut``, and make a row if it has enough. Returns the number of rows made."""
    width, own = len(state) - 1, state[-1]
    reporting = current = waiting = unused = 0
    for column in range(width):
        sensor = state[column]
        if sensor[_OPEN] and sensor[_POSITION] <= cut:
            own[_USAGE] = sensor[_USAGE] if not own[_OPEN] else max(own[_USAGE], sensor[_USAGE])
            own[_OPEN] = 1
            _note_report(sensor)
        elif sensor[_REPORTS]:
            sensor[_IDLE] += 1
        if np.isnan(sensor[_LAST]):
            continue
        if sensor[_IDLE] == 0 or _holds(sensor):
            reporting, current = reporting + 1, current + 1
        elif sensor[_IDLE] * (sensor[_REPORTS] - 1) <= 3 * sensor[_SCANS]:
            reporting, waiting = reporting + 1, waiting + int(sensor[_UNUSED])
        else:
            sensor[_UNUSED] = 0
        unused += int(sensor[_UNUSED])
    enough = _ENOUGH_OF_A_SCAN if last else _ENOUGH_OF_SEVERAL
    if unused == 0 or (current < _ENOUGH_OF_A_SCAN * reporting and current + waiting < enough * reporting):
        return 0
    own[_REPORTS] += 1
    usages[row], own[_OPEN] = own[_USAGE], 0
    for column in range(width):
        sensor = state[column]
        kept = not sensor[_UNUSED] and not np.isnan(sensor[_LAST]) and _holds(sensor)
        values[row, column], held[row, column] = sensor[_LAST] if kept or sensor[_UNUSED] else np.nan, kept
        if kept and distinct and own[_REPORTS] % 2:
            values[row, column] = np.nextafter(sensor[_LAST], np.inf)
        sensor[_UNUSED] = 0
    return 1


@kernel
def _note_report(sensor: Floats) -> None:
    value, interval = sensor[_VALUE], sensor[_IDLE] + 1
    if sensor[_REPORTS]:
        sensor[_SCANS] += interval
        sensor[_LONGEST] = max(sensor[_LONGEST], interval)
        sensor[_REGULAR] += abs(interval - sensor[_INTERVAL]) <= 0.2 * interval
        sensor[_INTERVAL] = interval
        step = abs(value - sensor[_LAST])
        if not np.isnan(step):
            sensor[_STEPS] += step
            sensor[_SMALL] += step * sensor[_REPORTS] <= 0.4 * sensor[_STEPS]
    sensor[_REPORTS] += 1
    sensor[_OPEN], sensor[_IDLE], sensor[_LAST], sensor[_UNUSED] = 0, 0, value, not np.isnan(value)


@kernel
def _holds(sensor: Floats) -> bool:
    """Whether the tag seems to report by exception, and hasn't been silent for too long even so.

    Such a tag keeps no beat, and takes no small steps: of plain noise, one step in four is small.
    """
    steps = sensor[_REPORTS] - 1
    if sensor[_SMALL] >= max(2, 0.12 * steps) or (steps >= 4 and sensor[_REGULAR] >= 0.8 * (steps - 1)):
        return False
    return bool(steps < 4 or sensor[_IDLE] <= max(20 * sensor[_SCANS] / steps, 3 * sensor[_LONGEST]))
