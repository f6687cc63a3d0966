"""The answer of ``/v1/kpis``: the figures in all, by period, by attribute and for the bad actors."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import repeat

import numpy as np
from sqlalchemy import Connection

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.engine.state.work import Kind
from wearcast_services.planning.kpis.figures import beyond_chance, figures, time_between
from wearcast_services.planning.kpis.record import Record, Sums, cut_record
from wearcast_services.store.fleet.states import load_reports
from wearcast_services.store.fleet.work import (
    FleetWork,
    assets_by_value,
    chosen_assets,
    component_names,
    load_work,
)

PERIODS = {"day": 24, "week": 168, "month": 730, "quarter": 2191, "year": 8766}
"""With their usual hours."""
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MOST_PERIODS, _MOST_GROUPS, _BAD_ACTORS = 1000, 200, 10


@dataclass(frozen=True)
class KpiRequest:
    """``start`` and ``end`` are hours since 1970. Periods begin at midnight in ``zone``."""

    start: float = -math.inf
    end: float = math.inf
    period: str | None = None
    zone: tzinfo = UTC
    by: str | None = None
    attributes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    search: str = ""
    type: str = ""


def kpi_report(connection: Connection, config: FleetConfig, request: KpiRequest, now: float) -> Json:
    """``now`` is in seconds since 1970."""
    work = load_work(connection)
    chosen = np.ones(len(work.names), bool)
    if request.attributes or request.search or request.type:
        wanted = chosen_assets(connection, request.attributes, request.search, request.type)
        chosen = np.fromiter(map(wanted.__contains__, work.names), bool, len(chosen))
    record = cut_record(work, chosen, config, request.start, request.end, now / 3600)
    own = record.by_asset()
    counted = own.hours + own.meter_hours + own.failures + own.planned > 0
    (total,) = figures(own.by(np.zeros(len(chosen), np.int64), 1))
    period, periods = _periods(record, request)
    whole = (request.start, request.end) == (-math.inf, math.inf)
    return {
        "from": iso_time(3600 * record.start),
        "to": iso_time(3600 * record.end),
        "assets": int(counted.sum()),
        **total,
        "undated_failures": record.undated_failures,
        "failures_dated_by_meter": record.estimated_dates,
        "by_meter": _by_meter(work, chosen, own, config) if whole else None,
        "period": period,
        "periods": periods,
        "by": request.by,
        **_groups(connection, work, own, counted, request.by),
        "bad_actors": _bad_actors(connection, work, record, own, int(counted.sum())),
    }


def _periods(record: Record, request: KpiRequest) -> tuple[str, list[Json]]:
    """From the first that has any record to the last."""
    times = np.concatenate([record.in_service.start, record.in_service.end, record.time])
    low, high = float(np.nanmin(times, initial=math.inf)), float(np.nanmax(times, initial=-math.inf))
    period = request.period or ("month" if high - low < _MOST_PERIODS * PERIODS["month"] else "year")
    if low > high:
        return period, []
    if request.period and high - low > _MOST_PERIODS * PERIODS[period]:
        raise InputError(
            f"that is more than {_MOST_PERIODS:,} periods; ask for a longer `period`, or give `from` and `to`"
        )
    starts = [_start_of(period, datetime.fromtimestamp(round(3600 * low, 3), request.zone))]
    last_event = float(np.nanmax(record.time, initial=-math.inf))
    while len(starts) < 2 or _hours(starts[-1]) < high or _hours(starts[-1]) <= last_event:
        starts.append(_start_of(period, starts[-1] + timedelta(hours=1.1 * PERIODS[period])))
    edges: Floats = np.array([_hours(start) for start in starts])
    edges[0] = min(edges[0], low)
    shown = np.clip(edges, request.start, request.end).tolist()
    return period, [
        {"start": start.date().isoformat(), "from": iso_time(3600 * a), "to": iso_time(3600 * b), **found}
        for start, a, b, found in zip(
            starts, shown, shown[1:], figures(record.by_period(edges)), strict=False
        )
    ]


def _start_of(period: str, moment: datetime) -> datetime:
    day = moment.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    if period in _MONTHS:
        return day.replace(month=day.month - (day.month - 1) % _MONTHS[period], day=1)
    return day - timedelta(days=day.weekday() if period == "week" else 0)


def _hours(moment: datetime) -> float:
    return moment.timestamp() / 3600


def _by_meter(work: FleetWork, chosen: Bools, own: Sums, config: FleetConfig) -> Json | None:
    """A meter's value at a period's edge isn't at hand, so this is only given for the whole record."""
    metered = chosen & work.metered
    usage = float(np.maximum(work.last_usage - work.first_usage, 0)[metered].sum())
    if not usage:
        return None
    failures = float(own.failures[metered].sum())
    mean, low, high = time_between(failures, usage)
    return {
        "unit": config.usage_unit,
        "usage": usage,
        "failures": int(failures),
        "mtbf": mean,
        "mtbf_interval": {"p05": low, "p95": high},
    }


