"""``wearcast simulate``."""

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import click

from wearcast_services.cli.options.destination import open_destination, to_option
from wearcast_services.cli.render.output import note, progress_bar
from wearcast_services.simulator.fleet import SimulatedFleet, stream
from wearcast_services.simulator.preparation import prepare


def simulation_options(command: Callable[..., None]) -> Callable[..., None]:
    pace = click.FloatRange(min=0.01)
    for option in (
        click.option("--seconds-per-day", type=pace, default=10.0, show_default=True, help="The live pace."),
        click.option(
            "--seed", type=int, default=0, show_default=True, help="Another seed gives another fleet."
        ),
        click.option(
            "--assets",
            type=click.IntRange(1, 100_000),
            default=200,
            show_default=True,
            help="How many machines to simulate.",
        ),
    ):
        command = option(command)
    return command


@click.command()
@to_option
@click.option(
    "--prepare",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Send nothing; write the fleet's config and models to this folder.",
)
@simulation_options
def command(to: str, folder: Path | None, assets: int, seed: int, seconds_per_day: float) -> None:
    """Stream a simulated fleet of pumps and fans: two years of records, then live, until Ctrl-C."""
    if folder is not None:
        with progress_bar() as progress:
            config = prepare(folder, seed, progress)
        note(f"Wrote {config} and its models")
        return
    with closing(open_destination(to)) as destination, suppress(KeyboardInterrupt):
        fleet = SimulatedFleet(assets, seed)
        stream(
            fleet,
            destination,
            seconds_per_day,
            threading.Event(),
            lambda: note("The simulated fleet is live"),
        )
