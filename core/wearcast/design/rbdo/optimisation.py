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
    """The best design that `optimise` found, or advice on what to measure before there can be one.

    Attributes
    ----------
    form : str
        The kind of problem that was solved, which is "deterministic" with no target, "rbdo" with
        distributions alone, "bayesian" with samples, or "life" with a life target.
    design : dict of str to float, or None
        The value of each variable. It is None if the samples can't support the target.
    objective : float or None
        The objective at that design.
    constraints : tuple of Standing
        How the design stands against each constraint. With no design, they describe the advice's provisional
        one.
    advice : Advice or None
        What to measure next, if there is no design.

    Examples
    --------
    >>> from wearcast.design import Normal, Problem, Target, Variable, optimise
    >>> inputs = {"load": Normal(99, 9)}
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, inputs)
    >>> optimise(rod, Target(0.99))
    Optimum(form='rbdo', design={'area': 2.399}, objective=2.399)
    """

    form: Form
    design: dict[str, float] | None
    objective: float | None
    constraints: tuple[Standing, ...]
    advice: Advice | None = None

    def to_frame(self) -> DataFrame:
        """Give a row for each constraint.

        Returns
        -------
        DataFrame
            The ``form``, ``margin``, ``active`` and ``reliability`` of each `Standing`.
        """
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
    """Find the best design that meets a reliability target (reliability-based design optimisation).

    Parameters
    ----------
    problem : Problem
        The variables, the objective, the constraints and the inputs.
    target : Target, or mapping of str to Target
        One target for all the constraints, or one for each by name. With none, every input is at its mean.
    starts : int
        The number of points from which a local search starts.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.

    Returns
    -------
    Optimum
        The design. If the samples are too few to show the target, it has advice instead.

    Raises
    ------
    InputError
        If no design meets every constraint, or the search doesn't converge.

    Examples
    --------
    >>> from wearcast.design import Normal, Problem, Target, Variable, optimise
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
