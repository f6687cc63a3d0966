"""How a file would be read, without sending it."""

from pathlib import Path
from typing import Any

import msgspec

from wearcast.io.options import ReadOptions
from wearcast_services.sources.files.census import take_census
from wearcast_services.sources.files.events import EventFile


def preview(path: Path, options: ReadOptions) -> dict[str, Any]:
    """Plain JSON, from reading the whole file."""
    file = EventFile(path, options)
    census = take_census(file)
    times = [moment for span in census.spans.values() for moment in span]
    return {
        "file": file.report.source,
        "kind": file.kind,
        "format": file.report.format,
        "columns": file.columns,
        "first_events": msgspec.json.decode(msgspec.json.encode(census.first)),
        "events": census.types.total(),
        "event_types": dict(census.types),
        "assets": len(census.components),
        "first_time": min(times).isoformat() if times else None,
        "last_time": max(times).isoformat() if times else None,
        "rejected_count": census.rejected_count,
        "rejected": census.rejected,
        **file.report.as_json(),
        "messages": file.report.messages(),
    }
