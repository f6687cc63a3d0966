"""When to replace a component: the usage at which cost per unit of usage is least.

This is age replacement (Barlow and Proschan) on the remaining-life distribution F. Work after a further
usage t ends a cycle that costs planned + (failure − planned)·F(t) and lasts spent + E[min(RUL, t)].
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._jit import kernel
from wearcast._tables import columns_frame
from wearcast._types import Bools, DataFrame, Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS

_LEAST_SAVING = 0.01  # below this share, planned work isn't worth the trouble
_MOST_RISK = 0.5  # work that the part will probably not live to see is no plan


@dataclass(frozen=True, eq=False)
class Costs:
    """What maintenance costs. Each figure is one number, or an array with one for each component.

    Parameters
    ----------
    planned : float or ndarray
        The whole cost of one planned replacement, in any currency.
    failure : float or ndarray
        The whole cost of one failure, with the replacement and the lost production.
    lead_time : float or ndarray
        The usage that passes between ordering work and doing it.

    Raises
    ------
    InputError
        If a cost is not above zero, or the lead time is negative.

    Examples
    --------
    >>> from wearcast.planning import Costs
    >>> Costs(planned=1_000, failure=10_000, lead_time=48)
    Costs(planned=1000, failure=10000, lead_time=48)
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
    """When each component is best replaced, from `decide`. Usage counts from now.

    Attributes
    ----------
    quantiles : ndarray, shape (components, 33)
        The remaining lives that were given.
    planned : ndarray, shape (components,)
        The cost of a planned replacement.
    failure : ndarray, shape (components,)
        The cost of a failure.
    lead_time : ndarray, shape (components,)
        The usage between ordering work and doing it.
    best : ndarray, shape (components,)
        The best usage for the work, lead time aside. Infinity means that it should run to failure.
    cost_rate : ndarray, shape (components,)
        The cost per unit of usage that this achieves, and so what a unit of usage is worth.
    cycle : ndarray, shape (components,)
        How long a life like this one then lasts on average.
    spread : ndarray, shape (components,)
        The coefficient of variation of that length.
    by_age : ndarray of bool, shape (components,)
        Whether `fall_back` chose the usage by age, as following the sensors didn't pay on past lives.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> decisions.failure_before(50).round(2)
    array([0.5, 0. ])
    """

    quantiles: Floats
    planned: Floats
    failure: Floats
    lead_time: Floats
    best: Floats
    cost_rate: Floats
    cycle: Floats
    spread: Floats
    by_age: Bools = field(default_factory=lambda: np.zeros(0, bool))  # see ``fall_back``

    def __len__(self) -> int:
        return len(self.best)

    @property
    def work_at(self) -> Floats:
        """For each component, the best usage for the work, or the first that the lead time allows."""
        return np.maximum(self.best, self.lead_time)

    def failure_before(self, usage: ArrayLike, rows: Ints | None = None) -> Floats:
        """Give the chance of failing before some further usage.

        Parameters
        ----------
        usage : array_like
            The further usage: one number, or one for each component that is asked about.
        rows : ndarray of int
            The places of the components to answer for. By default, all of them.

        Returns
        -------
        ndarray, shape (components,)
            The probabilities.
        """
        return self._outlook(usage, rows)[0]

    def extra_cost(self, usage: ArrayLike, instead_of: ArrayLike, rows: Ints | None = None) -> Floats:
        """Give the expected cost of working at one usage and not another: risk added, less life gained.

        Parameters
        ----------
        usage : array_like
            The further usage at which the work would be done.
        instead_of : array_like
            The further usage to compare that with.
        rows : ndarray of int
            The places of the components to answer for. By default, all of them.

        Returns
        -------
        ndarray, shape (components,)
            The cost, which is negative for a saving.
        """
        return self._move(instead_of, usage, rows)[0]

    def cost_of_waiting(self, usage: ArrayLike, further: ArrayLike, rows: Ints | None = None) -> Floats:
        """Give the expected cost of putting the work off, for a component that has lasted until it is due.

        Parameters
        ----------
        usage : array_like
            The further usage at which the component is still running.
        further : array_like
            The usage by which the work is then put off.
        rows : ndarray of int
            The places of the components to answer for. By default, all of them.

        Returns
        -------
        ndarray, shape (components,)
            The cost, which is negative for a saving.
        """
        cost, survival, penalty = self._move(usage, np.add(usage, further), rows)
        waiting: Floats = np.divide(cost, survival, out=penalty, where=survival > 0)
        return waiting

    def to_frame(self) -> DataFrame:
        """Give a row for each component.

        Returns
        -------
        DataFrame
            A column for ``work_at``, and for each attribute but ``quantiles``.
        """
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
    """Find the usage at which to replace each component, so that the cost per unit of usage is least.

    Working early throws life away, and working late risks the cost of a failure. To go straight from
    predictions to days, use `plan`.

    Parameters
    ----------
    quantiles : array_like, shape (components, 33)
        The ``quantiles`` of each component's `RemainingLife`.
    costs : Costs
        What planned work and a failure cost, and the notice that work needs.
    age : array_like
        Each component's age now, in units of usage. It counts only where there is no ``typical_life``.
    typical_life : array_like
        How long the part's successor will last on average. It is taken to be as predictable as this one.
        Where this is None or NaN, it is taken to live as long as this one.

    Returns
    -------
    Decisions
        The best usage for each component.

    Raises
    ------
    InputError
        If the quantiles have the wrong shape or don't rise, or an age or a typical life is impossible.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> decisions.work_at.round()
    array([ 40., 100.])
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
    return Decisions(
        rows, planned, failure, lead_time, found[0], found[1], found[2], found[3], np.zeros(len(rows), bool)
    )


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
