"""``wearcast serve``."""

from contextlib import closing
from pathlib import Path

import click

from wearcast_services.api.app import create_app
from wearcast_services.api.context import Service
from wearcast_services.api.server import listen, run_app
from wearcast_services.cli.output import note
from wearcast_services.cli.store_options import config_option, open_store, store_option
from wearcast_services.runtime.intake import EmbeddedIntake
from wearcast_services.runtime.knowledge import Knowledge


@click.command()
@config_option
@store_option
@click.option("--port", type=click.IntRange(0, 65535), default=8700, show_default=True)
@click.option("--no-dashboard", is_flag=True, help="Serve the API and /metrics only.")
def command(config: Path | None, store: str, port: int, no_dashboard: bool) -> None:
    """Run the API, /metrics and the dashboard."""
    with listen("127.0.0.1", port) as listener, closing(open_store(store, config)) as database:
        knowledge = Knowledge(database)
        with closing(EmbeddedIntake(database, knowledge)) as intake:
            app = create_app(Service(database, knowledge, intake))
            run_app(app, listener, lambda: note(f"API on http://127.0.0.1:{listener.getsockname()[1]}"))
