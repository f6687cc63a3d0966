"""Files as batches of events."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from wearcast import InputError
from wearcast._cells import Cells
from wearcast.io.formats import json_text
from wearcast.io.formats.raw import Line, RawFile
from wearcast.io.formats.records import json_records
from wearcast.io.options import ReadOptions
from wearcast.io.readings import Frame, read_frames, read_readings
from wearcast.io.report import ReadReport, listing
from wearcast.io.settings import FileSettings
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.outcomes import outcome_kind
from wearcast_services.events.batch import Readings
from wearcast_services.events.decoding import are_names
from wearcast_services.events.samples import Samples, keys_of
from wearcast_services.sources.files.context import context_events, context_kind
from wearcast_services.sources.files.flagged import flagged_failures
from wearcast_services.sources.files.kinds import has_event_types, holds_readings
from wearcast_services.sources.files.work_orders import WorkOrders

BATCH_BYTES = 4 * 2**20
BATCH_EVENTS = 20_000
REJECTIONS_KEPT = 1000
_LATER_SETTINGS = ("statuses", "units")
_encode = msgspec.json.Encoder().encode


class FileBatch(NamedTuple):
    """``body`` is JSON Lines or Arrow."""

    body: bytes
    lines: list[int]

    def line_of(self, line: int) -> int:
        """The file's line for a line of the body."""
        return self.lines[min(line, len(self.lines)) - 1]


class EventFile:
    """A file of events, or a table that stands for some. ``report`` is whole once it has been read.

    ``kind`` is "events", "readings", "long readings", "work orders", or "skipped" if the config says so.
    """

    def __init__(self, path: Path, options: ReadOptions, stage: str = "Reading") -> None:
        options = options.for_file(path)
        self.report = ReadReport(options.shown_as or str(path))
        self._path, self._options = path, options
        self._layout: Layout | None = None
        self.columns: list[dict[str, str]] = []
        self._events: Callable[[], Iterator[tuple[int, bytes]]] = lambda: iter(())
        self._failures: Callable[[], Iterator[tuple[int, bytes]]] = lambda: iter(())
        self.orders: WorkOrders | None = None
        if options.skip:
            self.kind = "skipped"
            self.report.note("not read: its [[files]] entry says skip = true")
            return
        file = RawFile(path, self.report.source, options.progress)
        if (records := event_records(file, options, self.report)) is not None:
            self.kind, self._events = "events", lambda: self._intact(records())
        else:
            layout = Layout(Grid(path, options, self.report))
            if options.entries:  # none of them matched
                self.report.note("no [[files]] entry of the config matches this file's name")
            self._plan(layout)
            file = layout.grid.file
        file.stage = stage

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        """Each event's line in the file, and its JSON."""
        return chain(self._events(), self._failures())

    @cached_property
    def identity(self) -> tuple[str, str]:
        """The id by which it can be undone, which the same bytes read in the same way keep, and its name."""
        settings = {name: getattr(self._options, name) for name in FileSettings.__struct_fields__}
        # Settings of later releases count only when they are set, so that earlier ids stay as they were.
        settings = {name: value for name, value in settings.items() if value or name not in _LATER_SETTINGS}
        with self._path.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.sha256(_encode(settings)))
        return digest.hexdigest()[:15], Path(self.report.source).name

    @property
    def is_columnar(self) -> bool:
        return self._layout is not None

    def batches(self, *, arrow: bool = False) -> Iterator[FileBatch]:
        """With ``arrow``, a table of readings goes as that where it can."""
        frames = read_frames(self._layout, self.report) if arrow and self._layout else None
        if frames is None:
            return self._json_batches(self)
        return chain(_arrow_batches(frames), self._json_batches(self._failures()))

    def _json_batches(self, events: Iterable[tuple[int, bytes]]) -> Iterator[FileBatch]:
        texts: list[bytes] = []
        lines: list[int] = []
        size = 0
        for line, text in events:
            texts.append(text)
            lines.append(line)
            size += len(text) + 1
            if size >= BATCH_BYTES or len(lines) >= BATCH_EVENTS:
                yield FileBatch(b"\n".join([*texts, b""]), lines)
                texts, lines, size = [], [], 0
        if lines:
            yield FileBatch(b"\n".join([*texts, b""]), lines)

    def _intact(self, records: Iterator[Line]) -> Iterator[tuple[int, bytes]]:
        for line, text in records:
            self.report.rows += 1
            yield line, text.lstrip("\ufeff").encode(errors="surrogateescape")

    def _plan(self, layout: Layout) -> None:
        if kind := context_kind(layout):
            rows = context_events(layout, kind, self.report)
            self.kind, self.columns = kind, rows.columns()
            self._events = lambda: ((line, _encode(event)) for line, event in rows)
            return
        layout.require_stamps()
        options, with_sensors = layout.options, True
        flagged = "failed" in layout.columns.mapped and not options.event and holds_readings(layout)
        if options.event != "reading" and (
            options.event or (options.events and not flagged) or has_event_types(layout)
        ):
            orders = self.orders = WorkOrders(layout)
            layout.require_mapped("component", "id")
            self.kind, with_sensors = "work orders", orders.has_values
            self._events = lambda: ((line, _encode(event)) for line, event in orders.events(self.report))
        elif options.event == "reading" or holds_readings(layout):
            self.kind = "long readings" if "tag" in layout.roles else "readings"
            self._layout = layout if self.kind == "readings" else None
            self._events = lambda: ((line, _encode(r)) for line, r in read_readings(layout, self.report))
        else:
            raise InputError(
                f"{layout.grid.name} doesn't look like readings, and doesn't say what happened in each "
                f"row; it has {listing(list(layout.columns.names.values()))}. Say so with --event TYPE "
                "(failure, replacement, reading…), or let `wearcast init` draft it and pass --config"
            )
        if self.orders is None and "failed" in layout.columns.mapped and not options.tag_pattern:
            failures = partial(flagged_failures, layout, layout.roles["failed"], self.report)
            self._failures = lambda: ((line, _encode(event)) for line, event in failures())
        elif "failed" in layout.roles:
            layout.release("failed")
            self.report.note(
                "`failed` is not sent as events. To record failures, give --column failed=failed, or send "
                "a table of them (asset, component, and usage or time) with --event failure"
            )
        for column, name in layout.sensors.items() if self.orders is None else ():
            if outcome_kind(name, layout.grid.sample.cells[column]) == "clear":
                self.report.note(
                    f"{name!r} is sent as a sensor; if it marks failures, map it with --column failed="
                )
        layout.note_choices(with_sensors)
        self.columns = layout.describe(with_sensors)


