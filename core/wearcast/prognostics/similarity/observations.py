"""What tracks say, ready for matching: each bin's mean health vector and how far to trust it."""

from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.prognostics.health.space import HealthSpace
from wearcast.prognostics.similarity.track import BINS, HEAD, LEVEL_COUNT, PER_SENSOR, SLOTS, level_floor


class Observations(NamedTuple):
    """Each unit's ``filled`` bins, newest first. ``lags`` are their distances from the present age."""

    ages: Floats  # [unit]
    filled: Ints  # [unit]
    rows: Floats  # [unit, bin]
    lags: Floats  # [unit, bin]
    means: Floats  # [unit, bin, coordinate]
    variances: Floats  # [unit, bin, coordinate], of the means


def read_observations(space: HealthSpace, tracks: Floats, ages: Floats, rows_per_cell: float) -> Observations:
    """Readings denser than ``rows_per_cell`` add no certainty: the library's curves aren't that exact."""
    flat, deep = (len(tracks), BINS), (len(tracks), BINS, space.dimensions)
    ages = np.maximum(ages, tracks[:, 1])
    observations = Observations(
        ages, np.zeros(len(tracks), np.int64), np.zeros(flat), np.zeros(flat), np.zeros(deep), np.ones(deep)
    )
    _read(tracks, HEAD + PER_SENSOR * len(space.precision), rows_per_cell, *observations)
    return observations


@kernel
def _read(
    tracks: Floats,
    start: int,
    rows_per_cell: float,
    ages: Floats,
    filled: Ints,
    rows: Floats,
    lags: Floats,
    means: Floats,
    variances: Floats,
) -> None:
    dimensions = means.shape[2]
    for unit in range(len(tracks)):
        track, count = tracks[unit], 0
        ceiling = int(track[0]) + 1
        for level in range(LEVEL_COUNT):
            for block in range(ceiling - 1, level_floor(ceiling) - 1, -1):
                at = start + (level * SLOTS + block % SLOTS) * (3 + 2 * dimensions)
                n = track[at]
                if n == 0:
                    continue
                rows[unit, count], lags[unit, count] = n, abs(ages[unit] - track[at + 1] / n)
                scatter = track[at + 2]
                for k in range(dimensions):
                    means[unit, count, k] = track[at + 4 + 2 * k] / track[at + 3 + 2 * k]
                    scatter -= means[unit, count, k] * track[at + 4 + 2 * k]
                # A spike moves its bin's mean, but adds just as much to the mean's variance.
                noise = scatter / n - dimensions
                noise = noise if noise > 1 else 1.0
                least = 1 / (1 + rows_per_cell * (1 << level))
                for k in range(dimensions):
                    weight = track[at + 3 + 2 * k]
                    # A sensor that is missing throughout leaves an error that averaging doesn't shrink.
                    variance = noise / weight + 0.1 * (n / weight) * (1 - weight / n) ** 4
                    variances[unit, count, k] = variance if variance > least else least
                count += 1
            ceiling = level_floor(ceiling) >> 1
        filled[unit] = count
        # A bin of one row has no scatter, so it answers to the line through two of its neighbours.
        for b in range(count if count > 3 else 0):
            near = 1 if b == 0 else b - 1
            far = 2 if b == 0 else b + 1 if b + 1 < count else b - 2
            if rows[unit, b] > 1:
                continue
            share = (lags[unit, b] - lags[unit, near]) / (lags[unit, far] - lags[unit, near] + 1e-300)
            for k in range(dimensions):
                step = means[unit, far, k] - means[unit, near, k]
                gap = (means[unit, b, k] - means[unit, near, k] - share * step) ** 2
                if gap > 16 * (1 + share * share) * variances[unit, b, k] + 4 * step * step:
                    variances[unit, b, k] += gap
