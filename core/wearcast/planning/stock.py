"""How many parts a horizon will use: each component's next replacement, and the renewals after it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast._display import shown
from wearcast._errors import InputError, require_non_negative
from wearcast._jit import kernel
from wearcast._summary import SUMMARY_LEVELS, Summary
from wearcast._types import Floats, Ints
from wearcast.planning.decision import Decisions, outlook
from wearcast.planning.scheduling import WEEK, Schedule
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.reliability.rates.gamma import FailureRate

_LEAST_SPREAD = 0.3  # a new part's life is less certain than the rest of one that has been watched
_EXACT_VARIANCE = 100.0  # past this, the total is as good as normal
_MANY_RENEWALS = 12.0
_MOST_PARTS = 2.0**52
_NEGLIGIBLE = 1e-10
_NODES = 8


@shown
@dataclass(frozen=True, slots=True)
class Spares:
    """How many spare parts to have, from `spares`.

    Attributes
    ----------
    needed : int
        The least stock that meets the service level.
    covered : float
        The chance that this stock meets the demand.
    demand : Summary
        The number of parts that will be used within the horizon.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide, schedule, spares
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> stock = spares(decisions, schedule(decisions, usage_per_day=2), service_level=0.9)
    >>> stock.demand.p50, stock.covered >= 0.9
    (2.0, True)
    """

    needed: int
    covered: float
    demand: Summary


def spares(
    decisions: Decisions,
    plan: Schedule,
    service_level: float = 0.95,
    *,
    rows: Ints | None = None,
    rate: FailureRate | None = None,
    exposure: float = 0.0,
    watched: bool = False,
) -> Spares:
    """Give the number of parts that components will use within a plan's horizon.

    Each component's next replacement counts, and so do those of its successors.

    Parameters
    ----------
    decisions : Decisions
        The result of `decide`.
    plan : Schedule
        The result of `schedule` for those decisions.
    service_level : float
        The wanted chance of not running out, above 0 and below 1.
    rows : ndarray of int
        The places of the components that use this part. By default, all of them.
    rate : FailureRate
        The failure rate of further components that have no remaining life.
    exposure : float
        The total usage of those further components within the horizon.
    watched : bool
        Whether sensors will narrow the lives, and so move their cautious dates later. A part that needn't be
        ordered this week is then counted as replaced a lead time before it would fail.

    Returns
    -------
    Spares
        The stock that is needed, and the demand.

    Raises
    ------
    InputError
        If the service level or the exposure is out of its range.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide, schedule, spares
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> spares(decisions, schedule(decisions, usage_per_day=1, horizon_days=60)).needed
    1
    """
    if not 0 < service_level < 1:
        raise InputError(f"the service level must be above 0 and below 1, not {service_level}")
    require_non_negative(exposure=exposure)
    rows = np.arange(len(decisions)) if rows is None else rows
    counts, chances = _total(*_demand_within(decisions, plan, plan.horizon_days, rows, watched))
    shape, odds = 1.0, 0.0
    if rate is not None and exposure > 0:
        shape, odds = rate.shape, exposure * rate.summary().mean / rate.shape

    def cdf(parts: float) -> float:
        spare = parts - counts[counts <= parts]
        return float(chances[: len(spare)] @ special.betainc(shape, spare + 1, 1 / (1 + odds)))

    mean = float(counts @ chances + shape * odds)

    def quantile(level: float) -> float:
        low, high = -1.0, float(math.ceil(min(mean / (1 - level), _MOST_PARTS)))  # Markov's bound
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if cdf(middle) >= level - 1e-9 else (middle, high)
        return high

    needed = quantile(service_level)
    return Spares(int(needed), min(cdf(needed), 1.0), Summary(mean, *map(quantile, SUMMARY_LEVELS)))


def mean_demand(decisions: Decisions, plan: Schedule, days: Ints, rows: Ints, *, watched: bool) -> Floats:
    """The mean of the demand that ``spares`` finds, for a horizon of each of these numbers of days."""
    return np.array([_demand_within(decisions, plan, day, rows, watched)[2] for day in days.tolist()])


def _demand_within(
    decisions: Decisions, plan: Schedule, horizon: int, rows: Ints, watched: bool
) -> tuple[Floats, int, float, float]:
    pace = plan.usage_per_day[rows]
    # Work that found no room still needs its part.
    day = np.where(plan.no_room[rows], plan.wanted_day[rows], plan.day[rows])
    first = np.where(day < horizon, np.minimum(day, horizon) * pace, np.inf)
    cycle, reach = decisions.cycle[rows], pace * horizon
    if watched:
        notice, undecided = decisions.lead_time[rows], day - WEEK >= plan.earliest_day[rows]
        first, reach = np.where(undecided, np.inf, first), reach + np.where(undecided, notice, 0)
        cycle = np.maximum(cycle, cycle + decisions._life_thrown_away(rows) - notice)
    # A failed component of a type whose life is unknown says nothing about its successor.
    cycle = np.where(plan.failed[rows] & (cycle < 1e-50), np.inf, cycle)
    spread = np.clip(decisions.spread[rows], _LEAST_SPREAD, 1.0)
    return _demand(decisions.quantiles, rows, first, reach, cycle, spread, LEVELS)


def _total(chances: Floats, fewest: int, mean: float, variance: float) -> tuple[Floats, Floats]:
    """Counts in rising order and their chances: as convolved, or else normal."""
    if len(chances):
        return fewest + np.arange(len(chances), dtype=float), chances / chances.sum()
    deviation = math.sqrt(variance)
    counts = np.unique(np.maximum(np.round(mean + deviation * np.linspace(-6, 6, 2001)), 0))
    below = special.ndtr(((counts[1:] + counts[:-1]) / 2 - mean) / deviation)
    return counts, np.diff(below, prepend=0.0, append=1.0)


@kernel
def _demand(
    quantiles: Floats, rows: Ints, first: Floats, reach: Floats, cycle: Floats, spread: Floats, levels: Floats
) -> tuple[Floats, int, float, float]:
    """The chances of each total from the fewest up (none, if it is normal), with its mean and variance."""
    total, fewest, exact = np.ones(1), 0, True
    mean, variance = 0.0, 0.0
    at_least = np.zeros(64)  # P(this component uses more than k parts)
    for i in range(len(rows)):
        at, booked = quantiles[rows[i]], first[i] < np.inf
        risk, life = outlook(at, min(first[i], reach[i]), levels)
        if risk == 0 and not booked:
            continue
        if reach[i] - life > _MANY_RENEWALS * cycle[i]:
            cycles = min((reach[i] - life) / cycle[i], _MOST_PARTS)
            mean += 1 + cycles + (spread[i] ** 2 - 1) / 2
            variance += (cycles + 1) * spread[i] ** 2 + 1 / 12
            exact = False
            continue
        most = _add_renewals(at_least, 1 - risk, reach[i] - first[i], cycle[i], spread[i]) if booked else 0
        nodes, level = _NODES if risk > 0.05 else int(risk > 0), 1
        for node in range(nodes):
            chance = risk * (node + 0.5) / nodes
            while levels[level] < chance:
                level += 1
            share = (levels[level] - chance) / (levels[level] - levels[level - 1])
            left = reach[i] - at[level] + share * (at[level] - at[level - 1])
            most = max(most, _add_renewals(at_least, risk / nodes, left, cycle[i], spread[i]))
        own, square = 0.0, 0.0
        for k in range(most):
            own, square = own + at_least[k], square + (2 * k + 1) * at_least[k]
        mean, variance = mean + own, variance + max(square - own**2, 0.0)
        exact = exact and variance < _EXACT_VARIANCE
        if exact:
            total, dropped = _convolve(total, at_least, most)
            fewest += dropped
        for k in range(most):
            at_least[k] = 0.0
    return total[: len(total) if exact else 0], fewest, mean, variance


@kernel
def _add_renewals(at_least: Floats, weight: float, left: float, cycle: float, spread: float) -> int:
    """One replacement, then gamma-distributed lives for the usage ``left``. Returns the entries used."""
    at_least[0] += weight
    for k in range(1, len(at_least) - 1):
        ninth = spread**2 / (9 * k)  # Wilson and Hilferty's cube root makes a gamma normal
        score = ((max(left, 0.0) / (k * cycle)) ** (1 / 3) - 1 + ninth) / math.sqrt(ninth)
        if score < -4.5 or left <= 0:
            return k
        at_least[k] += weight * 0.5 * math.erfc(-score / math.sqrt(2))
    return len(at_least) - 1


@kernel
def _convolve(total: Floats, at_least: Floats, most: int) -> tuple[Floats, int]:
    """Add one component's count, and trim the tails. Returns how many low counts were dropped."""
    joined = np.zeros(len(total) + most)
    for k in range(most + 1):
        chance = max((at_least[k - 1] if k else 1.0) - at_least[k], 0.0)
        for j in range(len(total)):
            joined[j + k] += chance * total[j]
    low, high = 0, len(joined)
    while joined[low] < _NEGLIGIBLE:
        low += 1
    while joined[high - 1] < _NEGLIGIBLE:
        high -= 1
    return joined[low:high], low
