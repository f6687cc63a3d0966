"""Each shard's fencing token, checkpoint, counters and Kafka offsets."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import TypeVar

from sqlalchemy import Connection, bindparam, select

from wearcast_services.retrying import retry
from wearcast_services.store.bulk import insert_for, upsert_rows
from wearcast_services.store.database import StoreUnavailableError
from wearcast_services.store.schema import offsets, shards

_T = TypeVar("_T")

EMBEDDED = -1
"""The one shard of a service that runs without Kafka."""


class FencedError(Exception):
    """Another writer has used this shard since we last did."""


def despite_fencing(step: Callable[[], _T], attempts: int, complaint: str) -> _T:
    """Run a writer's step again each time that another writer fences it off."""
    try:
        return retry(step, FencedError, lambda error, made, elapsed: 0.0 if made < attempts else None)
    except FencedError as error:
        raise StoreUnavailableError(complaint) from error


@dataclass(slots=True)
class ShardRow:
    shard: int
    token: int = 0
    checkpoint: int = 0
    swept: str = ""
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    late: int = 0
    waiting: int = 0
    waiting_since: float | None = None
    last_event_at: float | None = None


_ADVANCE_TOKEN = (
    shards.update()
    .where(shards.c.shard == bindparam("number"), shards.c.token == bindparam("expected"))
    .values(token=shards.c.token + 1)
)


def open_shard(connection: Connection, number: int) -> ShardRow:
    statement = insert_for(connection.dialect, shards).values(asdict(ShardRow(number)))
    connection.execute(statement.on_conflict_do_nothing())
    return ShardRow(*connection.execute(select(shards).where(shards.c.shard == number)).one())


def seize_shard(connection: Connection, number: int) -> ShardRow:
    """Advance its token, whatever it is. That waits for its writer's transaction and fences off the next."""
    open_shard(connection, number)
    connection.execute(shards.update().where(shards.c.shard == number).values(token=shards.c.token + 1))
    return open_shard(connection, number)


def token_of(connection: Connection, number: int) -> int | None:
    token: int | None = connection.scalar(select(shards.c.token).where(shards.c.shard == number))
    return token


def advance_token(connection: Connection, row: ShardRow) -> None:
    """The first statement of each of a shard's transactions."""
    if connection.execute(_ADVANCE_TOKEN, {"number": row.shard, "expected": row.token}).rowcount != 1:
        raise FencedError(f"another process is writing shard {row.shard}")
    row.token += 1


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
