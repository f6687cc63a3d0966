"""Design optimisation: deterministic, RBDO, Bayesian RBDO, and Bayesian RBDO with life data."""

from dataclasses import dataclass
from typing import get_args

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import frame
from wearcast._types import DataFrame, Progress, no_progress
from wearcast.design.rbdo.advice import Advice, advise
from wearcast.design.rbdo.problem import Problem, Space
from wearcast.design.rbdo.requirements import Form, Requirement, Targets, requirements_of
from wearcast.design.rbdo.search import Found, Search
from wearcast.design.rbdo.standing import Standing, standing_of


@shown
@dataclass(frozen=True, slots=True)
class Optimum:
    """If the samples can't support the target, there is no ``design`` but ``advice`` on what to measure.

    ``constraints`` then describes the advice's provisional design.
    """

    form: Form
    design: dict[str, float] | None
    objective: float | None
    constraints: tuple[Standing, ...]
    advice: Advice | None = None

    def to_frame(self) -> DataFrame:
        columns = {
            name: [getattr(each, name) for each in self.constraints]
            for name in ("constraint", "form", "margin", "active", "reliability")
        }
        return frame(columns, "constraint")

    def _facts(self) -> dict[str, object]:
        advice = self.advice and f"measure {self.advice.parameter} {self.advice.count} more times"
        return {"form": self.form, "design": self.design, "objective": self.objective, "advice": advice}


def optimise(
    problem: Problem, target: Targets = None, *, starts: int = 4, progress: Progress = no_progress
) -> Optimum:
    """The best design that a local search finds from so many ``starts``.

    ``target`` is one for all constraints, or one for each by name. With none, every input is at its mean.
    An infeasible problem, or a search that doesn't converge, is an InputError.

    >>> from wearcast.design import Normal, Target, Variable
    >>> inputs = {"load": Normal(99, 9)}
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, inputs)
    >>> round(optimise(rod, Target(0.99)).design["area"], 4)
    2.3987
    """
    if starts < 1:
        raise InputError(f"a search needs at least one start, not {starts}")
    space = Space(problem, at_means=target is None)
    requirements = requirements_of(space, target)
    form: Form = max((each.form for each in requirements), key=get_args(Form).index, default="deterministic")
    reachable = all(each.allowed is not None for each in requirements)
    # If no design is shown good enough, ask whether one would be with more samples.
    for share in (0, 0.3, 0.6, 0.9) if form in ("bayesian", "life") else (0,):
        search = Search(space, requirements, [each.relaxed(share) for each in requirements])
        found = search.best(starts, lambda done: progress("Searching", done, starts))
        if found.feasible:
            pairs = zip(requirements, found.margins, strict=True)
            standings = tuple(standing_of(space, *pair, found.x) for pair in pairs)
            if advice := None if reachable and share == 0 else advise(space, requirements, found):
                return Optimum(form, None, None, standings, advice)
            if reachable and share == 0:
                return Optimum(form, space.design(found.x), space.objective(found.x), standings)
    raise InputError(_infeasible(space, requirements, found))


def _infeasible(space: Space, requirements: list[Requirement], nearest: Found) -> str:
    broken = [
        f"{requirement.name}{' over its life' * (requirement.form == 'life')} by {margin.values[0]:.4g}"
        for requirement, margin in zip(requirements, nearest.margins, strict=True)
        if margin.values[0] > 0
    ]
    if not broken:
        return "infeasible: no number of measurements that could be taken would show the target; lower it"
    point = ", ".join(f"{name} = {value:.6g}" for name, value in space.design(nearest.x).items())
    return (
        f"infeasible: no design was found that meets every constraint. The nearest, {point}, "
        f"misses {' and '.join(broken)}. Widen the ranges, lower the target, or try more starts"
    )
