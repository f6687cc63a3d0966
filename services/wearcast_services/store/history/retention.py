"""Removing old samples, a whole block at a time. Life-cycle events stay for ever."""

from sqlalchemy import Connection, case, func, select

from wearcast_services.engine.state.asset import AssetState
from wearcast_services.store.schema import assets, blocks, event_ids, file_assets, files, rejected


def horizons(connection: Connection, shard: int, received_before: float) -> dict[str, int]:
    """For each asset that has samples to remove, the key below which all of its samples are that old."""
    old = blocks.c.received_at < received_before
    ours = (
        select(blocks.c.asset)
        .join(assets, assets.c.asset == blocks.c.asset)
        .where(old, assets.c.shard == shard)
    )
    query = select(
        blocks.c.asset,
        func.min(case((old, blocks.c.high))),
        func.max(case((old, blocks.c.high))),
        func.min(case((~old, blocks.c.low))),
    )
    rows = connection.execute(query.where(blocks.c.asset.in_(ours)).group_by(blocks.c.asset))
    found = (
        (asset, first, last + 1 if kept is None else min(last + 1, kept)) for asset, first, last, kept in rows
    )
    return {asset: horizon for asset, first, horizon in found if first < horizon}


def drop_below_base(connection: Connection, state: AssetState) -> None:
    """What the state's base checkpoint stands for."""
    if state.base is not None:
        horizon = state.base.position
        connection.execute(blocks.delete().where(blocks.c.asset == state.name, blocks.c.high < horizon))
        connection.execute(
            event_ids.delete().where(event_ids.c.asset == state.name, event_ids.c.key < horizon)
        )


def drop_receipts(connection: Connection, received_before: float) -> None:
    """Rejected events, and the list of files that can be undone."""
    connection.execute(rejected.delete().where(rejected.c.received_at < received_before))
    old = select(files.c.origin).where(files.c.received_at < received_before)
    connection.execute(file_assets.delete().where(file_assets.c.origin.in_(old)))
    connection.execute(files.delete().where(files.c.received_at < received_before))
