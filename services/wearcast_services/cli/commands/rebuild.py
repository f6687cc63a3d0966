"""``wearcast rebuild``."""

from contextlib import closing
from pathlib import Path

import click

from wearcast_services.cli.options.store import config_option, open_store, store_option
from wearcast_services.cli.render.output import note, progress_bar
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.corrections import Corrector


@click.command()
@config_option
@store_option
def command(config: Path | None, store: str) -> None:
    """Recompute every asset from the event log, with the present config and models.

    Open cases and their notes are kept. It is safe, though slower, while the service runs.
    """
    with closing(open_store(store, config, create=False)) as database, progress_bar() as progress:
        assets = Corrector(database, ModelRegistry(database)).rebuild(progress)
    note(f"Rebuilt {assets:,} assets")
