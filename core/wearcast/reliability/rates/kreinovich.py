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
    """Rates with their intervals, and the normal population of the ratios of true to expert rate.

    The likelihood is unbounded as ``ratio_deviation`` goes to 0. If the iteration went there, it has
    ``collapsed``: every component has the same ratio, and the intervals have no width and no meaning.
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
        return columns_frame(self)


def fit_kreinovich(
    failures: ArrayLike, exposure: ArrayLike, expert_rate: ArrayLike, k0: float = 2.0
) -> KreinovichFit:
    """The intervals reach ``k0`` deviations to each side, and are cut off at zero.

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
