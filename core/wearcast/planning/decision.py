"""When to replace a component: the usage at which cost per unit of usage is least.

This is age replacement (Barlow and Proschan) on the remaining-life distribution F. Work after a further
usage t ends a cycle that costs planned + (failure − planned)·F(t) and lasts spent + E[min(RUL, t)].
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._tables import columns_frame
from wearcast._types import DataFrame, Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS

_LEAST_SAVING = 0.01  # below this share, planned work isn't worth the trouble
_MOST_RISK = 0.5  # work that the part will probably not live to see is no plan


@dataclass(frozen=True, eq=False)
class Costs:
    """The whole cost of one planned replacement and of one failure, and the notice, in usage, work needs.

    Each is one number, or one for each component.
    """

    planned: float | Floats
    failure: float | Floats
    lead_time: float | Floats = 0.0

    def __post_init__(self) -> None:
        for name, value in (("planned", self.planned), ("failure", self.failure)):
            if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
                raise InputError(f"the {name} cost must be a finite number above zero")
        if not np.all(np.isfinite(self.lead_time) & (np.asarray(self.lead_time) >= 0)):
            raise InputError("the lead time must be a finite number, zero or more")


@shown
@dataclass(frozen=True, eq=False)
class Decisions:
    """One entry a component. Usage counts from now.

    ``best`` is the usage to do the work at, lead time aside; infinity means run to failure.
    ``cost_rate`` is the cost per unit of usage that this achieves, and so what usage is worth.
    A life like this one then lasts ``cycle`` on average, with coefficient of variation ``spread``.
    """

    quantiles: Floats
    planned: Floats
    failure: Floats
    lead_time: Floats
    best: Floats
    cost_rate: Floats
    cycle: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.best)

    @property
    def work_at(self) -> Floats:
        """The best usage, or the first that the lead time allows."""
        return np.maximum(self.best, self.lead_time)

    def failure_before(self, usage: ArrayLike, rows: Ints | None = None) -> Floats:
        """The chance of failing before that usage; for all components, or those in ``rows``."""
        return self._outlook(usage, rows)[0]

    def extra_cost(self, usage: ArrayLike, instead_of: ArrayLike, rows: Ints | None = None) -> Floats:
        """The expected cost of working at one usage and not another: risk added, less life gained."""
        return self._move(instead_of, usage, rows)[0]

    def cost_of_waiting(self, usage: ArrayLike, further: ArrayLike, rows: Ints | None = None) -> Floats:
        """The expected cost of waiting ``further``, for a component that is still running at ``usage``."""
        cost, survival, penalty = self._move(usage, np.add(usage, further), rows)
        waiting: Floats = np.divide(cost, survival, out=penalty, where=survival > 0)
        return waiting

    def to_frame(self) -> DataFrame:
        return columns_frame(self, "work_at")

    def _life_thrown_away(self, rows: Ints) -> Floats:
        """On average, by working at the best usage."""
        return self._outlook(np.inf, rows)[1] - self._outlook(self.best[rows], rows)[1]

    def _move(self, start: ArrayLike, stop: ArrayLike, rows: Ints | None) -> tuple[Floats, Floats, Floats]:
        which = slice(None) if rows is None else rows
        (risk, life), (later_risk, later_life) = self._outlook(start, rows), self._outlook(stop, rows)
        penalty = self.failure[which] - self.planned[which]
        return penalty * (later_risk - risk) - self.cost_rate[which] * (later_life - life), 1 - risk, penalty

    def _outlook(self, usage: ArrayLike, rows: Ints | None) -> tuple[Floats, Floats]:
        rows = np.arange(len(self)) if rows is None else rows
        return _outlooks(self.quantiles, rows, column(usage, len(rows), "usage"), LEVELS)


def decide(
    quantiles: ArrayLike, costs: Costs, *, age: ArrayLike = 0.0, typical_life: ArrayLike | None = None
) -> Decisions:
    """The best time for work, from one ``RemainingLife.quantiles`` a row.

    The part's successor is taken to last ``typical_life`` on average and to be as predictable as this
    one. Where that is None or NaN, it is taken to live as long as this one, which needs the ``age``.

    >>> decide([np.interp(LEVELS, [0, 1], [40, 60])], Costs(1, 10, 5), typical_life=200).work_at
    array([40.])
    """
    rows = np.ascontiguousarray(quantiles, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != len(LEVELS):
        raise InputError(f"quantiles need a row of {len(LEVELS)} for each component, as RemainingLife has")
    planned, failure, lead_time, ages, typical = (
        column(value, len(rows), name)
        for name, value in (
            ("the planned cost", costs.planned),
            ("the failure cost", costs.failure),
            ("the lead time", costs.lead_time),
            ("age", age),
            ("typical_life", np.nan if typical_life is None else typical_life),
        )
    )
    if not (np.isfinite(ages) & (ages >= 0)).all() or (typical <= 0).any():
        raise InputError("an age must be a finite number, zero or more, and a typical life above zero")
    found = _optimise(rows, planned, failure, ages, typical, LEVELS)
    if np.isnan(found[0]).any():
        raise InputError("quantiles must be finite, zero or more, and in rising order")
    return Decisions(rows, planned, failure, lead_time, *found)


def column(value: ArrayLike, length: int, name: str) -> Floats:
    try:
        return np.broadcast_to(np.asarray(value, dtype=float), length).copy()
    except ValueError:
        raise InputError(f"{name} must be one number, or one for each of the {length} components") from None


@kernel
def _optimise(
    quantiles: Floats, planned: Floats, failure: Floats, age: Floats, typical: Floats, levels: Floats
) -> Floats:
    """Rows of best, cost rate, cycle and spread. The least cost is sought at the lower quantiles."""
    found = np.empty((4, len(quantiles)))
    lived = np.empty(len(levels))  # E[min(RUL, quantile)]
    for row in range(len(quantiles)):
        at = quantiles[row]
        lived[0], square, valid = at[0], 0.0, at[0] >= 0 and at[-1] < np.inf
        for i in range(1, len(levels)):
            lived[i] = lived[i - 1] + (at[i] - at[i - 1]) * (1 - 0.5 * (levels[i] + levels[i - 1]))
            square += (levels[i] - levels[i - 1]) * (at[i] ** 2 + at[i] * at[i - 1] + at[i - 1] ** 2) / 3
            valid = valid and at[i] >= at[i - 1]
        mean = lived[-1]
        # Counting the true age would make an old part of constant hazard look worth replacing.
        spent = max(typical[row] - mean, 0.0) if typical[row] < np.inf else age[row]
        spent = max(spent, 1e-100)
        best, rate, cycle = np.inf, failure[row] / (spent + mean), spent + mean
        to_beat = (1 - _LEAST_SAVING) * rate
        for i in range(len(levels)):
            if levels[i] > _MOST_RISK:
                break
            cost = planned[row] + (failure[row] - planned[row]) * levels[i]
            if cost < to_beat * (spent + lived[i]):
                best, cycle = at[i], spent + lived[i]
                rate = to_beat = cost / cycle
        found[0, row], found[1, row], found[2, row] = best if valid else np.nan, rate, cycle
        found[3, row] = np.sqrt(max(square - mean**2, 0.0)) / (spent + mean)
    return found


@kernel
def _outlooks(quantiles: Floats, rows: Ints, usage: Floats, levels: Floats) -> tuple[Floats, Floats]:
    risk, life = np.empty(len(rows)), np.empty(len(rows))
    for i in range(len(rows)):
        risk[i], life[i] = outlook(quantiles[rows[i]], usage[i], levels)
    return risk, life


@kernel
def outlook(at: Floats, usage: float, levels: Floats) -> tuple[float, float]:
    """P(RUL < usage) and E[min(RUL, usage)] for one row of quantiles."""
    if usage <= at[0]:
        return 0.0, usage
    life = at[0]
    for i in range(1, len(levels)):
        if usage <= at[i]:
            risk = levels[i - 1] + (levels[i] - levels[i - 1]) * (usage - at[i - 1]) / (at[i] - at[i - 1])
            return risk, life + (usage - at[i - 1]) * (1 - 0.5 * (risk + levels[i - 1]))
        life += (at[i] - at[i - 1]) * (1 - 0.5 * (levels[i] + levels[i - 1]))
    return 1.0, life
