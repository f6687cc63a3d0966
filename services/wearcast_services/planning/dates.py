"""From each component's cheapest day to one that the plant can keep."""

from dataclasses import dataclass, replace

import numpy as np

from wearcast._types import Bools, Floats, Ints
from wearcast.planning import Decisions, Schedule, schedule
from wearcast.planning.scheduling import WEEK
from wearcast_services.events.types import attribute_text
from wearcast_services.planning.calendar import Calendar
from wearcast_services.store.fleet.plan import Installed

_SLOWEST = 1e-100  # usage a day; it lets an idle asset's days pass as usage, and come back


@dataclass(frozen=True, eq=False)
class Work:
    """One entry a component. ``free`` heeds only the lead time, and ``at_once`` work waits for no weekday."""

    decisions: Decisions
    free: Schedule
    calendar: Calendar
    asset: Ints
    at_once: Bools

    def working_days(self) -> tuple[Floats, Floats]:
        """The earliest, and the wanted one: the last before the cheapest, as early work is the safer."""
        earliest = np.where(self.at_once, 0.0, self.calendar.on_or_after(self.free.earliest_day))
        return earliest, np.maximum(self.calendar.on_or_before(self.free.best_day), earliest)

    def shutdown_days(self, installed: Installed, wanted: Floats) -> Floats:
        """The best day in a shutdown of the asset, where moving there costs less than it saves; else NaN."""
        free, days, gain = self.free, np.full(len(wanted), np.nan), np.zeros(len(wanted))
        for shutdown in self.calendar.settings.shutdowns:
            start, end = map(self.calendar.day_of, (shutdown.start, shutdown.end))
            if end < 0 or start >= free.horizon_days:
                continue
            stopped = installed.having({n: [attribute_text(v)] for n, v in shutdown.attributes.items()})
            able = stopped[self.asset] & ~self.at_once & np.isfinite(wanted) & (free.earliest_day <= end)
            rows = np.flatnonzero(able)
            day, pace = free.wanted_day[rows].clip(start, end), free.usage_per_day[rows]
            cost = self.decisions.extra_cost(day * pace, wanted[rows] * pace, rows)
            saved = shutdown.saving * self.decisions.planned[rows] - cost
            better = saved > gain[rows]
            days[rows[better]], gain[rows[better]] = day[better], saved[better]
        return days

    def levelled(
        self, earliest: Floats, wanted: Floats, fixed: Floats, movable: Bools, staffed: Bools, weight: Floats
    ) -> Schedule:
        """The ``movable`` jobs share out the capacity that those with a ``fixed`` day leave, if ``staffed``.

        All others stay on their wanted day. A job's ``weight`` multiplies its claim to a full week.
        """
        decisions, calendar, settings = self.decisions, self.calendar, self.calendar.settings
        pace, weeks, room = np.maximum(self.free.usage_per_day, _SLOWEST), calendar.weeks, None
        if settings.weekly_capacity is not None:
            taken = np.bincount(fixed[staffed & (fixed < weeks * WEEK)].astype(int) // WEEK, minlength=weeks)
            room = np.maximum(settings.weekly_capacity * calendar.working_weeks() - taken, 0)
        weighed = replace(
            decisions,
            best=np.where(movable, wanted * pace, np.inf),
            lead_time=earliest * pace,
            planned=weight * decisions.planned,
            failure=weight * decisions.failure,
            cost_rate=weight * decisions.cost_rate,
        )
        moved = schedule(
            weighed,
            pace,
            horizon_days=settings.horizon_days,
            weekly_capacity=room,
            failed=self.at_once & movable,
            asset=self.asset,
            grouping_saving=settings.grouping_saving,
        )
        # Work is pushed back to the first day of a week, and brought forward to the last.
        day = moved.day.copy()
        shifted = np.flatnonzero(movable & np.isfinite(day) & (day != wanted))
        to_start = day[shifted] % WEEK == 0
        day[shifted] = np.where(
            to_start, calendar.on_or_after(day[shifted]), calendar.on_or_before(day[shifted])
        )
        day = np.where(movable, day, np.where(np.isnan(fixed), wanted, fixed))
        changed = np.flatnonzero((day != self.free.day) & ~self.free.failed)
        usage = np.where(moved.no_room, weeks * WEEK, day)[changed] * pace[changed]
        extra, risk = np.zeros(len(day)), self.free.failure_first.copy()
        extra[changed] = decisions.extra_cost(usage, (wanted * pace)[changed], changed).clip(0)
        risk[changed] = decisions.failure_before(usage, changed)
        return replace(
            self.free,
            wanted_day=wanted,
            day=day,
            grouped=moved.grouped,
            no_room=moved.no_room,
            extra_cost=extra,
            failure_first=risk,
        )
