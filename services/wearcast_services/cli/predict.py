"""``wearcast predict``."""

from pathlib import Path

import click

from wearcast.prognostics import load_model, predict
from wearcast_services.cli.file_options import existing_file, file_options
from wearcast_services.cli.output import json_option, print_json, print_table
from wearcast_services.files.history import read_history
from wearcast_services.files.options import ReadOptions


@click.command()
@click.argument("model", type=existing_file)
@click.argument("readings", type=existing_file)
@json_option
@file_options
def command(model: Path, readings: Path, as_json: bool, options: ReadOptions) -> None:
    """Give the remaining life of each unit in READINGS, after its last row."""
    history = read_history(readings, options)
    lives = predict(load_model(model), history)
    rows = [(u.name, u.life, life and life.summary()) for u, life in zip(history.units, lives, strict=True)]
    if as_json:
        print_json([{"asset": asset, "usage": usage, "rul": rul} for asset, usage, rul in rows])
    else:
        print_table(
            ["asset", "usage", "RUL"], [(asset, usage, rul and rul.mean) for asset, usage, rul in rows]
        )
