"""Bayesian similarity in plain, vectorised NumPy: what the kernel is tested and timed against."""

import numpy as np

from wearcast.prognostics.remaining_life import LEVELS
from wearcast.prognostics.similarity.hypotheses import Settings, Table
from wearcast.prognostics.similarity.observations import Observations


def reference_quantiles(
    table: Table, settings: Settings, observations: Observations, unit: int
) -> np.ndarray:
    """One unit's remaining life before calibration, from every hypothesis."""
    return _quantiles(table, _density(table, settings, observations, unit, table.left, np.float64))


def pruned_quantiles(table: Table, settings: Settings, observations: Observations, unit: int) -> np.ndarray:
    """As fast as NumPy goes: in single precision, and passing over the lives left that have no weight."""
    coarse = _density(table, settings, observations, unit, table.left[::4], np.float32)
    density = np.append(np.repeat(np.sqrt(coarse[1:]) * np.sqrt(coarse[:-1]), 4), 0)
    density[::4] = coarse
    rows = (4 * np.flatnonzero(coarse[1:] + coarse[:-1] >= 2e-3 * coarse.max())[:, None] + [1, 2, 3]).ravel()
    density[rows] = _density(table, settings, observations, unit, table.left[rows], np.float32)
    return _quantiles(table, density)


def _density(
    table: Table, settings: Settings, observations: Observations, unit: int, left: np.ndarray, kind: type
) -> np.ndarray:
    count, age = observations.filled[unit], observations.ages[unit]
    lags = observations.lags[unit, :count]
    place = np.interp(left[:, None] + lags, table.left, np.arange(len(table.left)))
    # Interpolating and whitening are both linear, so one matrix product does the two.
    between = np.maximum(1 - np.abs(place[..., None] - np.arange(len(table.left))), 0)
    walk = (np.minimum.outer(lags, lags) - lags[0]) / table.scale
    fade = 1 / (1 + ((lags - lags[0]) / (settings.window * table.scale)) ** 2)
    squares = 0.0
    for k, health in enumerate(table.health):
        offset = (settings.side_offset if k else settings.offset) * table.spread[k]
        noise = observations.variances[unit, :count, k] + (settings.misfit * table.change[k]) ** 2
        covariance = offset**2 + (settings.drift * table.change[k]) ** 2 * walk + np.diag(noise)
        whiten = fade[:, None] * np.linalg.inv(np.linalg.cholesky(covariance))
        errors = ((whiten @ between).astype(kind).reshape(-1, len(table.left)) @ health).reshape(
            len(left), count, -1
        )
        errors -= (whiten @ observations.means[unit, :count, k, None]).astype(kind)
        squares = squares + np.einsum("rbc,rbc->rc", errors, errors)
    width = settings.age_spread * (age + table.scale) / 2
    mismatch = ((age + left[:, None]).astype(kind) - table.lives) / kind(width)
    logs = -settings.power * np.log1p(squares / kind(settings.softness * settings.power))
    best = logs.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(logs - best, -40)) / np.square(1 + np.square(mismatch))
    return weights @ table.weights * np.exp(best[:, 0], dtype=float)


def _quantiles(table: Table, density: np.ndarray) -> np.ndarray:
    below = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(table.left)))
    return np.interp(0.0002 + 0.9996 * LEVELS, below / below[-1], table.left)
