"""``wearcast stock``."""

import time
from contextlib import closing
from pathlib import Path

import click

from wearcast.io import limits
from wearcast.io.report import listing
from wearcast_services.cli.options.store import local_author, open_local, store_option, url_option
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
from wearcast_services.client import Client
from wearcast_services.engine.report import Json
from wearcast_services.planning.stock import list_stock, read_counts, set_counts
from wearcast_services.runtime.learning.registry import ModelRegistry

_COLUMNS = ("type", "on_hand", "on_order", "updated_at", "updated_by")


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@store_option
@url_option
@json_option
def command(file: Path | None, store: str, url: str | None, as_json: bool) -> None:
    """Show the spare parts on hand and on order, or set them from FILE.

    FILE has a column `type`, and `on_hand`, `on_order` or both. Other types are left as they are.
    """
    report = _stored(file, store) if url is None else _served(file, url)
    if as_json:
        print_json(report)
    else:
        headers = ["type", "on hand", "on order", "changed", "by"]
        print_table(headers, [[item[name] for name in _COLUMNS] for item in report["items"]])
    if report.get("ignored"):
        note(f"Passed over, as the fleet has no such component type: {listing(report['ignored'])}.")


def _stored(file: Path | None, location: str) -> Json:
    counts = read_counts(file, file.name) if file else None
    with closing(open_local(location)) as store:
        fleet = ModelRegistry(store).fleet
        if counts is None:
            with store.read() as connection:
                return {"items": list_stock(connection, fleet)}
        with store.write() as connection:
            return set_counts(connection, fleet, counts, local_author(), time.time())


def _served(file: Path | None, url: str) -> Json:
    with closing(Client(url, on_wait=note)) as client:
        if file is None:
            return {
                "items": client.ask("GET", "/v1/stock", "items", params={"limit": limits.PAGE_SIZE})["items"]
            }
        return client.ask("POST", "/v1/stock", "items", params={"name": file.name}, data=file.read_bytes())
