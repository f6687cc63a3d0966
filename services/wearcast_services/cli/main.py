"""The ``wearcast`` command. A subcommand is imported only when it is run, so ``--help`` is instant."""

import errno
import logging
import os
import sys
from importlib import import_module
from typing import Any

import click

import wearcast

COMMANDS = {
    "demo": "Watch a simulated fleet on the dashboard.",
    "init": "Look at your files and write a fleet.toml for them.",
    "serve": "Run the API, /metrics and the dashboard.",
    "send": "Send events or tables to the service or to Kafka.",
    "connect": "Read MQTT, OPC UA or SQL apart from the service, or discover tags.",
    "notify": "Send a test message to each recipient of alerts.",
    "worker": "Consume events from Kafka.",
    "topics": "Create the Kafka topics, or show their lag.",
    "monitor": "Find abnormal behaviour, with no past failure needed.",
    "train": "Learn a remaining-life model from past lives.",
    "predict": "Give the remaining life of each unit in a file.",
    "evaluate": "Measure remaining-life accuracy and calibration.",
    "replay": "Score the alerts that a history would have raised.",
    "rates": "Estimate failure rates from counts and exposure.",
    "life": "Fit a Weibull life model to failures and suspensions.",
    "reliability": "Combine trial results from several sources.",
    "sensors": "Find the cheapest sensors that tell faults apart.",
    "system": "Compute a system's reliability from its structure.",
    "design": "Analyse limit states, or optimise a design for them.",
    "plan": "Say what to service, when, and which spares to order.",
    "stock": "Show the spare parts in stock, or set them from a file.",
    "backtest": "Cost the maintenance policy on held-out lives.",
    "simulate": "Stream the simulated fleet to a service or to Kafka.",
    "dashboard": "Run the dashboard alone, for a service elsewhere.",
    "token": "Make, list and revoke named access tokens.",
    "rebuild": "Recompute every asset from the event log.",
    "backup": "Copy a SQLite store, even while it is in use.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # Our matrices are small: BLAS threads only spin, and take the cores from our own threads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command: click.Command = import_module(f"wearcast_services.cli.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        """Whatever the user can put right is told in one line, with exit status 1."""
        try:
            return super().invoke(ctx)
        except wearcast.InputError as error:
            raise click.ClickException(str(error)) from error
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            where = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{where}{error.strerror or error}") from error


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(wearcast.__version__, prog_name="wearcast")
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    envvar="WEARCAST_LOG_LEVEL",
    help="How much to say on standard error.  [default: info]",
)
def main(log_level: str) -> None:
    """Condition monitoring and prognostics for a fleet of machines."""
    logging.basicConfig(stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s")
    for package in "wearcast", "wearcast_services":
        logging.getLogger(package).setLevel(log_level.upper())
