"""From decisions to days: weekly capacity, and grouping the work on one asset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import shown
from wearcast._errors import InputError, require_positive, require_probability
from wearcast._jit import kernel
from wearcast._tables import columns_frame
from wearcast._types import Bools, DataFrame, Floats, Ints
from wearcast.planning.decision import Decisions, column, outlook
from wearcast.prognostics.remaining_life import LEVELS

WEEK = 7
_WEEKS_BROUGHT_FORWARD = 4
_LAST_DAY = 36_525  # work more than a century away gets no day
_ROUNDING = 1e-9


@shown
@dataclass(frozen=True, eq=False)
class Schedule:
    """A day for each component's work, from `schedule`.

    Days count from today, which is day 0, and infinity means no day. Each array has an entry for each
    component.

    Attributes
    ----------
    horizon_days : int
        How many days ahead capacity was shared out.
    usage_per_day : ndarray
        How much usage a day brings.
    failed : ndarray of bool
        Whether the component has already failed.
    best_day : ndarray
        The cheapest day.
    earliest_day : ndarray
        The first day that the lead time allows.
    wanted_day : ndarray
        The later of those two.
    day : ndarray
        The planned day, which also heeds capacity and grouping.
    grouped : ndarray of bool
        Whether the work joined an earlier stop of its asset.
    no_room : ndarray of bool
        Whether the work found no room within the horizon. It then has no day, and its cost and risk are those
        of waiting until the horizon's last week ends.
    extra_cost : ndarray
        The expected cost of working on ``day`` instead of on ``wanted_day``.
    failure_first : ndarray
        The chance of failing before the work is done.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide, schedule
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> schedule(decisions, usage_per_day=4).to_frame()[["earliest_day", "day"]]
       earliest_day   day
    0           2.0  10.0
    1           2.0  25.0
    """

    horizon_days: int
    usage_per_day: Floats
    failed: Bools
    best_day: Floats
    earliest_day: Floats
    wanted_day: Floats
    day: Floats
    grouped: Bools
    no_room: Bools
    extra_cost: Floats
    failure_first: Floats

    def to_frame(self) -> DataFrame:
        """Give a row for each component.

        Returns
        -------
        DataFrame
            A column for each attribute but ``horizon_days``.
        """
        return columns_frame(self)


def schedule(
    decisions: Decisions,
    usage_per_day: ArrayLike,
    *,
    horizon_days: int = 90,
    weekly_capacity: int | Ints | None = None,
    failed: ArrayLike = False,
    asset: ArrayLike | None = None,
    grouping_saving: float = 0.1,
) -> Schedule:
    """Give each component's work a day, within the capacity of each week.

    Weeks are runs of seven days from today. A full week keeps the components that have failed, and then those
    that cost most to delay. Work moves to an earlier week with room when that is cheaper than a delay.

    Parameters
    ----------
    decisions : Decisions
        The result of `decide`.
    usage_per_day : array_like
        How much usage a day brings: one number, or one for each component.
    horizon_days : int
        How many days ahead capacity is shared out.
    weekly_capacity : int or ndarray of int
        The most jobs that fit in a week: one number, or one for each week of the horizon. By default there is
        no limit.
    failed : array_like of bool
        Whether each component has already failed. Its work is then wanted today.
    asset : array_like, shape (components,)
        The machine that each component is on, so that one stop can serve for several jobs.
    grouping_saving : float
        The share of its planned cost that a job saves by joining an earlier stop of its asset. It joins when
        moving costs less than that.

    Returns
    -------
    Schedule
        The days.

    Raises
    ------
    InputError
        If an array has the wrong length, or a number is out of its range.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.planning import Costs, decide, schedule
    >>> left = [np.linspace(40, 60, 33), np.linspace(100, 160, 33)]  # the quantiles of two parts
    >>> decisions = decide(left, Costs(planned=1, failure=10, lead_time=5), typical_life=200)
    >>> schedule(decisions, usage_per_day=4).day
    array([10., 25.])
    """
    require_positive(horizon_days=horizon_days)
    require_probability(grouping_saving=grouping_saving)
    if weekly_capacity is not None and not np.all(weekly_capacity >= (0 if np.ndim(weekly_capacity) else 1)):
        raise InputError(f"the weekly capacity must be 1 or more, not {weekly_capacity}")
    pace = column(usage_per_day, len(decisions), "usage_per_day")
    if not (np.isfinite(pace) & (pace >= 0)).all():
        raise InputError("usage_per_day must be a finite number, zero or more")
    broken = column(failed, len(decisions), "failed") > 0
    best = np.where(broken, 0.0, np.floor(_days(decisions.best, pace) + _ROUNDING))
    earliest = np.where(broken, 0.0, np.ceil(_days(decisions.lead_time, pace) - _ROUNDING) + 0.0)
    wanted = np.maximum(best, earliest)
    day = wanted.copy()
    room = np.full(
        -(-int(horizon_days) // WEEK), np.inf if weekly_capacity is None else weekly_capacity // 1.0
    )
    if weekly_capacity is not None:
        _level(decisions, pace, broken, earliest, day, room)
    no_room = np.isinf(day) & np.isfinite(wanted)
    grouped = np.zeros(len(day), bool)
    if asset is not None:
        if np.shape(asset) != day.shape:
            raise InputError("asset needs one entry for each component")
        owner = np.unique(np.asarray(asset), return_inverse=True)[1]
        dated = np.flatnonzero(np.isfinite(day))
        order = dated[np.argsort(owner[dated] * (2.0 * _LAST_DAY) + day[dated], kind="stable")]
        prices = (
            decisions.failure - decisions.planned,
            decisions.cost_rate,
            grouping_saving * decisions.planned,
        )
        _group(order, owner, decisions.quantiles, LEVELS, prices, pace, earliest, day, room, grouped)
    with np.errstate(invalid="ignore"):  # an idle asset with no day uses nothing
        usage = np.nan_to_num(np.where(no_room, len(room) * WEEK, day) * pace, posinf=np.inf)
    moved = np.flatnonzero((day != wanted) & ~broken)
    extra = np.zeros(len(day))
    extra[moved] = decisions.extra_cost(usage[moved], wanted[moved] * pace[moved], moved)
    risk = np.where(broken, 1.0, decisions.failure_before(usage))
    return Schedule(
        int(horizon_days),
        pace,
        broken,
        best,
        earliest,
        wanted,
        day,
        grouped,
        no_room,
        np.maximum(extra, 0),
        risk,
    )


def _days(usage: Floats, pace: Floats) -> Floats:
    with np.errstate(all="ignore"):
        days = np.where(usage > 0, usage / pace, 0.0)
    return np.where(days > _LAST_DAY, np.inf, days)


def _level(
    decisions: Decisions, pace: Floats, failed: Bools, earliest: Floats, day: Floats, room: Floats
) -> None:
    """Move ``day`` until no week is over its capacity, and take what each week holds from ``room``."""
    queue: Ints = np.empty(0, np.int64)
    for week in range(len(room)):
        start, end = week * WEEK, (week + 1) * WEEK
        queue = np.flatnonzero((day >= start) & (day < end))
        if len(queue) <= room[week]:
            room[week] -= len(queue)
            queue = queue[:0]
            continue
        now = day[queue] * pace[queue]
        delay = decisions.cost_of_waiting(now, end * pace[queue] - now, queue)
        delay[failed[queue]] = np.abs(delay).max() + decisions.failure[queue[failed[queue]]]
        for earlier in range(week - 1, max(week - 1 - _WEEKS_BROUGHT_FORWARD, -1), -1):
            surplus = int(len(queue) - room[week])
            if room[earlier] and surplus:
                last = (earlier + 1) * WEEK - 1
                able = np.flatnonzero(earliest[queue] <= last)
                rows = queue[able]
                advance = decisions.extra_cost(last * pace[rows], day[rows] * pace[rows], rows)
                cheapest = np.argsort(advance, kind="stable")[: int(min(surplus, room[earlier]))]
                # Each job brought forward spares the costliest of those that would have been delayed.
                spared = np.sort(delay)[:surplus][::-1][: len(cheapest)]
                chosen = able[cheapest[advance[cheapest] < spared]]
                day[queue[chosen]] = last
                room[earlier] -= len(chosen)
                queue, delay = np.delete(queue, chosen), np.delete(delay, chosen)
        queue = queue[np.argpartition(-delay, int(room[week]) - 1)[int(room[week]) :]]
        day[queue], room[week] = end, 0
    day[queue] = np.inf


@kernel
def _group(
    order: Ints,
    owner: Ints,
    quantiles: Floats,
    levels: Floats,
    prices: tuple[Floats, Floats, Floats],
    pace: Floats,
    earliest: Floats,
    day: Floats,
    room: Floats,
    grouped: Bools,
) -> None:
    """``order`` runs by asset and then by day. A job joins the asset's latest stop or makes a new one."""
    penalty, cost_rate, saving = prices
    stop = -1
    for job in order:
        if stop >= 0 and owner[stop] == owner[job] and day[stop] == day[job]:
            continue
        if stop >= 0 and owner[stop] == owner[job] and earliest[job] <= day[stop] < WEEK * len(room):
            week, own_week = int(day[stop]) // WEEK, int(day[job]) // WEEK
            risk, life = outlook(quantiles[job], day[stop] * pace[job], levels)
            later_risk, later_life = outlook(quantiles[job], day[job] * pace[job], levels)
            cost = cost_rate[job] * (later_life - life) - penalty[job] * (later_risk - risk)
            if cost < saving[job] and (week == own_week or room[week] >= 1):
                room[week] -= 1
                if own_week < len(room):
                    room[own_week] += 1
                day[job], grouped[job] = day[stop], True
                continue
        stop = job
