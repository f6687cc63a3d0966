"""A design problem."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.conditional import require_distinct
from wearcast.design.analysis.samples import Samples, as_groups, crossed, first_time
from wearcast.design.inputs import Given, Inputs, as_inputs
from wearcast.design.limit_state import LimitState, UndefinedError, bind


@dataclass(frozen=True, slots=True)
class Variable:
    """The range of one design variable, in its own unit.

    Parameters
    ----------
    low : float
        The least value.
    high : float
        The greatest value.
    start : float
        Where the search starts. By default that is the middle.

    Raises
    ------
    InputError
        If the range is empty or not finite, or the start is outside it.

    Examples
    --------
    >>> from wearcast.design import Variable
    >>> Variable(low=1, high=9, start=4)
    Variable(low=1, high=9, start=4)
    """

    low: float
    high: float
    start: float | None = None

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"a variable needs a finite low below its high, not {self.low} and {self.high}")
        if self.start is not None and not self.low <= self.start <= self.high:
            raise InputError(f"the start, {self.start}, is outside the range {self.low} to {self.high}")


@dataclass(frozen=True, slots=True)
class Problem:
    """A design problem: to make an objective as small as the constraints allow.

    The objective and the constraints are formulas or functions, as for `monte_carlo`. They take variables,
    inputs, samples and ``time`` by name.

    Parameters
    ----------
    variables : mapping of str to Variable
        What the designer may choose.
    objective : str or callable
        What to minimise, such as a mass or a cost. It is taken at the inputs' means, and at the worst of the
        samples.
    constraints : mapping of str to str or callable
        The limit states, by name.
    inputs : Inputs, dict or callable
        The inputs that have a distribution or are constant. Where they depend on the design or on time, give
        a function of those that returns them.
    samples : Samples or sequence of Samples
        The inputs that are known only by measurements.
    time : float
        The time at which the constraints must hold. By default it is the first at which samples were
        measured, or else 0.

    Examples
    --------
    >>> from wearcast.design import Normal, Problem, Variable, optimise
    >>> inputs = {"load": Normal(99, 9)}
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, inputs)
    >>> round(optimise(rod).design["area"], 2)  # at the mean load
    1.98
    """

    variables: Mapping[str, Variable]
    objective: LimitState
    constraints: Mapping[str, LimitState]
    inputs: Given | Callable[..., Given] = field(default_factory=dict)
    samples: Samples | Sequence[Samples] = ()
    time: float | None = None


class Space:
    """A problem with its names resolved, and its variables scaled to the unit box."""

    def __init__(self, problem: Problem, at_means: bool) -> None:
        if not problem.variables or not all(isinstance(v, Variable) for v in problem.variables.values()):
            raise InputError("a design problem needs variables, each a Variable(low, high)")
        self._problem, self._at_means = problem, at_means
        self._low, self._high = np.array([(v.low, v.high) for v in problem.variables.values()], dtype=float).T
        self.width = self._high - self._low
        self.start = np.array(
            [
                0.5 if v.start is None else (v.start - v.low) / (v.high - v.low)
                for v in problem.variables.values()
            ]
        )
        self.groups = as_groups(problem.samples)
        self.time = first_time(self.groups) if problem.time is None else problem.time
        self.sampled = tuple(name for group in self.groups for name in group.values)
        self.sets = lru_cache(maxsize=None)(self._sets)
        self._cached_inputs = lru_cache(maxsize=256)(self._inputs)
        first = self.inputs(self.start, self.time)
        require_distinct(first.names, self.sampled)
        self.random = tuple(first._random)
        names = (*first.names, *self.sampled)
        self._objective = bind(problem.objective, names, "the objective")
        self.constraints = {
            name: bind(g, names, f"constraint {name}") for name, g in problem.constraints.items()
        }

    def design(self, x: Floats) -> dict[str, float]:
        values = np.clip(self._low + x * self.width, self._low, self._high)
        return dict(zip(self._problem.variables, values.tolist(), strict=True))

    def inputs(self, x: Floats, time: float) -> Inputs:
        """With the design and the time among the constants."""
        return self._cached_inputs(tuple(self.design(x).values()), time)

    def objective(self, x: Floats) -> float:
        sets, count = self.sets(self.time) if set(self.sampled) & set(self._objective.names) else ({}, 1)
        return float(self._objective.finite({**self.inputs(x, self.time).means(), **sets}, (count,)).max())

    def _inputs(self, design: tuple[float, ...], time: float) -> Inputs:
        known = dict(zip(self._problem.variables, design, strict=True)) | {"time": time}
        given = self._problem.inputs
        try:
            if callable(given):
                given = given(**{name: known[name] for name in bind(given, known, "the inputs").names})
            inputs = as_inputs(given)
        except InputError as error:
            point = ", ".join(f"{name} = {value:g}" for name, value in known.items())
            raise UndefinedError(f"{error} (at {point})") from None
        require_distinct(inputs.names, tuple(self._problem.variables), ("time",))
        return Inputs(inputs.means() | known) if self._at_means else inputs._with(known)

    def _sets(self, time: float) -> tuple[dict[str, Floats], int]:
        if not self._at_means:
            return crossed(self.groups, time)
        rows = [(group.values, group._rows(time)) for group in self.groups]
        return {name: v[at].mean(keepdims=True) for values, at in rows for name, v in values.items()}, 1


def derivatives(function: Callable[[Floats], Floats | float], x: Floats) -> Floats:
    """Central differences that stay inside the unit box. The last axis is the variables'."""
    columns = []
    for axis, step in enumerate(1e-6 * np.eye(len(x))):
        up, down = np.minimum(x + step, 1), np.maximum(x - step, 0)
        columns.append((np.asarray(function(up)) - function(down)) / (up - down)[axis])
    return np.stack(columns, axis=-1)
