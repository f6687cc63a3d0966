"""Root finding, grids and interpolation for many rows at once. No row's answer depends on the others."""

from collections.abc import Callable

import numpy as np

from wearcast._types import Floats, Ints


def solve_rising(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]], start: Floats, tolerance: float
) -> Floats:
    """Roots by Newton's method, kept inside a bracket. ``function(x, rows)`` gives values and slopes."""
    roots = start.copy()
    low, high = np.full(len(roots), -np.inf), np.full(len(roots), np.inf)
    rows = np.arange(len(roots))
    for attempt in range(100):
        if not len(rows):
            break
        x = roots[rows]
        with np.errstate(all="ignore"):
            value, slope = function(x, rows)
            low[rows[value < 0]], high[rows[value > 0]] = x[value < 0], x[value > 0]
            reach = 2.0 * (attempt + 1)
            step = np.clip(np.where(slope > 0, -value / slope, -np.sign(value) * reach), -reach, reach)
            done = np.abs(step) <= tolerance
            inside = (x + step > low[rows]) & (x + step < high[rows])
            roots[rows] = np.where(inside | done, x + step, (low[rows] + high[rows]) / 2)
        rows = rows[~done & (high[rows] - low[rows] > tolerance**2)]
    return roots


def zoom(
    log_density: Callable[[Floats], Floats], low: Floats, high: Floats, drop: float, points: int = 25
) -> tuple[Floats, Floats]:
    """For each row, the range in which a density is within ``exp(-drop)`` of its peak."""
    rows = np.arange(len(low))
    for _ in range(20):
        grid = np.linspace(low, high, points, axis=1)
        values = log_density(grid)
        kept = values >= values.max(axis=1, keepdims=True) - drop
        first = np.maximum(kept.argmax(axis=1) - 1, 0)
        last = np.minimum(points - kept[:, ::-1].argmax(axis=1), points - 1)
        low, high = grid[rows, first], grid[rows, last]
        if (last - first >= points // 2).all():
            break
    return low, high


def through_lattice(
    function: Callable[[Floats, Ints], Floats], x: Floats, step: float, groups: Ints | None = None
) -> Floats:
    """A costly, smooth ``function(x, group)``, by cubic interpolation between multiples of ``step``.

    Only the lattice points next to some ``x`` are computed: a few hundred serve a whole fleet.
    """
    below = np.floor(x / step)
    t = (x / step - below)[:, None]
    half = 2**31  # a key holds the group above the lattice index
    keys = below.astype(np.int64) + half + (0 if groups is None else groups * 2 * half)
    cells, cell_of = np.unique(keys, return_inverse=True)
    needed, place = np.unique((cells[:, None] + np.arange(-1, 3)).ravel(), return_inverse=True)
    values = function((needed % (2 * half) - half) * step, needed // (2 * half))
    before, left, right, after = (values[place[corner::4]] for corner in range(4))
    cubic = (after - before) / 6 + (left - right) / 2
    square = (before + right) / 2 - left
    linear = right - left - square - cubic
    result: Floats = ((cubic[cell_of] * t + square[cell_of]) * t + linear[cell_of]) * t + left[cell_of]
    return result


def in_blocks(function: Callable[..., Floats], size: int, *columns: Floats) -> Floats:
    """``function`` over ``size`` rows at a time, to keep its working arrays small."""
    starts = range(0, max(len(columns[0]), 1), size)
    return np.concatenate([function(*(c[start : start + size] for c in columns)) for start in starts])
