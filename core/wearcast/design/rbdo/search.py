"""The search for the best design: sequential quadratic programming from several starts."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.limit_state import UndefinedError
from wearcast.design.rbdo.margins import Margin, margin_of
from wearcast.design.rbdo.problem import Space, derivatives
from wearcast.design.rbdo.requirements import Requirement

_ROUGH = 1e-6  # the tolerance while starts are compared
_ITERATIONS = 100
_RESCALINGS = 12
_HALVINGS = 24
_UNDEFINED = 1e6  # the scaled value of a design that can't be evaluated: the step is then shortened


class Found(NamedTuple):
    """The best design, in the unit box; or, if not ``feasible``, the one that comes nearest."""

    x: Floats
    margins: list[Margin]
    feasible: bool


class Search:
    def __init__(self, space: Space, requirements: list[Requirement], allowed: list[float]) -> None:
        self._space = space

        @lru_cache(maxsize=2)
        def margins(key: bytes) -> list[Margin]:
            pairs = zip(requirements, allowed, strict=True)
            return [margin_of(space, requirement, most, np.frombuffer(key)) for requirement, most in pairs]

        self._margins: Callable[[Floats], list[Margin]] = lambda x: margins(np.clip(x, 0, 1).tobytes())

    def best(self, starts: int, done: Callable[[int], None]) -> Found:
        from scipy.stats import qmc

        others = qmc.Halton(len(self._space.start), seed=0).random(starts - 1)
        ends, errors = [], []
        for number, start in enumerate([self._space.start, *others]):
            done(number)
            try:
                x = self._step(start, _ROUGH)[0]
                if self._violation(x) > 1e-5 and self._violation(x := self._restore(start)) <= 1e-5:
                    x = self._step(x, _ROUGH)[0]
                violation = self._violation(x)
                ends.append((violation if violation > 1e-5 else 0, self._space.objective(x), number, x))
            except UndefinedError as error:
                errors.append(error)
        if not ends:
            raise errors[0]
        violation, _, _, x = min(ends)
        if violation:
            return Found(x, self._margins(x), False)
        # The scales were those of the start. Go again until the answer stands.
        for tolerance in (*[1e-9] * _RESCALINGS, 1e-8, 1e-7, 1e-6):
            before, (x, converged) = x, self._step(x, tolerance)
            if converged and self._violation(x) == 0 and self._gain(before, x) < 1e-4:
                return Found(x, self._margins(x), True)
        raise InputError(
            "the search for the optimum did not converge; the functions may not be smooth, the variables' "
            "ranges far too wide, or the constraints leave no room between them"
        )

    def _step(self, start: Floats, tolerance: float) -> tuple[Floats, bool]:
        """A descent that never trades a feasible design for one that is far from it.

        A steep constraint is many decades larger at the start than where it binds. Scaled as at the start,
        it looks met well past that point, so the descent is walked back to where it binds.
        """
        x, converged = self._descend(start, tolerance)
        if self._is_feasible(x, 1e-5) or not self._is_feasible(start, 1e-5):
            return x, converged
        return self._boundary(start, x), False

    def _boundary(self, inside: Floats, outside: Floats) -> Floats:
        """By bisection, which needs only the margins' signs, and so no scale."""
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self._is_feasible(middle) else (inside, middle)
        return inside

    def _is_feasible(self, x: Floats, tolerance: float = 0.0) -> bool:
        with suppress(UndefinedError):
            met = all(margin.values[0] <= 0 for margin in self._margins(x))
            return met or (tolerance > 0 and self._violation(x) <= tolerance)
        return False

    def _descend(self, start: Floats, tolerance: float) -> tuple[Floats, bool]:
        from scipy import optimize

        unit, scales = self._objective_scale(start), self._scales(start)
        base = self._space.objective(start)

        def cost(x: Floats) -> float:
            with suppress(UndefinedError):
                return (self._space.objective(x) - base) / unit
            return _UNDEFINED

        def cost_gradient(x: Floats) -> Floats:
            return derivatives(self._space.objective, np.clip(x, 0, 1)) / unit

        def slack(x: Floats) -> Floats:
            return -self._scaled(x, scales) - 3 * tolerance  # aim inside, so that rounding leaves it met

        def slack_gradient(x: Floats) -> Floats:
            return -self._gradients(x) / scales[:, None]

        result = optimize.minimize(
            cost,
            start,
            jac=cost_gradient,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[{"type": "ineq", "fun": slack, "jac": slack_gradient}] if len(scales) else [],
            options={"maxiter": _ITERATIONS, "ftol": tolerance},
        )
        x = np.clip(result.x, 0, 1)
        if result.success:
            return x, True
        # SLSQP also gives up at an optimum, when rounding stops its line search. Check for one directly.
        sides = np.eye(len(x))
        binding = np.vstack(
            [slack_gradient(x)[slack(x) < 1e-5], sides[x < 1e-9], -sides[x > 1 - 1e-9], 0 * x]
        )
        return x, optimize.nnls(binding.T, cost_gradient(x))[1] < 1e-3

    def _restore(self, start: Floats) -> Floats:
        """The design that breaks the constraints least, whatever its cost."""
        from scipy import optimize

        scales = self._scales(start)

        def broken(x: Floats) -> Floats:
            return np.maximum(self._scaled(x, scales) + 1e-6, 0)

        def gradient(x: Floats) -> Floats:
            slopes: Floats = self._gradients(x) * ((broken(x) > 0) / scales)[:, None]
            return slopes

        x: Floats = optimize.least_squares(
            broken, start, gradient, (0, 1), "dogbox", gtol=1e-14, max_nfev=60
        ).x
        if self._is_feasible(x, 1e-5):
            return x
        # On the flat side of a steep constraint the slope tells no distance, and may round to zero.
        downhill, axes = -broken(x) @ gradient(x), np.eye(len(x))
        for way in downhill / (np.abs(downhill).max() or 1), *axes, *-axes:
            for length in 1 / 64, 1 / 8, 1:
                if self._is_feasible(further := np.clip(x + length * way, 0, 1)):
                    return self._boundary(further, x)
        return x

    def _scaled(self, x: Floats, scales: Floats) -> Floats:
        with suppress(UndefinedError):
            return np.concatenate([[], *(margin.values for margin in self._margins(x))]) / scales
        return np.full(len(scales), _UNDEFINED)

    def _gradients(self, x: Floats) -> Floats:
        return np.vstack([np.zeros((0, len(x))), *(margin.gradient for margin in self._margins(x))])

    def _scales(self, x: Floats) -> Floats:
        """For each margin, roughly its change across the box."""
        scales = [np.full(len(margin.values), margin_scale(margin)) for margin in self._margins(x)]
        return np.concatenate([[], *scales])

    def _violation(self, x: Floats) -> float:
        margins = self._margins(x)
        return max((m.values[0] / margin_scale(m) for m in margins if m.values[0] > 0), default=0.0)

    def _objective_scale(self, x: Floats) -> float:
        """From steps that are long enough to see the objective change even at its minimum."""
        base, changes = self._space.objective(x), [0.0]
        for step in 1e-3 * np.vstack([np.eye(len(x)), -np.eye(len(x))]):
            with suppress(UndefinedError):
                changes.append(abs(self._space.objective(np.clip(x + step, 0, 1)) - base) / 1e-3)
        return max(changes) or 1.0

    def _gain(self, before: Floats, after: Floats) -> float:
        return abs(self._space.objective(before) - self._space.objective(after)) / self._objective_scale(
            after
        )


def margin_scale(margin: Margin) -> float:
    return max(float(np.linalg.norm(margin.gradient[0])), abs(float(margin.values[0]))) or 1.0
