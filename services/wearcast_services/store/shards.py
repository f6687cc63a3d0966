"""Each shard's turn, checkpoint, counters and Kafka offsets."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, bindparam, select

from wearcast_services.store.bulk import insert_for, upsert_rows
from wearcast_services.store.schema import offsets, shards

EMBEDDED = -1
"""The one shard of a service that runs without Kafka."""


class LostTurnError(Exception):
    """Another writer has used this shard since we last did."""


@dataclass(slots=True)
class ShardRow:
    shard: int
    turn: int = 0
    checkpoint: int = 0
    swept: str = ""
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    late: int = 0
    waiting: int = 0
    waiting_since: float | None = None
    last_event_at: float | None = None


_TAKE_TURN = (
    shards.update()
    .where(shards.c.shard == bindparam("number"), shards.c.turn == bindparam("expected"))
    .values(turn=shards.c.turn + 1)
)


def open_shard(connection: Connection, number: int) -> ShardRow:
    statement = insert_for(connection.dialect, shards).values(asdict(ShardRow(number)))
    connection.execute(statement.on_conflict_do_nothing())
    return ShardRow(*connection.execute(select(shards).where(shards.c.shard == number)).one())


def take_turn(connection: Connection, row: ShardRow) -> None:
    """The first statement of each of a shard's transactions."""
    if connection.execute(_TAKE_TURN, {"number": row.shard, "expected": row.turn}).rowcount != 1:
        raise LostTurnError(f"another process is writing shard {row.shard}")
    row.turn += 1


def save_shard(connection: Connection, row: ShardRow, next_offsets: Mapping[str, int]) -> None:
    upsert_rows(connection, shards, [tuple(getattr(row, name) for name in shards.c.keys())])  # noqa: SIM118
    upsert_rows(connection, offsets, [(topic, row.shard, offset) for topic, offset in next_offsets.items()])


def all_shards(connection: Connection) -> list[ShardRow]:
    return [ShardRow(*row) for row in connection.execute(select(shards).order_by(shards.c.shard))]


def stored_offsets(connection: Connection) -> dict[tuple[str, int], int]:
    """The next offset to read, by topic and partition."""
    return {(topic, shard): offset for topic, shard, offset in connection.execute(select(offsets))}


def written_by_workers(connection: Connection) -> bool:
    return any(row.shard != EMBEDDED for row in all_shards(connection))
