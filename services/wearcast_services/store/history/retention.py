"""Removing old readings from the log. Life-cycle events stay for ever."""

from itertools import pairwise

from sqlalchemy import Connection, func, select

from wearcast_services.engine.state.meter import RESET_DROP
from wearcast_services.events.types import Event, Reading
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.history.log import PRUNED_RUN, SIGNAL_RUN
from wearcast_services.store.history.runs import decode_run, encode_run
from wearcast_services.store.schema import log, rejected, shards

_RUNS_AT_ONCE = 2_000


def prune(connection: Connection, received_before: float) -> int:
    """Prune some runs, and return how many. Only those that a checkpoint covers are touched."""
    checkpoint = select(shards.c.checkpoint).where(shards.c.shard == log.c.shard).scalar_subquery()
    # The log is in order of arrival, so the search can end at the first run that is too new.
    first_kept = select(func.min(log.c.seq)).where(log.c.received_at >= received_before).scalar_subquery()
    old = select(log).where(
        log.c.kind == SIGNAL_RUN, log.c.seq <= checkpoint, log.c.seq < func.coalesce(first_kept, 2**62)
    )
    by_asset: dict[str, list[int]] = {}
    events: dict[str, list[Event]] = {}
    spans: dict[str, tuple[float, float]] = {}
    for row in connection.execute(old.order_by(log.c.seq).limit(_RUNS_AT_ONCE)).all():
        by_asset.setdefault(row.asset, []).append(row.seq)
        events[row.asset] = _skeleton([*events.get(row.asset, ()), *decode_run(row.events)])
        low, high = spans.get(row.asset, (row.low, row.high))
        spans[row.asset] = min(low, row.low), max(high, row.high)
    for asset, (kept, *dropped) in by_asset.items():
        low, high = spans[asset]
        stub = {"kind": PRUNED_RUN, "low": low, "high": high, "events": encode_run(events[asset])}
        connection.execute(log.update().where(log.c.seq == kept).values(stub))
        for group in in_groups(dropped):
            connection.execute(log.delete().where(log.c.seq.in_(group)))
    connection.execute(rejected.delete().where(rejected.c.received_at < received_before))
    return sum(map(len, by_asset.values()))


def _skeleton(signals: list[Event]) -> list[Event]:
    """Enough readings, without values, to survey the meter again: the ends, one a day, and any reset."""
    ordered = sorted(signals, key=lambda signal: (signal.hours or 0.0, signal.usage or 0.0))
    kept = {0, len(ordered) - 1}
    for place, (before, after) in enumerate(pairwise(ordered)):
        if (after.usage or 0) < RESET_DROP * (before.usage or 0) or (before.time is None) != (
            after.time is None
        ):
            kept.update(range(max(place - 2, 0), min(place + 4, len(ordered))))
        elif (before.hours or 0) // 24 != (after.hours or 0) // 24:
            kept.add(place)
    return [
        Reading(asset=signal.asset, usage=signal.usage, time=signal.time, id=signal.id, values={})
        for signal in map(ordered.__getitem__, sorted(kept))
    ]
