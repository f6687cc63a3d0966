"""Stock as the storeroom states it, by hand or in a file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.store.fleet.queries import type_names
from wearcast_services.store.work import stock
from wearcast_services.store.work.stock import Stock

MOST_PARTS = 10**9
_TYPE_COLUMNS = ("type", "component_type", "part", "component")


class Counts(NamedTuple):
    """None leaves a count as it is."""

    on_hand: int | None = None
    on_order: int | None = None

    def applied(self, held: Stock, now: float) -> Stock:
        if self.on_hand is not None:
            held = held._replace(on_hand=self.on_hand, counted_at=now)
        return held if self.on_order is None else held._replace(on_order=self.on_order)


def known_types(connection: Connection, fleet: Fleet) -> list[str]:
    declared = (name for kind in fleet.config.asset_types.values() for name in kind.component_types.values())
    return sorted({*fleet.types, *declared, *type_names(connection)})


def list_stock(connection: Connection, fleet: Fleet) -> list[Json]:
    held = stock.load_stock(connection)
    return [held.get(name, Stock(name)).as_json() for name in known_types(connection, fleet)]


def read_counts(path: Path, shown_as: str) -> dict[str, Counts]:
    """By type. Rows of one type, as from several storerooms, are added up."""
    table = read_table(path, ReadOptions.from_flags({}, shown_as=shown_as))
    key, given = next(filter(table.has, _TYPE_COLUMNS), None), list(filter(table.has, Counts._fields))
    if key is None or not given:
        raise InputError(
            f"{shown_as} needs a column `type`, and `on_hand`, `on_order` or both; "
            f"it has {', '.join(table.names)}"
        )
    names = table.text(key)
    sums: dict[str, dict[str, int]] = {name: {} for name in names if name}
    for column in given:
        for row, (name, value) in enumerate(
            zip(names, table.numbers(column, required=False).tolist(), strict=True)
        ):
            if math.isnan(value):
                continue
            if not name:
                raise InputError(f"{table.where(row)}: {key} is empty")
            if not 0 <= value <= MOST_PARTS or value % 1:
                raise InputError(
                    f"{table.where(row)}: {column} must be a whole number from 0 to {MOST_PARTS:,}"
                )
            sums[name][column] = sums[name].get(column, 0) + int(value)
    return {name: Counts(**counts) for name, counts in sums.items() if counts}


def set_counts(
    connection: Connection, fleet: Fleet, counts: Mapping[str, Counts], author: str | None, now: float
) -> Json:
    """A storeroom holds much that we don't watch, so other types are passed over, and named."""
    known = known_types(connection, fleet)
    if not (ours := [name for name in known if name in counts]):
        raise InputError(f"the file has a count for none of the fleet's component types: {', '.join(known)}")
    saved = [
        stock.save(
            connection, counts[name].applied(stock.lock(connection, name), now), "counted", author, now
        )
        for name in ours
    ]
    return {"items": [each.as_json() for each in saved], "ignored": sorted(set(counts) - set(ours))}
