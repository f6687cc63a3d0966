"""Messages written with the change that caused them, and removed once they are delivered."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from wearcast_services.store.bulk import in_groups, insert_rows
from wearcast_services.store.schema import outbox, refused
from wearcast_services.store.sources import load_bookmarks, save_bookmarks

ASSESSMENTS, ALERTS, DEAD_LETTERS = "assessments", "alerts", "dead-letters"
"""The channels that workers publish to Kafka."""
_PROBLEMS, _KEPT_REFUSALS = "outbox problems", 10_000


class Message(NamedTuple):
    """A message may be delivered twice, but always with the same ``id``. ``body`` is JSON."""

    channel: str
    id: str
    key: str
    body: bytes


def enqueue(connection: Connection, shard: int, messages: Sequence[Message]) -> None:
    insert_rows(connection, outbox, [(m.channel, shard, m.id, m.key, m.body) for m in messages])


def pending(
    connection: Connection, channels: Collection[str], limit: int, shards: Collection[int] | None = None
) -> dict[int, Message]:
    """The oldest messages, by the number that ``remove`` takes."""
    query = select(outbox).where(outbox.c.channel.in_(channels)).order_by(outbox.c.seq).limit(limit)
    rows = connection.execute(query if shards is None else query.where(outbox.c.shard.in_(shards)))
    return {row.seq: Message(row.channel, row.id, row.key, row.body) for row in rows}


def remove(connection: Connection, numbers: Sequence[int]) -> None:
    for group in in_groups(numbers):
        connection.execute(outbox.delete().where(outbox.c.seq.in_(group)))


def backlog(connection: Connection) -> dict[str, int]:
    counts = connection.execute(select(outbox.c.channel, func.count()).group_by(outbox.c.channel))
    return {channel: count for channel, count in counts}  # noqa: C416 - a Result would pass for a mapping


def set_aside(connection: Connection, numbers: Sequence[int], reason: str, now: float) -> None:
    """For messages that won't be taken as things stand. The latest are kept, to be shown or sent again."""
    for group in in_groups(numbers):
        rows = connection.execute(select(outbox).where(outbox.c.seq.in_(group)).order_by(outbox.c.seq))
        insert_rows(connection, refused, [(r.channel, r.id, r.key, r.body, now, reason) for r in rows])
    remove(connection, numbers)
    latest = select(func.max(refused.c.seq)).scalar_subquery()
    connection.execute(refused.delete().where(refused.c.seq <= latest - _KEPT_REFUSALS))


def list_refused(connection: Connection, limit: int, offset: int) -> list[dict[str, Any]]:
    """Newest first."""
    page = connection.execute(select(refused).order_by(refused.c.seq.desc()).limit(limit).offset(offset))
    return [row._asdict() for row in page]


def refused_counts(connection: Connection, but_for: str = "") -> dict[str, int]:
    """By channel, but for those with that reason."""
    query = select(refused.c.channel, func.count()).where(refused.c.reason != but_for)
    counts = connection.execute(query.group_by(refused.c.channel))
    return {row[0]: row[1] for row in counts}


def take_refused(connection: Connection, channel: str | None) -> list[Message]:
    """Removes those of that channel, or all, and returns them in their order."""
    which = [refused.c.channel == channel] if channel else []
    rows = connection.execute(refused.delete().where(*which).returning(refused)).all()
    return [Message(row.channel, row.id, row.key, row.body) for row in sorted(rows)]


def note_problem(connection: Connection, channel: str, problem: str) -> None:
    """Why the channel's messages wait; empty once they don't."""
    save_bookmarks(connection, _PROBLEMS, {channel: problem.encode() or None})


def problems(connection: Connection) -> dict[str, str]:
    return {channel: text.decode() for channel, text in load_bookmarks(connection, _PROBLEMS).items()}
