"""Fitting a Bayesian Weibull life model to censored, left-truncated and grouped lives."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from wearcast._display import attach
from wearcast._errors import InputError
from wearcast._tables import Tabular, is_table
from wearcast._types import Floats
from wearcast.reliability.life.data import LifeData, as_lives
from wearcast.reliability.life.posterior import SCORES, WeibullLife
from wearcast.reliability.life.prior import (
    DATA_ALONE,
    LEAST_SHAPE,
    MOST_SHAPE,
    WeibullPrior,
    contradicts,
    default_prior,
    prior_share,
    reference_powers,
)
from wearcast.reliability.numerics import zoom

_DROP = 15.0
_BOUNDS = np.log([[LEAST_SHAPE], [MOST_SHAPE]])


class Likelihood:
    """βʳ θʳ exp(β Σ log t − θ · at_risk(β)), with usage t in units of ``reference``.

    It is that of Weibull lives, and of a power-law process too. The rows of ``watches`` are at risk,
    and ``failures`` happened at each of ``ages``.
    """

    def __init__(self, watches: LifeData, ages: Floats, failures: Floats) -> None:
        kept = np.flatnonzero(watches.watched)
        kept = kept[np.argsort(watches.entry[kept] == 0, kind="stable")]  # late entries first, as one slice
        ends, starts, self.counts = watches.usage[kept], watches.entry[kept], watches.count[kept]
        self.failures, self.units = float(failures.sum()), float(self.counts.sum())
        self.reference = float(ends.max()) if len(ends) else 1.0
        self.log_ends = np.log(ends / self.reference)
        self.log_failures = float(failures[failures > 0] @ np.log(ages[failures > 0] / self.reference))
        late = starts > 0
        self.log_entries = -np.log1p((ends - starts)[late] / starts[late])
        self.powers = reference_powers(self.failures, self.units or 1.0)

    @classmethod
    def of(cls, lives: LifeData) -> "Likelihood":
        return cls(lives, lives.usage, lives.failed * lives.count)

    def log_at_risk(self, shape: float) -> float:
        powers = np.exp(np.maximum(shape * self.log_ends, -600))
        powers[: len(self.log_entries)] *= -np.expm1(shape * self.log_entries)
        return math.log(powers @ self.counts) if len(powers) else -math.inf


class _NoScaleStated:
    """Given the shape, the expected number of failures has a gamma posterior."""

    def __init__(self, lives: Likelihood, prior: WeibullPrior) -> None:
        if not lives.units:
            raise InputError("a life model needs some usage, or a prior for the scale")
        self.lives, (self.log_shape, self.shape_deviation) = lives, prior.log_normal("shape")

    def _at_risk(self, log_shapes: Floats) -> Floats:
        return np.array([self.lives.log_at_risk(shape) for shape in np.exp(log_shapes)])

    def log_marginal(self, log_shapes: Floats, points: int) -> Floats:
        lives = self.lives
        log = lives.failures * (log_shapes - self._at_risk(log_shapes)) - lives.powers[1] * log_shapes
        log += np.exp(log_shapes) * lives.log_failures
        return log - ((log_shapes - self.log_shape) / self.shape_deviation) ** 2 / 2

    def log_hazards(self, log_shapes: Floats) -> Floats:
        expected = special.gammaincinv(self.lives.failures + self.lives.powers[0], special.ndtr(SCORES))
        hazards: Floats = np.log(expected) - self._at_risk(log_shapes)[:, None]
        return hazards


class _ScaleStated:
    """Over log β and h = log θ, the log of the cumulative hazard at the reference usage."""

    def __init__(self, lives: Likelihood, prior: WeibullPrior) -> None:
        self.lives, (self.log_shape, self.shape_deviation) = lives, prior.log_normal("shape")
        log_scale, self.scale_deviation = prior.log_normal("scale")
        self.log_scale = log_scale - math.log(lives.reference)

    def slices(self, log_shapes: Floats, points: int) -> tuple[Floats, Floats, Floats]:
        """For each shape: a grid of h, the density on it, and the log marginal density of log β."""
        failures, shapes = self.lives.failures, np.exp(log_shapes)
        at_risk = np.array([self.lives.log_at_risk(shape) for shape in shapes])
        centre, deviation = -shapes * self.log_scale, shapes * self.scale_deviation
        likely = math.log(failures + 0.5) - at_risk if self.lives.units else centre

        def log_density(h: Floats) -> Floats:
            expected = np.exp(np.minimum(h + at_risk[:, None], 600))
            from_prior = ((h - centre[:, None]) / deviation[:, None]) ** 2 / 2
            log: Floats = failures * (h - likely[:, None]) - expected - from_prior
            return log

        low, high = np.minimum(centre, likely) - 7 * deviation - 5, np.maximum(centre, likely) + 7 * deviation
        low, high = zoom(log_density, low, high, _DROP)
        grid = np.linspace(low, high, points, axis=1)
        log = log_density(grid)
        density = np.exp(log - log.max(axis=1, keepdims=True))
        marginal = log.max(axis=1) + np.log(density.sum(axis=1) * np.maximum(high - low, 1e-300) / deviation)
        marginal += failures * (log_shapes + likely) + shapes * self.lives.log_failures
        return grid, density, marginal - ((log_shapes - self.log_shape) / self.shape_deviation) ** 2 / 2

    def log_marginal(self, log_shapes: Floats, points: int) -> Floats:
        return self.slices(log_shapes, points)[2]

    def log_hazards(self, log_shapes: Floats) -> Floats:
        grids, densities, _ = self.slices(log_shapes, 1000)
        return np.array([_at_scores(*row) for row in zip(grids, densities, strict=True)])


def _at_scores(grid: Floats, density: Floats) -> Floats:
    """The quantiles at the normal scores ``SCORES``."""
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    below /= below[-1]
    quantiles: Floats = np.interp(special.ndtr(SCORES), below, grid)
    return quantiles


def fit_weibull(
    usage: ArrayLike | LifeData | Tabular,
    failed: ArrayLike | None = None,
    count: ArrayLike = 1,
    entry: ArrayLike = 0,
    prior: WeibullPrior | None = None,
) -> WeibullLife:
    """Fit a Weibull life distribution, with its uncertainty, to failures and to units that are still running.

    With no failure at all it gives a lower bound on life, so read only p05. For failures found at
    inspections, for covariates or for another distribution, use `fit_life`.

    Parameters
    ----------
    usage : array_like, LifeData, DataFrame or path
        Each row's age at failure, or the age that it has reached. A table or a `LifeData` may stand here
        alone, and then supplies the next three as well.
    failed : array_like of bool
        Whether the row's units failed at that age.
    count : array_like
        How many units the row stands for.
    entry : array_like
        The age at which the watch of the row's units began.
    prior : WeibullPrior
        What is believed beforehand. The default is weak, and assumes nothing about the scale.

    Returns
    -------
    WeibullLife
        The posterior. Its ``prior_dominates`` says whether the data were too few to settle it.

    Raises
    ------
    InputError
        If a row is impossible, or there is neither any usage nor a prior for the scale.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import fit_weibull
    >>> seals = pd.DataFrame({"usage": [410, 620, 750, 880, 900], "failed": [1, 1, 1, 1, 0]})
    >>> life = fit_weibull(seals.assign(count=[2, 5, 6, 4, 3]))
    >>> life.shape.p05 > 1  # they surely wear out
    True
    >>> round(life.scale.p50, -1)
    810.0
    """
    lives = _given(usage, failed, count, entry)
    return attach(posterior_of(Likelihood.of(lives), prior), _lives=lives)


def _given(usage: Any, failed: ArrayLike | None, count: ArrayLike, entry: ArrayLike) -> LifeData:
    if not (isinstance(usage, LifeData) or is_table(usage)):
        if failed is None:
            raise InputError("give failed beside usage, or one table with both columns")
        return LifeData.of(usage, failed, count, entry)
    if failed is not None or not (np.array_equal(count, 1) and np.array_equal(entry, 0)):
        raise InputError("a table has its own failed, count and entry: give them as its columns")
    if (lives := as_lives(usage)[0]).has_intervals:
        raise InputError("some failures are known only to an interval (last_good), which takes fit_life")
    return lives


def posterior_of(lives: Likelihood, prior: WeibullPrior | None) -> WeibullLife:
    """With the prior held against what the data say without it."""
    prior = prior or default_prior(lives.failures)
    life = _integrate(lives, prior)
    against: dict[str, Floats] = {}
    if lives.failures >= 2:
        alone = np.log(_integrate(lives, DATA_ALONE)._few_points[0])
        against |= {"shape": alone} if contradicts(prior, "shape", alone) else {}
    if prior.scale is not None and lives.units:
        alone = _integrate(lives, replace(prior, scale=None))._few_points[1]
        against |= (
            {"scale": alone} if contradicts(prior, "scale", alone, lower_bound=not lives.failures) else {}
        )
    shapes, log_scales = life._few_points
    at_bound = np.abs(life.log_shapes[np.abs(SCORES) < 2] - _BOUNDS).min() < 0.1
    return replace(
        life,
        shape_prior_share=1.0
        if at_bound
        else prior_share(prior, "shape", np.log(shapes), against.get("shape")),
        scale_prior_share=lives.powers[0] / (lives.failures + lives.powers[0])
        if prior.scale is None
        else prior_share(prior, "scale", log_scales, against.get("scale")),
        prior_conflict=tuple(against),
    )


def _integrate(lives: Likelihood, prior: WeibullPrior) -> WeibullLife:
    posterior = _NoScaleStated(lives, prior) if prior.scale is None else _ScaleStated(lives, prior)
    (low,), (high,) = zoom(
        lambda grid: posterior.log_marginal(grid[0], 100)[None], _BOUNDS[0], _BOUNDS[1], _DROP, points=17
    )
    coarse, fine = np.linspace(low, high, 32), np.linspace(low, high, 2000)
    log = CubicSpline(np.arange(32), posterior.log_marginal(coarse, 400))(np.linspace(0, 31, len(fine)))
    log_shapes = _at_scores(fine, np.exp(log - log.max()))
    hazards = posterior.log_hazards(log_shapes)
    return WeibullLife(log_shapes, hazards, lives.reference, lives.failures, lives.units, 1.0, 1.0)


def weibull_maximum_likelihood(
    usage: ArrayLike | LifeData | Tabular,
    failed: ArrayLike | None = None,
    count: ArrayLike = 1,
    entry: ArrayLike = 0,
) -> tuple[float, float] | None:
    """Give the classical Weibull fit, to compare with other tools. `fit_weibull` adds the uncertainty.

    Parameters
    ----------
    usage : array_like, LifeData, DataFrame or path
        Each row's age at failure, or the age that it has reached. A table or a `LifeData` may stand here
        alone, and then supplies the next three as well.
    failed : array_like of bool
        Whether the row's units failed at that age.
    count : array_like
        How many units the row stands for.
    entry : array_like
        The age at which the watch of the row's units began.

    Returns
    -------
    (float, float) or None
        The shape, and the scale in units of usage. It is None if the likelihood has no maximum, as with no
        failures or with all of them at one age.

    Raises
    ------
    InputError
        If a row is impossible.

    Examples
    --------
    >>> from wearcast.reliability import weibull_maximum_likelihood
    >>> shape, scale = weibull_maximum_likelihood([410, 620, 750, 880, 900], failed=[1, 1, 1, 1, 0])
    >>> round(shape, 2), round(scale)
    (3.93, 813)
    """
    return most_likely(Likelihood.of(_given(usage, failed, count, entry)))


def most_likely(lives: Likelihood) -> tuple[float, float] | None:
    if lives.failures == 0:
        return None

    def cost(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return lives.log_at_risk(shape) - log_shape - shape * lives.log_failures / lives.failures

    bounds = math.log(LEAST_SHAPE), math.log(MOST_SHAPE)
    best = optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-9}).x
    if min(best - bounds[0], bounds[1] - best) < 1e-4:
        return None
    shape = math.exp(best)
    log_scale = math.log(lives.reference) + (lives.log_at_risk(shape) - math.log(lives.failures)) / shape
    return (shape, math.exp(log_scale)) if log_scale < 700 else None