def _groups(connection: Connection, work: FleetWork, own: Sums, counted: Bools, by: str | None) -> Json:
    """Those with the most failures first. Assets without the attribute are the group None."""
    if by is None:
        return {"groups": [], "groups_total": 0}
    members = sorted(assets_by_value(connection, by).items())
    values = [*(value for value, _ in members), None]
    numbers = {name: number for number, (_, names) in enumerate(members) for name in names}
    group = np.fromiter(map(numbers.get, work.names, repeat(len(members))), np.int64, len(counted))
    sums, sizes = own.by(group, len(values)), np.bincount(group[counted], minlength=len(values))
    present = np.flatnonzero(sizes)
    order = present[np.argsort(-sums.failures[present], kind="stable")[:_MOST_GROUPS]]
    groups = [
        {"value": values[number], "assets": int(sizes[number]), **found}
        for number, found in zip(order.tolist(), figures(sums.take(order)), strict=True)
    ]
    return {"groups": groups, "groups_total": len(present)}


def _bad_actors(
    connection: Connection, work: FleetWork, record: Record, own: Sums, assets: int
) -> list[Json]:
    """The assets with the most failures, and then the most downtime."""
    failing = np.flatnonzero(own.failures)
    ranked = failing[np.lexsort((-own.downtime[failing], -own.failures[failing]))]
    if len(ranked) > _BAD_ACTORS:  # with all that tie for the last place, so that names can settle it
        edge = ranked[_BAD_ACTORS - 1]
        tied = (own.failures[ranked] == own.failures[edge]) & (own.downtime[ranked] == own.downtime[edge])
        ranked = ranked[: np.flatnonzero(tied)[-1] + 1]
    keys = zip(
        (-own.failures[ranked]).tolist(), (-own.downtime[ranked]).tolist(), ranked.tolist(), strict=True
    )
    best = sorted((failures, down, work.names[place], place) for failures, down, place in keys)[:_BAD_ACTORS]
    names, worst = [name for _, _, name, _ in best], np.array([place for *_, place in best], np.int64)
    uptime = np.maximum(own.hours - own.downtime, 0) + own.meter_hours
    others = uptime.sum() - uptime[worst]
    rate = (own.rated_failures.sum() - own.rated_failures[worst]) / np.where(others > 1e-6, others, np.nan)
    share = uptime[worst] / (uptime.sum() or 1)
    unusual = beyond_chance(own.rated_failures[worst], share, float(own.rated_failures.sum()), assets)
    parts, reports = component_names(connection, names), load_reports(connection, names)
    failed = np.flatnonzero((record.kind < Kind.PLANNED) & np.isin(record.owner, worst))
    actors = []
    for number, (name, found) in enumerate(zip(names, figures(own.take(worst)), strict=True)):
        counts = Counter(sorted(record.component[failed[record.owner[failed] == worst[number]]].tolist()))
        expected = float(rate[number] * uptime[worst[number]])
        actors.append(
            {
                "asset": name,
                "attributes": reports[name].attributes if name in reports else {},
                **found,
                "components": {parts[name][part]: count for part, count in counts.most_common()},
                "expected_failures": None if math.isnan(expected) or not found["uptime"] else expected,
                "beyond_chance": unusual[number],
            }
        )
    return actors
