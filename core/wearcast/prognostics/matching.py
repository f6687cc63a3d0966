"""Bayesian similarity: every (curve, stretch, life left) is a hypothesis, weighted by its fit.

Under a hypothesis, a unit differs from the curve by an offset that drifts as a random walk, plus noise.
A Kalman filter, run from the newest bin back, turns the differences into a sum of squares χ². The
weight is (1 + χ² / (softness · power))^−power: Gaussian for a good fit, heavy-tailed for a poor one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.evidence import Evidence
from wearcast.prognostics.library import Curve
from wearcast.prognostics.remaining_life import LEVELS

STRETCHES = 5
_ROWS = 65
_COARSE = 4  # every fourth life left is tried first, and the rest only where there is weight
_NEGLIGIBLE = 2e-3
_ORIGIN = 0.1  # of a typical life: the grid is even below this, and geometric above
_LOWEST = 1e-9  # so that the 32nd power is still a number


@dataclass(frozen=True)
class Settings:
    """What validation chooses. Usage is in typical lives, and health in changes over a life."""

    dimensions: int = 4
    window: float = 0.5  # how far back a bin counts half
    stretch: float = 1.2  # curves run up to this much slower or faster
    power: int = 8
    softness: float = 0.5
    offset: float = 0.3  # in spreads between new units
    drift: float = 0.006  # over a life
    misfit: float = 0.0025  # the least error of a bin's mean
    age_spread: float = 0.06  # between a unit's age and that of the curve where it matches


@dataclass(frozen=True, eq=False)
class Table:
    """``health[coordinate, row, column]``: a column is a stretched curve, and ``left[row]`` its life left."""

    scale: float
    left: Floats
    health: Singles
    lives: Singles
    weights: Singles
    kin: Ints  # [2, column]: the number of its own curve, and that of its donor
    stretches: Floats
    change: Floats  # of each coordinate over a life
    spread: Floats  # of each coordinate between new units


class Match(NamedTuple):
    quantiles: Floats  # [unit, level]
    misfit: Floats  # [unit]: χ² a bin, at best
    columns: Floats  # of the last unit: each column's weight, and that times its life left


def build_table(curves: Sequence[Curve], weights: Floats, scale: float, stretch: float) -> Table:
    stretches = np.tile(stretch ** np.linspace(-1, 1, STRETCHES), len(curves))
    owners = np.repeat(np.arange(len(curves)), STRETCHES)
    lives = np.array([curve.life for curve in curves])[owners] * stretches
    left = _ORIGIN * scale * np.expm1(np.linspace(0, np.log1p(lives.max() / (_ORIGIN * scale)), _ROWS))
    parts = [curve.at(curve.life - left[:, None] / stretches[:STRETCHES]) for curve in curves]
    points = np.array([curve.points for curve in curves], dtype=float)
    change = np.sqrt(np.mean((points[:, :, -1] - points[:, :, 0]) ** 2, axis=0)) + 1
    spread = np.hypot(points[:, :, :8].mean(axis=2).std(axis=0), 0.02 * change)
    health = np.ascontiguousarray(np.concatenate(parts, axis=2), dtype=np.float32)
    prior = weights[owners].astype(np.float32)
    numbers = {curve.name: number for number, curve in enumerate(curves)}
    donors = np.array([numbers.get(curve.donor or curve.name, -2) for curve in curves])
    kin = np.array([owners, donors[owners]])
    return Table(scale, left, health, lives.astype(np.float32), prior, kin, stretches, change, spread)


def match(table: Table, settings: Settings, evidence: Evidence, barred: Ints | None = None) -> Match:
    """``barred`` gives each unit a curve that it may not match, nor borrow from: its own, in validation."""
    units, columns = len(evidence.ages), len(table.lives)
    out = Match(np.empty((units, len(LEVELS))), np.empty(units), np.empty((2, columns)))
    errors = np.array(
        [settings.offset * table.spread, settings.drift * table.change, settings.misfit * table.change]
    )
    _match(
        *(table.health[: settings.dimensions], table.left, table.lives, table.weights, table.kin, errors**2),
        *(table.scale, settings.window, settings.power, settings.softness, settings.age_spread),
        *(evidence.ages, evidence.filled, evidence.lags, evidence.means, evidence.variances),
        np.full(units, -1) if barred is None else barred,
        *(LEVELS, *out),
        *(np.empty((3, columns), np.float32), np.empty((3, *evidence.means.shape[1:])), np.empty((2, _ROWS))),
    )
    return out


@kernel
def _match(
    health: Singles,
    left: Floats,
    lives: Singles,
    prior: Singles,
    kin: Ints,
    errors: Floats,
    scale: float,
    window: float,
    power: int,
    softness: float,
    age_spread: float,
    ages: Floats,
    filled: Ints,
    lags: Floats,
    means: Floats,
    variances: Floats,
    barred: Ints,
    levels: Floats,
    quantiles: Floats,
    misfit: Floats,
    columns: Floats,
    work: Singles,
    steps: Floats,
    grid: Floats,
) -> None:
    density, below = grid[0], grid[1]
    for unit in range(len(ages)):
        lag, count, total = lags[unit], filled[unit], 0.0
        for k in range(len(health)):
            doubt = errors[0, k]
            for b in range(count):
                doubt += errors[1, k] * (lag[b] - lag[b - 1] if b > 0 else 0.0) / scale
                variance = doubt + variances[unit, b, k] + errors[2, k]
                fade = 1 / (1 + ((lag[b] - lag[0]) / (window * scale)) ** 2) ** 2
                steps[0, b, k], steps[1, b, k] = means[unit, b, k], doubt / variance
                steps[2, b, k] = fade / (variance * softness * power)
                doubt *= 1 - doubt / variance
                total += fade
        for column in range(len(lives)):
            columns[0, column] = columns[1, column] = 0.0
            work[2, column] = prior[column] * (
                kin[0, column] != barred[unit] and kin[1, column] != barred[unit]
            )
        peak = 1e-300
        for fine in range(2):
            for row in range(_ROWS):
                low = row - row % _COARSE
                if (row > low) != (fine == 1):
                    continue
                if row > low and density[low] + density[low + _COARSE] < _NEGLIGIBLE * peak:
                    density[row] = density[low] ** (1 - (row - low) / _COARSE) * density[low + _COARSE] ** (
                        (row - low) / _COARSE
                    )
                    continue
                _squares(health, left, left[row], lag[:count], steps, work)
                life = ages[unit] + left[row]
                width = age_spread * (ages[unit] + scale) / 2
                span = left[row] + _ORIGIN * scale
                density[row] = _weigh(work[0], lives, work[2], life, width, power, left[row], span, columns)
                peak = density[row] if density[row] > peak else peak
        misfit[unit] = softness * power * (peak ** (-1 / power)) / (total + softness * power)
        below[0] = 0.0
        for row in range(1, _ROWS):
            mean = (density[row] + density[row - 1]) / (2 * peak) + 1e-30
            below[row] = below[row - 1] + mean * (left[row] - left[row - 1])
        row = 1
        for at in range(len(levels)):
            target = below[_ROWS - 1] * (0.0002 + 0.9996 * levels[at])
            while below[row] < target and row < _ROWS - 1:
                row += 1
            share = (target - below[row - 1]) / (below[row] - below[row - 1])
            quantiles[unit, at] = left[row - 1] + share * (left[row] - left[row - 1])


@kernel
def _squares(
    health: Singles, left: Floats, life_left: float, lags: Floats, steps: Floats, work: Singles
) -> None:
    """Put every column's χ² in ``work[0]``. The inner loop is over columns, so it is vectorised."""
    squares, offsets = work[0], work[1]
    for column in range(len(squares)):
        squares[column] = 0.0
    for k in range(len(health)):
        for column in range(len(squares)):
            offsets[column] = 0.0
        row = 0
        for b in range(len(lags)):
            place = life_left + lags[b]
            while row < _ROWS - 2 and left[row + 1] < place:
                row += 1
            part = (place - left[row]) / (left[row + 1] - left[row])
            share = np.float32(part if part < 1 else 1.0)
            mean, gain, weight = (
                np.float32(steps[0, b, k]),
                np.float32(steps[1, b, k]),
                np.float32(steps[2, b, k]),
            )
            near, far = health[k, row], health[k, row + 1]
            for column in range(len(squares)):
                error = mean - near[column] - share * (far[column] - near[column]) - offsets[column]
                offsets[column] += gain * error
                squares[column] += weight * error * error


@kernel
def _weigh(
    squares: Singles,
    lives: Singles,
    prior: Singles,
    life: float,
    width: float,
    power: int,
    life_left: float,
    span: float,
    columns: Floats,
) -> float:
    total = 0.0
    weights, moments = columns[0], columns[1]
    for column in range(len(squares)):
        fit = 1 / (1.0 + squares[column])
        base = fit if fit > _LOWEST else _LOWEST
        weight = prior[column] / (1 + ((life - lives[column]) / width) ** 2) ** 2
        for bit in range(6):
            weight *= base if power >> bit & 1 else 1.0
            base *= base if bit < 5 else 1.0
        total += weight
        weights[column] += weight * span
        moments[column] += weight * span * life_left
    return total
