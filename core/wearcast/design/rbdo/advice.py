"""What to measure next, when the samples can't support the target (Han 2013, §4.4)."""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wearcast._display import shown
from wearcast._types import Floats
from wearcast.design.rbdo.problem import Space
from wearcast.design.rbdo.requirements import Requirement
from wearcast.design.rbdo.search import Found, margin_scale
from wearcast.design.rbdo.targets import LifeTarget, is_shown, size_needed

_TIMES_LISTED = 100


@shown
@dataclass(frozen=True, slots=True)
class Advice:
    """What to measure next, when the samples are too few to show a target. It is part of an `Optimum`.

    Attributes
    ----------
    constraint : str
        The constraint that is least sure to hold.
    parameter : str
        The input to measure.
    together_with : tuple of str
        The inputs to measure on the same specimens.
    count : int
        How many more measurements it takes, if new trials fail no more often than the present ones.
    times : tuple of float
        When to measure. It is empty if the input doesn't change with age. For a life target it has a new time
        for each of the first 100 measurements, the most useful first, and otherwise the one time for them
        all.
    reason : str
        Why, in words.
    provisional : dict of str to float
        The design at which that was judged, which is no result.

    Examples
    --------
    >>> from wearcast.design import Problem, Samples, Target, Variable, optimise
    >>> load = Samples({"load": [96, 101, 99, 104, 92]})
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, samples=load)
    >>> advice = optimise(rod, Target(0.9, confidence=0.9), starts=1).advice
    >>> advice.parameter, advice.count
    ('load', 16)
    """

    constraint: str
    parameter: str
    together_with: tuple[str, ...]
    count: int
    times: tuple[float, ...]
    reason: str
    provisional: dict[str, float]


def advise(space: Space, requirements: list[Requirement], found: Found) -> Advice | None:
    """For the critical constraint: the one least sure to hold or, of equals, the one nearest its limit."""
    short = []
    for place, (requirement, margin) in enumerate(zip(requirements, found.margins, strict=True)):
        target, failures = requirement.target, margin.failures()
        if target and (requirement.allowed is None or not is_shown(target, failures, requirement.size)):
            confidence = target._confidence(failures, requirement.size)
            gap = round(confidence - target._wanted(requirement.size), 9)
            short.append((gap, -margin.values[0] / margin_scale(margin), place, target, failures))
    if not short:
        return None
    _, _, place, target, failures = min(short)
    requirement = requirements[place]
    size, life = requirement.size, isinstance(target, LifeTarget)
    # Below the bound the design is still free to move, so count on no failures.
    share = 0.0 if requirement.allowed is None else failures / size
    if (needed := size_needed(target, share, size)) is None:
        return None
    unit, wanted = "times" if life else "trials", f"the confidence of {target._wanted(size):.4g}"
    if requirement.allowed is None:
        why = f"even with no failure, {size} {unit} give a confidence of {target._confidence(0, size):.4g}"
        reason = f"{why}, short of {wanted}; at least {needed} {unit} are needed"
    else:
        why = f"no design reaches {wanted} with {size} {unit}"
        reason = f"{why}; with {failures:.3g} failures in every {size}, {needed} {unit} would"
    groups = [group for group in space.groups if group.time is not None or not life]
    names = [name for group in groups for name in group.values if name in requirement.function.names]
    parameter = max(names, key=lambda name: _influence(space, requirement, found.x, name))
    if isinstance(target, LifeTarget):
        count = needed - size
        times = _new_times(requirement.times, target.horizon, min(count, _TIMES_LISTED))
    else:
        groups = [group for group in groups if parameter in group.values]
        rows = len(groups[0]._rows(space.time))
        count, times = (
            math.ceil(needed / (size // rows)) - rows,
            () if groups[0].time is None else (space.time,),
        )
    others = tuple(name for group in groups for name in group.values if name != parameter)
    return Advice(requirement.name, parameter, others, count, times, reason, space.design(found.x))


def _influence(space: Space, requirement: Requirement, x: Floats, name: str) -> float:
    """The constraint's slope by this input times the input's scatter, so that units don't decide."""
    changes = []
    for time in requirement.times:
        sets, count = space.sets(time)
        if not (spread := sets[name].std()):
            changes.append(
                math.inf if len(requirement.times) == 1 else 0.0
            )  # nothing is known of its scatter
            continue
        point = {**space.inputs(x, time).means(), **sets}
        moved = requirement.function(point | {name: sets[name] + 1e-4 * spread}, (count,))
        changes.append(float(np.nan_to_num(np.abs(moved - requirement.function(point, (count,)))).mean()))
    return max(changes)


def _new_times(times: tuple[float, ...], horizon: float, count: int) -> tuple[float, ...]:
    """The end of the horizon if nothing was measured so late, then the middles of the longest gaps."""
    new = [times[0] + horizon] if times[0] + horizon > times[-1] else []
    gaps = [(early - late, early, late) for early, late in pairwise([*times, *new])]
    heapq.heapify(gaps)
    while len(new) < count:
        _, early, late = heapq.heappop(gaps)
        new.append(middle := (early + late) / 2)
        heapq.heappush(gaps, (early - middle, early, middle))
        heapq.heappush(gaps, (middle - late, middle, late))
    return tuple(new)
