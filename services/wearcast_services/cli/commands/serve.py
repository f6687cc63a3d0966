"""``wearcast serve``."""

from contextlib import ExitStack, closing
from pathlib import Path

import click
import msgspec
from msgspec.structs import replace

from wearcast_services.access import is_loopback, tokens_for
from wearcast_services.api.hosting import host_service
from wearcast_services.api.server import listen
from wearcast_services.cli.options import server
from wearcast_services.cli.options.store import config_option, open_store, store_option
from wearcast_services.cli.render.output import note
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.state.components import WHOLE_MACHINE
from wearcast_services.runtime.learning.registry import CONFIG, FLEET, install_config
from wearcast_services.store.database import Store
from wearcast_services.store.tokens import list_tokens
from wearcast_services.store.versions import latest_body


@click.command()
@config_option
@store_option
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="[TYPE=]FILE",
    help=f"Use this model for a component type (by default {WHOLE_MACHINE!r}), with no config needed.",
)
@click.option("--kafka", metavar="HOST:PORT", help="Forward posted events to Kafka, for workers to apply.")
@server.host_option
@server.port_option
@server.dashboard_port_option
@click.option("--no-dashboard", is_flag=True, help="Serve the API and /metrics only.")
@click.option("--no-sources", is_flag=True, help="Leave the config's sources to `wearcast connect`.")
def command(
    config: Path | None,
    store: str,
    models: tuple[str, ...],
    kafka: str | None,
    host: str,
    port: int,
    dashboard_port: int | None,
    no_dashboard: bool,
    no_sources: bool,
) -> None:
    """Run the API, /metrics, the dashboard and the config's sources, until Ctrl-C."""
    tokens = tokens_for(host, has_named=not is_loopback(host) and _has_named_tokens(store))
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        api = server.local_url(listener)
        lines = [f"API and metrics on {api}"]
        dashboard = None
        if not no_dashboard:
            beside = server.dashboard_port_for(port, dashboard_port)
            dashboard = stack.enter_context(server.dashboard_beside(api, host, beside)).url
            lines.append(f"Dashboard on {dashboard}")
        database = stack.enter_context(closing(open_store(store, config)))
        if models:
            _add_models(database, models)
        host_service(
            database,
            listener,
            tokens,
            lambda: note("\n".join([*lines, f"Store: {database.name}"])),
            kafka,
            dashboard=dashboard,
            sources=not no_sources,
        )


def _has_named_tokens(location: str) -> bool:
    if "://" not in location and not Path(location).expanduser().exists():
        return False
    with closing(Store(location, create=False)) as store, store.read() as connection:
        return bool(list_tokens(connection))


def _add_models(store: Store, models: tuple[str, ...]) -> None:
    with store.read() as connection:  # as it was given, without the settings saved over it
        config = msgspec.json.decode(latest_body(connection, FLEET, CONFIG) or b"{}", type=FleetConfig)
    types = dict(config.component_types)
    for model in models:
        name, _, file = ("", "", model) if Path(model).exists() else model.rpartition("=")
        name = name or WHOLE_MACHINE
        types[name] = replace(config.component_type(name), model=str(Path(file).resolve()))
    install_config(store, replace(config, component_types=types))