def _arrow_batches(frames: Iterator[Frame]) -> Iterator[FileBatch]:
    from wearcast_services.events.arrow import fits_arrow, write_arrow

    for frame in frames:
        _, lines, assets, times, usage = frame.stamps
        cells = Cells.of(frame.values)
        samples = Samples(
            keys_of(times, usage), usage, np.zeros(len(usage), np.int64), *cells, tuple(frame.sensors)
        )
        readings = Readings.of(samples, assets, lines)
        if any(frame.components) or not (fits_arrow(readings) and are_names(frame.sensors)):
            events = (
                replace(readings.event(row), component=part) for row, part in enumerate(frame.components)
            )
            yield FileBatch(b"\n".join([*map(_encode, events), b""]), lines.tolist())
        else:
            yield FileBatch(write_arrow(readings), lines.tolist())


def event_records(
    file: RawFile, options: ReadOptions, report: ReadReport
) -> Callable[[], Iterator[Line]] | None:
    """None unless the file is JSON events, which go to the service as they are."""
    if not json_text.looks_like_json(file):
        return None
    records = json_records(file, options, report)
    objects = [found for _, text in islice(records(), 100) if (found := json_text.as_object(text))]
    typed = [found for found in objects if "type" in found or "values" in found]
    flat = [found for found in typed if found.get("type") == "reading" and "values" not in found]
    sensors_at_top = flat and not any("values" in found for found in typed) and all(len(f) > 3 for f in flat)
    if any("asset" in found and "values" in found for found in typed) or not objects:
        return records
    return None if not typed or sensors_at_top or options.columns or options.events else records
