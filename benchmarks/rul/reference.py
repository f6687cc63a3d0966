"""Bayesian similarity in plain, vectorised NumPy: what the kernel is tested and timed against."""

import numpy as np

from wearcast.prognostics.remaining_life import LEVELS
from wearcast.prognostics.similarity.hypotheses import Settings, Table
from wearcast.prognostics.similarity.observations import Observations


def reference_quantiles(
    table: Table, settings: Settings, observations: Observations, unit: int
) -> np.ndarray:
    """One unit's remaining life before calibration, from every hypothesis."""
    count, age = observations.filled[unit], observations.ages[unit]
    lags = observations.lags[unit, :count]
    place = np.interp(table.left[:, None] + lags, table.left, np.arange(len(table.left)))
    low = np.minimum(place.astype(int), len(table.left) - 2)
    share = (place - low)[..., None]
    walk = (np.minimum.outer(lags, lags) - lags[0]) / table.scale
    fade = 1 / (1 + ((lags - lags[0]) / (settings.window * table.scale)) ** 2)
    squares = 0.0
    for k, health in enumerate(table.health):
        errors = (
            observations.means[unit, :count, k, None] - health[low] * (1 - share) - health[low + 1] * share
        )
        offset = (settings.side_offset if k else settings.offset) * table.spread[k]
        noise = observations.variances[unit, :count, k] + (settings.misfit * table.change[k]) ** 2
        covariance = offset**2 + (settings.drift * table.change[k]) ** 2 * walk + np.diag(noise)
        whiten = fade[:, None] * np.linalg.inv(np.linalg.cholesky(covariance))
        squares = squares + ((whiten @ errors) ** 2).sum(axis=1)
    mismatch = (age + table.left[:, None] - table.lives) / (settings.age_spread * (age + table.scale) / 2)
    likelihood = (1 + squares / (settings.softness * settings.power)) ** -settings.power
    density = (likelihood / (1 + mismatch**2) ** 2) @ table.weights
    below = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(table.left)))
    return np.interp(0.0002 + 0.9996 * LEVELS, below / below[-1], table.left)
