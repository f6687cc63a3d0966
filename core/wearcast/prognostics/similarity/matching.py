"""Bayesian similarity: every (curve, stretch, life left) is a hypothesis, weighted by its fit.

Under a hypothesis, a unit differs from the curve by an offset that drifts as a random walk, plus noise.
A Kalman filter, run from the newest bin back, turns the differences into a sum of squares χ². The
weight is (1 + χ² / (softness · power))^−power: Gaussian for a good fit, heavy-tailed for a poor one.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel, multiply_add, total_of
from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.prognostics.similarity.hypotheses import ORIGIN, ROWS, Settings, Table
from wearcast.prognostics.similarity.observations import Observations

_COARSE = 4  # every fourth life left is tried first, and the rest only where there is weight
_NEGLIGIBLE = 2e-3
_UNITS_A_THREAD = 150
_CORES = min(8, os.cpu_count() or 1)
_LOWEST = 1e-9  # so that the 32nd power is still a number


class Match(NamedTuple):
    quantiles: Floats  # [unit, level]
    misfit: Floats  # [unit]: χ² a bin, at best
    columns: Floats  # of the last unit: each column's weight, and that times its life left


def match(table: Table, settings: Settings, observations: Observations, barred: Ints | None = None) -> Match:
    """``barred`` gives each unit a curve that it may not match, nor borrow from: its own, in validation."""
    units, columns = len(observations.ages), len(table.lives)
    out = Match(np.empty((units, len(LEVELS))), np.empty(units), np.empty((2, columns)))
    offsets = np.append(settings.offset, np.full(len(table.spread) - 1, settings.side_offset)) * table.spread
    errors = np.array([offsets, settings.drift * table.change, settings.misfit * table.change]) ** 2
    bars = np.full(units, -1) if barred is None else barred

    def run(start: int, stop: int) -> None:
        some = slice(start, stop)
        _match(
            *(table.health, table.left, table.lives, table.weights, table.kin, errors, table.scale),
            *(settings.window, settings.power, settings.softness, settings.age_spread, LEVELS),
            *(observations.ages[some], observations.filled[some], observations.lags[some]),
            *(observations.means[some], observations.variances[some], bars[some]),
            *(out.quantiles[some], out.misfit[some]),
            out.columns if stop == units else np.empty((2, columns)),
            np.empty(columns),
            np.empty((3, columns), np.float32),
            np.empty((3, *observations.means.shape[1:]), np.float32),
            np.empty((2, ROWS)),
        )

    threads = min(_CORES, units // _UNITS_A_THREAD)
    if threads < 2:
        run(0, units)
    else:
        edges = np.linspace(0, units, threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, edges[:-1], edges[1:]))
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
    levels: Floats,
    ages: Floats,
    filled: Ints,
    lags: Floats,
    means: Floats,
    variances: Floats,
    barred: Ints,
    quantiles: Floats,
    misfit: Floats,
    columns: Floats,
    terms: Floats,
    work: Singles,
    steps: Singles,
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
            work[2, column] = prior[column]
            for relation in range(len(kin)):
                work[2, column] *= kin[relation, column] != barred[unit]
        peak = 1e-300
        for fine in range(2):
            for row in range(ROWS):
                low = row - row % _COARSE
                if (row > low) != (fine == 1):
                    continue
                if row > low and density[low] + density[low + _COARSE] < _NEGLIGIBLE * peak:
                    density[row] = np.sqrt(density[low]) * np.sqrt(density[low + _COARSE])
                    continue
                chi_squares(health, left, left[row], lag[:count], steps, work)
                life = ages[unit] + left[row]
                width = age_spread * (ages[unit] + scale) / 2
                span = left[row] + ORIGIN * scale
                density[row] = weigh(
                    work[0], lives, work[2], life, width, power, left[row], span, columns, terms
                )
                peak = density[row] if density[row] > peak else peak
        misfit[unit] = softness * power * (peak ** (-1 / power)) / (total + softness * power)
        below[0] = 0.0
        for row in range(1, ROWS):
            mean = (density[row] + density[row - 1]) / (2 * peak) + 1e-30
            below[row] = below[row - 1] + mean * (left[row] - left[row - 1])
        row = 1
        for at in range(len(levels)):
            target = below[ROWS - 1] * (0.0002 + 0.9996 * levels[at])
            while below[row] < target and row < ROWS - 1:
                row += 1
            share = (target - below[row - 1]) / (below[row] - below[row - 1])
            quantiles[unit, at] = left[row - 1] + share * (left[row] - left[row - 1])


@kernel
def chi_squares(
    health: Singles, left: Floats, life_left: float, lags: Floats, steps: Singles, work: Singles
) -> None:
    """Put every column's χ² in ``work[0]``. The inner loop is over columns, so it is vectorised."""
    squares, offsets = work[0], work[1]
    for column in range(len(squares)):
        squares[column] = 0.0
    for k in range(len(health)):
        for column in range(len(squares)):
            offsets[column] = 0.0
        row = int(np.int64(0))  # a literal would make numba compile _place twice
        for b in range(0, len(lags), 2):  # two bins a pass halve the traffic to memory
            c = b + 1 if b + 1 < len(lags) else b
            row, share = _place(left, life_left + lags[b], row)
            near, far = health[k, row], health[k, row + 1]
            row, next_share = _place(left, life_left + lags[c], row)
            next_near, next_far = health[k, row], health[k, row + 1]
            mean, gain, weight = steps[0, b, k], steps[1, b, k], steps[2, b, k]
            next_mean, next_gain = steps[0, c, k], steps[1, c, k]
            next_weight = steps[2, c, k] * np.float32(c - b)
            for i in range(len(squares)):
                error = mean - multiply_add(share, far[i] - near[i], near[i]) - offsets[i]
                offset = multiply_add(gain, error, offsets[i])
                expected = multiply_add(next_share, next_far[i] - next_near[i], next_near[i])
                second = next_mean - expected - offset
                offsets[i] = multiply_add(next_gain, second, offset)
                square = multiply_add(weight * error, error, squares[i])
                squares[i] = multiply_add(next_weight * second, second, square)


@kernel
def _place(left: Floats, place: float, row: int) -> tuple[int, np.float32]:
    """The row at or before ``place``, searching on from ``row``, and the share of the way to the next."""
    while row < ROWS - 2 and left[row + 1] < place:
        row += 1
    share = (place - left[row]) / (left[row + 1] - left[row])
    return row, np.float32(share if share < 1 else 1.0)


@kernel
def weigh(
    squares: Singles,
    lives: Singles,
    prior: Singles,
    life: float,
    width: float,
    power: int,
    life_left: float,
    span: float,
    columns: Floats,
    terms: Floats,
) -> float:
    """The summed weight of one life left: each column's likelihood times its prior given the age."""
    weights, moments, sharpness = columns[0], columns[1], 1 / width
    for column in range(len(squares)):
        fit = 1 / (1.0 + squares[column])
        base = fit if fit > _LOWEST else _LOWEST
        weight = prior[column] / (1 + ((life - lives[column]) * sharpness) ** 2) ** 2
        for bit in range(6):  # by squaring, since pow() isn't vectorised
            weight *= base if power >> bit & 1 else 1.0
            base *= base if bit < 5 else 1.0
        terms[column] = weight
        weights[column] += weight * span
        moments[column] += weight * span * life_left
    return total_of(terms)
