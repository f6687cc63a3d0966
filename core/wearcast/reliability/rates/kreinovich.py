"""Kreinovich's correction of over-conservative experts, as published. Prefer ``fit_pool``."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast._tables import columns_frame
from wearcast._types import DataFrame, Floats
from wearcast.reliability.checks import counts_and_exposure, expert_rates, refuse, require_exposure

_MOST_ITERATIONS = 10_000


@shown
@dataclass(frozen=True, slots=True, eq=False)
class KreinovichFit:
    """Experts' failure rates as corrected by `fit_kreinovich`.

    Attributes
    ----------
    rates : ndarray, shape (components,)
        The corrected rates, in failures per unit of usage.
    low : ndarray, shape (components,)
        The lower end of each one's interval.
    high : ndarray, shape (components,)
        The upper end.
    ratio : float
        The mean ratio of the true rate to the expert's.
    ratio_deviation : float
        The standard deviation of that ratio among the components.
    iterations : int
        The number of steps that were taken.
    converged : bool
        Whether the steps came to rest.
    collapsed : bool
        Whether they went to a deviation of 0, where the likelihood has no bound. Every component then has the
        same ratio, and the intervals have no width and no meaning.

    Examples
    --------
    >>> from wearcast.reliability import fit_kreinovich
    >>> fit = fit_kreinovich([20, 90, 40], exposure=100_000, expert_rate=0.001)
    >>> round(fit.ratio, 1), fit.collapsed
    (0.5, False)
    """

    rates: Floats
    low: Floats
    high: Floats
    ratio: float
    ratio_deviation: float
    iterations: int
    converged: bool
    collapsed: bool

    def to_frame(self) -> DataFrame:
        """Give a row for each component.

        Returns
        -------
        DataFrame
            The columns ``rates``, ``low`` and ``high``.
        """
        return columns_frame(self)


def fit_kreinovich(
    failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike, k0: float = 2.0
) -> KreinovichFit:
    """Correct the rates of over-cautious experts by Kreinovich's iteration, as it was published.

    With few failures the iteration collapses, so prefer `fit_pool`.

    Parameters
    ----------
    failures : array_like, shape (components,)
        Each component's number of failures.
    exposure : array_like, shape (components,)
        The usage in which they happened.
    expert_rate : array_like
        An expert's rate for each component, in failures per unit of usage.
    k0 : float
        The intervals reach this many standard deviations to each side, and are cut off at zero.

    Returns
    -------
    KreinovichFit
        The corrected rates.

    Raises
    ------
    InputError
        If there are fewer than two components, or one has had no failure.

    Examples
    --------
    >>> from wearcast.reliability import fit_kreinovich
    >>> fit_kreinovich([2, 3, 1], [4000, 5000, 3000], expert_rate=0.001).collapsed
    True
    """
    require_positive(k0=k0)
    counts, usage = counts_and_exposure(failures, exposure)
    require_exposure(counts, usage)
    expert = expert_rates(expert_rate, len(counts))
    refuse(counts == 0, "Kreinovich's iteration needs a failure of every component; pooling does not")
    if len(counts) < 2:
        raise InputError("Kreinovich's iteration needs at least two components")
    expected = usage * expert
    ratios, iterations, converged = counts / expected, 0, False
    while not converged and iterations < _MOST_ITERATIONS:
        variance = ratios.var()
        z = ratios.mean() - expected * variance
        # The positive root of k² − zk − nσ², in whichever form does not cancel.
        larger = (np.abs(z) + np.hypot(z, 2 * np.sqrt(counts * variance))) / 2
        updated = np.where(z > 0, larger, counts * variance / larger)
        converged = bool((np.abs(updated - ratios) <= 1e-10 * ratios).all())
        ratios, iterations = updated, iterations + 1
    mean, deviation = float(ratios.mean()), float(ratios.std())
    rates, reach = ratios * expert, k0 * deviation / np.sqrt(counts * deviation**2 + ratios**2)
    low, high = rates * np.maximum(1 - reach, 0), rates * (1 + reach)
    return KreinovichFit(rates, low, high, mean, deviation, iterations, converged, deviation < 1e-8 * mean)
