"""``wearcast dashboard``."""

import sys
from contextlib import suppress

import click

from wearcast_services.access import tokens_for
from wearcast_services.cli.options.server import dashboard_beside, host_option
from wearcast_services.cli.render.output import note
from wearcast_services.client import DEFAULT_URL


@click.command()
@click.option("--api", default=DEFAULT_URL, show_default=True, help="The service to show.")
@host_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8701, show_default=True, help="The port to listen on."
)
def command(api: str, host: str, port: int) -> None:
    """Run the dashboard alone, until Ctrl-C. When tokens are set, it asks each visitor for one."""
    tokens_for(host)
    with dashboard_beside(api.rstrip("/"), host, port, "--port") as dashboard, suppress(KeyboardInterrupt):
        note(f"Dashboard on {dashboard.url}")
        sys.exit(dashboard.process.wait())
