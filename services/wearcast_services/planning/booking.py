"""What people have already decided about each component, as the plan must respect it."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
from sqlalchemy import Connection

from wearcast._types import Bools, Floats
from wearcast_services.store import schema
from wearcast_services.store.fleet.plan import Installed
from wearcast_services.store.work import jobs
from wearcast_services.store.work.jobs import ACCEPTED, Job

DISMISSAL_DAYS = 28


@dataclass(frozen=True, eq=False)
class Bookings:
    """Arrays have an entry for each installed component, and ``jobs`` go by the same rows.

    ``fixed_day`` is NaN with no date. ``notice_given`` is the days since the job was accepted.
    """

    jobs: dict[int, Job]
    open: Bools
    accepted: Bools
    dismissed: Bools
    fixed_day: Floats
    notice_given: Floats


def load_jobs(connection: Connection, today: date) -> tuple[Job, ...]:
    """The replacements that are open, or were dismissed of late. A component's latest comes last."""
    since = datetime.combine(today - timedelta(DISMISSAL_DAYS - 1), time()).timestamp()
    column = schema.jobs.c
    recent = jobs.IS_OPEN | ((column.closed_at >= since) & (column.state == "dismissed"))
    found = jobs.find(connection, recent, column.action == "replace")
    return tuple(sorted(found, key=lambda job: job.closed_at is None))


def bookings_of(installed: Installed, found: tuple[Job, ...], today: date) -> Bookings:
    count = len(installed.age)
    is_open, accepted, dismissed = (np.zeros(count, bool) for _ in range(3))
    fixed_day, notice_given, by_row = np.full(count, np.nan), np.zeros(count), {}
    for job in found:
        if (row := installed.row_of(job.asset, job.component)) is None:
            continue
        if job.closed_at is not None:  # a dismissal says nothing of a part that has since failed, or is new
            is_new = installed.asset_usage[installed.asset[row]] - installed.age[row] > job.usage
            if installed.failed[row] or is_new:
                continue
        by_row[row] = job
        is_open[row], accepted[row] = job.closed_at is None, job.state in ACCEPTED
        dismissed[row] = not is_open[row]
        if is_open[row] and job.date:
            fixed_day[row] = max((date.fromisoformat(job.date) - today).days, 0)
        if job.accepted_at:
            notice_given[row] = max((today - date.fromtimestamp(job.accepted_at)).days, 0)
    return Bookings(by_row, is_open, accepted, dismissed, fixed_day, notice_given)
