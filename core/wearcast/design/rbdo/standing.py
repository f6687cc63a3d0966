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
    """What the samples show. ``confidence_bound`` is the confidence had no trial failed.

    ``bayesian_reliability`` is the reliability shown at ``confidence_wanted``; None for a life target.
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
    """One constraint, in one form. ``margin`` is in its own units, and an ``active`` one limits the design.

    ``reliability`` is the mean chance of passing a trial. ``sensitivity`` is the slope of the reliability
    index by each variable; with samples, of the index of the posterior's mean (Wang 2010, eq. 4.21).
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
