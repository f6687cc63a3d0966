"""How each live source is doing, and the bookmarks by which it goes on where it stopped."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import msgspec
from sqlalchemy import Connection, select

from wearcast_services.store.bulk import in_groups, upsert_rows
from wearcast_services.store.schema import bookmarks, sources

Moment = Annotated[float, msgspec.Meta(ge=0, le=1e11)]  # in seconds since 1970
Tally = Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class Gap(msgspec.Struct, frozen=True):
    """A time in which values may have been lost."""

    start: Moment
    end: Moment
    reason: str


class SourceStatus(msgspec.Struct):
    """``since`` is when ``connected`` last changed, and ``alive_at`` when it was last true.

    ``unmapped`` counts the values of some tags that map to nothing, and ``gaps`` are the latest few.
    """

    type: str = ""
    runner: Literal["serve", "connect"] = "connect"
    down_seconds: float = 60.0
    connected: bool = False
    since: Moment = 0.0
    problem: str = ""
    reported_at: Moment = 0.0
    alive_at: Moment | None = None
    last_message_at: Moment | None = None
    messages: Tally = 0
    unreadable: Tally = 0
    unmapped_values: Tally = 0
    unmapped: dict[str, Tally] = {}
    gap_count: Tally = 0
    gaps: list[Gap] = []
    assets: set[str] = set()

    def down_since(self, now: float) -> float | None:
        """One that has stopped reporting is down too."""
        if not self.connected:
            return self.since
        return self.reported_at if now - self.reported_at > 3 * REPORT_SECONDS else None


REPORT_SECONDS = 5.0


def save_status(connection: Connection, name: str, status: SourceStatus) -> None:
    upsert_rows(connection, sources, [(name, msgspec.json.encode(status))])


def load_statuses(connection: Connection) -> dict[str, SourceStatus]:
    rows = connection.execute(select(sources).order_by(sources.c.name))
    return {name: msgspec.json.decode(body, type=SourceStatus) for name, body in rows}


def remove_status(connection: Connection, name: str) -> bool:
    """Its bookmarks stay, in case it comes back."""
    return bool(connection.execute(sources.delete().where(sources.c.name == name)).rowcount)


def load_bookmarks(connection: Connection, owner: str, keys: Sequence[str] | None = None) -> dict[str, bytes]:
    """Those of ``keys`` that exist, or all of the owner's."""
    query = select(bookmarks.c.key, bookmarks.c.body).where(bookmarks.c.owner == owner)
    queries = [query] if keys is None else [query.where(bookmarks.c.key.in_(g)) for g in in_groups(keys)]
    return {key: body for each in queries for key, body in connection.execute(each)}


def save_bookmarks(connection: Connection, owner: str, changes: Mapping[str, bytes | None]) -> None:
    """None removes one."""
    upsert_rows(
        connection, bookmarks, [(owner, key, body) for key, body in changes.items() if body is not None]
    )
    for group in in_groups([key for key, body in changes.items() if body is None]):
        connection.execute(bookmarks.delete().where(bookmarks.c.owner == owner, bookmarks.c.key.in_(group)))
