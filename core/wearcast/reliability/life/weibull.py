"""Fitting a Bayesian Weibull life model to censored, left-truncated and grouped lives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from wearcast._errors import InputError, require_positive
from wearcast._types import Floats
from wearcast.reliability.checks import MOST_COUNTED, column, refuse
from wearcast.reliability.life.posterior import SCORES, WeibullLife
from wearcast.reliability.numerics import zoom

# When all failures are tied, the likelihood rises for ever with the shape.
LEAST_SHAPE, MOST_SHAPE = 0.05, 200.0
Z95 = float(special.ndtri(0.95))
_DROP = 15.0


@dataclass(frozen=True, slots=True)
class WeibullPrior:
    """Independent lognormal beliefs: a median, and the factor from it to the 95th percentile.

    With no ``scale``, its median is the one that the data suggest at the median shape.
    """

    shape: float = 1.5
    shape_error_factor: float = 4.0
    scale: float | None = None
    scale_error_factor: float = 50.0

    def __post_init__(self) -> None:
        if not 0.1 <= self.shape <= 100:
            raise InputError(f"shape must be between 0.1 and 100, not {self.shape}")
        if self.scale is not None:
            require_positive(scale=self.scale)
        for name in ("shape_error_factor", "scale_error_factor"):
            if not 1.001 <= getattr(self, name) <= 1e6:
                raise InputError(f"{name} must be between 1.001 and 1e6, not {getattr(self, name)}")


def checked_lives(
    usage: ArrayLike, failed: ArrayLike, count: ArrayLike, entry: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    ends = column("usage", usage)
    flags = column("failed", failed, len(ends))
    counts = column("count", count, len(ends), MOST_COUNTED)
    starts = column("entry", entry, len(ends))
    refuse((flags != 0) & (flags != 1), "failed must be 0 or 1", flags)
    refuse(starts > ends, "entry must not be later than usage")
    refuse((flags * counts > 0) & (ends == starts), "a failure needs some usage (after its entry, if any)")
    return ends, flags, counts, starts


class _Lives:
    """The likelihood is βʳ θʳ exp(β Σ log t − θ · at_risk(β)), with usage t in units of ``reference``."""

    def __init__(self, usage: ArrayLike, failed: ArrayLike, count: ArrayLike, entry: ArrayLike) -> None:
        ends, flags, counts, starts = checked_lives(usage, failed, count, entry)
        failures = flags * counts
        kept = np.flatnonzero((ends > starts) & (counts > 0))
        kept = kept[np.argsort(starts[kept] == 0, kind="stable")]  # late entries first, to be one slice
        ends, starts, self.counts, failures = ends[kept], starts[kept], counts[kept], failures[kept]
        self.failures = float(failures.sum())
        self.reference = float(ends.max()) if len(ends) else 1.0
        self.log_ends = np.log(ends / self.reference)
        self.log_failures = float(failures @ self.log_ends)
        late = starts > 0
        self.log_entries = -np.log1p((ends - starts)[late] / starts[late])

    def log_at_risk(self, shape: float) -> float:
        powers = np.exp(np.maximum(shape * self.log_ends, -600))
        powers[: len(self.log_entries)] *= -np.expm1(shape * self.log_entries)
        return math.log(powers @ self.counts) if len(powers) else -math.inf


class _Posterior:
    """Over log β and h = log θ, the log of the cumulative hazard at the reference usage."""

    def __init__(self, lives: _Lives, prior: WeibullPrior) -> None:
        self.lives, self.log_shape = lives, math.log(prior.shape)
        self.shape_deviation = math.log(prior.shape_error_factor) / Z95
        self.scale_deviation = math.log(prior.scale_error_factor) / Z95
        self.tilt = 0.0
        if prior.scale is not None:
            self.log_scale = math.log(prior.scale) - math.log(lives.reference)
        elif len(lives.counts):
            self.log_scale = (
                lives.log_at_risk(prior.shape) - math.log(max(lives.failures, 0.5))
            ) / prior.shape
            # The further that lies beyond the usage seen, the more it owes to the shape that was assumed.
            self.scale_deviation = max(self.scale_deviation, 0.6 * self.log_scale)
            # Vagueness about log scale suits complete lives, but under heavy censoring it spends one failure
            # and biases the shape low. There it should be about log hazard, which is a factor β on the prior.
            self.tilt = min(lives.failures, 1) * (1 - lives.failures / lives.counts.sum())
        else:
            raise InputError("a life model needs some usage, or a prior for the scale")

    def slices(self, log_shapes: Floats, points: int) -> tuple[Floats, Floats, Floats]:
        """For each shape: a grid of h, the density on it, and the log marginal density of log β."""
        failures, shapes = self.lives.failures, np.exp(log_shapes)
        at_risk = np.array([self.lives.log_at_risk(shape) for shape in shapes])
        centre, deviation = -shapes * self.log_scale, shapes * self.scale_deviation
        likely = math.log(failures + 0.5) - at_risk if len(self.lives.counts) else centre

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
        marginal += self.tilt * log_shapes
        return grid, density, marginal - ((log_shapes - self.log_shape) / self.shape_deviation) ** 2 / 2

    def log_marginal(self, grid: Floats) -> Floats:
        return self.slices(grid[0], 100)[2][None]


def _at_scores(grid: Floats, density: Floats) -> Floats:
    """The quantiles at the normal scores ``SCORES``."""
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    below /= below[-1]
    quantiles: Floats = np.interp(special.ndtr(SCORES), below, grid)
    return quantiles


def fit_weibull(
    usage: ArrayLike,
    failed: ArrayLike,
    count: ArrayLike = 1,
    entry: ArrayLike = 0,
    prior: WeibullPrior | None = None,
) -> WeibullLife:
    """Each row is ``count`` units that were watched from age ``entry`` to age ``usage``.

    >>> life = fit_weibull(usage=[410, 620, 750, 880, 900], failed=[1, 1, 1, 1, 0], count=[2, 5, 6, 4, 3])
    >>> life.shape.p05 > 1, life.prior_dominates
    (True, False)
    """
    lives = _Lives(usage, failed, count, entry)
    posterior = _Posterior(lives, prior or WeibullPrior())
    bounds = np.log([[LEAST_SHAPE], [MOST_SHAPE]])
    (low,), (high,) = zoom(posterior.log_marginal, bounds[0], bounds[1], _DROP, points=17)
    coarse, fine = np.linspace(low, high, 32), np.linspace(low, high, 2000)
    log = CubicSpline(np.arange(32), posterior.slices(coarse, 400)[2])(np.linspace(0, 31, len(fine)))
    log_shapes = _at_scores(fine, np.exp(log - log.max()))
    grids, densities, _ = posterior.slices(log_shapes, 1000)
    hazards = np.array([_at_scores(*row) for row in zip(grids, densities, strict=True)])

    weights = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
    log_scales = -hazards / np.exp(log_shapes)[:, None]
    shape_variance = weights @ (log_shapes - weights @ log_shapes) ** 2
    scale_variance = weights @ (log_scales - weights @ log_scales @ weights) ** 2 @ weights
    at_bound = np.abs(log_shapes[np.abs(SCORES) < 2] - bounds).min() < 0.1
    return WeibullLife(
        log_shapes=log_shapes,
        log_hazards=hazards,
        reference=lives.reference,
        failures=lives.failures,
        units=float(lives.counts.sum()),
        shape_prior_share=1.0 if at_bound else min(1.0, float(shape_variance) / posterior.shape_deviation**2),
        scale_prior_share=min(1.0, float(scale_variance) / posterior.scale_deviation**2),
    )


def weibull_maximum_likelihood(
    usage: ArrayLike, failed: ArrayLike, count: ArrayLike = 1, entry: ArrayLike = 0
) -> tuple[float, float] | None:
    """The classical (shape, scale), or None if there is no maximum, as with no failures or all tied."""
    lives = _Lives(usage, failed, count, entry)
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
