"""When a path will first reach its limit: the mixture over hypotheses, as quantiles."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._jit import kernel
from wearcast._types import Floats
from wearcast.prognostics.degradation_path import BENDS, WANDERS, Fit, Posterior
from wearcast.prognostics.remaining_life import LEVELS

NEAREST, FARTHEST = 1e-3, 1e3  # in spans
_SURE = 0.99
_USUAL_FOLDS = 2.0
_LEAST_WEIGHT = 2e-4
_TAIL = 5e-4  # the probability at which the first and last quantile are read
_LONGEST_TO_MEDIAN = 10.0


@dataclass(frozen=True, eq=False)
class Passage:
    """``quantiles`` are in spans from now, and ``level`` is the latest index without its noise."""

    quantiles: Floats
    level: float
    trending: bool


def first_passage(fit: Fit, posterior: Posterior, limit: float, waited: float) -> Passage:
    """``waited`` is the time from the latest bin until now."""
    index, constant, curve = fit.state[:, None, 0], fit.state[:, None, 1], fit.state[:, 2:]
    # What the filter hasn't already absorbed of the constant and of each curve, as (level, slope).
    free = np.array([1.0, 0.0]) - constant
    lever = -curve - fit.shared[..., None] * free
    path = index + fit.offset[..., None] * free + posterior.slope[..., None] * lever
    pace = path[..., 1] + posterior.slope
    pace_variance = posterior.noise * (fit.spread[:, 2:] + free[..., 1] ** 2 / fit.constant)
    pace_variance += posterior.slope_variance * (1 + lever[..., 1]) ** 2
    # A path that has barely moved may curve either way, but seldom grows many times over before its end.
    folds = np.log1p(np.maximum(BENDS * (limit - path[..., 0]), 0) / np.maximum(np.abs(pace), 1e-12))
    weights = special.softmax(posterior.evidence - 0.5 * np.maximum(folds - _USUAL_FOLDS, 0) ** 2)
    rising = special.stdtr(posterior.degrees, pace / np.sqrt(pace_variance))
    climbed = special.stdtr(posterior.degrees, posterior.slope / np.sqrt(posterior.slope_variance))
    trending = bool((weights * np.maximum(rising, climbed)).sum() >= _SURE)
    level = float((weights * path[..., 0]).sum())
    rows = np.stack(
        np.broadcast_arrays(
            *(weights, BENDS, limit - path[..., 0], path[..., 1], posterior.slope, posterior.slope_variance),
            *(lever[..., 0], lever[..., 1], posterior.noise),
            fit.spread[:, :1] + free[..., 0] ** 2 / fit.constant,
            2 * (fit.spread[:, 1:2] + free[..., 0] * free[..., 1] / fit.constant) + WANDERS[:, :1],
            fit.spread[:, 2:] + free[..., 1] ** 2 / fit.constant,
            WANDERS[:, 1:],
        ),
        axis=-1,
    )[weights > _LEAST_WEIGHT]
    rows[:, 0] /= rows[:, 0].sum()
    return Passage(_quantiles(rows, posterior.degrees, waited), level, trending)


def _quantiles(rows: Floats, degrees: float, waited: float) -> Floats:
    """A coarse look at every scale, then closer ones where the quantiles fall."""
    levels = np.clip(LEVELS, _TAIL, 1 - _TAIL)
    ahead = np.geomspace(NEAREST, FARTHEST, 28)
    found = np.empty(0)
    chances = np.empty((0, len(rows)))
    for _ in range(3):
        chances = np.vstack([chances, _beyond(rows, waited + ahead, degrees)])
        found = np.append(found, ahead)
        order = np.argsort(found)
        reached = np.maximum.accumulate(chances[order], axis=0) @ rows[:, 0]
        ahead = np.interp(levels, reached + 1e-12 * np.arange(len(found)), found[order])
    return np.minimum(ahead, _LONGEST_TO_MEDIAN * max(ahead[len(ahead) // 2], 0.1))


@kernel
def _beyond(rows: Floats, times: Floats, degrees: float) -> Floats:
    """P(the path is past the limit) at each time, for each hypothesis."""
    chances = np.empty((len(times), len(rows)))
    for h in range(len(rows)):
        row = rows[h]
        bend, gap, drift, slope, slope_variance = row[1], row[2], row[3], row[4], row[5]
        for i in range(len(times)):
            t = times[i]
            curve = math.expm1(min(bend * t, 100.0)) / bend if bend else t
            wander = row[8] * (row[9] + t * (row[10] + t * (row[11] + t * row[12])))
            variance = wander + slope_variance * (curve + row[6] + t * row[7]) ** 2
            excess = drift * t + slope * curve - gap
            # Wallace's normal approximation of Student's t.
            score = math.sqrt((degrees - 0.5) * math.log1p(excess**2 / (variance * degrees)))
            chances[i, h] = 0.5 * math.erfc(-math.copysign(score, excess) / math.sqrt(2))
    return chances
