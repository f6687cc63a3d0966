"""The event log. A row is a run of one asset's events, found by the range of their stamps."""

import math
from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection, bindparam, func, select

from wearcast_services.engine.state.duplicates import stamp
from wearcast_services.events.types import SIGNALS, Event, LedgerEvent, Signal
from wearcast_services.store.bulk import in_groups, insert_for, insert_rows
from wearcast_services.store.history.runs import decode_ledger, decode_run, decode_signals, encode_run
from wearcast_services.store.schema import event_ids, log

_RUN_LENGTH = 2_000

# A pruned run has a few readings with no values, which stand for those that retention removed.
SIGNAL_RUN, LEDGER_RUN, PRUNED_RUN = range(3)

_OVERLAPPING = select(log.c.kind, log.c.low, log.c.high, log.c.events).where(
    log.c.asset == bindparam("name"),
    log.c.high >= bindparam("least"),
    log.c.low <= bindparam("most"),
    log.c.kind != LEDGER_RUN,
)
_LAST_SEQ = select(func.max(log.c.seq))


def append(connection: Connection, shard: int, events: Mapping[str, Sequence[Event]], now: float) -> None:
    rows = []
    for asset, batch in events.items():
        for kind, run in _runs(batch):
            stamps = [stamp(event) if event.usage is None else event.usage for event in run]
            rows.append((shard, asset, kind, min(stamps), max(stamps), now, encode_run(run)))
    insert_rows(connection, log, rows)


def _runs(batch: Sequence[Event]) -> list[tuple[int, Sequence[Event]]]:
    signals = [event for event in batch if isinstance(event, SIGNALS)]
    if len(signals) == len(batch) <= _RUN_LENGTH:
        return [(SIGNAL_RUN, batch)]
    entries = [event for event in batch if not isinstance(event, SIGNALS)]
    return [
        (kind, whole[start : start + _RUN_LENGTH])
        for kind, whole in ((SIGNAL_RUN, signals), (LEDGER_RUN, entries))
        for start in range(0, len(whole), _RUN_LENGTH)
    ]


def last_seq(connection: Connection) -> int:
    return connection.scalar(_LAST_SEQ) or 0


def claim_ids(connection: Connection, ids: Sequence[str]) -> set[str]:
    """Record the ids, and return those that are new."""
    statement = insert_for(connection.dialect, event_ids).on_conflict_do_nothing().returning(event_ids.c.id)
    # Sorted, so that two workers with ids in common can't deadlock.
    return set(connection.scalars(statement, [{"id": id_} for id_ in sorted(set(ids))])) if ids else set()


def signals_near(connection: Connection, signals: Sequence[Signal]) -> tuple[list[Signal], list[Signal]]:
    """Logged signals that could equal these, which are of one asset, and what is left of pruned ones."""
    stamps = list(map(stamp, signals))
    found: list[Signal] = []
    pruned: list[Signal] = []
    span = {"name": signals[0].asset, "least": min(stamps), "most": max(stamps)}
    for kind, low, high, events in connection.execute(_OVERLAPPING, span):
        if kind == PRUNED_RUN:
            pruned += decode_signals(events)
        elif any(low <= value <= high for value in stamps):
            found += decode_signals(events)
    return found, pruned


def read_signals(
    connection: Connection, asset: str, since: float = -math.inf, most_runs: int | None = None
) -> Iterator[list[Signal]]:
    """An asset's signals from a stamp on, a few thousand at a time. ``most_runs`` thins them evenly."""
    wanted = (log.c.asset == asset, log.c.kind != LEDGER_RUN, log.c.high >= max(since, -1e300))
    numbers = connection.scalars(select(log.c.seq).where(*wanted).order_by(log.c.low, log.c.seq)).all()
    if most_runs and len(numbers) > most_runs:
        numbers = numbers[:: -math.ceil(len(numbers) / most_runs)][::-1]
    signals: list[Signal] = []
    for group in in_groups(numbers):
        runs = select(log.c.events).where(log.c.seq.in_(group)).order_by(log.c.low, log.c.seq)
        for events in connection.scalars(runs):
            signals += decode_signals(events)
            if len(signals) >= _RUN_LENGTH:
                yield signals
                signals = []
    if signals:
        yield signals


def read_after(connection: Connection, shard: int, seq: int) -> Iterator[list[tuple[int, str, list[Event]]]]:
    """Pages of (seq, asset, events) that a shard logged after ``seq``."""
    query = select(log.c.seq, log.c.asset, log.c.events).where(log.c.shard == shard).order_by(log.c.seq)
    while rows := connection.execute(query.where(log.c.seq > seq).limit(200)).all():
        yield [(number, asset, decode_run(events)) for number, asset, events in rows]
        seq = rows[-1].seq


def read_ledger(connection: Connection, asset: str) -> list[LedgerEvent]:
    query = select(log.c.events).where(log.c.asset == asset, log.c.kind == LEDGER_RUN)
    return [
        event for events in connection.scalars(query.order_by(log.c.seq)) for event in decode_ledger(events)
    ]
