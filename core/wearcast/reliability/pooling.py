"""Siblings that borrow from each other, and experts corrected by the record (after Kreinovich)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearcast._errors import InputError, require_positive
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Floats, Ints
from wearcast.reliability.checks import column, counts_and_exposure, expert_rates, require_exposure
from wearcast.reliability.numerics import in_blocks, solve_rising, through_lattice
from wearcast.reliability.population import MeanPrior, population_cells
from wearcast.reliability.rates import FailureRate, rate_summaries

_COMMON_COUNTS = 300  # up to here, many components share each count, and differ only in exposure


@dataclass(frozen=True, slots=True, eq=False)
class Pool:
    """A fleet's population of rates, from ``fit_pool``. Each rate's posterior is a mixture of gammas.

    Give the methods a member's counts, or zeros for a new component. A pool that was fitted with
    expert rates describes the ratio of true to expert rate, and its methods need ``expert_rate`` too.
    """

    weights: Floats
    shapes: Floats
    means: Floats
    members: int
    uses_experts: bool = False

    @property
    def mean(self) -> float:
        """The fleet's mean rate or, with experts, the mean ratio of true to expert rate."""
        return float(self.weights @ self.means.mean(axis=1))

    @property
    def spread(self) -> float:
        """How much members truly differ: the coefficient of variation of their rates or ratios."""
        return float(self.weights @ (self.shapes**-0.5).mean(axis=1))

    def summary(self, failures: float = 0, exposure: float = 0, expert_rate: float | None = None) -> Summary:
        return Summary(*self.summaries(failures, exposure, expert_rate)[0].tolist())

    def summaries(
        self, failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> Floats:
        """Rows of (mean, p05, p50, p95) of each component's rate."""
        counts, expected, expert = self._checked(failures, exposure, expert_rate)
        rows = np.empty((len(counts), 4))
        common = (counts <= _COMMON_COUNTS) & (counts % 1 == 0) & (expected > 0) & (len(self.weights) > 1)
        if common.any():
            rows[common] = np.exp(
                through_lattice(
                    lambda x, n: np.log(self._summaries(n.astype(np.float64), np.exp(x))),
                    np.log(expected[common]),
                    0.25,
                    counts[common].astype(np.int64),
                )
            )
        pairs, which = np.unique(counts[~common] + 1j * expected[~common], return_inverse=True)
        rows[~common] = self._summaries(pairs.real, pairs.imag)[which]
        return rows * expert[:, None]

    def probability_above(
        self, failures: ArrayLike, exposure: ArrayLike, limit: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> Floats:
        """P(rate > limit) for each component."""
        counts, expected, expert = self._checked(failures, exposure, expert_rate)
        return self._tail(counts, expected, column("limit", limit, len(counts)) / expert, 1.0)

    def probability_above_fleet(
        self,
        failures: ArrayLike,
        exposure: ArrayLike,
        multiple: float = 2.0,
        expert_rate: ArrayLike | None = None,
    ) -> Floats:
        """P(rate > multiple × the fleet's mean rate), which finds bad actors."""
        require_positive(multiple=multiple)
        counts, expected, _ = self._checked(failures, exposure, expert_rate)
        return self._tail(counts, expected, np.full(len(counts), multiple), self.means)

    def gammas(
        self, failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Shapes and rates of the gammas that ``weights`` mixes, with a row for each component."""
        counts, expected, expert = self._checked(failures, exposure, expert_rate)
        shape, rate = self._gammas(counts, expected)
        return shape, rate / expert[:, None]

    def _checked(
        self, failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike | None
    ) -> tuple[Floats, Floats, Floats]:
        if self.uses_experts != (expert_rate is not None):
            raise InputError("give expert_rate if, and only if, the pool was fitted with expert rates")
        counts, usage = counts_and_exposure(failures, exposure)
        expert = expert_rates(expert_rate, len(counts))
        return counts, usage * expert, expert

    def _gammas(self, counts: Floats, exposure: Floats, unit: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """In each cell, the gamma with the mean and variance that its points give to rate / unit."""
        shape = self.shapes.T[:, None] + counts[:, None]
        rate = ((self.shapes / self.means).T[:, None] + exposure[:, None]) * np.atleast_2d(unit).T[:, None]
        means = shape / rate
        mean = means.mean(axis=0)
        matched = 1 / ((means / mean) ** 2 / shape + (means / mean - 1) ** 2).mean(axis=0)
        return matched, matched / mean

    def _tail(self, counts: Floats, exposure: Floats, limit: Floats, unit: Floats | float) -> Floats:
        def block(counts: Floats, exposure: Floats, limit: Floats) -> Floats:
            shape, rate = self._gammas(counts, exposure, unit)
            # gammaincc is several times slower for small shapes, and the far tail's digits don't matter.
            below = (special.gammainc(shape, rate * limit[:, None]) * self.weights).sum(axis=1)
            tail: Floats = np.clip(1 - below, 0, 1)
            return tail

        return in_blocks(block, self._block(), counts, exposure, limit)

    def _summaries(self, counts: Floats, exposure: Floats) -> Floats:
        def block(counts: Floats, exposure: Floats) -> Floats:
            return _mixture_summaries(self.weights, *self._gammas(counts, exposure))

        return in_blocks(block, self._block(), counts, exposure)

    def _block(self) -> int:
        return 40_000 // self.shapes.size


def _mixture_summaries(weights: Floats, shape: Floats, rate: Floats) -> Floats:
    if len(weights) == 1:
        return rate_summaries(shape[:, 0], rate[:, 0])
    mean = (shape / rate * weights).sum(axis=1)
    ratio = shape / rate / mean[:, None]
    overall = 1 / ((ratio**2 / shape + (ratio - 1) ** 2) * weights).sum(axis=1)
    # Newton's method starts from the one gamma with the same moments, and steps in its deviations.
    width = np.minimum(overall**-0.5, 1)
    start = np.log(rate_summaries(np.maximum(overall, 0.3), np.maximum(overall, 0.3))[:, 1:]) / width[:, None]
    log_gamma = special.gammaln(shape)
    scores = special.ndtri(SUMMARY_LEVELS)

    def miss(x: Floats, rows: Ints) -> tuple[Floats, Floats]:
        row, level = np.divmod(rows, len(scores))
        scaled = rate[row] * (mean[row] * np.exp(x * width[row]))[:, None]
        below = (special.gammainc(shape[row], scaled) * weights).sum(axis=1)
        density = (np.exp(shape[row] * np.log(scaled) - scaled - log_gamma[row]) * weights).sum(axis=1)
        score = special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
        return score - scores[level], density * width[row] * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)

    roots = solve_rising(miss, start.ravel(), 3e-3).reshape(start.shape)
    return np.column_stack([mean, mean[:, None] * np.exp(roots * width[:, None])])


def fit_pool(
    failures: ArrayLike,
    exposure: ArrayLike,
    expert_rate: ArrayLike | None = None,
    prior: FailureRate | None = None,
) -> Pool:
    """Learn how the rates of siblings are spread. ``prior`` is a belief about the fleet's mean rate.

    >>> pool = fit_pool(failures=[1, 0, 2, 14], exposure=[900, 1100, 1000, 1000])
    >>> bool(pool.summary(14, 1000).p05 > pool.summary(0, 1100).p95)
    True
    """
    counts, usage = counts_and_exposure(failures, exposure)
    require_exposure(counts, usage)
    expected = usage * expert_rates(expert_rate, len(counts))
    counts, expected = counts[expected > 0], expected[expected > 0]
    if not len(counts):
        raise InputError("pooling needs some exposure, but there is none")
    if prior is not None and prior.rate > 0:
        if expert_rate is not None:
            raise InputError("expert rates are a prior already: give them or a prior, not both")
        mean_prior = MeanPrior(prior.shape, decay=prior.rate)
    elif expert_rate is not None:
        mean_prior = MeanPrior(2, fall=4)  # 90 % sure that experts are right on average to a factor of 6
    else:
        # Jeffreys' prior, bent down far above the rates that were seen, so that the posterior is proper.
        seen = max((counts.sum() + 0.5) / expected.sum(), (counts / expected).mean())
        mean_prior = MeanPrior(0.5, knee=30 * seen, fall=4)
    return Pool(*population_cells(counts, expected, mean_prior), len(counts), expert_rate is not None)
