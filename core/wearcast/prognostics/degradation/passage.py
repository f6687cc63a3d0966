"""When a path will first reach its limit: the mixture over hypotheses, as quantiles."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._jit import kernel
from wearcast._types import Floats, Ints
from wearcast.prognostics.degradation.path import BENDS, WANDERS, Fit, Posterior
from wearcast.prognostics.remaining_life import LEVELS

_SCALES = np.geomspace(1e-3, 1e3, 28)  # in spans; its ends bound the answer
_SURE = 0.99
_USUAL_FOLDS = 2.0
_PLAIN_TO_SEE = 8.0  # standard errors
_SHARPNESS = np.maximum(BENDS - 1, 0) / 4
_DRAWS = 48
_TAIL = 5e-4  # the probability at which the first and last quantile are read
_LONGEST_TO_MEDIAN = 10.0


@dataclass(frozen=True, eq=False)
class Passage:
    """``quantiles`` are in usage from now, and ``level`` is the latest index without its noise."""

    quantiles: Floats
    level: float
    trending: bool


def first_passage(fit: Fit, posterior: Posterior, limit: float, waited: float, span: float) -> Passage:
    """``waited`` is the usage from the latest bin until now, and ``span`` the usage that the fit calls 1."""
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
    evidence = posterior.evidence - 0.5 * np.maximum(folds - _USUAL_FOLDS, 0) ** 2
    climb = posterior.slope / np.sqrt(posterior.slope_variance)
    if not posterior.shared:
        # A sharp bend fits any odd last reading, and would condemn a healthy unit. It has to stand out.
        evidence -= _SHARPNESS * (np.maximum(_PLAIN_TO_SEE - climb, 0) + folds)
    w, b, shares = _resample(evidence)
    certainty = np.maximum(pace / np.sqrt(pace_variance), climb)[w, b]
    trending = bool(shares @ special.stdtr(posterior.degrees, certainty) >= _SURE)
    level = float(shares @ path[w, b, 0])
    (free_level, free_slope), spread, constant = free[w, 0].T, fit.spread[w].T, fit.constant[w, 0]
    rows = np.column_stack(
        [
            *(shares, BENDS[b], limit - path[w, b, 0], path[w, b, 1]),
            *(posterior.slope[w, b], posterior.slope_variance[w, b], lever[w, b], posterior.noise[w, b]),
            # The wander's variance, as a cubic in the time ahead.
            spread[0] + free_level**2 / constant,
            2 * (spread[1] + free_level * free_slope / constant) + WANDERS[w, 0],
            spread[2] + free_slope**2 / constant,
            WANDERS[w, 1],
        ]
    )
    return Passage(span * _quantiles(rows, posterior.degrees, min(waited / span, 1e9)), level, trending)


def blend(first: Passage, second: Passage, share: float) -> Passage:
    """The mixture that gives ``share`` to the first."""
    usage = np.sort(np.append(first.quantiles, second.quantiles))
    chance = share * np.interp(usage, first.quantiles, LEVELS)
    chance += (1 - share) * np.interp(usage, second.quantiles, LEVELS)
    level = share * first.level + (1 - share) * second.level
    return Passage(np.interp(LEVELS, chance, usage), level, first.trending or second.trending)


def _resample(evidence: Floats) -> tuple[Ints, Ints, Floats]:
    """A few hypotheses to stand for all. Drawing by the weight's root keeps light ones for the tails."""
    roots = np.exp((evidence - evidence.max()).ravel() / 2)
    edges = np.cumsum(roots)
    draws = np.searchsorted(edges, (np.arange(_DRAWS) + 0.5) * (edges[-1] / _DRAWS))
    counts = np.bincount(draws)
    chosen = np.flatnonzero(counts)
    shares = counts[chosen] * roots[chosen]
    return chosen // len(BENDS), chosen % len(BENDS), shares / shares.sum()


def _quantiles(rows: Floats, degrees: float, waited: float) -> Floats:
    """A coarse look at every scale, then closer ones where the quantiles fall."""
    levels = np.clip(LEVELS, _TAIL, 1 - _TAIL)
    ahead, found = _SCALES, np.empty(0)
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
