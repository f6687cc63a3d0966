"""All four forms of design as one: of so many trials, at most so many may fail."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from wearcast._errors import InputError
from wearcast.design.analysis.samples import measured_times
from wearcast.design.expression import unknown_name
from wearcast.design.limit_state import Bound
from wearcast.design.rbdo.problem import Space
from wearcast.design.rbdo.targets import LifeTarget, Target, failures_allowed

Form: TypeAlias = Literal["deterministic", "rbdo", "bayesian", "life"]
Targets: TypeAlias = Target | Mapping[str, Target] | None


@dataclass(frozen=True, slots=True)
class Requirement:
    """``allowed`` is an expected number of failures, or None if even none would not show the target."""

    name: str
    form: Form
    function: Bound
    times: tuple[float, ...]
    trials: int
    allowed: float | None
    target: Target | LifeTarget | None = None  # only where inputs are samples

    @property
    def size(self) -> int:
        """What the confidence grows with."""
        return len(self.times) if self.form == "life" else self.trials

    def relaxed(self, share: float) -> float:
        """Failures allowed, a share of the way to what would do if samples were plentiful."""
        if self.target is None:
            return self.allowed or 0.0
        plenty = min(self.target._failure_share() * self.size, self.trials - 0.5)
        strict = 0.1 * min(plenty, 1) if self.allowed is None else self.allowed
        return strict + share * max(plenty - strict, 0)


def requirements_of(space: Space, targets: Targets) -> list[Requirement]:
    """A constraint's form follows from the inputs that it uses (Han 2013, eq. 4.1)."""
    for name in targets if isinstance(targets, Mapping) else ():
        if name not in space.constraints:
            raise InputError(f"target: {unknown_name(name, list(space.constraints), 'constraint')}")
    ageing = {name for group in space.groups if group.time is not None for name in group.values}
    now, found, life_wanted = (space.time,), [], False
    for name, function in space.constraints.items():
        target = targets.get(name) if isinstance(targets, Mapping) else targets
        used = set(function.names)
        if targets is None or not used & {*space.random, *space.sampled}:
            found.append(Requirement(name, "deterministic", function, now, 1, 0.0))
            continue
        if target is None:
            raise InputError(f"constraint {name} has uncertain inputs, so it needs a target")
        life_wanted |= target.life is not None
        if not used & set(space.sampled):
            found.append(Requirement(name, "rbdo", function, now, 1, 1 - target.reliability))
            continue
        trials = space.sets(space.time)[1]
        allowed = failures_allowed(target, trials, trials)
        found.append(Requirement(name, "bayesian", function, now, trials, allowed, target))
        if target.life and used & ageing:
            times = tuple(measured_times(space.groups))
            trials = sum(space.sets(time)[1] for time in times)
            allowed = failures_allowed(target.life, len(times), trials)
            found.append(Requirement(name, "life", function, times, trials, allowed, target.life))
    if life_wanted and not any(each.form == "life" for each in found):
        raise InputError("a life target needs life data: samples with a time, that a constraint uses")
    return found
