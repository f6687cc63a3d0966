"""Siblings that borrow from each other, and experts corrected by the record (after Kreinovich)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast._summary import Summary
from wearcast._types import Floats
from wearcast.reliability.checks import column, counts_and_exposure, expert_rates, require_exposure
from wearcast.reliability.numerics import in_blocks, through_lattice
from wearcast.reliability.rates.gamma import FailureRate
from wearcast.reliability.rates.mixtures import Mixtures, one_gamma
from wearcast.reliability.rates.outliers import outlier_probability, own_gamma
from wearcast.reliability.rates.population import MeanPrior, population_cells


@shown
@dataclass(frozen=True, slots=True, eq=False)
class Pool:
    """How failure rates are spread among components of one kind, from `fit_pool`.

    Give its methods a member's counts, or zeros for a new component. Rates are in failures per unit of usage.
    A pool that was fitted with expert rates describes the ratio of the true rate to the expert's.

    Attributes
    ----------
    weights : ndarray, shape (cells,)
        The posterior probability of each cell of possible populations.
    shapes : ndarray, shape (cells, points)
        The gamma shapes of the populations in each cell.
    means : ndarray, shape (cells, points)
        Their mean rates.
    members : int
        The number of components with some exposure.
    uses_experts : bool
        Whether it was fitted with expert rates.

    Examples
    --------
    >>> from wearcast.reliability import fit_pool
    >>> pool = fit_pool(failures=[1, 0, 2, 14], exposure=[900, 1100, 1000, 1000])
    >>> pool.probability_above(failures=[0, 14], exposure=[1100, 1000], limit=0.005).round(1)
    array([0., 1.])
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
        """Give one component's rate, or by default that of a new one.

        Parameters
        ----------
        failures : float
            Its number of failures.
        exposure : float
            The usage in which they happened.
        expert_rate : float
            An expert's rate for it. Give it if, and only if, the pool was fitted with such rates.

        Returns
        -------
        Summary
            The failures per unit of usage.
        """
        return Summary(*self.summaries(failures, exposure, expert_rate)[0].tolist())

    def summaries(
        self, failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> Floats:
        """Give the rates of many components.

        Parameters
        ----------
        failures : array_like, shape (components,)
            Each component's number of failures.
        exposure : array_like, shape (components,)
            The usage in which they happened.
        expert_rate : array_like, shape (components,)
            An expert's rate for each component. Give it if, and only if, the pool was fitted with such rates.

        Returns
        -------
        ndarray, shape (components, 4)
            The mean, p05, p50 and p95 of each one's rate.
        """
        counts, expected, expert = self._checked(failures, exposure, expert_rate)
        logs = self._shared(lambda n, e: np.log(self._summaries(n, e)), counts, expected, 300, step=0.25)
        rows: Floats = np.exp(logs) * expert[:, None]
        return rows

    def probability_above(
        self, failures: ArrayLike, exposure: ArrayLike, limit: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> Floats:
        """Give the chance that each component's rate is above a limit.

        Parameters
        ----------
        failures : array_like, shape (components,)
            Each component's number of failures.
        exposure : array_like, shape (components,)
            The usage in which they happened.
        limit : array_like
            The limit, in failures per unit of usage: one number, or one for each component.
        expert_rate : array_like, shape (components,)
            An expert's rate for each component. Give it if, and only if, the pool was fitted with such rates.

        Returns
        -------
        ndarray, shape (components,)
            The probabilities.
        """
        counts, expected, expert = self._checked(failures, exposure, expert_rate)
        if np.ndim(limit) == 0 and not self.uses_experts:
            return self._shared_tail(counts, expected, float(column("limit", limit)[0]))
        return self._tail(counts, expected, column("limit", limit, len(counts)) / expert)

    def probability_above_fleet(
        self,
        failures: ArrayLike,
        exposure: ArrayLike,
        multiple: float = 2.0,
        expert_rate: ArrayLike | None = None,
    ) -> Floats:
        """Find bad actors, by the chance that each component's rate is well above the fleet's ``mean``.

        Parameters
        ----------
        failures : array_like, shape (components,)
            Each component's number of failures.
        exposure : array_like, shape (components,)
            The usage in which they happened.
        multiple : float
            How many times the fleet's mean counts as well above it.
        expert_rate : array_like, shape (components,)
            An expert's rate for each component. Give it if, and only if, the pool was fitted with such rates.

        Returns
        -------
        ndarray, shape (components,)
            The probabilities.
        """
        require_positive(multiple=multiple)
        counts, expected, _ = self._checked(failures, exposure, expert_rate)
        return self._shared_tail(counts, expected, multiple * self.mean)

    def gammas(
        self, failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Give each component's whole posterior, as the gamma distributions that ``weights`` mixes.

        Parameters
        ----------
        failures : array_like, shape (components,)
            Each component's number of failures.
        exposure : array_like, shape (components,)
            The usage in which they happened.
        expert_rate : array_like, shape (components,)
            An expert's rate for each component. Give it if, and only if, the pool was fitted with such rates.

        Returns
        -------
        shapes : ndarray, shape (components, cells)
            The gammas' shapes.
        rates : ndarray, shape (components, cells)
            Their rate parameters, in units of usage.
        """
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

    def _gammas(self, counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """In each cell, the gamma with the mean and variance that its points give to the rate."""
        shape = self.shapes.T[:, None] + counts[:, None]
        rate = (self.shapes / self.means).T[:, None] + exposure[:, None]
        shape, rate = one_gamma(shape, rate, 1 / len(shape))
        outlier = self._outlier(counts, exposure)
        if (rows := outlier > 0).any():
            own = own_gamma(counts[rows, None], exposure[rows, None], self.mean)
            shapes = np.array(np.broadcast_arrays(shape[rows], own[0]))
            rates = np.array(np.broadcast_arrays(rate[rows], own[1]))
            shape[rows], rate[rows] = one_gamma(
                shapes, rates, np.array([1 - outlier[rows], outlier[rows]])[..., None]
            )
        return shape, rate

    def _outlier(self, counts: Floats, exposure: Floats) -> Floats:
        weights = self.weights.repeat(self.shapes.shape[1]) / self.shapes.shape[1]
        shape, rate = one_gamma(self.shapes.ravel(), (self.shapes / self.means).ravel(), weights)
        return outlier_probability(counts, exposure, float(shape), float(rate))

    def _shared(
        self,
        function: Callable[[Floats, Floats], Floats],
        counts: Floats,
        exposure: Floats,
        most: int,
        step: float,
    ) -> Floats:
        """Components that share a count, up to ``most``, differ only in exposure: interpolate."""
        if len(self.weights) == 1:
            return function(counts, exposure)
        common = (counts <= most) & (counts % 1 == 0) & (exposure > 0)
        for reach in (-2, 2):  # the lattice must not straddle the kink where an outlier begins
            common &= self._outlier(counts, exposure * np.exp(reach * step)) == 0
        pairs, which = np.unique(counts[~common] + 1j * exposure[~common], return_inverse=True)
        direct = function(pairs.real, pairs.imag)
        rows = np.empty((len(counts), direct.shape[1]))
        rows[~common] = direct[which]
        rows[common] = through_lattice(
            lambda x, n: function(n.astype(np.float64), np.exp(x)),
            np.log(exposure[common]),
            step,
            counts[common].astype(np.int64),
        )
        return rows

    def _shared_tail(self, counts: Floats, exposure: Floats, limit: float) -> Floats:
        def tail(counts: Floats, exposure: Floats) -> Floats:
            return self._tail(counts, exposure, np.full(len(counts), limit))[:, None]

        return np.clip(self._shared(tail, counts, exposure, 30, step=0.06)[:, 0], 0, 1)

    def _tail(self, counts: Floats, exposure: Floats, limit: Floats) -> Floats:
        def block(counts: Floats, exposure: Floats, limit: Floats) -> Floats:
            return 1 - Mixtures(self.weights, *self._gammas(counts, exposure)).cdf(limit)

        return in_blocks(block, self._block(), counts, exposure, limit)

    def _summaries(self, counts: Floats, exposure: Floats) -> Floats:
        def block(counts: Floats, exposure: Floats) -> Floats:
            return Mixtures(self.weights, *self._gammas(counts, exposure)).summaries()

        return in_blocks(block, self._block(), counts, exposure)

    def _block(self) -> int:
        return 40_000 // self.shapes.size

    def _facts(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("members", "mean", "spread", "uses_experts")}


def fit_pool(
    failures: ArrayLike,
    exposure: ArrayLike,
    expert_rate: ArrayLike | None = None,
    prior: FailureRate | None = None,
) -> Pool:
    """Learn how failure rates are spread among components of one kind, so that each can borrow from the rest.

    For a table of named components, `fit_rates` does this and gives each one's rate.

    Parameters
    ----------
    failures : array_like, shape (components,)
        Each component's number of failures.
    exposure : array_like, shape (components,)
        The usage in which they happened.
    expert_rate : array_like, shape (components,)
        An expert's rate for each, in failures per unit of usage. The pool then learns how far off the experts
        are.
    prior : FailureRate
        What is believed beforehand of the fleet's mean rate. It can't be given with expert rates.

    Returns
    -------
    Pool
        The population of rates.

    Raises
    ------
    InputError
        If there is no exposure, or a component has failures without any.

    Examples
    --------
    >>> from wearcast.reliability import fit_pool
    >>> pool = fit_pool(failures=[1, 0, 2, 14], exposure=[900, 1100, 1000, 1000])
    >>> pool.summary(14, 1000).p05 > pool.summary(0, 1100).p95  # these two surely differ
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
