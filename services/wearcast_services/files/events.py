"""Files as batches of events."""

from collections.abc import Iterator
from pathlib import Path

import msgspec

from wearcast_services.files.history import read_history
from wearcast_services.files.options import ReadOptions


def read_events(path: Path, options: ReadOptions) -> Iterator[bytes]:
    """Each batch is JSON Lines."""
    if path.suffix == ".jsonl":
        yield path.read_bytes()
        return
    history = read_history(path, options)
    for unit in history.units:
        yield msgspec.json.Encoder().encode_lines(
            {
                "type": "reading",
                "asset": unit.name,
                "usage": usage,
                "values": dict(zip(history.sensors, row, strict=True)),
            }
            for usage, row in zip(unit.usage.tolist(), unit.values.tolist(), strict=True)
        )
