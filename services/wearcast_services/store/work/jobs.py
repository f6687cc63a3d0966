"""Jobs: the work that somebody has proposed, accepted, done or dismissed."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple, get_args

from sqlalchemy import ColumnElement, Connection, func, select

from wearcast_services.engine.report import Json, iso_time
from wearcast_services.store.bulk import in_groups, insert_for
from wearcast_services.store.fleet.register import criticality_weight, load_attributes
from wearcast_services.store.schema import jobs

Action = Literal["replace", "repair", "inspect"]
State = Literal["proposed", "ordered", "scheduled", "done", "dismissed"]
Finding = Literal["failed", "worn", "sound"]
STATES: tuple[State, ...] = get_args(State)
OPEN, ACCEPTED = STATES[:3], STATES[1:3]
IS_OPEN = jobs.c.closed_at.is_(None)
_PREFIX = "WC-"
_UNSHOWN = ("seq", "accepted_at", "usage", "known")


class Job(NamedTuple):
    """``component`` is empty in a job on the asset as a whole, and ``date`` is in ISO form.

    ``usage`` was the asset's when the job was made, and ``known`` lists the work on record then.
    """

    seq: int
    version: int
    asset: str
    component: str
    type: str | None
    action: Action
    state: State
    owner: str | None
    date: str | None
    note: str | None
    case: str | None
    work_order: str | None
    finding: Finding | None
    found: str | None
    created_at: float
    created_by: str | None
    updated_at: float
    updated_by: str | None
    accepted_at: float | None
    closed_at: float | None
    usage: float
    known: str

    @property
    def id(self) -> str:
        return job_id(self.seq)

    @property
    def task(self) -> str:
        """Such as "replace the seal"."""
        return f"{self.action} the {self.component or 'machine'}"


def job_id(seq: int) -> str:
    return f"{_PREFIX}{seq}"


def with_id(text: str) -> ColumnElement[bool]:
    number = re.fullmatch(rf"{_PREFIX}([0-9]{{1,9}})", text, re.IGNORECASE)
    return jobs.c.seq == (int(number[1]) if number else -1)


def find(connection: Connection, *where: ColumnElement[bool], lock: bool = False) -> list[Job]:
    """Oldest first. With ``lock``, nobody else can change them until the transaction ends."""
    query = select(jobs).where(*where).order_by(jobs.c.seq)
    return list(map(Job._make, connection.execute(query.with_for_update() if lock else query).all()))


def open_on(connection: Connection, assets: Sequence[str]) -> list[Job]:
    """Locked."""
    return [
        j for some in in_groups(assets) for j in find(connection, IS_OPEN, jobs.c.asset.in_(some), lock=True)
    ]


def rival_of(connection: Connection, asset: str, component: str, action: str) -> Job | None:
    """The open job for that work, of which there can be only one."""
    same = (jobs.c.asset == asset, jobs.c.component == component, jobs.c.action == action)
    return next(iter(find(connection, IS_OPEN, *same)), None)


def insert(connection: Connection, **columns: Any) -> Job | None:
    """None if it has a rival."""
    statement = insert_for(connection.dialect, jobs).values(version=1, **columns).on_conflict_do_nothing()
    row = connection.execute(statement.returning(jobs)).first()
    return None if row is None else Job._make(row)


def save(connection: Connection, job: Job) -> None:
    connection.execute(jobs.update().where(jobs.c.seq == job.seq).values(job._asdict()))


def list_jobs(
    connection: Connection,
    where: Sequence[ColumnElement[bool]],
    weights: Mapping[str, float],
    limit: int | None = None,
    offset: int = 0,
) -> tuple[list[Job], int]:
    """A page, and how many match. Open jobs come first: by date, and then the more critical asset's."""
    order = (
        jobs.c.closed_at.desc().nulls_first(),
        jobs.c.date.asc().nulls_last(),
        criticality_weight(jobs.c.asset, weights).desc(),
        jobs.c.seq,
    )
    rows = connection.execute(select(jobs).where(*where).order_by(*order).limit(limit).offset(offset))
    found = [Job(*row) for row in rows]
    return found, connection.scalar(select(func.count()).select_from(jobs).where(*where)) or 0


def job_counts(connection: Connection, where: Sequence[ColumnElement[bool]], today: date) -> dict[str, int]:
    """Of the open ones."""
    counts = {state: func.count().filter(jobs.c.state == state) for state in OPEN} | {
        "overdue": func.count().filter(jobs.c.date < today.isoformat())
    }
    row = connection.execute(select(*counts.values()).where(IS_OPEN, *where)).one()
    return dict(zip(counts, row, strict=True))


def latest_of_cases(connection: Connection, case_ids: Collection[str]) -> dict[str, str]:
    query = select(jobs.c.case, func.max(jobs.c.seq)).where(jobs.c.case.in_(case_ids)).group_by(jobs.c.case)
    return {case: job_id(seq) for case, seq in connection.execute(query)}


def reports(connection: Connection, found: Sequence[Job]) -> list[Json]:
    attributes, today = load_attributes(connection, {job.asset for job in found}), date.today().isoformat()
    return [
        {
            "id": job.id,
            **{name: value for name, value in job._asdict().items() if name not in _UNSHOWN},
            **{name: iso_time(getattr(job, name)) for name in ("created_at", "updated_at", "closed_at")},
            "component": job.component or None,
            "attributes": attributes.get(job.asset, {}),
            "overdue": job.closed_at is None and (job.date or today) < today,
        }
        for job in found
    ]
