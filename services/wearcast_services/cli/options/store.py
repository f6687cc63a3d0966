"""The flags of commands that open a store."""

from pathlib import Path

import click

from wearcast_services.config.loading import load_config
from wearcast_services.runtime.learning.registry import install_config
from wearcast_services.store.database import DEFAULT_STORE, Store

store_option = click.option(
    "--store",
    default=DEFAULT_STORE,
    show_default=True,
    envvar="WEARCAST_STORE",
    metavar="PATH_OR_URL",
    help="A SQLite file, or postgresql://USER@HOST/DATABASE.",
)
config_option = click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The fleet's TOML config. The store remembers the last one given.",
)


def open_store(location: str, config: Path | None, *, create: bool = True) -> Store:
    settings = None if config is None else load_config(config)
    store = Store(location, create=create)
    if settings is not None:
        install_config(store, settings)
    return store
