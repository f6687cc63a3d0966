"""What the fleet's record covers, and its sums by period or by asset. Times are hours since 1970."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.state.work import Kind
from wearcast_services.store.fleet.work import FleetWork

# By chance alone, a log that is kept up to date is quiet for three times its usual gap once in twenty.
_QUIET_GAPS = 3


class Sums(NamedTuple):
    """Each is an array, with a place for each period, asset or group."""

    hours: Floats  # in service and with dates, up or down
    downtime: Floats
    meter_hours: Floats  # of assets with no dates, whose meters count hours
    failures: Floats
    rated_failures: Floats  # those that happened in these hours
    untimed: Floats
    repairs: Floats
    repair_hours: Floats
    repair_squares: Floats
    planned: Floats

    def by(self, group: Ints, groups: int) -> "Sums":
        return Sums(*(np.bincount(group, column, groups).astype(float) for column in self))

    def take(self, places: Ints) -> "Sums":
        return Sums(*(column[places] for column in self))


class _Spells(NamedTuple):
    owner: Ints
    start: Floats
    end: Floats

    def within(self, start: Floats | float, end: Floats | float) -> "_Spells":
        start, end = np.maximum(self.start, start), np.minimum(self.end, end)
        kept = end > start
        return _Spells(self.owner[kept], start[kept], end[kept])

    def by_asset(self, assets: int) -> Floats:
        return np.bincount(self.owner, self.end - self.start, assets).astype(float)

    def by_period(self, edges: Floats) -> Floats:
        """The spells lie between the outer edges. Nothing is subtracted, so an empty period is exactly 0."""
        periods = len(edges) - 1
        first, last = edges.searchsorted(self.start, "right") - 1, edges.searchsorted(self.end) - 1
        longer = last > first
        heads = np.bincount(first, np.minimum(self.end, edges[first + 1]) - self.start, periods)
        tails = np.bincount(last[longer], (self.end - edges[last])[longer], periods)
        begun, ended = (np.bincount(at[longer], minlength=periods) for at in (first + 1, last))
        total: Floats = heads + tails + np.cumsum(begun - ended) * np.diff(edges)
        return total


@dataclass(frozen=True)
class Record:
    """The chosen assets' spells, failures and jobs from ``start`` to ``end``, which are NaN with no dates."""

    start: float
    end: float
    in_service: _Spells
    absent: _Spells
    down: _Spells
    meter_hours: Floats  # by asset
    owner: Ints  # the rest is by failure or job
    component: Ints
    kind: Ints
    time: Floats
    repair_hours: Floats
    rated: Bools
    undated_failures: int
    estimated_dates: int

    def by_asset(self) -> Sums:
        assets = len(self.meter_hours)
        hours = self.in_service.by_asset(assets) - self.absent.by_asset(assets)
        counts = self._counts(self.owner, assets)
        return Sums(_material(hours), self.down.by_asset(assets), self.meter_hours, *counts)

    def by_period(self, edges: Floats) -> Sums:
        periods = len(edges) - 1
        hours = self.in_service.by_period(edges) - self.absent.by_period(edges)
        counts = self._counts(edges.searchsorted(self.time, "right") - 1, periods)  # NaN sorts last
        return Sums(_material(hours), self.down.by_period(edges), np.zeros(periods), *counts)

    def _counts(self, place: Ints, size: int) -> list[Floats]:
        """What has the place ``size`` is not counted."""
        kinds = np.bincount(4 * place + self.kind, minlength=4 * size + 4)[: 4 * size].astype(float)
        repaired, untimed, unrepaired, planned = kinds.reshape(size, 4).T
        failures, timed = repaired + untimed + unrepaired, np.flatnonzero(self.kind == Kind.REPAIRED)
        unrated = np.bincount(place[~self.rated & (self.kind < Kind.PLANNED)], minlength=size)[:size]
        at, hours = place[timed], self.repair_hours[timed]
        total, squares = (np.bincount(at, each, size).astype(float) for each in (hours, hours**2))
        return [failures, failures - unrated, untimed, repaired, total, squares, planned]


