"""Moving a format-1 store's readings from its log into blocks.

Each transaction moves some whole assets and takes them off a list, so an upgrade that is killed goes on from
where it was at the next start. Nothing else uses the store until the list is empty.
"""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from msgspec import Struct, field
from sqlalchemy import Connection, bindparam, func, select

from wearcast._packing import unpack
from wearcast._types import Floats
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import Watch
from wearcast_services.engine.state.asset import AssetState, Checkpoint, Mark, Track, track_slot
from wearcast_services.engine.state.channels import waveform_sample
from wearcast_services.engine.state.ledger import Retractions, retraction_id
from wearcast_services.events.samples import FIRST_KEY, merged, samples_of
from wearcast_services.events.types import Reading, Retract, Signal, Waveform
from wearcast_services.store import schema
from wearcast_services.store.bulk import in_groups, insert_rows
from wearcast_services.store.fleet.queries import count
from wearcast_services.store.fleet.states import save_checkpoints, save_states, set_backlog
from wearcast_services.store.history import blocks, log
from wearcast_services.store.history.runs import decode_signals
from wearcast_services.store.migrations import lock_for_upgrade

if TYPE_CHECKING:
    from wearcast_services.store.database import Store

_SIGNAL_RUN, _PRUNED_RUN = 0, 2  # a pruned run has a few readings with no values, in place of those removed
_SECONDS_A_TRANSACTION = 1.0
_SIGNALS_AT_ONCE = 10_000
_DESCRIBE_ID = schema.event_ids.update().where(schema.event_ids.c.id == bindparam("claimed"))
_log = logging.getLogger(__name__)


class _OldTrack(Struct):
    key: str
    floor: float
    birth: float
    values: Floats | None


class _OldComponent(Struct):
    tracks: dict[str, _OldTrack] = field(default_factory=dict)


class _OldState(Struct):
    components: dict[str, _OldComponent] = field(default_factory=dict)
    last_reading: float = -math.inf
    readings: int = 0
    watch: Watch = field(default_factory=Watch)


def move_readings(store: "Store") -> None:
    """Several processes may do this at once."""
    with store.read() as connection:
        total = left = count(connection, select(schema.upgrading.c.asset))
    while left:
        _log.info("upgrading the store to format 2: %s of %s assets done", f"{total - left:,}", f"{total:,}")
        deadline = time.monotonic() + _SECONDS_A_TRANSACTION
        with store.write() as connection:
            lock_for_upgrade(connection)
            for asset, shard in connection.execute(select(schema.upgrading).limit(5000)).all():
                _move(connection, asset, shard)
                connection.execute(schema.upgrading.delete().where(schema.upgrading.c.asset == asset))
                if time.monotonic() > deadline:
                    break
            left = count(connection, select(schema.upgrading.c.asset))
    _log.info("the store is upgraded; its assets are now assessed again")


