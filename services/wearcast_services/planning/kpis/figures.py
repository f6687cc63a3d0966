"""From sums to KPIs, each with its 90 % interval. What the record can't support is None, with the reason."""

import math

import numpy as np
from scipy import special

from wearcast._types import Floats
from wearcast_services.engine.report import Json
from wearcast_services.planning.kpis.record import Sums

_TAIL = 0.05


def figures(sums: Sums) -> list[Json]:
    """One object for each place in the sums."""
    return [_figures(*row) for row in zip(*(column.tolist() for column in sums), strict=True)]


def _figures(
    hours: float,
    downtime: float,
    meter_hours: float,
    failures: float,
    rated: float,
    untimed: float,
    repairs: float,
    repair_hours: float,
    repair_squares: float,
    planned: float,
) -> Json:
    uptime = max(hours - downtime, 0.0) + meter_hours
    found: Json = {
        "failures": int(failures),
        "planned": int(planned),
        "repairs": int(repairs),
        "untimed_failures": int(untimed),
        "hours": hours + meter_hours,
        "uptime": uptime,
        "downtime": None,
    }
    reasons: dict[str, str] = {}

    def state(name: str, reason: str | None, value: float | None = None, *ends: float | None) -> None:
        low, high = ends or (None, None)
        found[name] = value
        found[f"{name}_interval"] = {"p05": low, "p95": high}
        if reason:
            reasons[name] = reason

    unseen = "the events have no dates" if failures or meter_hours else "nothing was on record in this period"
    if not uptime or (failures and not rated):
        state("mtbf", "nothing was up in this period" if hours else unseen)
    else:
        state("mtbf", None if rated else "no failure is on record", *time_between(rated, uptime))

    # The few repairs that happen to be timed in a log that mostly isn't are no fair sample.
    unknown = "the record doesn't say how long most repairs took" if untimed > repairs else None
    shape = _shape(repairs, repair_hours, repair_squares)
    if unknown or not repairs:
        state("mttr", unknown or ("no repair has ended yet" if failures else "no failure is on record"))
    else:
        mean = repair_hours / repairs
        state("mttr", None, mean, *(mean * shape / special.gammaincinv(shape, [1 - _TAIL, _TAIL])).tolist())

    if unknown or not hours:
        state("availability", unknown or unseen)
    else:
        found["downtime"] = downtime
        lost = min(downtime + (untimed and untimed * repair_hours / repairs), hours)
        ends = (
            _availability_range(lost / (hours - lost), failures, shape)
            if repairs and 0 < lost < hours
            else ()
        )
        state("availability", None, 1 - lost / hours, *ends)

    if jobs := planned + failures:
        low = float(special.betaincinv(planned, failures + 1, _TAIL)) if planned else 0.0
        high = float(special.betaincinv(planned + 1, failures, 1 - _TAIL)) if failures else 1.0
        state("planned_share", None, planned / jobs, low, high)
    else:
        state("planned_share", "no work is on record")
    return {**found, "reasons": reasons}


def time_between(failures: float, exposure: float) -> tuple[float | None, float, float | None]:
    """The mean, and the exact Poisson interval. With no failure there is only a lower bound."""
    low = exposure / float(special.gammaincinv(failures + 1, 1 - _TAIL))
    if not failures:
        return None, low, None
    return exposure / failures, low, exposure / float(special.gammaincinv(failures, _TAIL))


def _shape(repairs: float, total: float, squares: float) -> float:
    """Of the gamma that their sum is taken to follow. Repair times are skewed, and a few seldom show it, so
    their spread is never taken as less than an exponential's."""
    if repairs < 2:
        return repairs
    spread = (squares - total**2 / repairs) / (repairs - 1) / (total / repairs) ** 2
    return repairs / max(spread, 1.0)


def _availability_range(ratio: float, failures: float, shape: float) -> tuple[float, float]:
    """``ratio`` is downtime to uptime. It is a ratio of two gammas, so it scatters as Fisher's F does."""
    worst = ratio * (failures + 1) / failures * special.fdtri(2 * failures + 2, 2 * shape, 1 - _TAIL)
    best = ratio * special.fdtri(2 * failures, 2 * shape, _TAIL)
    return float(1 / (1 + worst)), float(1 / (1 + best))


def beyond_chance(failures: Floats, share: Floats, all_failures: float, assets: int) -> list[bool]:
    """Whether even the unluckiest of that many like assets would seldom get so many of the fleet's failures.

    ``share`` is each one's share of the fleet's uptime.
    """
    each = -math.expm1(math.log1p(-_TAIL) / max(assets, 1))
    chance = special.betainc(np.maximum(failures, 1), all_failures - failures + 1, share)
    return list(((failures > 1) & (share > 0) & (chance < each)).tolist())
