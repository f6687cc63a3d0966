"""``wearcast train``."""

from pathlib import Path

import click

from wearcast.prognostics import save_model, train
from wearcast_services.cli.file_options import existing_file, file_options
from wearcast_services.cli.output import note, progress_bar
from wearcast_services.files.history import read_history
from wearcast_services.files.options import ReadOptions


@click.command()
@click.argument("history", type=existing_file)
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The model file.")
@click.option("--method", type=click.Choice(["classic"]), default="classic", show_default=True)
@click.option("--index", metavar="SENSOR", help="Use this one sensor as a physical health index.")
@file_options
def command(history: Path, out: Path, method: str, index: str | None, options: ReadOptions) -> None:
    """Learn a remaining-life model from the past lives in HISTORY."""
    with progress_bar() as progress:
        save_model(train(read_history(history, options), method=method, index=index, progress=progress), out)
    note(f"Wrote {out}")