def _move(connection: Connection, asset: str, shard: int) -> None:
    saved = connection.execute(select(schema.states).where(schema.states.c.asset == asset)).first()
    old = unpack(saved.state[1:], _OldState) if saved else _OldState()
    ledger = log.read_ledger(connection, asset)
    state, retractions = AssetState(asset, watch=old.watch), Retractions(ledger)
    spent: set[Retract] = set()
    counted, told = 0, time.monotonic()
    for runs, received_at in _signal_runs(connection, asset):
        signals: list[Signal] = []
        taken: list[Signal] = []
        for seq, kind, run in runs:
            for signal in run:
                (taken if (found := retractions.matching(signal)) else signals).append(signal)
                spent.update(found)
                counted += not found and saved is not None and seq <= saved.seq
            if kind == _PRUNED_RUN:
                state.pruned_to = max(state.pruned_to, int(samples_of(_readings(run)).key.max()) + 1)
        for group, withdrawn in (signals, False), (taken, True):
            _file(connection, state, group, received_at, withdrawn=withdrawn)
        if time.monotonic() - told > 5:
            _log.info("upgrading the store to format 2: still moving the readings of %r", asset)
            told = time.monotonic()
    blocks.seal(connection, state)
    connection.execute(
        schema.log.delete().where(schema.log.c.asset == asset, schema.log.c.kind != log.LEDGER_RUN)
    )
    if ids := [{"claimed": event.id, "asset": asset} for event in ledger if event.id]:
        connection.execute(_DESCRIBE_ID, ids)
    if spent:  # they have done their work, and mustn't stand in the way of corrected readings
        log.claim_ids(connection, [log.Claim(retraction_id(each), asset, None, 0) for each in spent])
        log.edit_ledger(
            connection, asset, lambda events: [e for e in events if not (type(e) is Retract and e in spent)]
        )
    if state.pruned_to > FIRST_KEY:
        _inherit(connection, state, old, max(old.readings - counted, 0))
    state = state.anew(log.read_ledger(connection, asset))
    through = connection.scalar(select(func.max(schema.shards.c.checkpoint))) or 0
    save_states(connection, [state], {}, through)
    set_backlog(connection, shard, [state], [])


def _signal_runs(
    connection: Connection, asset: str
) -> Iterator[tuple[list[tuple[int, int, list[Signal]]], float]]:
    """Some thousands of signals at a time, as (seq, kind, run), with when the last of them arrived."""
    table = schema.log
    wanted = table.c.asset == asset, table.c.kind.in_([_SIGNAL_RUN, _PRUNED_RUN])
    runs, size, received_at = [], 0, 0.0
    for group in in_groups(
        connection.scalars(select(table.c.seq).where(*wanted).order_by(table.c.seq)).all(), 50
    ):
        for row in connection.execute(
            select(table).where(table.c.seq.in_(group)).order_by(table.c.seq)
        ).all():
            runs.append((row.seq, row.kind, decode_signals(row.events)))
            size, received_at = size + len(runs[-1][2]), row.received_at
            if size >= _SIGNALS_AT_ONCE:
                yield runs, received_at
                runs, size = [], 0
    if runs:
        yield runs, received_at


def _file(
    connection: Connection,
    state: AssetState,
    signals: Sequence[Signal],
    received_at: float,
    *,
    withdrawn: bool,
) -> None:
    config, readings = FleetConfig(), merged([samples_of(_readings(signals))])
    parts = [readings]
    for waveform in (signal for signal in signals if isinstance(signal, Waveform)):
        parts.append(waveform_sample(waveform, config))
        blocks.save_waveform(connection, waveform, parts[-1], received_at, withdrawn=withdrawn)
    if len(readings) and withdrawn:
        row = blocks.block_row(state.name, readings, blocks.OPEN, received_at, withdrawn=True)
        insert_rows(connection, schema.blocks, [row])
    elif len(readings):
        blocks.file_samples(connection, [(state, readings)], config, received_at)
    for part in filter(None, parts):
        state.note_key(int(part.key[-1]))
        state.withdrawn_to = state.top if withdrawn else state.withdrawn_to
        keyed = zip(part.ids(), part.key.tolist(), strict=True)
        if ids := [{"claimed": id_, "asset": state.name, "key": key} for id_, key in keyed if id_]:
            connection.execute(_DESCRIBE_ID, ids)


def _readings(signals: Sequence[Signal]) -> list[Reading]:
    return [signal for signal in signals if isinstance(signal, Reading)]


def _inherit(connection: Connection, state: AssetState, old: _OldState, removed: int) -> None:
    """The old tracks are all that is left of the readings that retention removed, so they are carried on."""
    tracks = {
        track_slot(name, monitor): Track(track.key, track.floor, track.birth, track.values, old.last_reading)
        for name, component in old.components.items()
        for monitor, track in component.tracks.items()
        if track.values is not None
    }
    state.base = Mark(samples=removed)
    save_checkpoints(connection, state, [Checkpoint(state.base, tracks=tracks)])
