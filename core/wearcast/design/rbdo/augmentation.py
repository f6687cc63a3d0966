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
    values: dict[str, float]
    time: float | None
    accepted: bool


@shown
@dataclass(frozen=True, slots=True)
class Augmented:
    """The last ``optimum``, the ``problem`` with its enlarged samples, and every measurement taken.

    If the loop ended with no design, ``stopped`` says why.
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
    """Optimise, take one measurement as advised, and repeat, for at most ``budget`` measurements.

    ``metropolis`` turns on Han's filter, which rejects measurements at random, the more often the further
    they lie from the earlier ones. That hides the very tails that cause failures, so it is off by default.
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
