"""Asset states with their reports, the checkpoints behind them, and the list of those that are behind."""

import logging
from collections.abc import Mapping, Sequence

import msgspec
from cramjam import DecompressionError, lz4
from sqlalchemy import BindParameter, Connection, bindparam, func, select

from wearcast._packing import pack, unpack
from wearcast_services.engine.report import AssetReport
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.events.samples import FIRST_KEY
from wearcast_services.store.bulk import in_groups, upsert_rows
from wearcast_services.store.history.log import read_ledger
from wearcast_services.store.schema import backlog, blocks, checkpoints, states

_STATE_FORMAT = b"\x02"
_NAMES: BindParameter[Sequence[str]] = bindparam("names", expanding=True)
_STATES = select(states.c.asset, states.c.seq, states.c.state).where(states.c.asset.in_(_NAMES))
_REPORTS = select(states.c.asset, states.c.report).where(
    states.c.asset.in_(_NAMES), states.c.report.is_not(None)
)
_decode_report = msgspec.json.Decoder(AssetReport).decode
_log = logging.getLogger(__name__)


def save_states(
    connection: Connection, saved: Sequence[AssetState], reports: Mapping[str, bytes | None], seq: int
) -> None:
    """They hold the log up to ``seq``. A state that ``reports`` doesn't name keeps the report that it has."""
    reports = {
        **report_texts(connection, [state.name for state in saved if state.name not in reports]),
        **reports,
    }
    upsert_rows(connection, states, [(s.name, seq, _packed(s), reports.get(s.name)) for s in saved])


def load_states(connection: Connection, names: Sequence[str]) -> dict[str, tuple[AssetState, int]]:
    """Each saved state, with the last entry of the log that it includes."""
    found = {}
    for group in in_groups(names):
        for asset, seq, data in connection.execute(_STATES, {"names": group}).all():
            try:
                found[asset] = unpack(bytes(lz4.decompress_block(data[1:])), AssetState), seq
            except (DecompressionError, msgspec.DecodeError, ValueError, TypeError) as error:
                _log.error("the saved state of %r is damaged (%s); it is worked out again", asset, error)
                found[asset] = _salvaged(connection, asset, seq), seq
    return found


def _salvaged(connection: Connection, asset: str, seq: int) -> AssetState:
    top = connection.scalar(select(func.max(blocks.c.high)).where(blocks.c.asset == asset))
    state = AssetState(asset, top=top, withdrawn_to=top, open_from=FIRST_KEY)
    return state.anew(read_ledger(connection, asset, seq))


def report_texts(connection: Connection, names: Sequence[str]) -> dict[str, bytes]:
    """As JSON."""
    return {
        asset: report
        for group in in_groups(names)
        for asset, report in connection.execute(_REPORTS, {"names": group})
    }


def load_reports(connection: Connection, names: Sequence[str]) -> dict[str, AssetReport]:
    return {asset: _decode_report(text) for asset, text in report_texts(connection, names).items()}


def count_states(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(states)) or 0


def save_checkpoints(connection: Connection, state: AssetState, new: Sequence[Checkpoint]) -> None:
    """Those that the state no longer lists are removed."""
    upsert_rows(connection, checkpoints, [(state.name, each.mark.position, _packed(each)) for each in new])
    kept = [mark.position for mark in (*state.marks, *filter(None, [state.base]))]
    connection.execute(_UNLISTED, {"name": state.name, "kept": kept})


def load_checkpoint(connection: Connection, asset: str, position: int) -> Checkpoint:
    """If it has been removed since its state was read, the one before it."""
    query = select(checkpoints.c.body).where(checkpoints.c.asset == asset, checkpoints.c.position <= position)
    data = connection.scalar(query.order_by(checkpoints.c.position.desc()).limit(1))
    return Checkpoint() if data is None else unpack(bytes(lz4.decompress_block(data[1:])), Checkpoint)


def set_backlog(
    connection: Connection, shard: int, behind: Sequence[AssetState], caught_up: Sequence[str]
) -> None:
    """Note the saved states that have yet to catch up, so that a crash doesn't leave them so."""
    upsert_rows(connection, backlog, [(state.name, shard, state.watch.quarantine) for state in behind])
    for group in in_groups(caught_up):
        connection.execute(backlog.delete().where(backlog.c.asset.in_(group)))


def load_backlog(connection: Connection, shard: int) -> dict[str, str | None]:
    """With the reason for each that is in quarantine."""
    rows = connection.execute(select(backlog.c.asset, backlog.c.quarantine).where(backlog.c.shard == shard))
    return {asset: reason for asset, reason in rows}  # noqa: C416 - a Result would pass for a mapping


_UNLISTED = checkpoints.delete().where(
    checkpoints.c.asset == bindparam("name"), checkpoints.c.position.not_in(bindparam("kept", expanding=True))
)


def _packed(value: AssetState | Checkpoint) -> bytes:
    return _STATE_FORMAT + bytes(lz4.compress_block(pack(value)))
