"""Eigenvector dimension reduction (EDR): a reliability from 2n + 1 or 4n + 1 evaluations."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.hermite_e import hermegauss

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.estimate import Estimate, Moments, prepared
from wearcast.design.analysis.pearson import pearson_above
from wearcast.design.distributions import Distribution
from wearcast.design.inputs import Given, Inputs
from wearcast.design.limit_state import Bound, LimitState

_NODES, _WEIGHTS = hermegauss(41)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def edr(limit_state: LimitState, inputs: Given, *, per_axis: int = 4) -> Estimate:
    """Treats the limit state as a sum of one curve an axis, and fits a Pearson density to its moments.

    ``per_axis`` is 2 or 4, the evaluations on each axis beside the one at the means. Interactions between
    inputs are left out, and four moments say little about a far tail.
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
