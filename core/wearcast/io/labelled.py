"""Tables of readings that are labelled with a health state."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.io.covariates import labels_of
from wearcast.io.library.frames import table_of
from wearcast.io.tables.table import Table

_GROUPS = ("group", "asset")
_NOT_SENSORS = ("state", *_GROUPS, "component", "time", "usage")


def sensor_columns(table: Table) -> list[str]:
    if not (sensors := table.others(*_NOT_SENSORS)):
        raise InputError(f"{table.source} has no sensor column; it has {', '.join(table.names)}")
    return sensors


def read_groups(table: Table) -> list[str] | None:
    return next((labels_of(table, column) for column in _GROUPS if table.has(column)), None)


def sensor_values(table: Table, sensors: Sequence[str], used: Collection[str]) -> Floats:
    """A column that isn't ``used`` isn't read, so it may hold anything."""
    values = np.full((len(table), len(sensors)), np.nan)
    for column, name in enumerate(sensors):
        if name in used:
            values[:, column] = table.numbers(name, required=False)
    return values


def labelled_of(
    source: Any, sensors: Sequence[str] | None, what: str
) -> tuple[list[str], Floats, Sequence[str], list[str] | None]:
    """The states, values, sensors and groups."""
    with table_of(source, what) as table:
        states, sensors = labels_of(table, "state"), sensor_columns(table) if sensors is None else sensors
        return states, sensor_values(table, sensors, sensors), sensors, read_groups(table)
