"""The library laid out for matching: every curve at several stretches, on one grid of life left."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.similarity.lanes import LANES
from wearcast.prognostics.similarity.library import SHARES, Curve

ROWS = 65
ORIGIN = 0.1  # of a typical life: the grid is even below this, and geometric above
_LONGEST = 100.0  # typical lives: one mistyped meter must not coarsen the grid for everybody
_FAR, _FAR_WEIGHT = 1.5, 0.02  # two unlikely stretches, for a unit much slower or faster than any so far


@dataclass(frozen=True)
class Settings:
    """What validation chooses. Usage is in typical lives, and health in changes over a life."""

    dimensions: int = 4
    shapes: int = 12  # curves are drawn towards this many principal shapes of the library
    window: float = 1.0  # bins this far back count a quarter
    stretch: float = 1.2  # curves run up to this much slower or faster
    power: int = 8
    softness: float = 0.5
    offset: float = 1.0  # of the first coordinate, in spreads between new units
    side_offset: float = 0.3  # of the others
    drift: float = 0.006  # of the offsets, over a life
    misfit: float = 0.0025  # the least error of a bin's mean
    age_spread: float = 0.06  # between a unit's age and that of the curve where it matches


class Blocks(NamedTuple):
    """A table's columns in order of their lives, so that those of a block tend to matter together.

    The last block is filled up with columns of no weight. ``places`` says where each of the table's went.
    """

    health: Singles  # [block, coordinate, row, column]
    lives: Singles
    weights: Singles
    kin: Ints
    places: Ints


@dataclass(frozen=True, eq=False)
class Table:
    """``health[coordinate, row, column]``: a column is a stretched curve, and ``left[row]`` its life left."""

    scale: float
    left: Floats
    health: Singles
    lives: Singles
    weights: Singles
    kin: Ints  # [3, column]: numbers that bar it: its curve's, its donor's, and its mark's if censored
    marks: dict[float, int]
    stretches: Floats
    change: Floats  # of each coordinate over a life
    spread: Floats  # of each coordinate between new units

    @cached_property
    def blocks(self) -> Blocks:
        order = np.argsort(self.lives, kind="stable")
        spare = (0, -len(order) % LANES)
        taken = np.pad(order, spare, "edge")
        health = self.health[..., taken].reshape(len(self.health), ROWS, -1, LANES).transpose(2, 0, 1, 3)
        weights, kin = np.pad(self.weights[order], spare), self.kin.take(taken, axis=1)
        return Blocks(_aligned(health), self.lives[taken], weights, kin, np.argsort(order))


def _aligned(array: Singles) -> Singles:
    """A copy that starts on a cache line, since a load that spans two takes twice as long."""
    room = np.empty(array.size + 16, np.float32)
    copy = room[-room.ctypes.data % 64 // 4 :][: array.size].reshape(array.shape)
    copy[:] = array
    return copy


def build_table(curves: Sequence[Curve], weights: Floats, scale: float, settings: Settings) -> Table:
    points = _pooled(
        np.array([curve.points[: settings.dimensions] for curve in curves], float), settings.shapes
    )
    # The fewer the curves, the more stretches it takes to fill the gaps between them.
    near = settings.stretch ** np.linspace(-1, 1, 9 if len(curves) <= 50 else 5 if len(curves) <= 150 else 3)
    likely = np.pad(np.full(len(near), 5 / len(near)), 1, constant_values=_FAR_WEIGHT)
    owners = np.repeat(np.arange(len(curves)), len(likely))
    stretches = np.tile([near[0] / _FAR, *near, near[-1] * _FAR], len(curves))
    starts, lives = np.array([(curve.start, curve.life) for curve in curves])[owners].T * stretches
    longest = min(lives.max() / scale, _LONGEST)
    left = ORIGIN * scale * np.expm1(np.linspace(0, np.log1p(longest / ORIGIN), ROWS))
    place = np.interp(1 - left[:, None] / (lives - starts), SHARES, np.arange(len(SHARES)))
    low = np.minimum(place.astype(int), len(SHARES) - 2)
    by_coordinate = points.swapaxes(0, 1)
    health = by_coordinate[:, owners, low] * (low + 1 - place) + by_coordinate[:, owners, low + 1] * (
        place - low
    )
    change = np.sqrt(np.mean((points[:, :, -1] - points[:, :, 0]) ** 2, axis=0)) + 1
    spread = np.hypot(points[:, :, :8].mean(axis=2).std(axis=0), 0.02 * change)
    numbers = {curve.name: number for number, curve in enumerate(curves)}
    donors = np.array([numbers.get(curve.donor or curve.name, -2) for curve in curves])
    marks = {mark_key(c.mark): len(curves) + number for number, c in enumerate(curves) if not c.failed}
    marked = np.array([-2 if curve.failed else marks[mark_key(curve.mark)] for curve in curves])
    kin = np.array([owners, donors[owners], marked[owners]])
    singles = (
        np.ascontiguousarray(array, dtype=np.float32)
        for array in (health, lives, np.outer(weights, likely).ravel())
    )
    health, lives, prior = singles
    return Table(scale, left, health, lives, prior, kin, marks, stretches, change, spread)


def mark_key(mark: float) -> float:
    return round(mark, 6)


def _pooled(points: Floats, shapes: int) -> Floats:
    """What a curve has beyond the main shapes is mostly noise, unless it has much more than most."""
    if shapes >= len(points) - 1:
        return points
    width = np.sqrt(np.gradient(SHARES))
    rows = ((points - points.mean(axis=0)) * width).reshape(len(points), -1)
    main = np.linalg.eigh(rows.T @ rows)[1][:, -shapes:]
    rest = rows - rows @ main @ main.T
    size = (rest**2).sum(axis=1, keepdims=True)
    noise = rest * np.minimum(1, 3 * np.median(size) / (size + 1e-300))
    pooled: Floats = points - noise.reshape(points.shape) / width
    return pooled
