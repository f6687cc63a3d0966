"""Each sensor's latest value, and whether it has fallen silent while the others go on."""

import numpy as np

from wearcast._cells import Cells, Channels
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.io.limits import LARGEST_VALUE

# A row for each sensor, after one for the asset. The clock runs only while the asset reports something.
VALUE, HOURS, USAGE, REPORTS, _FIRST, _HEARD, _LONGEST = range(7)
_CLOCK, _POSITION, _GAPS, _BEFORE = range(4)
_FIELDS = 7
_LONGEST_STEP = 30  # mean gaps between readings: anything longer is an outage of the whole asset
_FEWEST_REPORTS = 5
_MISSED, _MISSED_BY_EXCEPTION, _MARGIN = 10, 30, 5


def new_sensor_log(sensors: int = 0) -> Floats:
    return np.zeros((sensors + 1, _FIELDS))


def note_values(log: Floats, hours: Floats, usages: Floats, cells: Cells, rows: Ints) -> None:
    """Add readings, in order. ``hours`` are NaN where they have no time, and ``rows`` places each channel."""
    _note(log, hours, usages, *cells, rows)


@kernel
def _note(
    log: Floats, hours: Floats, usages: Floats, starts: Ints, channel: Channels, value: Floats, rows: Ints
) -> None:
    asset = log[0]
    for reading in range(len(usages)):
        position = usages[reading] if np.isnan(hours[reading]) else hours[reading]
        gap = position - asset[_POSITION] if asset[_FIRST] else 0.0
        if gap > 0:
            asset[_BEFORE] = asset[_CLOCK]
            usual = asset[_CLOCK] / asset[_GAPS] if asset[_GAPS] >= 100 else np.inf
            asset[_CLOCK] += min(gap, _LONGEST_STEP * usual)
            asset[_GAPS] += 1
        asset[_POSITION], asset[_FIRST] = position, 1
        for cell in range(starts[reading], starts[reading + 1]):
            if rows[channel[cell]] < 0 or not abs(value[cell]) < LARGEST_VALUE:
                continue
            sensor = log[1 + rows[channel[cell]]]
            if sensor[REPORTS] == 0:
                sensor[_FIRST] = asset[_CLOCK]
            elif asset[_BEFORE] - sensor[_HEARD] > sensor[_LONGEST]:  # a long outage is no habit
                sensor[_LONGEST] = min(asset[_BEFORE] - sensor[_HEARD], _patience(sensor))
            sensor[VALUE], sensor[HOURS], sensor[USAGE] = value[cell], hours[reading], usages[reading]
            sensor[REPORTS], sensor[_HEARD] = sensor[REPORTS] + 1, asset[_CLOCK]


@kernel
def _patience(sensor: Floats) -> float:
    if sensor[REPORTS] < _FEWEST_REPORTS or sensor[_HEARD] == sensor[_FIRST]:
        return np.inf
    usual = (sensor[_HEARD] - sensor[_FIRST]) / (sensor[REPORTS] - 1)
    # A tag that has long gaps now and then reports by exception, and may well have a far longer one.
    missed = _MISSED if sensor[_LONGEST] < 1.5 * usual else _MISSED_BY_EXCEPTION
    return float(max(missed * usual, _MARGIN * sensor[_LONGEST]))


@kernel
def silent(log: Floats) -> Bools:
    """For each sensor, whether it has been quiet for far longer than it ever is."""
    found = np.zeros(len(log) - 1, np.bool_)
    for row in range(len(found)):
        # Up to the reading before the latest, so that the first tag after an outage accuses no other.
        found[row] = log[0, _BEFORE] - log[1 + row, _HEARD] > _patience(log[1 + row])
    return found
