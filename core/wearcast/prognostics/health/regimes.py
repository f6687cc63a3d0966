"""Operating regimes, found from the readings alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints

_MOST_REGIMES = 16
_MOST_ROWS = 20_000
_SMALLEST_SHARE = 0.02
_COARSE = 8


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
        # Capped, so that one wild sensor can't choose the regime.
        cap = 3 + np.ptp(self.centres, axis=0) / scale / 2
        distances = [np.nansum(np.minimum(np.abs(values - c) / scale, cap), axis=1) for c in self.centres]
        nearest: Ints = np.argmin(distances, axis=0)
        return nearest

    def standardise(self, values: Floats) -> tuple[Floats, Ints]:
        """Z-scores within each row's regime (0 for a sensor that is constant there), and that regime."""
        regime = self.assign(values)
        spreads = np.where(self.spreads > 0, self.spreads, np.inf)
        return (values - self.centres[regime]) / spreads[regime], regime


@kernel
def nearest_regimes(values: Floats, centres: Floats, telling: Floats) -> Ints:
    """Each row's regime in a trained model, where ``telling`` is each sensor's weight in the distance."""
    regimes = np.empty(len(values), np.int64)
    for row in range(len(values)):
        regimes[row], nearest = 0, np.inf
        for candidate in range(len(centres) if len(centres) > 1 else 0):
            distance = 0.0
            for j in range(len(telling)):
                gap = abs(values[row, j] - centres[candidate, j]) * telling[j]
                if gap > 0:  # capped, so that one wild sensor can't choose the regime
                    distance += gap if gap < 1 else 1.0
            if distance < nearest:
                regimes[row], nearest = candidate, distance
    return regimes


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
    rough = _describe([values[rows] for rows in _rejoin(groups, values, owner, smallest)])
    # Rows that lacked the sensor a split was made on join their regime here.
    regime = rough.assign(values)
    return _describe([values[regime == label] for label in np.unique(regime)])


def _rejoin(groups: list[Ints], values: Floats, owner: Ints, smallest: int) -> list[Ints]:
    """A coarse sensor that parts other regimes may have cut through one in which it flickers."""
    found = _describe([values[rows] for rows in groups])
    joined: dict[int, Ints] = {}
    for new, rows in enumerate(groups):
        margin = 2 * (found.spreads + found.spreads[new]) + 1e-9 * np.abs(found.centres)
        apart = np.abs(found.centres - found.centres[new]) > margin
        for old in joined:
            both = np.union1d(joined[old], rows)
            if apart[old].sum() <= 2 and _split(values[both], owner[both], smallest) is None:
                joined[old] = both
                break
        else:
            joined[new] = rows
    return list(joined.values())


def _describe(groups: Sequence[Floats]) -> Regimes:
    centres, spreads = np.zeros((2, len(groups), groups[0].shape[1]))
    for regime, sensor in np.ndindex(centres.shape):
        column = groups[regime][:, sensor]
        column = column[~np.isnan(column)]
        if len(column):
            low, high = np.quantile(column, [0.05, 0.95])
            if high > low:  # spikes and sentinels must not set the scale
                column = column[np.abs(column - (low + high) / 2) <= 5 * (high - low)]
            centres[regime, sensor], spreads[regime, sensor] = column.mean(), column.std()
    return Regimes(centres, np.where(spreads > 1e-9 * np.abs(centres), spreads, 0.0))


def _split(values: Floats, owner: Ints, smallest: int) -> tuple[Bools, Bools] | None:
    gaps = [_widest_gap(column, smallest) for column in values.T]
    for column in sorted(range(len(gaps)), key=lambda index: -gaps[index][0]):
        width, threshold = gaps[column]
        if width < 0.1:
            break
        low, high = values[:, column] <= threshold, values[:, column] > threshold
        known = low | high
        if min(low.sum(), high.sum()) < smallest:
            continue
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
    # Two coarse sensors can flicker together, so the witness must be one with many values.
    fine = [len(np.unique(column)) > _COARSE for column in others.T]
    changes = np.diff(others[:, fine], axis=0)[same_unit]
    seen = ~np.isnan(changes)
    changes = np.where(seen, changes, 0.0)
    explained = (steps @ changes) ** 2 / np.maximum((steps**2 @ seen) * (changes**2).sum(axis=0), 1e-300)
    return bool((explained > 0.4).any())