def cut_record(
    work: FleetWork, chosen: Bools, config: FleetConfig, start: float, end: float, now: float
) -> Record:
    """``start`` and ``end`` may be infinite. If both are, what has no date counts too."""
    whole = start == -math.inf and end == math.inf
    kind, owner = work.entries["kind"].copy(), work.owner
    since, until = np.array(work.entries["start"]), np.array(work.entries["end"])
    first, last = _watched(work, kind, since, until, config, end, now)

    def spells(of: Kind) -> _Spells:
        which = np.flatnonzero((kind == of) & chosen[owner])
        found = _Spells(owner[which], since[which], until[which])
        return found.within(first[found.owner], last[found.owner]).within(start, end)

    time, guessed = since.copy(), np.flatnonzero(np.isnan(since))
    time[guessed] = _dates_by_meter(work, owner[guessed], until[guessed])
    undated, failed = np.isnan(time), (kind < Kind.PLANNED) & chosen[owner]
    kept = ((time >= np.maximum(start, first)[owner]) & (time < end)) | (undated & whole)
    places = np.flatnonzero(kept & (kind <= Kind.PLANNED) & chosen[owner])
    by_meter = chosen & np.isnan(first) & (whole and counts_hours(config))
    watched = np.flatnonzero(chosen & (last >= start) & (first < end))
    return Record(
        start=start if start > -math.inf else min(first[watched].tolist(), default=math.nan),
        end=end if end < math.inf else max(last[watched].tolist(), default=math.nan),
        in_service=_Spells(watched, first[watched], last[watched]).within(start, end),
        absent=spells(Kind.ABSENT),
        down=spells(Kind.DOWN),
        meter_hours=np.where(by_meter, np.maximum(work.last_usage - work.first_usage, 0), 0.0),
        owner=owner[places],
        component=work.entries["component"][places].astype(np.int64),
        kind=kind[places].astype(np.int64),
        time=time[places],
        repair_hours=until[places] - since[places],
        rated=~undated[places] | by_meter[owner[places]],
        undated_failures=int((undated & failed).sum()),
        estimated_dates=int((failed & kept & ~undated)[guessed].sum()),
    )


def counts_hours(config: FleetConfig) -> bool:
    words = config.usage_unit.casefold().replace("-", " ").split()
    return (
        bool(words)
        and words[-1] in ("h", "hr", "hrs", "hour", "hours")
        and set(words[:-1]) <= {"operating", "running", "run", "engine", "machine", "flight", "service"}
    )


def _watched(
    work: FleetWork, kind: Ints, since: Floats, until: Floats, config: FleetConfig, end: float, now: float
) -> tuple[Floats, Floats]:
    """From when to when each asset's failures would be on record; NaN for one with no dates.

    An asset that sends readings is watched until they stop. One that only has work orders is healthy while
    it has none, so it is watched for as long as the fleet's log goes on. So is one that fell silent as it
    failed.
    """
    first, last = np.maximum(work.first, _hours(config.records_start)), work.last
    if np.isnan(first).all():
        return first, last
    logged = _hours(config.records_end)
    if logged > -math.inf:
        last = np.where(work.metered, last, np.maximum(last, logged))
    else:
        logged = _end_of_log(work, kind, since, until, end, now)
    last = np.where(work.reporting, last, np.maximum(last, logged))
    still_down = np.zeros(len(first), bool)
    still_down[work.owner[(kind == Kind.DOWN) & (until == math.inf)]] = True
    last = np.where(still_down, np.nanmax(last), last)
    return first, np.maximum(first, last)


def _end_of_log(work: FleetWork, kind: Ints, since: Floats, until: Floats, end: float, now: float) -> float:
    """Its last entry; or the end of the period, if no more than an ordinary lull comes between the two."""
    jobs = since[(kind <= Kind.PLANNED) & ~np.isnan(since)]
    times = np.concatenate([jobs, until[kind == Kind.REPAIRED], work.last[~work.reporting]])
    latest = float(np.nanmax(times, initial=-math.inf))
    if not len(jobs) or end == math.inf:
        return latest
    usual_gap = (latest - float(np.nanmin(work.first))) / len(jobs)
    return max(latest, min(end, now)) if min(end, now) <= latest + _QUIET_GAPS * usual_gap else latest


def _dates_by_meter(work: FleetWork, owner: Ints, usage: Floats) -> Floats:
    """At the asset's average pace. NaN if it has no dates, or if that would be before the first of them."""
    behind = 24 * (work.last_usage[owner] - usage) / work.usage_per_day[owner]
    time = work.last[owner] - behind
    return np.where(time >= work.first[owner], time, np.nan)


def _hours(moment: datetime | None) -> float:
    return -math.inf if moment is None else moment.timestamp() / 3600


def _material(hours: Floats) -> Floats:
    return np.where(hours > 1e-6, hours, 0.0)
