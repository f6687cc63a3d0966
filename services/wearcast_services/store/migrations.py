"""Creating a store, and upgrading one that an earlier release wrote."""

from collections.abc import Callable

from sqlalchemy import Connection, inspect, select

from wearcast import InputError
from wearcast_services.store.schema import metadata, schema_version

UPGRADES: list[Callable[[Connection], None]] = []
"""``UPGRADES[n]`` takes a store from version n + 1 to n + 2. A released step never changes."""

_CREATION_LOCK = 0x57454152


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


def migrate(connection: Connection, name: str) -> None:
    """Runs in one transaction, so a store is never left between versions."""
    if connection.dialect.name == "postgresql":  # workers start together
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")
    version = stored_version(connection, name)
    if version == 0:
        metadata.create_all(connection)
    else:
        for upgrade in UPGRADES[version - 1 :]:
            upgrade(connection)
    connection.execute(schema_version.delete())
    connection.execute(schema_version.insert().values(version=current_version()))
