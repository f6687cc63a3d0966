"""Who changed what, and when."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, select

from wearcast_services.engine.report import Json, iso_time
from wearcast_services.events.types import Event
from wearcast_services.store.bulk import insert_rows
from wearcast_services.store.fleet.queries import count
from wearcast_services.store.schema import journal

Kind = Literal[
    "note", "verdict", "case", "job", "stock", "settings", "token", "event", "correction", "change"
]


class ConflictError(Exception):
    """Somebody else's change came first. ``current`` is how the thing stands now."""

    def __init__(self, message: str, current: Json | None = None) -> None:
        super().__init__(message)
        self.current = current


class Entry(NamedTuple):
    """``author`` is None where no tokens are in use. ``event`` is the ``fingerprint`` of one recorded."""

    time: float
    author: str | None
    kind: Kind
    text: str
    asset: str | None = None
    component: str | None = None
    case: str | None = None
    job: str | None = None
    event: str | None = None


def fingerprint(event: Event) -> str:
    """Tells an asset's life-cycle events apart, whatever the asset is named and wherever they are placed."""
    return repr((event.kind_name, event.component, event.usage, event.hours, event.id))


def of_event(event: Event, author: str | None, now: float, job: str | None = None) -> Entry:
    text = f"Recorded an event: {event.kind_name}."
    return Entry(now, author, "event", text, event.asset, event.component, None, job, fingerprint(event))


def write(connection: Connection, *entries: Entry) -> None:
    insert_rows(connection, journal, entries)


def entries(
    connection: Connection, where: Sequence[ColumnElement[bool]], limit: int | None = None, offset: int = 0
) -> list[Entry]:
    """Newest first."""
    query = select(*(journal.c[name] for name in Entry._fields)).where(*where)
    return [
        Entry(*row)
        for row in connection.execute(query.order_by(journal.c.seq.desc()).limit(limit).offset(offset))
    ]


def count_entries(connection: Connection, where: Sequence[ColumnElement[bool]]) -> int:
    return count(connection, select(journal.c.seq).where(*where))


def as_json(entry: Entry) -> Json:
    shown = {name: value for name, value in entry._asdict().items() if name != "event"}
    return shown | {"time": iso_time(entry.time)}
