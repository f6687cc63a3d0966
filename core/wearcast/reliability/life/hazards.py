"""Weibull hazards over equally likely (shape, log scale) points, in logs so that nothing overflows."""

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from wearcast._types import Floats

_PILOT_LEVELS = special.expit(np.linspace(-10, 10, 32))
_LOG_LIMIT = 600.0


def log_mission_hazard(
    shapes: Floats, log_scales: Floats, log_age: Floats | float, log_mission: Floats | float
) -> Floats:
    """The log of the hazard met during a mission, exact even when the mission is tiny beside the age."""
    growth = np.logaddexp(0, np.maximum(log_mission - log_age, -_LOG_LIMIT))
    log: Floats = shapes * (log_age + growth - log_scales) + np.log(-np.expm1(-shapes * growth))
    return log


def log_mean_hazard(log_hazards: Floats) -> Floats:
    """For each row, log(−log(mean reliability)), with its digits kept near both 0 and 1."""
    hazards = finite_exp(log_hazards)
    least = hazards.min(axis=1, keepdims=True)
    log: Floats = np.log(least[:, 0] - np.log1p(np.expm1(least - hazards).mean(axis=1)))
    return log


def finite_exp(log: Floats) -> Floats:
    return np.exp(np.clip(log, -_LOG_LIMIT, _LOG_LIMIT))


def log_remaining(shapes: Floats, log_scales: Floats, log_age: float, targets: Floats) -> Floats:
    """The log of the further usage at which the log predictive hazard reaches each of ``targets``.

    The hazard is computed at pilot usages that span the points' own lives, and then inverted.
    """
    spent = shapes * (log_age - log_scales)
    added = np.log(-np.log1p(-_PILOT_LEVELS))[:, None]
    growth = np.logaddexp(0, np.maximum(added - spent, -_LOG_LIMIT)) / shapes
    lives = np.sort(log_age + growth + np.log(-np.expm1(-growth)), axis=1)
    pilots = lives[np.arange(len(lives)), (_PILOT_LEVELS * len(shapes)).astype(int)]
    hazards = log_mean_hazard(log_mission_hazard(shapes, log_scales, log_age, pilots[:, None]))
    rising = np.diff(np.maximum.accumulate(hazards), prepend=-np.inf) > 1e-9
    hazards, pilots = hazards[rising], pilots[rising]
    if len(pilots) < 2:  # so far past its life that none is left
        return np.full(len(targets), pilots[0])
    inside = np.clip(targets, hazards[0], hazards[-1])
    slope = (pilots[1] - pilots[0]) / (hazards[1] - hazards[0])
    log: Floats = PchipInterpolator(hazards, pilots)(inside) + slope * np.minimum(targets - inside, 0)
    return log
