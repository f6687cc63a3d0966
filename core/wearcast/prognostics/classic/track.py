"""A fixed-size summary of a long history: sums over bins of age that get finer towards now.

Level l is a ring of the latest ``slots`` blocks, each 2^l cells wide. A reading is added to every
level that still reaches back to it, so the result doesn't depend on the order of arrival.
"""

from dataclasses import dataclass

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats

_LAST_CELL = 2.0**52


@dataclass(frozen=True)
class TrackLayout:
    """A track is its newest cell's number, then (count, age, features…) sums by level and slot."""

    width: float
    levels: int
    slots: int
    features: int

    @property
    def size(self) -> int:
        return 1 + self.levels * self.slots * (2 + self.features)

    def new(self) -> Floats:
        return np.zeros(self.size)

    def add(self, track: Floats, ages: Floats, features: Floats) -> None:
        """Rows whose first feature is NaN are passed over."""
        _add(track, ages, features, self.width, self.levels, self.slots)

    def bins(self, track: Floats) -> Floats:
        """Rows of (count, mean age, mean features…) that cover the history once, newest first."""
        return _bins(track, self.levels, self.slots, 2 + self.features)


@kernel
def _add(track: Floats, ages: Floats, features: Floats, width: float, levels: int, slots: int) -> None:
    size = 2 + features.shape[1]
    for row in range(len(ages)):
        if np.isnan(features[row, 0]):
            continue
        cell = int(min(ages[row] / width, _LAST_CELL))
        top = int(track[0])
        for level in range(levels):
            block, newest = cell >> level, top >> level
            for stale in range(max(newest + 1, block - slots + 1), block + 1):
                at = 1 + (level * slots + stale % slots) * size
                for column in range(size):
                    track[at + column] = 0.0
            if block > newest - slots:
                at = 1 + (level * slots + block % slots) * size
                track[at] += 1.0
                track[at + 1] += ages[row]
                for column in range(size - 2):
                    track[at + 2 + column] += features[row, column]
        track[0] = max(top, cell)


@kernel
def _bins(track: Floats, levels: int, slots: int, size: int) -> Floats:
    bins = np.empty((levels * slots, size))
    filled = 0
    top = int(track[0])
    edge = top + 1  # cells from here on are covered
    for level in range(levels):
        lowest = max(0, (top >> level) - slots + 1)
        if level < levels - 1:
            lowest += lowest % 2  # stop where a block of the next level ends
        for block in range((edge >> level) - 1, lowest - 1, -1):
            at = 1 + (level * slots + block % slots) * size
            if track[at] > 0:
                bins[filled, 0] = track[at]
                for column in range(1, size):
                    bins[filled, column] = track[at + column] / track[at]
                filled += 1
        edge = lowest << level
    return bins[:filled]
