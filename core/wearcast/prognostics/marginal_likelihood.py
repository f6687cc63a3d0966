"""Tipping and Faul's (2003) fast marginal likelihood maximisation."""

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints

_MOST_ACTIVE = 48
_MOST_STEPS = 500
_LEAST_GAIN = 1e-3
_LEAST_VARIANCE = 1e-6
_ALIGNED = 1 - 1e-4
_LEAST_RIDGE = 1e-8  # of precision to noise precision: keeps the posterior well conditioned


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
