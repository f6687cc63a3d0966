"""``wearcast send``."""

from contextlib import closing
from pathlib import Path

import click

from wearcast_services.cli.destination import open_destination, to_option
from wearcast_services.cli.file_options import existing_file, file_options
from wearcast_services.files.events import read_events
from wearcast_services.files.options import ReadOptions


@click.command()
@click.argument("files", nargs=-1, required=True, type=existing_file)
@to_option
@file_options
def command(files: tuple[Path, ...], to: str, options: ReadOptions) -> None:
    """Send FILES of events, or tables of readings. Sending a file twice changes nothing."""
    with closing(open_destination(to)) as destination:
        for path in files:
            receipts = [destination.send(body) for body in read_events(path, options)]
            accepted, duplicates = (sum(r[key] for r in receipts) for key in ("accepted", "duplicates"))
            rejected = sum(len(receipt["rejected"]) for receipt in receipts)
            click.echo(f"{path}: {accepted} accepted, {duplicates} duplicates, {rejected} rejected")
