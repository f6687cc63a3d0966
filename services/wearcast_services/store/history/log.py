"""The log: every life-cycle event for ever, and each batch of readings until its assets have filed them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from sqlalchemy import Connection, bindparam, func, select

from wearcast_services.events.batch import Readings
from wearcast_services.events.types import LedgerEvent
from wearcast_services.store.bulk import in_groups, insert_for, insert_rows
from wearcast_services.store.history import codec
from wearcast_services.store.history.runs import decode_ledger, encode_run
from wearcast_services.store.schema import event_ids, log

LEDGER_RUN, BATCH = 1, 3  # the kinds 0 and 2 are format 1's runs of readings
_NO_ASSET = ""
_RUN_LENGTH = 2_000
_LAST_SEQ = select(func.max(log.c.seq))
_FILED = log.delete().where(
    log.c.asset == _NO_ASSET, log.c.high == bindparam("number"), log.c.seq <= bindparam("through")
)
_decode_batch = msgspec.msgpack.Decoder(tuple[list[str], bytes, bytes]).decode


class Claim(NamedTuple):
    """An event's id. ``key`` is that of its sample, if it is a reading or a waveform."""

    id: str
    asset: str
    key: int | None
    origin: int


class Logged(NamedTuple):
    """A row of the log: a batch of ``readings``, or else some of one asset's ``entries``."""

    seq: int
    readings: Readings | None
    entries: list[LedgerEvent]


def append(
    connection: Connection,
    shard: int,
    readings: Readings,
    entries: Mapping[tuple[str, int], Sequence[LedgerEvent]],
    now: float,
) -> None:
    """``entries`` are by asset and origin. All the readings are one row, however many assets they are of."""
    rows = [
        (shard, asset, LEDGER_RUN, 0.0, 0.0, now, encode_run(run), origin)
        for (asset, origin), events in entries.items()
        for run in in_groups(events, _RUN_LENGTH)
    ]
    if readings.assets:
        parts = (
            readings.assets,
            readings.asset.astype(np.int32).tobytes(),
            codec.encode_open(readings.samples),
        )
        rows.append((shard, _NO_ASSET, BATCH, 0.0, float(shard), now, msgspec.msgpack.encode(parts), 0))
    insert_rows(connection, log, rows)


def drop_filed(connection: Connection, shard: int, seq: int) -> None:
    connection.execute(_FILED, {"number": float(shard), "through": seq})


def last_seq(connection: Connection) -> int:
    return connection.scalar(_LAST_SEQ) or 0


def claim_ids(connection: Connection, claims: Sequence[Claim]) -> set[str]:
    """Record the ids, and return those that are new."""
    statement = insert_for(connection.dialect, event_ids).on_conflict_do_nothing().returning(event_ids.c.id)
    first = {claim.id: claim._asdict() for claim in reversed(claims)}
    # Sorted, so that two workers with ids in common can't deadlock.
    return set(connection.scalars(statement, [first[id_] for id_ in sorted(first)])) if claims else set()


def find_ids(connection: Connection, ids: Sequence[str]) -> dict[str, Claim]:
    query = select(*(event_ids.c[name] for name in Claim._fields))
    return {
        row.id: Claim(*row)
        for group in in_groups(ids)
        for row in connection.execute(query.where(event_ids.c.id.in_(group)))
    }


def read_after(connection: Connection, shard: int, seq: int) -> Iterator[list[Logged]]:
    """Pages of what a shard logged after ``seq``."""
    query = select(log.c.seq, log.c.kind, log.c.events).where(log.c.shard == shard).order_by(log.c.seq)
    while rows := connection.execute(query.where(log.c.seq > seq).limit(200)).all():
        yield [
            Logged(number, _readings(body), [])
            if kind == BATCH
            else Logged(number, None, decode_ledger(body))
            for number, kind, body in rows
        ]
        seq = rows[-1].seq


def read_ledger(connection: Connection, asset: str, through: int = 2**62) -> list[LedgerEvent]:
    query = select(log.c.events).where(log.c.asset == asset, log.c.kind == LEDGER_RUN, log.c.seq <= through)
    return [
        event for events in connection.scalars(query.order_by(log.c.seq)) for event in decode_ledger(events)
    ]


def edit_ledger(
    connection: Connection, asset: str, edit: Callable[[list[LedgerEvent]], list[LedgerEvent]]
) -> None:
    """Rewrite each of an asset's runs. Its row follows the asset that its events then name."""
    query = select(log.c.seq, log.c.events).where(log.c.asset == asset, log.c.kind == LEDGER_RUN)
    for seq, body in connection.execute(query).all():
        if not (events := edit(decode_ledger(body))):
            connection.execute(log.delete().where(log.c.seq == seq))
        elif (edited := encode_run(events)) != body:
            connection.execute(
                log.update().where(log.c.seq == seq).values(asset=events[0].asset, events=edited)
            )


def _readings(body: bytes) -> Readings:
    assets, asset, samples = _decode_batch(body)
    codes = np.frombuffer(asset, np.int32).astype(np.int64)
    return Readings(codec.decode(samples), codes, assets, np.zeros(len(codes), np.int64))
