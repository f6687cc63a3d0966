"""Making a history fit to learn from: its usable sensors, and none of its faults."""

from collections.abc import Sequence

import numpy as np

from wearcast._types import Bools, Floats

_STEPS = sorted((factor * 10.0**-digits for digits in range(1, 7) for factor in (10, 5)), reverse=True)
_FEWEST_CHANGES = 6
_OUTLYING = 4.0  # robust standard deviations
_BLOCKS = 16


def unusable(column: Floats, fewest: int) -> str | None:
    """Why a sensor with these values can't be watched, if it can't."""
    known = column[np.isfinite(column)]
    if len(known) < max(fewest, 0.02 * len(column)):
        return "too few values"
    if np.ptp(known) <= 1e-12 * np.abs(known).max():
        return "constant"
    steps = np.diff(known)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return "a counter" if rises >= 20 and falls <= rises / 100 else None


def grid_of(column: Floats) -> float:
    """The step to which these values were rounded, up to 1; 0 if they weren't, or seldom change."""
    known = column[np.isfinite(column)]
    changed = known[1:][np.abs(np.diff(known)) > 1e-12 * np.abs(known[1:])]
    if len(changed) < _FEWEST_CHANGES:
        return 0.0
    steps = changed[:: len(changed) // 200 + 1] / np.array(_STEPS)[:, None]
    fits = (np.abs(steps - np.rint(steps)) < 1e-6).all(axis=1)
    return _STEPS[int(fits.argmax())] if fits.any() else 0.0


def rounded_like(values: Floats, others: Floats) -> Floats:
    """The columns of ``values``, each rounded as coarsely as that of ``others`` is."""
    values = values.copy()
    for j in range(values.shape[1]):
        if (grid := grid_of(others[:, j])) > grid_of(values[:, j]):
            values[:, j] = np.rint(values[:, j] / grid) * grid
    return values


def outside_episodes(residuals: Floats) -> Bools:
    """Which rows to keep: all but each sensor's five largest outlying spells, and its long ones."""
    count = len(residuals)
    kept = np.ones(count, np.bool_)
    for column in np.ascontiguousarray(residuals.T):
        sample = column[np.isfinite(column)]
        sample = sample[:: len(sample) // 5000 + 1]
        if not len(sample):
            continue
        centre = np.median(sample)
        distance = np.nan_to_num(np.abs(column - centre))
        far = distance > _OUTLYING * 1.4826 * np.median(np.abs(sample - centre))
        if not 0 < far.mean() <= 0.2:  # more are its habit, as with a valve that is open or shut
            continue
        starts, ends = np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2).T
        dropped = ends - starts >= max(2, count / 200)
        dropped[np.argsort(np.add.reduceat(distance * far, starts))[-5:]] = True
        for start, end in zip(starts[dropped], ends[dropped], strict=True):
            kept[start:end] = False
    return kept if kept.mean() >= 0.6 else np.ones(count, np.bool_)


def block_means(rows: Floats, blocks: int) -> Floats:
    starts = np.arange(blocks) * len(rows) // blocks
    means: Floats = np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows))[:, None]
    return means


def ramps(count: int, trusted: int) -> Floats:
    """A column for each row, after the first ``trusted``, at which a slow fault might have begun."""
    starts = np.linspace(trusted / 2, max(count * (1 - 2 / _BLOCKS), trusted / 2), 8)
    return np.maximum(np.arange(count)[:, None] - starts, 0) / (count - starts)


def creep(residuals: Floats, shapes: Floats, unexplained: Floats) -> Floats:
    """The part of each sensor that is a steady departure, which growing must not learn as normal.

    ``unexplained`` is what the conditions leave of the ramps in ``shapes``, as ``residuals`` is of the
    sensors. A sensor creeps if one ramp accounts for most of how its level has moved.
    """
    found = np.zeros_like(residuals)
    slopes = unexplained.T @ residuals / ((unexplained**2).sum(axis=0)[:, None] + 1e-9)
    levels, courses = block_means(residuals, _BLOCKS), block_means(unexplained, _BLOCKS)
    for j in range(residuals.shape[1]):
        left = ((levels[:, [j]] - courses * slopes[:, j]) ** 2).sum(axis=0)
        if left.min() < 0.3 * (levels[:, j] ** 2).sum():
            found[:, j] = slopes[left.argmin(), j] * shapes[:, left.argmin()]
    return found


def before_failures(
    positions: Floats, failures: Sequence[float], repairs: Sequence[float], most: float
) -> Bools:
    """The rows of a failed machine, and of the last fifth of the run before, up to ``most`` of it."""
    found = np.zeros(len(positions), np.bool_)
    for failure in failures if len(positions) else ():
        start = max((at for at in [*repairs, *failures] if positions[0] < at < failure), default=positions[0])
        lead = min(max(failure - start, 0) / 5, most)
        end = min([failure + lead, *(at for at in repairs if at >= failure)])
        found |= (positions >= failure - lead) & (positions <= end)
    return found
