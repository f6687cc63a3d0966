"""Han's loop: measure where it matters most, until the samples support a design (Han 2013, §4.4)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._types import Progress, no_progress
from wearcast.design.analysis.conditional import columns
from wearcast.design.analysis.samples import Samples, as_groups
from wearcast.design.rbdo.optimisation import Optimum, optimise
from wearcast.design.rbdo.problem import Problem
from wearcast.design.rbdo.requirements import Targets

Measure: TypeAlias = Callable[[tuple[str, ...], float | None], Mapping[str, float]]
"""Given the inputs to measure on one specimen, and the time if they age, it returns their values."""


@dataclass(frozen=True, slots=True)
class Measurement:
    """One specimen that `augment` had measured.

    Attributes
    ----------
    values : dict of str to float
        The value of each input that was measured.
    time : float or None
        The time at which it was measured, for inputs that change with age.
    accepted : bool
        Whether it joined the samples. Only the Metropolis filter rejects any.

    Examples
    --------
    >>> from wearcast.design import Problem, Samples, Target, Variable, augment
    >>> load = Samples({"load": [96, 101, 99, 104, 92]})
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, samples=load)
    >>> target = Target(0.8, confidence=0.8)
    >>> result = augment(rod, target, measure=lambda names, time: {"load": 100.0}, starts=1)
    >>> result.measurements[0]
    Measurement(values={'load': 100.0}, time=None, accepted=True)
    """

    values: dict[str, float]
    time: float | None
    accepted: bool


@shown
@dataclass(frozen=True, slots=True)
class Augmented:
    """Where the loop of `augment` ended.

    Attributes
    ----------
    optimum : Optimum
        The last result of optimising.
    problem : Problem
        The problem with its enlarged samples.
    measurements : tuple of Measurement
        Every measurement that was taken.
    stopped : str or None
        Why the loop ended, if it ended with no design.

    Examples
    --------
    >>> from wearcast.design import Problem, Samples, Target, Variable, augment
    >>> load = Samples({"load": [96, 101, 99, 104, 92]})
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, samples=load)
    >>> augment(rod, Target(0.9, 0.9), lambda names, time: {"load": 100.0}, budget=1, starts=1).stopped
    'the budget of 1 measurements is spent'
    """

    optimum: Optimum
    problem: Problem
    measurements: tuple[Measurement, ...]
    stopped: str | None

    def _facts(self) -> dict[str, object]:
        return {
            "design": self.optimum.design,
            "measurements": len(self.measurements),
            "stopped": self.stopped,
        }


def augment(
    problem: Problem,
    target: Targets,
    measure: Measure,
    *,
    budget: int = 100,
    metropolis: bool = False,
    seed: int = 0,
    starts: int = 4,
    progress: Progress = no_progress,
) -> Augmented:
    """Optimise, take one measurement as advised, and repeat until the samples support a design (Han 2013).

    Parameters
    ----------
    problem : Problem
        A problem that has samples.
    target : Target, or mapping of str to Target
        One target for all the constraints, or one for each by name.
    measure : callable
        Called as ``measure(names, time)`` with the inputs to measure on one specimen, and the time if they
        change with age. It returns their values by name.
    budget : int
        The most measurements to take.
    metropolis : bool
        Whether to use Han's filter, which rejects measurements at random, the more often the further they lie
        from the earlier ones. That hides the very tails that cause failures.
    seed : int
        The seed of the random numbers. The same seed gives the same result.
    starts : int
        The number of points from which each local search starts.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.

    Returns
    -------
    Augmented
        The last optimum and every measurement, which are handed back even if a later step fails.

    Raises
    ------
    InputError
        If the problem can't be optimised to begin with.

    Examples
    --------
    >>> from wearcast.design import Problem, Samples, Target, Variable, augment
    >>> load = Samples({"load": [96, 101, 99, 104, 92]})
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, samples=load)
    >>> target = Target(0.8, confidence=0.8)
    >>> result = augment(rod, target, measure=lambda names, time: {"load": 100.0}, starts=1)
    >>> len(result.measurements), round(result.optimum.design["area"], 2)
    (2, 2.08)
    """
    generator = np.random.default_rng(seed)
    optimum, taken = optimise(problem, target, starts=starts), list[Measurement]()
    while advice := optimum.advice:
        if len(taken) >= budget:
            return Augmented(optimum, problem, tuple(taken), f"the budget of {budget} measurements is spent")
        progress("Measuring", len(taken), min(budget, len(taken) + advice.count))
        names, time = (advice.parameter, *advice.together_with), advice.times[0] if advice.times else None
        try:
            values = _checked(measure(names, time), names)
            groups = as_groups(problem.samples)
            accepted = not metropolis or generator.random() <= _acceptance(
                groups, advice.parameter, values, time
            )
            taken.append(Measurement(values, time, accepted))
            if accepted:
                problem = replace(problem, samples=tuple(_extended(group, values, time) for group in groups))
                optimum = optimise(problem, target, starts=starts)
        except InputError as error:  # measurements are dear: hand back those that were taken
            return Augmented(optimum, problem, tuple(taken), str(error))
    return Augmented(optimum, problem, tuple(taken), None)


def _checked(values: Mapping[str, float], names: tuple[str, ...]) -> dict[str, float]:
    if missing := [name for name in names if name not in values]:
        raise InputError(f"the measurement lacks {', '.join(missing)}")
    return {name: float(value[0]) for name, value in columns({name: values[name] for name in names}).items()}


def _extended(group: Samples, values: dict[str, float], time: float | None) -> Samples:
    if not group.values.keys() <= values.keys():
        return group
    longer = {name: np.append(known, values[name]) for name, known in group.values.items()}
    return Samples(longer, None if group.time is None else np.append(group.time, time or 0.0))


def _acceptance(
    groups: tuple[Samples, ...], name: str, values: dict[str, float], time: float | None
) -> float:
    """Eq. 4.11, for a normal fitted to the earlier values at that time. A symmetric proposal cancels."""
    group = next(group for group in groups if name in group.values)
    earlier = group.values[name] if group.time is None else group.values[name][group.time == time]
    if len(earlier) < 3 or not (spread := earlier.std(ddof=1)):
        return 1.0
    current, candidate = (np.array([earlier[-1], values[name]]) - earlier.mean()) / spread
    return float(np.exp(min(0, (current**2 - candidate**2) / 2)))
