"""Sparse Bayesian learning of a curve (the relevance vector machine; Wang 2010, §6.3).

The fit is Tipping and Faul's (2003) fast marginal likelihood maximisation.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError, require_positive
from wearcast._jit import kernel
from wearcast._types import Floats, Ints

Kernel: TypeAlias = Literal["gaussian", "laplace", "cauchy", "spline"]
_MOST_CENTRES = 256
_MOST_ACTIVE = 48
_MOST_STEPS = 500
_LEAST_GAIN = 1e-3
_LEAST_VARIANCE = 1e-6
_ALIGNED = 1 - 1e-4
_LEAST_RIDGE = 1e-8  # of precision to noise precision: keeps the posterior well conditioned


@shown
@dataclass(frozen=True, eq=False)
class SparseCurve:
    """A smooth curve from `fit_sparse_curve`: a constant and a few kernels, with their uncertainty.

    Attributes
    ----------
    kernel : str
        The shape of the kernels.
    width : float
        Their width, in the unit of x.
    centres : ndarray, shape (kernels,)
        Where they stand, in the unit of x.
    weights : ndarray, shape (kernels + 1,)
        The posterior mean of their weights, with the constant's first.
    covariance : ndarray, shape (kernels + 1, kernels + 1)
        The posterior covariance of the weights.
    noise : float
        The standard deviation of the data about the curve, in the unit of y.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.prognostics import fit_sparse_curve
    >>> x = np.linspace(0, 10, 100)
    >>> curve = fit_sparse_curve(x, np.sin(x) + np.random.default_rng(0).normal(0, 0.1, 100))
    >>> round(float(curve.noise), 1), curve.sample([1, 2], 5, np.random.default_rng(0)).shape
    (0.1, (5, 2))
    """

    kernel: Kernel
    width: float
    centres: Floats
    weights: Floats
    covariance: Floats
    noise: float

    def mean(self, x: ArrayLike) -> Floats:
        """Give the curve's best estimate.

        Parameters
        ----------
        x : array_like, shape (points,)
            Where to read the curve.

        Returns
        -------
        ndarray, shape (points,)
            The posterior mean of y.
        """
        return self.weights @ self._basis(x)

    def std(self, x: ArrayLike) -> Floats:
        """Give the uncertainty of the curve itself, without the noise of the data.

        Parameters
        ----------
        x : array_like, shape (points,)
            Where to read the curve.

        Returns
        -------
        ndarray, shape (points,)
            The posterior standard deviation, in the unit of y.
        """
        basis = self._basis(x)
        std: Floats = np.sqrt(np.maximum(((self.covariance @ basis) * basis).sum(axis=0), 0))
        return std

    def sample(self, x: ArrayLike, draws: int, rng: np.random.Generator) -> Floats:
        """Draw curves that the data allow.

        Parameters
        ----------
        x : array_like, shape (points,)
            Where to read the curves.
        draws : int
            How many curves to draw.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray, shape (draws, points)
            A row for each curve.
        """
        weights = rng.multivariate_normal(self.weights, self.covariance, draws, check_valid="ignore")
        return weights @ self._basis(x)

    def _basis(self, x: ArrayLike) -> Floats:
        return _basis(self.kernel, self.width, self.centres, np.atleast_1d(np.asarray(x, dtype=float)))


def fit_sparse_curve(
    x: ArrayLike, y: ArrayLike, *, kernel: Kernel = "gaussian", width: float | None = None
) -> SparseCurve:
    """Fit a smooth curve with few terms, by sparse Bayesian learning (the relevance vector machine).

    Parameters
    ----------
    x : array_like, shape (points,)
        Where the values were taken, such as ages.
    y : array_like, shape (points,)
        The values. A point with NaN is passed over.
    kernel : {"gaussian", "laplace", "cauchy", "spline"}
        The shape of each term.
    width : float
        The width of each term, in the unit of x. By default it is a quarter of the range of x.

    Returns
    -------
    SparseCurve
        The curve and its uncertainty.

    Raises
    ------
    InputError
        If x and y differ in length, or there are not two different places.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.prognostics import fit_sparse_curve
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


