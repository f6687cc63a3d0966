"""Many units' tracks as one table, so that a kernel folds them all in one call."""

from collections.abc import Callable, Sequence

import numpy as np

from wearcast._types import Floats, Ints


def fold_together(
    fold: Callable[[Floats, Ints, Floats, Floats], None],
    tracks: Sequence[Floats],
    bounds: Ints,
    ages: Floats,
    values: Floats,
) -> None:
    """``Tracker.update`` by a ``fold`` that takes a row for each track, and contiguous arrays."""
    if not len(tracks):
        return
    if len(bounds) != len(tracks) + 1 or len(ages) != len(values):  # the kernels check no bounds
        raise ValueError("bounds need one more entry than there are tracks, and each row needs an age")
    rows = (
        np.ascontiguousarray(bounds, np.int64),
        np.ascontiguousarray(ages, float),
        np.ascontiguousarray(values, float),
    )
    if len(tracks) == 1:
        fold(tracks[0][None], *rows)
        return
    fold(table := np.array(tracks), *rows)
    for track, folded in zip(tracks, table, strict=True):
        track[:] = folded
