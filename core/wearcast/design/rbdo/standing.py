"""How a design stands against each of its requirements."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearcast._display import shown
from wearcast._types import Floats
from wearcast.design.analysis.samples import measurement_counts
from wearcast.design.rbdo.margins import Margin
from wearcast.design.rbdo.problem import Space
from wearcast.design.rbdo.requirements import Form, Requirement
from wearcast.design.rbdo.search import margin_scale
from wearcast.reliability import Reliability


@shown
@dataclass(frozen=True, slots=True)
class Support:
    """What the samples show about one constraint at a design. It is the ``support`` of a `Standing`.

    Attributes
    ----------
    trials : int
        The number of trials that the samples make.
    failures : float
        How many of them fail, which may be fractional.
    measurements : int
        The number of measured rows behind them.
    independent_trials : int
        How many trials could be made with no measurement used twice.
    confidence : float
        The confidence that the target is met.
    confidence_wanted : float
        The confidence that the target asks for.
    confidence_bound : float
        The confidence that there would be had no trial failed.
    bayesian_reliability : float or None
        The reliability that is shown with the wanted confidence. It is None for a life target.

    Examples
    --------
    >>> from wearcast.design import Problem, Samples, Target, Variable, optimise
    >>> load = Samples({"load": [96, 101, 99, 104, 92]})
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, samples=load)
    >>> support = optimise(rod, Target(0.7, confidence=0.8), starts=1).constraints[0].support
    >>> support.trials, round(support.confidence, 2)
    (5, 0.88)
    """

    trials: int
    failures: float
    measurements: int
    independent_trials: int
    confidence: float
    confidence_wanted: float
    confidence_bound: float
    bayesian_reliability: float | None


@shown
@dataclass(frozen=True, slots=True)
class Standing:
    """How a design stands against one constraint, in an `Optimum`.

    Attributes
    ----------
    constraint : str
        The constraint's name.
    form : str
        The form in which it was judged, as in `Optimum`. A constraint with a life target has a standing for
        each form.
    margin : float
        The constraint's value at the target's level, in its own unit. At or below zero it is met.
    active : bool
        Whether it limits the design.
    reliability : float or None
        The mean chance of passing a trial.
    support : Support or None
        What the samples show, if it uses any.
    sensitivity : dict of str to float, or None
        The slope of the reliability index by each variable. With samples, it is that of the index of the
        posterior's mean (Wang 2010, eq. 4.21).

    Examples
    --------
    >>> from wearcast.design import Normal, Problem, Target, Variable, optimise
    >>> inputs = {"load": Normal(99, 9)}
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, inputs)
    >>> (standing,) = optimise(rod, Target(0.99)).constraints
    >>> standing.constraint, standing.active, round(standing.reliability, 3)
    ('yield', True, 0.99)
    """

    constraint: str
    form: Form
    margin: float
    active: bool
    reliability: float | None = None
    support: Support | None = None
    sensitivity: dict[str, float] | None = None


def standing_of(space: Space, requirement: Requirement, margin: Margin, x: Floats) -> Standing:
    value = float(margin.values[0])
    standing = Standing(requirement.name, requirement.form, value, value > -1e-5 * margin_scale(margin))
    if requirement.form == "deterministic":
        return standing
    trials, target = requirement.trials, requirement.target
    failures = min(margin.failures(), trials)
    standing = replace(standing, reliability=1 - failures / trials)
    if target is not None:
        size, posterior = requirement.size, Reliability().update(trials, failures)
        support = Support(
            trials,
            failures,
            *measurement_counts(space.groups, requirement.function.names, requirement.times),
            target._confidence(failures, size),
            target._wanted(size),
            target._confidence(0, size),
            None if requirement.form == "life" else posterior.bayesian_reliability(target._wanted(size)),
        )
        standing = replace(standing, support=support)
    if requirement.form == "life" or (gradient := margin.failure_gradient()) is None:
        return standing
    weight, chance = (1, failures) if target is None else (trials + 2, (failures + 1) / (trials + 2))
    if not 1e-12 < chance < 1:
        return standing
    slopes = -gradient / space.width / weight * np.sqrt(2 * np.pi) * np.exp(special.ndtri(chance) ** 2 / 2)
    return replace(standing, sensitivity=dict(zip(space.design(x), (slopes + 0.0).tolist(), strict=True)))
