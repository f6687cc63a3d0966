"""How far a design is from meeting a requirement.

A reliability is flat at 0 or 1 nearly everywhere, and a count of failed samples moves in steps, so a search
can follow neither. The margin is the value of the limit state that just the allowed failures exceed. It is
zero for the same designs, and has a slope everywhere.
"""

from functools import cached_property

import numpy as np
from scipy import special

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.lines import LINES, Crossings, Lines
from wearcast.design.inputs import Inputs
from wearcast.design.rbdo.problem import Space, derivatives
from wearcast.design.rbdo.requirements import Requirement

_ALL_LINES = 16_384  # shared among the trials of one time
_MAX_TRIALS = 10_000


class Counted:
    """With no random input a trial passes or fails, and the margins are the worst that must pass."""

    def __init__(self, space: Space, requirement: Requirement, allowed: float, x: Floats) -> None:
        self._space, self._requirement, self._x = space, requirement, x
        values = self._trials(x)
        # Several trials can bind at once, so the search is shown the next worst too.
        self._worst = np.argsort(-values, kind="stable")[int(allowed + 1e-9) :][: 2 * len(x) + 3]
        self.values = values[self._worst]
        self._failures = float((values > 0).sum())

    def failures(self) -> float:
        return self._failures

    @cached_property
    def gradient(self) -> Floats:
        return derivatives(lambda x: self._trials(x)[self._worst], self._x)

    def failure_gradient(self) -> Floats | None:
        return None

    def _trials(self, x: Floats) -> Floats:
        values = []
        for time in self._requirement.times:
            sets, count = _sets(self._space, self._requirement, time)
            point = {**self._space.inputs(x, time)._fixed, **sets}
            values.append(self._requirement.function.finite(point, (count,)))
        return np.concatenate(values)


class Integrated:
    """With random inputs each trial fails with a probability, and the margin is a quantile."""

    def __init__(self, space: Space, requirement: Requirement, allowed: float, x: Floats) -> None:
        if requirement.trials > _MAX_TRIALS:
            raise InputError(
                f"constraint {requirement.name} has {requirement.trials:,} trials with random inputs, and "
                f"a search can take {_MAX_TRIALS:,}; give the best-known samples a distribution"
            )
        self._space, self._requirement, self._allowed, self._x = space, requirement, allowed, x
        self._lines = []
        for time in requirement.times:
            sets, count = _sets(space, requirement, time)
            lines = min(LINES, max(16, 2 * (_ALL_LINES // count // 2)))
            self._lines.append(Lines(requirement.function, self._inputs(x, time), sets, count, lines))
        self.values, self._at_margin = self._quantile()

    def failures(self) -> float:
        return _totals(self._at_zero)[0]

    @cached_property
    def _at_zero(self) -> list[Crossings]:
        return self._crossings(0.0)

    @cached_property
    def gradient(self) -> Floats:
        """The gradient of the summed R_k, over the rate at which that sum changes with the margin."""
        if (density := _totals(self._at_margin)[1]) > 0:
            return self._failure_gradient(self._at_margin)[None] / density
        arguments = self._space, self._requirement, self._allowed  # the quantile lies on a plateau
        return derivatives(lambda x: Integrated(*arguments, x).values, self._x)

    def failure_gradient(self) -> Floats | None:
        return self._failure_gradient(self._at_zero)

    def _failure_gradient(self, crossings: list[Crossings]) -> Floats:
        """Of Σ (1 − R_k), as in Wang 2010, eq. 4.16. It needs the limit state at the crossings alone."""
        total = np.zeros(len(self._x))
        for time, lines, found in zip(self._requirement.times, self._lines, crossings, strict=True):
            if len(found.line):

                def moved(
                    x: Floats, time: float = time, lines: Lines = lines, at: Crossings = found
                ) -> Floats:
                    return lines.at_crossings(at, self._inputs(x, time))

                total += found.density @ np.nan_to_num(derivatives(moved, self._x), posinf=0, neginf=0)
        return total

    def _quantile(self) -> tuple[Floats, list[Crossings]]:
        """Newton's method on the reliability index, which is nearly linear; bisection where it strays."""
        seen = np.concatenate([lines.values[np.isfinite(lines.values)] for lines in self._lines])
        low, high, trials = float(seen.min()), float(seen.max()), self._requirement.trials
        wanted = special.ndtri(self._allowed / trials)
        level = float(np.median(np.concatenate([lines.rough_quantiles(-wanted) for lines in self._lines])))
        for step in range(200):
            if not low <= level <= high or (step > 10 and step % 2):
                between = seen[(seen > low) & (seen < high)]  # by rank, as the values may span many decades
                level = float(np.median(between)) if len(between) > 2 else (low + high) / 2
            crossings = self._crossings(level)
            failures, density = _totals(crossings)
            score = special.ndtri(min(failures / trials, 1))
            low, high = (level, high) if score > wanted else (low, level)
            if high - low <= 1e-13 * max(abs(low), abs(high)):
                break
            with np.errstate(all="ignore"):
                move = (score - wanted) * trials * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / density
            level += move
            # The step squares the error, and a constraint that is far from binding needs fewer digits.
            if abs(score - wanted) < (0.01 if abs(move) < 1e-3 * abs(level) else 1e-6):
                break
        return np.array([level if np.isfinite(level) else high]), crossings

    def _crossings(self, level: float) -> list[Crossings]:
        return [lines.crossings(level) for lines in self._lines]

    def _inputs(self, x: Floats, time: float) -> Inputs:
        return self._space.inputs(x, time)._only(self._requirement.function.names)


Margin = Counted | Integrated


def margin_of(space: Space, requirement: Requirement, allowed: float, x: Floats) -> Margin:
    random = set(space.random) & set(requirement.function.names)
    return (Integrated if random else Counted)(space, requirement, allowed, x)


def _sets(space: Space, requirement: Requirement, time: float) -> tuple[dict[str, Floats], int]:
    return space.sets(time) if set(space.sampled) & set(requirement.function.names) else ({}, 1)


def _totals(crossings: list[Crossings]) -> tuple[float, float]:
    return float(sum(c.failure.sum() for c in crossings)), float(sum(c.density.sum() for c in crossings))
