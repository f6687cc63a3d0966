"""Rows from tags: putting together the values that were read at one moment, however they were sent.

A row ends when one of its sensors reports again. It is cut at the silence between the two scans, or if the
tags never pause, just before the repeat. A tag that reports by exception keeps its last value. A row that
would have few of the sensors waits for more, and takes the latest value of each.

All of that is learned from the readings as they go by, in order, so the rows are the same however the
readings are split between calls. Complete rows come out as they went in.
"""

from typing import NamedTuple

import numpy as np

from wearcast._cells import Cells, Channels
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.io.limits import LARGEST_VALUE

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
            for cut in range(_find_cuts(state, repeated, positions[reading], scratch)):
                made += _close(state, scratch[cut], False, distinct, made, out_usages, out_values, out_held)
        for cell in range(starts[reading], starts[reading + 1]):
            column = columns[channel[cell]]
            if column >= 0:
                state[column, _OPEN], state[column, _POSITION] = 1, positions[reading]
                state[column, _USAGE] = usages[reading]
                state[column, _VALUE] = value[cell] if abs(value[cell]) < LARGEST_VALUE else np.nan
    for cut in range(_find_cuts(state, np.inf, np.inf, scratch) if last else 0):
        made += _close(state, scratch[cut], True, distinct, made, out_usages, out_values, out_held)
    return made


@kernel
def _find_cuts(state: Floats, repeated: float, now: float, cuts: Floats) -> int:
    """The positions at which scans ended, given that the sensor last seen at ``repeated`` reports ``now``."""
    count, alike, own = 0, True, len(state) - 1
    for column in range(len(state) - 1):
        if state[column, _OPEN]:
            cuts[count] = state[column, _POSITION]
            alike, count = alike and cuts[count] == cuts[0], count + 1
    if now > repeated:  # the scans' period is a low quantile of the time that a sensor takes to repeat
        period = state[own, _INTERVAL] or now - repeated
        state[own, _INTERVAL] = (
            max(0.8 * period, now - repeated) if now - repeated < period else 1.03 * period
        )
    if alike or not count:
        return min(count, 1)
    cuts[:count].sort()
    chosen, longest, found = count - 1, _SILENCE * abs(now - cuts[count - 1]) if now < np.inf else np.inf, 0
    for place in range(count - 1):
        if cuts[place] >= repeated and cuts[place + 1] - cuts[place] > longest:
            chosen, longest = place, cuts[place + 1] - cuts[place]
    for place in range(chosen):  # scans that share no sensor are told apart by the silence alone
        if state[own, _INTERVAL] and cuts[place + 1] - cuts[place] > _OF_A_PERIOD * state[own, _INTERVAL]:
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
    width = own = len(state) - 1
    reporting = current = waiting = unused = 0
    for column in range(width):
        if state[column, _OPEN] and state[column, _POSITION] <= cut:
            state[own, _USAGE] = (
                state[column, _USAGE]
                if not state[own, _OPEN]
                else max(state[own, _USAGE], state[column, _USAGE])
            )
            state[own, _OPEN] = 1
            _note_report(state, column)
        elif state[column, _REPORTS]:
            state[column, _IDLE] += 1
        if np.isnan(state[column, _LAST]):
            continue
        if state[column, _IDLE] == 0 or _holds(state, column):
            reporting, current = reporting + 1, current + 1
        elif state[column, _IDLE] * (state[column, _REPORTS] - 1) <= 3 * state[column, _SCANS]:
            reporting, waiting = reporting + 1, waiting + int(state[column, _UNUSED])
        else:
            state[column, _UNUSED] = 0
        unused += int(state[column, _UNUSED])
    enough = _ENOUGH_OF_A_SCAN if last else _ENOUGH_OF_SEVERAL
    if unused == 0 or (current < _ENOUGH_OF_A_SCAN * reporting and current + waiting < enough * reporting):
        return 0
    state[own, _REPORTS] += 1
    usages[row], state[own, _OPEN] = state[own, _USAGE], 0
    for column in range(width):
        kept = not state[column, _UNUSED] and not np.isnan(state[column, _LAST]) and _holds(state, column)
        values[row, column], held[row, column] = (
            state[column, _LAST] if kept or state[column, _UNUSED] else np.nan,
            kept,
        )
        if kept and distinct and state[own, _REPORTS] % 2:
            values[row, column] = np.nextafter(state[column, _LAST], np.inf)
        state[column, _UNUSED] = 0
    return 1


@kernel
def _note_report(state: Floats, column: int) -> None:
    value, interval = state[column, _VALUE], state[column, _IDLE] + 1
    if state[column, _REPORTS]:
        state[column, _SCANS] += interval
        state[column, _LONGEST] = max(state[column, _LONGEST], interval)
        state[column, _REGULAR] += abs(interval - state[column, _INTERVAL]) <= 0.2 * interval
        state[column, _INTERVAL] = interval
        step = abs(value - state[column, _LAST])
        if not np.isnan(step):
            state[column, _STEPS] += step
            state[column, _SMALL] += step * state[column, _REPORTS] <= 0.4 * state[column, _STEPS]
    state[column, _REPORTS] += 1
    state[column, _OPEN], state[column, _IDLE], state[column, _LAST], state[column, _UNUSED] = (
        0,
        0,
        value,
        not np.isnan(value),
    )


@kernel
def _holds(state: Floats, column: int) -> bool:
    """Whether the tag seems to report by exception, and hasn't been silent for too long even so.

    Such a tag keeps no beat, and takes no small steps: of plain noise, one step in four is small.
    """
    steps = state[column, _REPORTS] - 1
    if state[column, _SMALL] >= max(2, 0.12 * steps) or (
        steps >= 4 and state[column, _REGULAR] >= 0.8 * (steps - 1)
    ):
        return False
    return bool(
        steps < 4
        or state[column, _IDLE] <= max(20 * state[column, _SCANS] / steps, 3 * state[column, _LONGEST])
    )
