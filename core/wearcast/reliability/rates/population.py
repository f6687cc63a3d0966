"""The posterior of a population of rates: k ~ Gamma(a, a / μ), with Poisson counts.

The counts are negative binomial given (a, μ). A grid follows the posterior of those two wherever it
lies, and is then reduced to the few cells that its width calls for.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._types import Floats, Ints
from wearcast.reliability.numerics import in_blocks, solve_rising, zoom

# The spread between siblings, 1 / √a, has a Gamma(2) prior with this mode. It vanishes at 0, because
# a few counts can't rule out equal rates, and to presume them is the dangerous mistake.
_LIKELIEST_SPREAD = 0.4
# The grid is even in a^(-1/4), which brings identical siblings (a = ∞) within its reach.
_ROOT_SPREADS = (0.003, 3.5)
_SHAPES = 16
_SINH_STEPS = np.linspace(-3.3, 3.3, 32)
_EVEN_STEPS = np.linspace(-4, 4, 8)
_NARROW = 0.08  # a deviation of log a or log μ below which its posterior needs no cells of its own


@dataclass(frozen=True, slots=True)
class MeanPrior:
    """The density of log μ, ∝ μ^rise · exp(−decay · μ) / (1 + μ / knee)^fall. It is log-concave."""

    rise: float
    decay: float = 0.0
    knee: float = 1.0
    fall: float = 0.0

    def log_density(self, mean: Floats) -> Floats:
        log: Floats = self.rise * np.log(mean) - self.decay * mean - self.fall * np.log1p(mean / self.knee)
        return log

    def descent(self, mean: Floats) -> tuple[Floats, Floats]:
        """The first two derivatives of minus the log density, in log μ."""
        part, decay = mean / (mean + self.knee), self.decay * mean
        return decay + self.fall * part - self.rise, decay + self.fall * part * (1 - part)


class _Posterior:
    def __init__(self, failures: Floats, exposure: Floats, prior: MeanPrior) -> None:
        self.failures, self.exposure, self.prior = failures, exposure, prior
        failed = failures > 0
        self.failed_counts, self.failed_exposure = failures[failed], exposure[failed]
        self.counts, self.repeats = np.unique(self.failed_counts, return_counts=True)
        self.start = np.log((failures.sum() + prior.rise) / (exposure.sum() + prior.decay))
        self.block = max(1, 50_000 // max(len(failures), 1))

    def log_density(self, roots: Floats, means: Floats) -> Floats:
        """Over (a^(-1/4), log μ), with a row of ``means`` for each of ``roots``."""
        of_spread = 3 * np.log(roots) - roots**2 / _LIKELIEST_SPREAD
        log: Floats = (
            of_spread[:, None] + self.prior.log_density(means) + self.log_likelihood(roots**-4, means)
        )
        return log

    def log_likelihood(self, shapes: Floats, means: Floats) -> Floats:
        # In this form no term is as large as the counts, so counts of 1e9 lose no digits.
        of_shape = np.array([special.betaln(shape, self.counts) @ self.repeats for shape in shapes])
        of_both = in_blocks(self._cost, self.block, np.repeat(shapes, means.shape[1]), means.ravel())
        log: Floats = -of_shape[:, None] - of_both.reshape(means.shape)
        return log

    def _cost(self, shapes: Floats, means: Floats) -> Floats:
        rate = (shapes / means)[:, None]
        cost: Floats = shapes * np.log1p(self.exposure / rate).sum(axis=1)
        return cost + np.log1p(rate / self.failed_exposure) @ self.failed_counts

    def peak(self, roots: Floats) -> tuple[Floats, Floats]:
        """The mode of log μ at each shape, and its deviation by Laplace's method."""
        shapes = roots**-4
        curvature = np.empty(len(shapes))

        def descent(log_means: Floats, rows: Ints) -> tuple[Floats, Floats]:
            means = np.exp(log_means)
            first, second = in_blocks(self._descent, self.block, shapes[rows], means).T
            prior_first, prior_second = self.prior.descent(means)
            curvature[rows] = second + prior_second
            return first + prior_first, curvature[rows]

        return solve_rising(descent, np.full(len(shapes), self.start), 1e-5), curvature**-0.5

    def _descent(self, shapes: Floats, means: Floats) -> Floats:
        expected = means[:, None] * self.exposure
        pooled = shapes[:, None] / (shapes[:, None] + expected)
        first = np.einsum("ij,ij->i", pooled, expected - self.failures)
        second = np.einsum("ij,ij,ij->i", pooled * pooled, expected, shapes[:, None] + self.failures)
        return np.column_stack([first, second / shapes])

    def log_marginal(self, grid: Floats) -> Floats:
        modes, deviations = self.peak(grid[0])
        log: Floats = self.log_density(grid[0], np.exp(modes)[:, None]).T + np.log(deviations)
        return log


def population_cells(failures: Floats, exposure: Floats, prior: MeanPrior) -> tuple[Floats, Floats, Floats]:
    """Weights of cells, and for each cell a row of equally likely shapes a and one of means μ."""
    posterior = _Posterior(failures, exposure, prior)
    bounds = np.array(_ROOT_SPREADS)[:, None]
    (low,), (high,) = zoom(posterior.log_marginal, bounds[0], bounds[1], drop=9, points=17)
    roots = low + (high - low) * (np.arange(_SHAPES) + 0.5) / _SHAPES
    modes, deviations = posterior.peak(roots)
    # With many failures log μ is all but normal. With few it has long tails, which sinh reaches.
    normal = deviations.max() < _NARROW / 4
    offsets, widths = (_EVEN_STEPS, np.ones(1)) if normal else (np.sinh(_SINH_STEPS), np.cosh(_SINH_STEPS))
    deviations = np.minimum(deviations, 3)[:, None]
    means = np.exp(modes[:, None] + deviations * offsets)
    log = posterior.log_density(roots, means) + np.log(deviations * widths)
    mass = np.exp(log - log.max())
    mass /= mass.sum()
    shapes = np.broadcast_to(roots[:, None] ** -4, mass.shape)

    def cells(count: int) -> tuple[Floats, Floats, Floats]:
        weights = mass.reshape(count, -1)
        kept = weights.sum(axis=1) > 1e-6
        pairs = (_matching_pairs(v.reshape(count, -1)[kept], weights[kept]) for v in (shapes, means))
        return weights[kept].sum(axis=1) / weights[kept].sum(), next(pairs), next(pairs)

    _, shape_pair, mean_pair = cells(1)
    shape_width, mean_width = (np.ptp(pair) / pair.sum() for pair in (shape_pair, mean_pair))
    if max(shape_width, mean_width) < _NARROW:
        return np.ones(1), np.repeat(shape_pair, 2, axis=1), np.tile(mean_pair, 2)
    return cells(_SHAPES if normal or mean_width < _NARROW else mass.size // 2)


def _matching_pairs(values: Floats, weights: Floats) -> Floats:
    """For each row, two positive values with the row's weighted mean and variance."""
    mean = np.average(values, axis=1, weights=weights, keepdims=True)
    spread = np.sqrt(np.average((values / mean - 1) ** 2, axis=1, weights=weights, keepdims=True))
    pairs: Floats = mean * (1 + np.minimum(spread, 0.95) * np.array([-1, 1]))
    return pairs
