"""What a file's events add up to, and how it would be read, without sending it."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from wearcast.io.options import ReadOptions
from wearcast_services.engine.state.components import component_of
from wearcast_services.events.decoding import decode_events
from wearcast_services.events.types import SIGNALS, Event, Reading, Rejection, Waveform
from wearcast_services.sources.files.events import REJECTIONS_KEPT, EventFile, FileBatch

_FIRST_EVENTS = 5


@dataclass
class Inventory:
    """``components`` has an entry for every asset; ``spans`` the first and last time of each event type."""

    first: list[Event] = field(default_factory=list)
    types: Counter[str] = field(default_factory=Counter)
    components: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    spans: dict[str, tuple[datetime, datetime]] = field(default_factory=dict)
    metered: bool = False
    sensors: dict[str, Any] = field(default_factory=dict)  # as keys, in order
    rejected: list[dict[str, Any]] = field(default_factory=list)
    rejected_count: int = 0

    def _add(self, event: Event) -> None:
        kind, components = event.kind_name, self.components[event.asset]
        self.types[kind] += 1
        self.metered |= event.usage is not None
        if isinstance(event, Reading):
            self.sensors.update(event.values)
        if len(self.first) < _FIRST_EVENTS and not isinstance(event, Waveform):
            self.first.append(event)
        component = event.component if isinstance(event, SIGNALS) else component_of(event, {})
        if component and kind != "retract":
            components.add(component)
        if event.time is not None:
            first, last = self.spans.get(kind) or (event.time, event.time)
            self.spans[kind] = (min(first, event.time), max(last, event.time))


def take_inventory(file: EventFile) -> Inventory:
    """Reads the whole file, and checks its events as the service would."""
    inventory = Inventory()
    for batch in file.batches():
        events, rejections = checked(batch)
        for event in events:
            inventory._add(event)
        inventory.rejected_count += len(rejections)
        kept = rejections[: REJECTIONS_KEPT - len(inventory.rejected)]
        inventory.rejected += [{"line": item.line, "error": item.error} for item in kept]
    return inventory


def checked(batch: FileBatch) -> tuple[list[Event], list[Rejection]]:
    """The rejections have the file's line numbers."""
    events, _, rejections = decode_events(batch.body, time.time())
    return events, [Rejection(batch.line_of(item.line), item.error, item.text) for item in rejections]


def preview(path: Path, options: ReadOptions) -> dict[str, Any]:
    """Plain JSON, from reading the whole file."""
    file = EventFile(path, options)
    return described(file, take_inventory(file))


def described(file: EventFile, inventory: Inventory) -> dict[str, Any]:
    times = [moment for span in inventory.spans.values() for moment in span]
    return {
        "file": file.report.source,
        "kind": file.kind,
        "format": file.report.format,
        "columns": file.columns,
        "first_events": msgspec.json.decode(msgspec.json.encode(inventory.first)),
        "events": inventory.types.total(),
        "event_types": dict(inventory.types),
        "assets": len(inventory.components),
        "first_time": min(times).isoformat() if times else None,
        "last_time": max(times).isoformat() if times else None,
        "rejected_count": inventory.rejected_count,
        "rejected": inventory.rejected,
        **file.report.as_json(),
        "messages": file.report.messages(),
    }
