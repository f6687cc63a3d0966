"""``wearcast backup``."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import click

from wearcast import InputError
from wearcast_services.cli.options.store import store_option
from wearcast_services.cli.render.output import note
from wearcast_services.store.database import Store


@click.command()
@click.argument("destination", type=click.Path(dir_okay=False, path_type=Path))
@store_option
@click.option("--force", is_flag=True, help="Replace DESTINATION if it exists.")
def command(destination: Path, store: str, force: bool) -> None:
    """Copy a SQLite store to DESTINATION as it is at one moment, while the service keeps running.

    The copy holds the events, the config and the models. To restore, serve it with --store.
    """
    with closing(Store(store, create=False)) as database:
        source = database.path
    if source is None:
        raise InputError("this copies SQLite stores; back up PostgreSQL with pg_dump")
    if destination.exists() and destination.samefile(source):
        raise InputError(f"{destination} is the store itself")
    if destination.exists() and not force:
        raise InputError(f"{destination} exists; pass --force to replace it")
    draft = destination.with_name(f".{destination.name}.{os.getpid()}.tmp")
    try:
        with closing(sqlite3.connect(source)) as original:
            original.execute("VACUUM INTO ?", [str(draft.absolute())])
        draft.replace(destination)
    except sqlite3.Error as error:
        raise InputError(f"can't write {destination}: {error}") from error
    finally:
        draft.unlink(missing_ok=True)
    note(f"Wrote {destination} ({destination.stat().st_size / 1e6:,.1f} MB)")
