"""Messages written with the change that caused them, and removed once they are delivered."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from wearcast_services.store.bulk import in_groups, insert_rows
from wearcast_services.store.schema import outbox

ASSESSMENTS, ALERTS, DEAD_LETTERS = "assessments", "alerts", "dead-letters"
"""The channels that workers publish to Kafka."""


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
