"""Bayesian similarity: every (curve, stretch, life left) is a hypothesis, weighted by its fit.

Under a hypothesis, a unit differs from the curve by an offset that drifts as a random walk, plus noise.
A Kalman filter, run from the newest bin back, turns the differences into a sum of squares χ². The
weight is (1 + χ² / (softness · power))^−power: Gaussian for a good fit, heavy-tailed for a poor one.

A few lives left are tried first, and those between them only where there is weight. The thorough search
decides that for a whole row of the table. The quick one decides it for each block of columns, and so may
step over a peak that is very sharp: training allows it only where it gives the same answers.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wearcast._jit import kernel, total_of
from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.prognostics.similarity.hypotheses import ORIGIN, ROWS, Settings, Table
from wearcast.prognostics.similarity.lanes import LANES, at_least, filled, fused, load, store, total
from wearcast.prognostics.similarity.observations import Observations

_UNITS_A_THREAD = 150
_CORES = min(8, os.cpu_count() or 1)
_LOWEST = 1e-9  # so that the 32nd power is still a number


class Match(NamedTuple):
    quantiles: Floats  # [unit, level]
    misfit: Floats  # [unit]: χ² a bin, at best
    columns: Floats  # of the last unit: each column's weight, and that times its life left


def _search(negligible: dict[int, float]) -> tuple[Ints, Floats]:
    """Each row in its turn with the two tried rows around it, and the weight that those need to have.

    ``negligible`` has that share of the peak for each pass, by the pass's stride.
    """
    visits, shares, before = [], [], 0
    for stride, share in negligible.items():
        for row in (row for row in range(0, ROWS, stride) if not before or row % before):
            low = row - row % before if before else row
            visits.append((row, low, low + before))
            shares.append(share)
        before = stride
    return np.array(visits, np.int64), np.array(shares)


_THOROUGH = _search({4: 0.0, 1: 2e-3})
_QUICK = _search({16: 0.0, 8: 1e-11, 4: 1e-6, 2: 1e-4, 1: 1e-3})


def match(
    table: Table,
    settings: Settings,
    observations: Observations,
    barred: Ints | None = None,
    *,
    quick: bool = False,
) -> Match:
    """``barred`` gives each unit a curve that it may not match, nor borrow from: its own, in validation."""
    units, blocks = len(observations.ages), table.blocks
    quantiles, misfit = np.empty((units, len(LEVELS))), np.empty(units)
    offsets = np.array([settings.offset, *[settings.side_offset] * (len(table.spread) - 1)]) * table.spread
    errors = np.array([offsets, settings.drift * table.change, settings.misfit * table.change]) ** 2
    bars = np.full(units, -1) if barred is None else barred

    def run(start: int, stop: int) -> Floats:
        some = slice(start, stop)
        return _match(
            *(blocks.health, table.left, blocks.lives, blocks.weights, blocks.kin, errors, table.scale),
            *(settings.window, settings.power, settings.softness, settings.age_spread),
            *(quick, *(_QUICK if quick else _THOROUGH), LEVELS),
            *(observations.ages[some], observations.filled[some], observations.lags[some]),
            *(observations.means[some], observations.variances[some], bars[some]),
            *(quantiles[some], misfit[some]),
        )

    threads = min(_CORES, units // _UNITS_A_THREAD)
    if threads < 2:
        columns = run(0, units)
    else:
        edges = np.linspace(0, units, threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            *_, columns = pool.map(run, edges[:-1], edges[1:])
    return Match(quantiles, misfit, columns.take(blocks.places, axis=1))


@kernel
def _match(
    health: Singles,
    left: Floats,
    lives: Singles,
    weights: Singles,
    kin: Ints,
    errors: Floats,
    scale: float,
    window: float,
    power: int,
    softness: float,
    age_spread: float,
    quick: bool,
    visits: Ints,
    negligible: Floats,
    levels: Floats,
    ages: Floats,
    counts: Ints,
    lags: Floats,
    means: Floats,
    variances: Floats,
    barred: Ints,
    quantiles: Floats,
    misfit: Floats,
) -> Floats:
    blocks, dimensions, bins = len(health), health.shape[1], lags.shape[1]
    columns, sums = np.empty((2, len(lives))), np.empty((ROWS, blocks))
    density, guessed, below = np.empty(ROWS), np.empty(ROWS), np.empty(ROWS)
    steps, shares = np.empty((3, dimensions, bins), np.float32), np.empty(bins, np.float32)
    prior, places, wanted = (
        np.empty(len(lives), np.float32),
        np.empty(bins, np.int64),
        np.empty(blocks, np.int64),
    )
    for column in range(len(lives)):
        columns[0, column] = columns[1, column] = 0.0
    for unit in range(len(ages)):
        lag, counted = lags[unit, : counts[unit]], 0.0
        for k in range(dimensions):
            doubt = errors[0, k]
            for b in range(len(lag)):
                doubt += errors[1, k] * (lag[b] - lag[b - 1] if b > 0 else 0.0) / scale
                variance = doubt + variances[unit, b, k] + errors[2, k]
                fade = 1 / (1 + ((lag[b] - lag[0]) / (window * scale)) ** 2) ** 2
                steps[0, k, b], steps[1, k, b] = means[unit, b, k], doubt / variance
                steps[2, k, b] = fade / (variance * softness * power)
                doubt *= 1 - doubt / variance
                counted += fade
        if unit == 0 or barred[unit] != barred[unit - 1]:
            for column in range(len(lives)):
                prior[column] = weights[column]
                for relation in range(len(kin)):
                    prior[column] *= kin[relation, column] != barred[unit]
        sharpness, peak, heaviest = 2 / (age_spread * (ages[unit] + scale)), 1e-300, 1e-300
        for visit in range(ROWS):
            row, low, high = visits[visit, 0], visits[visit, 1], visits[visit, 2]
            span, guessed[row] = left[row] + ORIGIN * scale, 0.0
            least = negligible[visit] * (heaviest / span if quick else peak)
            count, before, after = 0, guessed[low], guessed[high]
            for block in range(blocks):
                sums[row, block] = 0.0
                around = sums[low, block] + sums[high, block] if quick else density[low] + density[high]
                if low == row or around >= least:
                    wanted[count] = block
                    count += 1
                else:
                    before, after = before + sums[low, block], after + sums[high, block]
            density[row] = guessed[row] = np.sqrt(before) * np.sqrt(after)
            if count == 0:
                continue
            _place(left, row, lag, places, shares)
            for number in range(count):
                block, squares = wanted[number], filled(np.float32(1))
                for k in range(dimensions):
                    start, offsets = (block * dimensions + k) * ROWS * LANES, filled(np.float32(0))
                    for b in range(len(lag)):
                        near, far = load(health, start + places[b]), load(health, start + places[b] + LANES)
                        error = steps[0, k, b] - fused(shares[b], far - near, near) - offsets
                        offsets = fused(steps[1, k, b], error, offsets)
                        squares = fused(steps[2, k, b] * error, error, squares)
                # Each column's prior given the age, times its likelihood: by squaring, as pow() is slow.
                at = block * LANES
                apart = (ages[unit] + left[row]) * sharpness - load(lives, at) * sharpness
                spread = fused(apart, apart, 1.0)
                terms = filled(1.0) * (load(prior, at) / (spread * spread))
                base, bits = filled(1.0) * at_least(1.0 / squares, _LOWEST), power
                while bits > 1:
                    terms = terms * base if bits & 1 else terms
                    base, bits = base * base, bits >> 1
                terms = terms * base
                sums[row, block] = total(terms)
                if unit == len(ages) - 1:
                    store(columns, at, fused(terms, span, load(columns, at)))
                    at += len(lives)
                    store(columns, at, fused(terms, span * left[row], load(columns, at)))
            density[row] += total_of(sums[row])
            peak = density[row] if density[row] > peak else peak
            heaviest = density[row] * span if density[row] * span > heaviest else heaviest
        misfit[unit] = softness * power * (peak ** (-1 / power)) / (counted + softness * power)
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
    return columns


@kernel
def _place(left: Floats, row: int, lags: Floats, places: Ints, shares: Singles) -> None:
    """Where in a block each bin lies if the life left is ``row``'s: a row, and a share of the way on."""
    at = row if row < ROWS - 2 else ROWS - 2
    for b in range(len(lags)):
        place = left[row] + lags[b]
        while at < ROWS - 2 and left[at + 1] < place:
            at += 1
        share = (place - left[at]) / (left[at + 1] - left[at])
        places[b], shares[b] = at * LANES, share if share < 1 else 1.0
