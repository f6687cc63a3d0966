"""The posterior over a unit's degradation path.

    index(t) = level + slope·(exp(bend·t) − 1) / bend + wander(t) + noise

The wander is a random walk of the level plus a random walk of the slope. Each (wander, bend) on a grid is
a hypothesis; within one, a Kalman filter integrates the rest out. Time is in units of ``span``, counted
from the latest bin, and the index is signed so that it rises towards the limit.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from wearcast._jit import kernel
from wearcast._types import Floats

BENDS = np.array([0, -1.5, -0.5, 0.5, 1, 1.5, 2.2, 3, 4, 5.5, 8, 12])
_BEND_PRIOR = np.array([8, 0.5, 1, 2, 2, 1.5, 1.2, 1, 1, 0.7, 0.5, 0.3])
# What the walks of the level and of the slope each add over one span, in units of the noise variance.
WANDERS = np.array(list(product([0.0, 0.3, 2, 12, 100], [0, 1, 10, 200, 5000])))
_WANDER_PRIOR = np.tile([3, 1, 1, 0.5, 0.3], 5)
PRIOR: Floats = np.outer(_WANDER_PRIOR, _BEND_PRIOR) / (_WANDER_PRIOR.sum() * _BEND_PRIOR.sum())
_NOISE_PRIOR_READINGS = 4.0
_TAIL_DEGREES = 4.0
_TINY = 1e-14


@dataclass(frozen=True, eq=False)
class Population:
    """What other units showed, by wander and bend: the hypothesis's ``weights``, the ``noise`` variance,
    and the mean and variance of the first slope. ``span`` is the usage they were typically watched for.
    """

    span: float
    weights: Floats
    noise: Floats
    slope: Floats
    slope_variance: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """Generalised least squares for each hypothesis, in units of the noise variance.

    ``state[wander, series]`` is the filter's last (level, slope) for the index, a constant and each bend's
    curve, and ``spread[wander]`` its covariance (level, both, slope). ``constant`` is the information
    about the level; ``shared`` and ``offset`` are the curves' and the index's regressions on the constant.
    """

    points: int
    state: Floats
    spread: Floats
    log_determinant: Floats
    constant: Floats
    shared: Floats
    offset: Floats
    information: Floats
    slope: Floats
    residual: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """By wander and bend: log evidence, the noise variance, and the present slope with its variance.

    It is ``shared`` if it draws on a population.
    """

    evidence: Floats
    noise: Floats
    degrees: float
    slope: Floats
    slope_variance: Floats
    shared: bool = False


def curves(times: Floats) -> Floats:
    """A row for each bend: 0 with slope 1 at time 0."""
    bends = BENDS[1:, None]
    return np.vstack([times, np.expm1(bends * times) / bends])


def fit_path(times: Floats, values: Floats, counts: Floats) -> Fit:
    series = np.vstack([values, np.ones(len(times)), curves(times)])
    # Readings close together share their errors, so many of them are worth less than their number.
    state, spread, log_determinant, sums = _filter(
        times, np.ascontiguousarray(series.T), counts**-0.5, WANDERS
    )
    with_index, with_constant, squares = sums[:, 0], sums[:, 1], sums[:, 2]
    constant = squares[:, 1:2]
    shared, offset = with_constant[:, 2:] / constant, with_constant[:, :1] / constant
    information = np.maximum(squares[:, 2:] - constant * shared**2, _TINY**2)
    slope = (with_index[:, 2:] - constant * shared * offset) / information
    residual = np.maximum(squares[:, :1] - constant * offset**2 - information * slope**2, 0)
    return Fit(
        len(times),
        state,
        spread,
        log_determinant[:, None],
        constant,
        shared,
        offset,
        information,
        slope,
        residual,
    )


def own_posterior(fit: Fit) -> Posterior:
    """From the unit alone, with a flat prior on its change over the span."""
    degrees = fit.points - 2
    noise = fit.residual / degrees + _TINY
    change = -curves(np.array([-1.0])).T
    determinant = fit.log_determinant + np.log(fit.constant * fit.information / change**2)
    evidence = np.log(PRIOR) - 0.5 * (determinant + degrees * np.log(noise))
    return Posterior(evidence, noise, degrees, fit.slope, noise / fit.information)


def shared_posterior(fit: Fit, population: Population, watched: float) -> Posterior:
    """From the unit and the population. ``watched`` is the time from the first bin to the latest."""
    own, prior = max(fit.points - 2, 0), _NOISE_PRIOR_READINGS
    noise = (prior * population.noise + fit.residual) / (prior + own)
    growth = np.exp(BENDS * watched)
    expected, variance = population.slope * growth, population.slope_variance * growth**2
    surprise = fit.information * (fit.slope - expected) ** 2 / (variance * fit.information + noise)
    fitness = (_TAIL_DEGREES + 1) * np.log1p(surprise / _TAIL_DEGREES) + np.log(
        variance * fit.information + noise
    )
    fitness += (prior + fit.points - 2) * np.log(noise) - prior * np.log(population.noise)
    fitness += fit.log_determinant + np.log(fit.constant)
    # A heavy-tailed prior lets go of a unit that is unlike the others.
    variance = variance * np.maximum((_TAIL_DEGREES + surprise) / (_TAIL_DEGREES + 1), 1)
    precision = fit.information / noise + 1 / variance
    slope = (fit.information * fit.slope / noise + expected / variance) / precision
    return Posterior(np.log(population.weights) - fitness / 2, noise, prior + own, slope, 1 / precision, True)


def learn_population(span: float, fits: list[Fit], watched: Floats) -> Population:
    """Moments of the units' own fits, and the hypotheses' shares by expectation-maximisation."""
    noise = np.sum([fit.residual for fit in fits], axis=0) / sum(fit.points - 2 for fit in fits) + _TINY
    shrink = np.exp(-BENDS * watched[:, None, None])
    slopes = np.array([fit.slope for fit in fits]) * shrink
    errors = noise / np.array([fit.information for fit in fits]) * shrink**2
    # DerSimonian and Laird's estimate, since units watched briefly say little about slopes.
    weight = 1 / errors
    total = weight.sum(axis=0)
    scatter = (weight * (slopes - (weight * slopes).sum(axis=0) / total) ** 2).sum(axis=0)
    between = (scatter - len(fits) + 1) / np.maximum(total - (weight**2).sum(axis=0) / total, 1e-9 * total)
    weight = 1 / (errors + np.maximum(between, 0))
    mean = (weight * slopes).sum(axis=0) / weight.sum(axis=0)
    # A few units can look alike by chance: one more is counted, half as fast again.
    variance = np.maximum(between, 0) + 1 / weight.sum(axis=0) + (mean / 2) ** 2 / len(fits)
    population = Population(span, PRIOR, noise, mean, variance)
    evidence = np.array(
        [shared_posterior(f, population, a).evidence for f, a in zip(fits, watched, strict=True)]
    )
    weights = PRIOR
    for _ in range(10):
        shares = special.softmax(evidence + np.log(weights / PRIOR), axis=(1, 2))
        weights = (shares.sum(axis=0) + 2 * PRIOR) / (len(fits) + 2)
    return Population(span, weights, noise, mean, variance)


@kernel
def _filter(
    times: Floats, series: Floats, noise: Floats, wanders: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Whiten each column of ``series``; sum its products with the first, the second and itself."""
    columns = series.shape[1]
    state, spread = np.zeros((len(wanders), columns, 2)), np.zeros((len(wanders), 3))
    log_determinant, sums = np.zeros(len(wanders)), np.zeros((len(wanders), 3, columns))
    for w in range(len(wanders)):
        level, both, slope = 0.0, 0.0, 0.0
        for i in range(len(times)):
            step = times[i] - times[max(i - 1, 0)]
            level += step * (2 * both + step * slope + wanders[w, 0] + wanders[w, 1] * step**2)
            both += step * (slope + 1.5 * wanders[w, 1] * step)
            slope += 3 * wanders[w, 1] * step
            variance = level + noise[i]
            log_determinant[w] += np.log(variance)
            index = series[i, 0] - state[w, 0, 0] - step * state[w, 0, 1]
            constant = series[i, 1] - state[w, 1, 0] - step * state[w, 1, 1]
            for c in range(columns):
                expected = state[w, c, 0] + step * state[w, c, 1]
                surprise = series[i, c] - expected
                gain = surprise / variance
                state[w, c, 0] = expected + level * gain
                state[w, c, 1] += both * gain
                sums[w, 0, c] += index * gain
                sums[w, 1, c] += constant * gain
                sums[w, 2, c] += surprise * gain
            kept = 1 - level / variance
            level, both, slope = level * kept, both * kept, slope - both**2 / variance
        spread[w, 0], spread[w, 1], spread[w, 2] = level, both, slope
    return state, spread, log_determinant, sums
