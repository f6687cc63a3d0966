"""``wearcast send``."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.report import plural
from wearcast_services.cli.options.destination import open_destination, to_option
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.render.output import json_option, print_json, print_table, show
from wearcast_services.client import Destination
from wearcast_services.events.batch import Parcel
from wearcast_services.sources.files.events import REJECTIONS_KEPT, EventFile, FileBatch

_REJECTIONS_SHOWN = 100


@click.command()
@click.argument("files", nargs=-1, required=True, type=existing_file)
@to_option
@click.option("--dry-run", is_flag=True, help="Show how each file is read, and send nothing.")
@click.option(
    "--strict", is_flag=True, help="Exit with status 1 if any event is rejected or any row skipped."
)
@json_option
@file_options
def command(
    files: tuple[Path, ...], to: str, dry_run: bool, strict: bool, as_json: bool, options: ReadOptions
) -> None:
    """Send FILES of events, readings or work orders. Sending a file twice changes nothing.

    A file that can't be read doesn't hold up the others, but makes the exit status 1.
    """
    results: list[dict[str, Any]] = []
    with closing(_Lazily(to)) as destination:
        for path in files:
            result: dict[str, Any] = {"file": str(path), "error": None}
            try:
                if dry_run:
                    _look(path, options, result, as_json)
                else:
                    _send(path, options, result, destination)
            except (InputError, OSError) as error:
                result["error"] = str(error)
            results.append(result)
            _tell(result, options, as_json)
            if destination.broken:
                break
    if as_json:
        print_json({"files": results} if dry_run else _totals(results) | {"files": results})
    if unsent := files[len(results) :]:
        options.notify(f"Not sent: {', '.join(map(str, unsent))}")
    lost = strict and any(result.get("rejected_count") or result.get("skipped_rows") for result in results)
    if lost:
        options.notify("Error: with --strict, no event may be rejected and no row skipped")
    if lost or any(result["error"] for result in results):
        raise click.exceptions.Exit(1)


class _Lazily:
    """Connects at the first batch. Once it is ``broken``, the remaining files aren't tried."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._destination: Destination | None = None
        self.broken = False

    def send(self, parcel: Parcel) -> dict[str, Any]:
        with self._reached() as destination:
            return destination.send(parcel)

    def takes_arrow(self) -> bool:
        with self._reached() as destination:
            return destination.takes_arrow()

    @contextmanager
    def _reached(self) -> Iterator[Destination]:
        self.broken = True
        self._destination = self._destination or open_destination(self._address)
        yield self._destination
        self.broken = False

    def close(self) -> None:
        if self._destination:
            self._destination.close()


def _send(path: Path, options: ReadOptions, result: dict[str, Any], destination: Destination) -> None:
    """Fills in ``result`` as it goes, so that it is right however far the file gets."""
    file = EventFile(path, options, "Sending")
    result |= {
        "kind": file.kind,
        "id": file.identity[0],
        "accepted": 0,
        "duplicates": 0,
        "rejected_count": 0,
        "rejected": [],
    }
    try:
        for batch, receipt in _receipts(file, destination):
            result["accepted"] += receipt["accepted"]
            result["duplicates"] = _sum([result["duplicates"], receipt["duplicates"]])
            result["rejected_count"] += len(receipt["rejected"])
            for item in receipt["rejected"][: REJECTIONS_KEPT - len(result["rejected"])]:
                result["rejected"].append({"line": batch.line_of(item["line"]), "error": item["error"]})
    finally:
        result |= file.report.as_json()
        file.report.tell(options.notify)
    _require_events(result, result["accepted"] + (result["duplicates"] or 0))


def _receipts(file: EventFile, destination: Destination) -> Iterator[tuple[FileBatch, dict[str, Any]]]:
    """Each batch is read while the one before it is on its way."""
    sent: list[tuple[FileBatch, Future[dict[str, Any]]]] = []
    with ThreadPoolExecutor(1) as sender:
        try:
            for batch in file.batches(arrow=file.is_columnar and destination.takes_arrow()):
                while sent:
                    yield sent[0][0], sent.pop()[1].result()
                sent.append((batch, sender.submit(destination.send, Parcel(batch.body, file.identity))))
        finally:
            while sent:
                yield sent[0][0], sent.pop()[1].result()


def _look(path: Path, options: ReadOptions, result: dict[str, Any], as_json: bool) -> None:
    from wearcast_services.sources.files.inventory import preview  # it loads the engine

    result |= preview(path, options)
    if not as_json:
        facts = "".join(f"; {name}: {fact}" for name, fact in result["format"].items())
        click.echo(show(f"{path}: {result['kind']}{facts}"))
        if result["columns"]:
            print_table(["column", "read as"], [list(column.values()) for column in result["columns"]])
        for event in result["first_events"][:3]:
            text = json.dumps(event, ensure_ascii=False)
            click.echo(show(text if len(text) <= 300 else f"{text[:200]} … {text[-90:]}"))
        kinds = ", ".join(plural(count, kind) for kind, count in result["event_types"].items()) or "nothing"
        dates = f", {result['first_time']} to {result['last_time']}" if result["first_time"] else ""
        click.echo(f"Would send {kinds} of {plural(result['assets'], 'asset')}{dates}")
    for message in result["messages"]:
        options.notify(f"{path}: {message}")
    _require_events(result, result["events"])


def _require_events(result: dict[str, Any], count: int) -> None:
    if not count and result["kind"] != "skipped":
        raise InputError(
            f"{result['file']} has no usable {'events' if result['kind'] == 'events' else 'rows'}"
        )


def _tell(result: dict[str, Any], options: ReadOptions, as_json: bool) -> None:
    name, rejected = result["file"], result.get("rejected_count", 0)
    for item in result.get("rejected", [])[:_REJECTIONS_SHOWN]:
        options.notify(f"{name}, line {item['line']}: rejected: {item['error']}")
    if rejected > _REJECTIONS_SHOWN:
        options.notify(f"{name}: and {rejected - _REJECTIONS_SHOWN:,} more rejected")
    begun = result.get("accepted") or result.get("duplicates") or rejected or not result["error"]
    if not as_json and "accepted" in result and begun and result["kind"] != "skipped":
        counts = [f"{result[word]} {word}" for word in ("accepted", "duplicates") if result[word] is not None]
        skipped = f", {plural(result['skipped_rows'], 'row')} skipped" if result["skipped_rows"] else ""
        click.echo(show(f"{name}: {', '.join(counts)}, {rejected} rejected{skipped}"))
    if result["error"]:
        options.notify(f"Error: {result['error']}")


def _totals(results: list[dict[str, Any]]) -> dict[str, Any]:
    counts = ("accepted", "duplicates", "rejected_count", "skipped_rows")
    rejected = [{"file": result["file"], **item} for result in results for item in result.get("rejected", [])]
    return {name: _sum([result.get(name, 0) for result in results]) for name in counts} | {
        "rejected": rejected
    }


def _sum(counts: list[int | None]) -> int | None:
    """Kafka can't tell duplicates."""
    return None if None in counts else sum(filter(None, counts))
