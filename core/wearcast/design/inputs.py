"""The inputs of a limit state, joined by a Gaussian copula (the Nataf model)."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from numbers import Real
from typing import TypeAlias

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.distributions import Distribution
from wearcast.design.expression import unknown_name

Values: TypeAlias = dict[str, Floats | float]


class Inputs:
    """The inputs of a limit state, some of which may be correlated. If none is, a plain dict serves as well.

    Parameters
    ----------
    values : mapping of str to Distribution or float
        A distribution or a constant for each name.
    correlation : mapping of (str, str) to float
        The ordinary (Pearson) correlation of the values of pairs of inputs, above −1 and below 1.

    Raises
    ------
    InputError
        If a name is unknown, or the correlations are impossible.

    Examples
    --------
    >>> from wearcast.design import Inputs, Normal, form
    >>> values = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> round(form("load <= strength", Inputs(values, {("load", "strength"): 0.5})).index, 2)
    4.16
    """

    def __init__(
        self,
        values: Mapping[str, Distribution | float],
        correlation: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        self._random = {name: value for name, value in values.items() if isinstance(value, Distribution)}
        self._fixed: dict[str, float] = {}
        for name, value in values.items():
            if not isinstance(value, Distribution):
                if not (isinstance(value, Real) and math.isfinite(value)):
                    raise InputError(f"{name} must be a distribution or a finite number, not {value!r}")
                self._fixed[name] = float(value)
        self._correlation = dict(correlation or {})
        self._tied, self._factor = _eigen_factor(self._random, self._correlation)

    def __repr__(self) -> str:
        return f"Inputs({self._random | self._fixed}, {self._correlation})"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the random inputs, and then those of the constants."""
        return (*self._random, *self._fixed)

    def means(self) -> dict[str, float]:
        """Give every input at its mean.

        Returns
        -------
        dict of str to float
            The mean of each distribution, and each constant.
        """
        return {name: value.mean for name, value in self._random.items()} | self._fixed

    def _only(self, names: Collection[str]) -> "Inputs":
        return Inputs(
            {name: value for name, value in (self._random | self._fixed).items() if name in names},
            {pair: rho for pair, rho in self._correlation.items() if all(name in names for name in pair)},
        )

    def _with(self, constants: Mapping[str, float]) -> "Inputs":
        return Inputs({**self._random, **self._fixed, **constants}, self._correlation)

    def _at(self, u: Floats) -> Values:
        """The inputs at independent standard normal coordinates, ``u[i]`` for the i-th random input."""
        z = np.tensordot(self._factor, u, 1) if self._tied else u
        with np.errstate(all="ignore"):
            random = {name: value.from_normal(z[i]) for i, (name, value) in enumerate(self._random.items())}
        return {**random, **self._fixed}

    def _draw(self, generator: np.random.Generator, count: int) -> Values:
        if self._tied:
            return self._at(generator.standard_normal((len(self._random), count)))
        return {**{name: value.draw(generator, count) for name, value in self._random.items()}, **self._fixed}


Given: TypeAlias = Inputs | Mapping[str, Distribution | float]


def as_inputs(inputs: Given) -> Inputs:
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)


def _eigen_factor(
    random: dict[str, Distribution], correlation: dict[tuple[str, str], float]
) -> tuple[list[int], Floats]:
    """Which inputs are correlated, and scaled eigenvectors that leave each of the others its own axis."""
    names, matrix = list(random), np.eye(len(random))
    for (first, second), rho in correlation.items():
        for name in (first, second):
            if name not in random:
                raise InputError(f"correlation: {unknown_name(name, names, 'random input')}")
        if first == second or correlation.get((second, first), rho) != rho:
            raise InputError(f"the correlation of {first} and {second} is given twice, or with itself")
        if not -1 < rho < 1:
            raise InputError(
                f"the correlation of {first} and {second} must be above -1 and below 1, not {rho}"
            )
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = _normal_correlation(random[first], random[second], rho)
        if math.isnan(matrix[i, j]):
            raise InputError(f"the distributions of {first} and {second} can't have a correlation of {rho}")
    tied = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1).tolist()
    if tied:
        spreads, axes = np.linalg.eigh(matrix[np.ix_(tied, tied)])
        if spreads[0] < 1e-10:
            raise InputError("the correlations contradict each other: their matrix is not positive definite")
        axes *= np.where(axes[0] < 0, -1, 1)  # the same draws whichever sign the solver picks
        matrix[np.ix_(tied, tied)] = axes * np.sqrt(spreads)
    return tied, matrix


@lru_cache(maxsize=4096)
def _normal_correlation(first: Distribution, second: Distribution, rho: float) -> float:
    """The copula's correlation that gives ``rho`` between the values; NaN if none does."""
    from scipy import optimize

    z, weights = np.polynomial.hermite_e.hermegauss(40)
    weights /= weights.sum()
    left = weights * (first.from_normal(z) - first.mean) / first.sd

    def miss(normal: float) -> float:
        right = second.from_normal(normal * z[:, None] + math.sqrt(1 - normal**2) * z)
        return float(left @ ((right - second.mean) / second.sd) @ weights - rho)

    if rho == 0:
        return 0.0
    return float(optimize.brentq(miss, -1, 1)) if miss(-1) < 0 < miss(1) else math.nan
