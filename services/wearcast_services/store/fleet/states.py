"""Checkpoints of asset states, each with the report that was made from it."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, func, select

from wearcast._packing import pack, unpack
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.store.bulk import in_groups, upsert_rows
from wearcast_services.store.schema import states

_STATE_FORMAT = b"\x01"


def save_states(
    connection: Connection, saved: Sequence[AssetState], reports: Mapping[str, bytes], seq: int
) -> None:
    rows = [(state.name, seq, _STATE_FORMAT + pack(state), reports.get(state.name)) for state in saved]
    upsert_rows(connection, states, rows)


def load_states(connection: Connection, names: Sequence[str]) -> dict[str, tuple[AssetState, int]]:
    """Each saved state, with the last entry of the log that it includes."""
    query = select(states.c.asset, states.c.seq, states.c.state)
    return {
        asset: (unpack(data[1:], AssetState), seq)
        for group in in_groups(names)
        for asset, seq, data in connection.execute(query.where(states.c.asset.in_(group)))
    }


def load_reports(connection: Connection, names: Sequence[str]) -> dict[str, bytes]:
    """As JSON."""
    query = select(states.c.asset, states.c.report).where(states.c.report.is_not(None))
    return {
        asset: report
        for group in in_groups(names)
        for asset, report in connection.execute(query.where(states.c.asset.in_(group)))
    }


def count_states(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(states)) or 0
