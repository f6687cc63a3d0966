"""Creating a store, and upgrading one that an earlier release wrote."""

from collections.abc import Callable

from sqlalchemy import Connection, func, inspect, select

from wearcast import InputError
from wearcast_services.store.schema import assets, log, metadata, schema_version, shards, upgrading

_CREATION_LOCK = 0x57454152


def add_what_is_missing(connection: Connection) -> None:
    """New tables and indexes, and new columns, which must come last in their table and allow null."""
    metadata.create_all(connection)
    for table in metadata.tables.values():
        present = {column["name"] for column in inspect(connection).get_columns(table.name)}
        for column in (column for column in table.columns if column.name not in present):
            kind = column.type.compile(connection.dialect)
            connection.exec_driver_sql(f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {kind}')
        for index in table.indexes:
            index.create(connection, checkfirst=True)


def _to_format_2(connection: Connection) -> None:
    """Lists the assets for ``format1.move_readings``, which takes all of the log into their states."""
    add_what_is_missing(connection)
    shard = func.coalesce(func.max(assets.c.shard), func.max(log.c.shard))
    logged = select(log.c.asset, shard).outerjoin(assets, assets.c.asset == log.c.asset).group_by(log.c.asset)
    connection.execute(upgrading.insert().from_select(["asset", "shard"], logged))
    last = select(func.coalesce(func.max(log.c.seq), 0)).scalar_subquery()
    listed = select(func.count()).where(upgrading.c.shard == shards.c.shard).scalar_subquery()
    connection.execute(shards.update().values(checkpoint=last, token=shards.c.token + 1, waiting=listed))


UPGRADES: list[Callable[[Connection], None]] = [_to_format_2]
"""``UPGRADES[n]`` takes a store from version n + 1 to n + 2. A released step never changes."""


def current_version() -> int:
    return len(UPGRADES) + 1


def stored_version(connection: Connection, name: str) -> int:
    """0 for an empty database."""
    tables = set(inspect(connection).get_table_names())
    if schema_version.name not in tables:
        if clash := tables & set(metadata.tables):
            raise InputError(f"{name} is another program's database: it has a table {min(clash)!r}")
        return 0
    version: int = connection.scalar(select(schema_version.c.version)) or 0
    if version > current_version():
        raise InputError(
            f"{name} was written by a newer Wearcast (store format {version}; this one reads up to "
            f"{current_version()}). Upgrade Wearcast; the store is untouched."
        )
    return version


def lock_for_upgrade(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":  # workers start together
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")


def is_upgrading(connection: Connection) -> bool:
    return connection.scalar(select(upgrading.c.asset).limit(1)) is not None


def migrate(connection: Connection, name: str) -> None:
    """Runs in one transaction, so a store is never left between versions."""
    lock_for_upgrade(connection)
    version = stored_version(connection, name)
    if version == 0:
        metadata.create_all(connection)
    else:
        for upgrade in UPGRADES[version - 1 :]:
            upgrade(connection)
    connection.execute(schema_version.delete())
    connection.execute(schema_version.insert().values(version=current_version()))
