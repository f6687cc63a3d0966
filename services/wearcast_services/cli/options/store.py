"""The flags of commands that open a store."""

import getpass
from pathlib import Path

import click
from click.core import ParameterSource

from wearcast import InputError
from wearcast_services.client import DEFAULT_URL
from wearcast_services.config.loading import load_config
from wearcast_services.runtime.learning.registry import install_config
from wearcast_services.store.database import DEFAULT_STORE, Store

store_option = click.option(
    "--store",
    default=DEFAULT_STORE,
    show_default=True,
    envvar="WEARCAST_STORE",
    is_eager=True,  # so that --url can tell whether it was given
    metavar="PATH_OR_URL",
    help="A SQLite file, or postgresql://USER@HOST/DATABASE.",
)
config_option = click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The fleet's TOML config. The store remembers the last one given.",
)


def _instead_of_store(context: click.Context, _: click.Parameter, url: str | None) -> str | None:
    if url is not None and context.get_parameter_source("store") is ParameterSource.COMMANDLINE:
        raise click.UsageError("give --store or --url, not both")
    return url


url_option = click.option(
    "--url",
    callback=_instead_of_store,
    help=f"Ask a running service, such as {DEFAULT_URL}, in place of a store.",
)


def open_local(location: str) -> Store:
    """For a command that could have been given ``--url`` instead."""
    is_default = click.get_current_context().get_parameter_source("store") is ParameterSource.DEFAULT
    if is_default and not Path(location).exists():
        raise InputError(f"there is no store at {location}; name one with --store, or a service with --url")
    return Store(location, create=False)


def local_author() -> str:
    """Whose change it is when a command writes to the store itself."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def open_store(location: str, config: Path | None, *, create: bool = True) -> Store:
    settings = None if config is None else load_config(config)
    store = Store(location, create=create)
    if settings is not None:
        install_config(store, settings)
    return store