@kernel
def maximise_evidence(basis: Floats, target: Floats) -> tuple[Ints, Floats, Floats, float]:
    """The kept rows of ``basis``, their weights' posterior mean and covariance, and the noise variance.

    Rows must have unit length, and the target about unit variance. Each step adds, re-estimates or
    deletes the one basis function that raises the marginal likelihood most.
    """
    candidates, points = basis.shape
    most = min(_MOST_ACTIVE, candidates, points)
    overlap = _products(basis, target)
    energy = 0.0
    for value in target:
        energy += value * value
    gram = np.zeros((most, candidates))  # each active function against every candidate
    whitened = np.zeros((most, candidates))
    root = np.zeros((most, most))
    covariance = np.zeros((most, most))
    active, precision, mean = np.zeros(most, np.int64), np.zeros(most), np.zeros(most)
    sparsity, quality = np.zeros(candidates), np.zeros(candidates)
    place = np.full(candidates, -1)
    barred = np.zeros(candidates)
    size, beta = int(np.int64(0)), 10.0  # a literal size would make numba compile _posterior twice
    for step in range(_MOST_STEPS + 1):
        _posterior(gram, overlap, active, precision, size, beta, root, covariance, mean)
        if step == _MOST_STEPS:
            break
        for i in range(candidates):
            sparsity[i], quality[i] = beta, beta * overlap[i]
        for a in range(size):
            for i in range(candidates):
                whitened[a, i] = 0.0
            for b in range(a + 1):
                for i in range(candidates):
                    whitened[a, i] += root[a, b] * gram[b, i]
            for i in range(candidates):
                sparsity[i] -= (beta * whitened[a, i]) ** 2
                quality[i] -= beta * gram[a, i] * mean[a]
        best, best_gain, best_precision = -1, _LEAST_GAIN, 0.0
        for i in range(candidates):
            a = place[i]
            s, q, now = sparsity[i], quality[i], 0.0
            if a >= 0:
                s, q = 1 / covariance[a, a] - precision[a], mean[a] / covariance[a, a]
                now = 0.5 * (q * q / (precision[a] + s) - np.log1p(s / precision[a]))
            elif size == most or barred[i] > 0 or q * q <= s:
                continue
            if not s > 1e-10 * beta:
                continue
            wanted = max(s * s / (q * q - s), _LEAST_RIDGE * beta) if q * q > s else np.inf
            gain = (0.5 * (q * q / (wanted + s) - np.log1p(s / wanted)) if q * q > s else 0.0) - now
            if gain > best_gain:
                best, best_gain, best_precision = i, gain, wanted
        if best < 0 or step % 5 == 4:
            residual, determined = energy, 0.0
            for a in range(size):
                residual -= mean[a] * (overlap[active[a]] + precision[a] * mean[a] / beta)
                determined += 1 - precision[a] * covariance[a, a]
            renewed = 1 / max(residual / max(points - determined, 1.0), _LEAST_VARIANCE)
            if best < 0 and abs(np.log(renewed / beta)) < 1e-3:
                break
            beta = renewed
            for a in range(size):
                precision[a] = max(precision[a], _LEAST_RIDGE * beta)
        elif place[best] < 0:
            column = _products(basis, basis[best])
            for i in range(candidates):
                gram[size, i] = column[i]
                barred[i] += column[i] > _ALIGNED  # a near twin would make the posterior singular
            active[size], precision[size], place[best] = best, best_precision, size
            size += 1
        elif best_precision < np.inf:
            precision[place[best]] = best_precision
        else:
            a = place[best]
            size -= 1
            for i in range(candidates):
                barred[i] -= gram[a, i] > _ALIGNED
                gram[a, i] = gram[size, i]
            active[a], precision[a] = active[size], precision[size]
            place[active[a]] = a
            place[best] = -1
    return active[:size], mean[:size], covariance[:size, :size], 1 / beta


@kernel
def _products(basis: Floats, vector: Floats) -> Floats:
    products = np.zeros(len(basis))
    for i in range(len(basis)):
        total = 0.0
        for n in range(len(vector)):
            total += basis[i, n] * vector[n]
        products[i] = total
    return products


@kernel
def _posterior(
    gram: Floats,
    overlap: Floats,
    active: Ints,
    precision: Floats,
    size: int,
    beta: float,
    root: Floats,
    covariance: Floats,
    mean: Floats,
) -> None:
    """Fill in Σ = (A + βΦᵀΦ)⁻¹ = rootᵀ·root and μ = βΣΦᵀt for the active functions."""
    lower = covariance  # its space holds the Cholesky factor until the factor is inverted
    for a in range(size):
        for b in range(a + 1):
            total = beta * gram[a, active[b]] + (precision[a] if a == b else 0.0)
            for c in range(b):
                total -= lower[a, c] * lower[b, c]
            lower[a, b] = np.sqrt(max(total, 1e-12 * beta)) if a == b else total / lower[b, b]
        for b in range(a + 1):
            total = 1.0 if a == b else 0.0
            for c in range(b, a):
                total -= lower[a, c] * root[c, b]
            root[a, b] = total / lower[a, a]
    for a in range(size):
        mean[a] = 0.0
        for b in range(size):
            total = 0.0
            for c in range(max(a, b), size):
                total += root[c, a] * root[c, b]
            covariance[a, b] = total
            mean[a] += beta * total * overlap[active[b]]
