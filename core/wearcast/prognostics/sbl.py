"""Sparse Bayesian learning of a curve (the relevance vector machine; Wang 2010, §6.3)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError, require_positive
from wearcast._types import Floats
from wearcast.prognostics.marginal_likelihood import maximise_evidence

Kernel: TypeAlias = Literal["gaussian", "laplace", "cauchy", "spline"]
_MOST_CENTRES = 256


@dataclass(frozen=True, eq=False)
class SparseCurve:
    """A constant plus a few kernels at ``centres``, with a Gaussian posterior over their ``weights``.

    The constant's weight comes first. ``noise`` is the standard deviation of the data about the curve.
    """

    kernel: Kernel
    width: float
    centres: Floats
    weights: Floats
    covariance: Floats
    noise: float

    def mean(self, x: ArrayLike) -> Floats:
        return self.weights @ self._basis(x)

    def std(self, x: ArrayLike) -> Floats:
        """Uncertainty of the curve itself, without the noise."""
        basis = self._basis(x)
        std: Floats = np.sqrt(np.maximum(((self.covariance @ basis) * basis).sum(axis=0), 0))
        return std

    def sample(self, x: ArrayLike, draws: int, rng: np.random.Generator) -> Floats:
        """One row for each curve drawn from the posterior."""
        weights = rng.multivariate_normal(self.weights, self.covariance, draws, check_valid="ignore")
        return weights @ self._basis(x)

    def _basis(self, x: ArrayLike) -> Floats:
        return _basis(self.kernel, self.width, self.centres, np.atleast_1d(np.asarray(x, dtype=float)))


def fit_sparse_curve(
    x: ArrayLike, y: ArrayLike, *, kernel: Kernel = "gaussian", width: float | None = None
) -> SparseCurve:
    """Fit y(x), passing over NaN. ``width`` defaults to a quarter of the range of x.

    >>> x = np.linspace(0, 10, 100)
    >>> curve = fit_sparse_curve(x, np.sin(x) + np.random.default_rng(0).normal(0, 0.1, 100))
    >>> len(curve.centres) < 12, bool(abs(curve.mean(1.5)[0] - np.sin(1.5)) < 0.1)
    (True, True)
    """
    if kernel not in get_args(Kernel):
        raise InputError(f"unknown kernel {kernel!r}; choose from {', '.join(get_args(Kernel))}")
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise InputError("x and y must be flat arrays of one length")
    known = np.isfinite(xs) & np.isfinite(ys)
    xs, ys = xs[known], ys[known]
    if len(xs) < 2 or np.ptp(xs) == 0:
        raise InputError("a curve needs points at two or more different places")
    width = float(np.ptp(xs)) / 4 if width is None else width
    require_positive(width=width)
    centres = np.unique(xs)
    if len(centres) > _MOST_CENTRES:
        centres = centres[np.linspace(0, len(centres) - 1, _MOST_CENTRES).astype(int)]
    level, scale = ys.mean(), ys.std() or 1.0
    basis = _basis(kernel, width, centres, xs)
    norms = np.maximum(np.sqrt(np.einsum("ij,ij->i", basis, basis)), 1e-150)
    active, fitted, spread, variance = maximise_evidence(basis / norms[:, None], (ys - level) / scale)
    # The constant always has a place, to carry the mean, even when every basis function is pruned.
    kept = np.union1d(active, [0])
    places, factor = np.searchsorted(kept, active), scale / norms[active]
    weights, covariance = np.zeros(len(kept)), np.zeros((len(kept), len(kept)))
    weights[places] = fitted * factor
    weights[0] += level
    covariance[np.ix_(places, places)] = spread * np.outer(factor, factor)
    covariance[0, 0] += variance * scale**2 / len(xs)
    return SparseCurve(kernel, width, centres[kept[1:] - 1], weights, covariance, variance**0.5 * scale)


def _basis(kernel: Kernel, width: float, centres: Floats, x: Floats) -> Floats:
    """One row a basis function, the constant first."""
    basis = np.ones((len(centres) + 1, len(x)))
    distance = (x - centres[:, None]) / width
    if kernel == "gaussian":
        basis[1:] = np.exp(-0.5 * distance**2)
    elif kernel == "laplace":
        basis[1:] = np.exp(-np.abs(distance))
    elif kernel == "cauchy":
        basis[1:] = 1 / (1 + distance**2)
    else:
        basis[1:] = np.maximum(distance, 0)
    return basis
