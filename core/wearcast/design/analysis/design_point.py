"""The first- and second-order reliability methods (FORM and SORM), which look at the likeliest failure."""

from dataclasses import replace

import numpy as np
from scipy import special

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.estimate import Estimate, prepared
from wearcast.design.inputs import Given, Inputs
from wearcast.design.limit_state import Bound, LimitState

_STEPS = 300
_FURTHEST = 37.0  # beyond it, the normal distribution's tail is too small for a float


def form(limit_state: LimitState, inputs: Given) -> Estimate:
    """Estimate a failure probability by the first-order reliability method (FORM).

    It finds the likeliest failure, and replaces the limit state by its tangent plane there. That takes few
    evaluations however small the probability is, and is exact for a linear limit state of normal inputs.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.

    Returns
    -------
    Estimate
        The probability, the design point and each input's importance.

    Raises
    ------
    InputError
        If the limit state uses an unknown name or no random input, or no design point is found.

    Examples
    --------
    >>> from wearcast.design import Normal, form
    >>> inputs = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> round(form("load <= strength", inputs).index, 6)
    3.0
    """
    return DesignPoint(*prepared(limit_state, inputs)).first_order()


def sorm(limit_state: LimitState, inputs: Given) -> Estimate:
    """Estimate a failure probability by the second-order reliability method (SORM).

    It corrects `form` for the curvatures at the design point, by Hohenbichler and Rackwitz's formula.

    Parameters
    ----------
    limit_state : str or callable
        What must hold, as a formula such as ``"load <= strength"``, or as a function that is above zero at
        failure. A function's parameters are the names of inputs, and it is given arrays.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.

    Returns
    -------
    Estimate
        The probability, the design point and each input's importance.

    Raises
    ------
    InputError
        If `form` would, or the limit state is too strongly curved.

    Examples
    --------
    >>> from wearcast.design import Normal, form, sorm
    >>> inputs = {"x": Normal(0, 1), "y": Normal(0, 1)}
    >>> [round(method("x + 0.1 * y^2 <= 3", inputs).failure_probability, 4) for method in (form, sorm)]
    [0.0013, 0.0023]
    """
    return DesignPoint(*prepared(limit_state, inputs)).second_order()


class DesignPoint:
    """The point of the limit surface that is nearest the origin of standard normal space."""

    def __init__(self, function: Bound, inputs: Inputs) -> None:
        self._function, self._inputs, self._evaluations = function, inputs, 0
        self._u, gradient = self._search()
        self._slope = float(np.linalg.norm(gradient))
        self.direction = gradient / self._slope
        self._index = float(self.direction @ self._u)

    def first_order(self) -> Estimate:
        point = self._inputs._at(self._u)
        shares = np.linalg.solve(self._inputs._factor.T, self.direction) ** 2
        return Estimate(
            float(special.ndtr(-self._index)),
            self._evaluations,
            design_point={name: float(point[name]) for name in self._inputs._random},
            importance=dict(zip(self._inputs._random, (shares / shares.sum()).tolist(), strict=True)),
        )

    def second_order(self) -> Estimate:
        distance, side = abs(self._index), 1 if self._index >= 0 else -1
        hazard = np.exp(-(distance**2) / 2 - special.log_ndtr(-distance)) / np.sqrt(2 * np.pi)
        factors = 1 + side * hazard * self._curvatures()
        beyond = special.ndtr(-distance) / np.sqrt(factors.prod()) if (factors > 0.01).all() else np.inf
        if not beyond < 1:
            raise InputError(f"{self._function.label} is too strongly curved for SORM; use Monte Carlo")
        return replace(self.first_order(), failure_probability=float(beyond if side > 0 else 1 - beyond))

    def _values(self, u: Floats, finite: bool = True) -> Floats:
        self._evaluations += u.shape[1]
        return (self._function.finite if finite else self._function)(self._inputs._at(u), u.shape[1:])

    def _search(self) -> tuple[Floats, Floats]:
        """Hasofer-Lind steps, shortened until a merit function falls (Zhang and Der Kiureghian's iHLRF)."""
        size = len(self._inputs._random)
        # Start a little off centre: on a symmetric problem the steps would stay on a ridge.
        u, steps = 0.05 * np.cos(1 + 2.4 * np.arange(size)), 1e-5 * np.eye(size)
        value = self._values(u[:, None])[0]
        for _ in range(_STEPS):
            up, down = self._values(u[:, None] + np.hstack([steps, -steps])).reshape(2, size)
            gradient = (up - down) / 2e-5
            if not 0 < (slope := np.linalg.norm(gradient)) < np.inf:
                break
            move = gradient / slope * (gradient @ u - value) / slope - u
            if abs(value) / slope < 1e-6 and np.linalg.norm(move) < 1e-4 * max(1, float(u @ u)) ** 0.5:
                return u + move, gradient
            move *= min(1, 3 / float(np.linalg.norm(move)))
            penalty = (2 * np.linalg.norm([u, u + move], axis=1).max() + 1) / slope
            merit, fall = (
                u @ u / 2 + penalty * abs(value),
                u @ move + penalty * np.sign(value) * gradient @ move,
            )
            for share in 0.5 ** np.arange(25):
                trial = u + share * move
                found = self._values(trial[:, None], finite=False)[0]
                if trial @ trial / 2 + penalty * abs(found) <= merit + 0.2 * share * fall:
                    break
            else:
                break
            u, value = trial, found
            if np.linalg.norm(u) > _FURTHEST:
                break
        raise InputError(
            f"the search for the design point of {self._function.label} did not converge: "
            "it may never reach zero, or not be smooth there; use Monte Carlo"
        )

    def _curvatures(self) -> Floats:
        """Positive where the limit surface bends into the failure region, and so shrinks it."""
        if (size := len(self._u) - 1) == 0:
            return np.zeros(0)
        tangents = np.linalg.svd(self.direction[None])[2][1:].T
        i, j = np.triu_indices(size)
        steps = 0.005 * (tangents[:, i] + tangents[:, j])
        values = self._values(self._u[:, None] + np.hstack([steps, -steps, np.zeros((size + 1, 1))]))
        along = (values[:-1].reshape(2, -1).sum(axis=0) - 2 * values[-1]) / 0.005**2
        own = along[i == j] / 4
        hessian = np.zeros((size, size))
        hessian[i, j] = hessian[j, i] = (along - own[i] - own[j]) / 2
        curvatures: Floats = -np.linalg.eigvalsh(hessian) / self._slope
        return curvatures
