"""The Pearson system: the one density that goes with four moments."""

import math

import numpy as np
from scipy import special

from wearcast.design.analysis.estimate import Moments


def pearson_above(moments: Moments, value: float) -> float:
    """P(X > value)."""
    x, skewness = (value - moments.mean) / moments.sd, moments.skewness
    above, below = _tails(x if skewness >= 0 else -x, abs(skewness), moments.kurtosis)
    return float(above if skewness >= 0 else below)


def _tails(x: float, skewness: float, kurtosis: float) -> tuple[float, float]:
    """Above and below x, for a standardised density that leans right: p′/p = −(dx + b) / (a + bx + cx²)."""
    squared = skewness**2
    kurtosis = max(kurtosis, squared + 1 + 1e-9)  # no distribution has less
    a, b = 4 * kurtosis - 3 * squared, skewness * (kurtosis + 3)
    c, d = 2 * kurtosis - 3 * squared - 6, 10 * kurtosis - 12 * squared - 18
    if abs(c) < 1e-6 and skewness < 1e-3:
        return special.ndtr(-x), special.ndtr(x)
    if abs(c) < 1e-7:  # type III, a gamma
        shape = 4 / squared
        y = max(shape + x * math.sqrt(shape), 0)
        return special.gammaincc(shape, y), special.gammainc(shape, y)
    spread = b * b - 4 * a * c
    if abs(spread) < 1e-7 * b * b:  # type V, an inverse gamma
        shape = d / c - 1
        y = (shape - 1) / max(1 + x / math.sqrt(shape - 2), 1e-300)
        return special.gammainc(shape, y), special.gammaincc(shape, y)
    if spread < 0:
        return _unbounded_tails(x, -b / (2 * c), math.sqrt(-spread) / (2 * c), d / (2 * c), -b / d)
    near = -2 * a / (b + math.sqrt(spread))
    far = a / (c * near)
    near_power, far_power = -(d * near + b) / (c * (near - far)), -(d * far + b) / (c * (far - near))
    if c < 0:  # types I and II, a beta between the roots
        shapes, y = (near_power + 1, far_power + 1), min(max((x - near) / (far - near), 0), 1)
    else:  # type VI, a beta prime above the nearer root
        shapes, y = (near_power + 1, d / c - 1), (x - near) / (x - far) if x > near else 0
    return special.betaincc(*shapes, y), special.betainc(*shapes, y)


def _unbounded_tails(x: float, centre: float, width: float, power: float, mode: float) -> tuple[float, float]:
    """Types IV and VII have no closed form. Each tail is integrated in steps that grow away from x."""

    def log_density(points: np.ndarray) -> np.ndarray:
        y, peak = (points - centre) / width, (mode - centre) / width
        turn = np.arctan2(y - peak, 1 + y * peak)
        logs: np.ndarray = power * (2 * peak * turn - np.log1p((y - peak) * (y + peak) / (1 + peak**2)))
        return logs

    def outwards(start: float, side: int) -> float:
        logs = np.arange(-30, 12, 0.02)
        return float(0.02 * np.exp(log_density(start + side * np.exp(logs)) + logs).sum())

    x = min(max(x, -1e30), 1e30)
    tail = outwards(x, 1 if x > mode else -1) / (outwards(mode, 1) + outwards(mode, -1))
    return (tail, 1 - tail) if x > mode else (1 - tail, tail)
