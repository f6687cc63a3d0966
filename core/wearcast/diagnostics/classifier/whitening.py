"""The regularised covariance of a few sensors, as the matrix that turns readings into distances."""

import math

from wearcast._jit import kernel
from wearcast._types import Floats, Ints

AUTOMATIC = -1.0
_LEAST_SHRINKAGE = 1e-8


@kernel
def whiten(
    deviation: Floats, correlation: Floats, rows: Floats, columns: Ints, shrinkage: float, out: Floats
) -> float:
    """Put W, with WᵀW = Σ⁻¹, in the lower triangle of ``out``, and return ln|Σ|.

    Correlations shrink by the factor 1 − λ. With k sensors and n rows the automatic λ is k³/(k³ + n³):
    next to nothing while rows are plenty, and a half where the sample covariance turns singular.
    """
    size = len(columns)
    if shrinkage < 0:
        fewest = math.inf
        for column in columns:
            if 1 < rows[column] < fewest:
                fewest = rows[column]
        ratio = size / fewest
        shrinkage = ratio * ratio * ratio / (1 + ratio * ratio * ratio)
    if shrinkage < _LEAST_SHRINKAGE:
        shrinkage = _LEAST_SHRINKAGE
    i = 0
    while i < size:  # Cholesky, with the reciprocal of each pivot on the diagonal
        pivot = 1.0
        for j in range(i):
            entry = (1 - shrinkage) * correlation[columns[i], columns[j]]
            for m in range(j):
                entry -= out[i, m] * out[j, m]
            out[i, j] = entry * out[j, j]
            pivot -= out[i, j] * out[i, j]
        if pivot < shrinkage / 2:
            # Correlations taken from different rows can contradict each other. Trust them less.
            shrinkage = 2 * shrinkage + 1e-3 if shrinkage < 0.49 else 1.0
            i = 0
        else:
            out[i, i] = 1 / math.sqrt(pivot)
            i += 1
    log_determinant = 0.0
    for j in range(size):  # invert in place, a column at a time
        for i in range(j + 1, size):
            entry = 0.0
            for m in range(j, i):
                entry -= out[i, m] * out[m, j]
            out[i, j] = entry * out[i, i]
        scale = 1 / deviation[columns[j]]
        for i in range(j, size):
            out[i, j] *= scale
        log_determinant -= 2 * math.log(out[j, j])
    return log_determinant
