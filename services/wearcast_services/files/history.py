"""Sensor histories from files."""

from pathlib import Path

import numpy as np

from wearcast.prognostics import History
from wearcast_services.files.options import ReadOptions
from wearcast_services.files.table import read_table


def read_history(path: Path, options: ReadOptions) -> History:
    """``asset, usage, sensors…`` and perhaps ``failed``; or the C-MAPSS layout."""
    table = read_table(path, options)
    sensors = table.others("asset", "usage", "failed")
    values = np.array([table.numbers(name, required=False) for name in sensors]).reshape(-1, len(table)).T
    failed = table.flags("failed") if table.has("failed") else None
    return History.from_rows(table.text("asset"), table.numbers("usage"), values, sensors, failed)
