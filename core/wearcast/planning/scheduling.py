"""From decisions to days: weekly capacity, and grouping the work on one asset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError, require_positive, require_probability
from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.planning.decision import Decisions, column, outlook
from wearcast.prognostics.remaining_life import LEVELS

WEEK = 7
_WEEKS_BROUGHT_FORWARD = 4
_LAST_DAY = 36_525  # work more than a century away gets no day
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Schedule:
    """One entry a component. Days count from today, which is day 0; infinity means no day.

    ``best_day`` is the cheapest, ``earliest_day`` the first that the lead time allows, and ``wanted_day``
    the later of the two. ``day`` also heeds capacity and grouping, at an expected ``extra_cost``.
    Work that found ``no_room`` within the horizon has no day; its cost and ``failure_first`` are those
    of waiting until the horizon's last week ends.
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
    """Give each component a day. Weeks are runs of seven days from today, and may each have a capacity.

    A full week keeps ``failed`` components and then the costliest to delay. Work moves to an earlier
    week with room when that is cheaper than a delay. Work joins an earlier stop of its ``asset`` when
    that costs less than ``grouping_saving`` times its planned cost.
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
