"""``wearcast connect``."""

import os
import signal
import sys
import threading
from contextlib import closing
from pathlib import Path

import click

from wearcast import InputError
from wearcast_services.cli.options.destination import open_destination, to_option
from wearcast_services.cli.render.output import note
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert, load_config
from wearcast_services.config.sources import SourceBase
from wearcast_services.sources.discovery import draft_source
from wearcast_services.sources.forwarding import forward
from wearcast_services.store.database import Store

_TYPES = {"mqtt": "mqtt", "mqtts": "mqtt", "opc.tcp": "opcua"}


@click.command()
@click.argument("url", required=False)
@click.option(
    "--config", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="TOML with [sources.NAME]."
)
@click.option("--source", "names", multiple=True, metavar="NAME", help="Only this source. May be repeated.")
@to_option
@click.option(
    "--api", metavar="URL", help="With --to kafka://, the service to tell how the sources are doing."
)
@click.option(
    "--store",
    default="wearcast-connect.db",
    show_default=True,
    metavar="PATH_OR_URL",
    help="Where the sources keep their places. Keep it from one run to the next.",
)
@click.option("--discover", is_flag=True, help="Listen or browse, print a draft of the config, and end.")
@click.option(
    "--seconds", type=click.FloatRange(0.1, 3600), default=10, show_default=True, help="To discover for."
)
def command(
    url: str | None,
    config: Path | None,
    names: tuple[str, ...],
    to: str,
    api: str | None,
    store: str,
    discover: bool,
    seconds: float,
) -> None:
    """Run the config's sources apart from the service, until Ctrl-C.

    With --discover, a URL such as mqtt://HOST:1883 or opc.tcp://HOST:4840 will do in place of a config.
    """
    if bool(url) == bool(config) or (url and not discover):
        raise click.UsageError("give --config; or --discover with the URL of a broker or server")
    sources = _chosen(config, names) if config else _at(url or "")
    if discover:
        click.echo("\n".join(draft_source(name, each, seconds) for name, each in sources.items()), nl=False)
        return
    open_destination(to).close()  # a malformed address stops the start
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with closing(Store(store)) as database:
        note(f"Forwarding {', '.join(sources)} to {to}, until Ctrl-C.")
        api = api or (None if to.startswith("kafka://") else to)
        work = threading.Thread(
            target=forward, args=(sources, database, lambda: open_destination(to), api, stop), daemon=True
        )
        work.start()
        while work.is_alive() and not stop.wait(0.5):
            pass
        work.join(10)
    sys.stderr.flush()
    os._exit(0 if stop.is_set() else 1)  # a thread may be waiting for a service that is away


def _chosen(config: Path, names: tuple[str, ...]) -> dict[str, SourceBase]:
    sources = load_config(config).sources
    if not sources:
        raise InputError(f"{config} has no [sources.NAME]")
    if strangers := [name for name in names if name not in sources]:
        raise InputError(f"{config} has no source {strangers[0]!r}, but {', '.join(sources)}")
    return {name: settings for name, settings in sources.items() if not names or name in names}


def _at(url: str) -> dict[str, SourceBase]:
    if (kind := _TYPES.get(url.partition("://")[0])) is None:
        raise InputError(
            "the URL must start with mqtt://, mqtts:// or opc.tcp://; other sources need --config"
        )
    return dict(convert({"sources": {"plant": {"type": kind, "url": url}}}, FleetConfig, "the URL").sources)
