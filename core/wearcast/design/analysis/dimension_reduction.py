"""Eigenvector dimension reduction (EDR): a reliability from 2n + 1 or 4n + 1 evaluations."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.estimate import Estimate, Moments, prepared
from wearcast.design.distributions import Distribution
from wearcast.design.inputs import Given, Inputs
from wearcast.design.limit_state import Bound, LimitState

_NODES, _WEIGHTS = hermegauss(41)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def edr(limit_state: LimitState, inputs: Given, *, per_axis: int = 4) -> Estimate:
    """Estimate a failure probability from very few evaluations, by eigenvector dimension reduction (EDR).

    It treats the limit state as a sum of one curve for each input, and fits a Pearson density to its four
    moments. Interactions between inputs are left out, and four moments say little about a far tail.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.
    per_axis : {2, 4}
        The evaluations for each random input, beside the one at the means.

    Returns
    -------
    Estimate
        The probability, and the moments of the limit state.

    Raises
    ------
    InputError
        If the limit state uses an unknown name, or is flat along every input.

    Examples
    --------
    >>> from wearcast.design import Normal, edr
    >>> inputs = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> estimate = edr("load <= strength", inputs)
    >>> round(estimate.failure_probability, 5), estimate.evaluations
    (0.00135, 9)
    """
    return reduced(*prepared(limit_state, inputs), per_axis)[0]


def reduced(function: Bound, inputs: Inputs, per_axis: int) -> tuple[Estimate, Floats]:
    """The estimate, and a unit vector whose product with another limit state's is their correlation."""
    if per_axis not in (2, 4):
        raise InputError(f"EDR takes 2 or 4 points on each axis, not {per_axis}")
    size = len(inputs._random)
    offsets = np.delete(hermegauss(per_axis + 1)[0], per_axis // 2)
    centre = np.linalg.solve(inputs._factor, [_score_of_mean(each) for each in inputs._random.values()])
    u = centre[:, None] + np.hstack([np.zeros((size, 1)), np.kron(np.eye(size), offsets)])
    values = function.finite(inputs._at(u), u.shape[1:])
    curves = np.empty((size, len(_NODES)))
    for axis, distribution in enumerate(inputs._random.values()):
        sampled, wanted = centre[axis] + np.r_[0, offsets], _NODES
        if axis not in inputs._tied:  # in the input's own units, a polynomial is interpolated exactly
            sampled, wanted = distribution.from_normal(sampled), distribution.from_normal(wanted)
        rises = values[1 + axis * per_axis :][:per_axis] - values[0]
        curves[axis] = _interpolated(sampled, np.r_[0, rises], wanted)
    means = curves @ _WEIGHTS
    if not 0 < (scale := np.abs(values - values[0]).max()) < np.inf:
        raise InputError(f"{function.label} is flat along every axis, so EDR can't see it; use Monte Carlo")
    curves = (curves - means[:, None]) / scale
    second, third, fourth = (curves**power @ _WEIGHTS for power in (2, 3, 4))
    variance = second.sum()  # cumulants of independent terms add
    moments = Moments(
        float(values[0] + means.sum()),
        float(scale * np.sqrt(variance)),
        float(third.sum() / variance**1.5),
        float(3 + (fourth - 3 * second**2).sum() / variance**2),
    )
    shares = dict(zip(inputs._random, (second / variance).tolist(), strict=True))
    estimate = Estimate(
        pearson_above(moments, 0), len(values), importance=None if inputs._tied else shares, moments=moments
    )
    return estimate, (curves * np.sqrt(_WEIGHTS / variance)).ravel()


def _interpolated(places: Floats, values: Floats, wanted: Floats) -> Floats:
    """The polynomial through the points, continued as a parabola: a quartic would invent heavy tails."""
    curve = Polynomial.fit(places, values, len(places) - 1)
    inside = np.clip(wanted, places.min(), places.max())
    beyond = wanted - inside
    result: Floats = curve(inside) + beyond * (curve.deriv()(inside) + beyond * curve.deriv(2)(inside) / 2)
    return result


def _score_of_mean(distribution: Distribution) -> float:
    from scipy import optimize

    return float(optimize.brentq(lambda z: distribution.from_normal(z) - distribution.mean, -1, 20))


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
