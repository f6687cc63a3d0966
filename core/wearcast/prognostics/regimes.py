"""Operating regimes, found from the readings alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast._types import Bools, Floats, Ints

_MOST_REGIMES = 16
_MOST_ROWS = 20_000
_SMALLEST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Regimes:
    """Each regime's mean and standard deviation of every sensor."""

    centres: Floats
    spreads: Floats

    def __len__(self) -> int:
        return len(self.centres)

    def assign(self, values: Floats) -> Ints:
        """The nearest regime of each row, judged on the sensors it has."""
        if len(self) == 1:
            return np.zeros(len(values), np.int64)
        scale = np.maximum(self.spreads.mean(axis=0), 0.01 * self.centres.std(axis=0)) + 1e-300
        distances = [np.nansum(np.abs(values - centre) / scale, axis=1) for centre in self.centres]
        nearest: Ints = np.argmin(distances, axis=0)
        return nearest

    def standardise(self, values: Floats) -> tuple[Floats, Ints]:
        """Z-scores within each row's regime (0 for a sensor that is constant there), and that regime."""
        regime = self.assign(values)
        spreads = np.where(self.spreads > 0, self.spreads, np.inf)
        return (values - self.centres[regime]) / spreads[regime], regime


def find_regimes(units: Sequence[Floats]) -> Regimes:
    """Split the rows wherever one sensor has a gap that units cross back and forth with other sensors.

    Wear moves one way and a coarse sensor steps alone, so neither makes a regime.
    """
    stride = -(-sum(map(len, units)) // _MOST_ROWS)
    values = np.concatenate([unit[::stride] for unit in units])
    owner = np.repeat(np.arange(len(units)), [len(unit[::stride]) for unit in units])
    smallest = max(10, int(_SMALLEST_SHARE * len(values)))
    pending: list[Ints] = [np.arange(len(values))]
    groups: list[Ints] = []
    while pending:
        rows = pending.pop()
        room = len(groups) + len(pending) + 2 <= _MOST_REGIMES
        sides = _split(values[rows], owner[rows], smallest) if room else None
        if sides is None:
            groups.append(rows)
        else:
            pending += [rows[side] for side in sides]
    rough = _describe([values[rows] for rows in groups])
    # Rows that lacked the sensor a split was made on join their regime here.
    regime = rough.assign(values)
    return _describe([values[regime == label] for label in np.unique(regime)])


def _describe(groups: Sequence[Floats]) -> Regimes:
    masked = [np.ma.masked_invalid(group) for group in groups]
    centres = np.array([group.mean(axis=0).filled(0.0) for group in masked])
    spreads = np.array([group.std(axis=0).filled(0.0) for group in masked])
    return Regimes(centres, np.where(spreads > 1e-9 * np.abs(centres), spreads, 0.0))


def _split(values: Floats, owner: Ints, smallest: int) -> tuple[Bools, Bools] | None:
    gaps = [_widest_gap(column, smallest) for column in values.T]
    for column in sorted(range(len(gaps)), key=lambda index: -gaps[index][0]):
        width, threshold = gaps[column]
        if width < 0.1:
            break
        low, high = values[:, column] <= threshold, values[:, column] > threshold
        known = low | high
        if _switches_with(high[known], np.delete(values[known], column, axis=1), owner[known]):
            return low, high
    return None


def _widest_gap(column: Floats, smallest: int) -> tuple[float, float]:
    """The widest nearly empty stretch of a sensor's range, as a share of the range, and its middle."""
    ordered = np.sort(column[~np.isnan(column)])[smallest // 2 : -(smallest // 2)]
    strays = 1 + len(ordered) // 200
    if len(ordered) <= smallest or ordered[-1] == ordered[0]:
        return 0.0, 0.0
    widths = ordered[strays:] - ordered[:-strays]
    at = int(widths.argmax())
    return float(widths[at] / (ordered[-1] - ordered[0])), float(ordered[at] + widths[at] / 2)


def _switches_with(high: Bools, others: Floats, owner: Ints) -> bool:
    same_unit = owner[1:] == owner[:-1]
    steps = np.diff(high.astype(float))[same_unit]
    if min((steps > 0).sum(), (steps < 0).sum()) < max(3, len(np.unique(owner)) // 2):
        return False
    changes = np.diff(others, axis=0)[same_unit]
    seen = ~np.isnan(changes)
    changes = np.where(seen, changes, 0.0)
    explained = (steps @ changes) ** 2 / np.maximum((steps**2 @ seen) * (changes**2).sum(axis=0), 1e-300)
    return bool((explained > 0.4).any())
