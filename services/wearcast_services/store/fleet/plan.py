"""What the plan is drawn from: every component in service, as columns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy import Connection, Select, func, select

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.store.fleet.queries import Wanted
from wearcast_services.store.fleet.register import NAME
from wearcast_services.store.schema import assets, attributes, components

_NO_QUANTILES = bytes(4 * len(LEVELS))


@dataclass(frozen=True, eq=False)
class Installed:
    """``asset`` and ``type`` index the sorted names. Columns named for assets have a row an asset.

    ``quantiles`` are zero where a component isn't ``predicted``, and what is unknown is NaN.
    ``totals`` has each type's failures and exposure, retired components included, if any is not predicted.
    ``attributes`` has, for each name, the assets that have each value.
    """

    asset_names: list[str]
    asset_usage: Floats
    asset_usage_per_day: Floats
    asset_last_event: Floats
    type_names: list[str]
    totals: dict[str, tuple[float, float]]
    asset: Ints
    component: tuple[str, ...]
    type: Ints
    failed: Bools
    predicted: Bools
    age: Floats
    quantiles: Floats
    attributes: dict[str, dict[str, list[int]]]

    def having(self, wanted: Wanted) -> Bools:
        """For each asset."""
        found = np.ones(len(self.asset_names), bool)
        for name, values in wanted.items():
            has = np.zeros(len(found), bool)
            for value in values:
                has[self.attributes.get(name, {}).get(value, [])] = True
            found &= has
        return found

    def called(self, text: str) -> Bools:
        """For each asset, whether that is part of its own name or of its friendly one."""
        text = text.casefold()
        friendly = [name for name in self.attributes.get(NAME, {}) if text in name.casefold()]
        found = self.having({NAME: friendly})
        found |= np.array([text in name.casefold() for name in self.asset_names], bool)
        return found

    @cached_property
    def rows(self) -> dict[tuple[str, str], int]:
        """By asset and component."""
        names = map(self.asset_names.__getitem__, self.asset.tolist())
        return {key: row for row, key in enumerate(zip(names, self.component, strict=True))}


def load_installed(connection: Connection) -> Installed:
    a, c = assets.c, components.c
    # One statement, so that it sees one moment even where a transaction doesn't.
    query = (
        select(c.asset, c.component, c.type, c.status == "failed", c.age, c.quantiles)
        .add_columns(a.usage, a.usage_per_day, a.last_event_at)
        .join_from(components, assets, c.asset == a.asset)
        .where(c.status != "retired")
        .order_by(c.asset, c.component)  # so that ties for a week's capacity fall the same way each time
    )
    rows = _plain_rows(connection, query)
    columns: list[Any] = list(zip(*rows, strict=True)) or [()] * 9
    asset, component, kind, failed, age, blobs, *of_asset = columns
    (asset_names, asset_number), (type_names, type_number) = _number(asset), _number(kind)
    by_asset = np.empty((3, len(asset_names)))
    by_asset[:, asset_number] = np.array(of_asset, float)
    packed = np.frombuffer(b"".join([blob or _NO_QUANTILES for blob in blobs]), "<f4")
    quantiles = np.minimum(packed, np.finfo(np.float32).max, dtype=float).reshape(-1, len(LEVELS))
    sums = select(c.type, func.sum(c.failures), func.sum(c.exposure)).group_by(c.type)
    predicted = np.array([blob is not None for blob in blobs], bool)
    totals = {} if predicted.all() else {t: (float(f), float(e)) for t, f, e in connection.execute(sums)}
    return Installed(
        asset_names=asset_names,
        asset_usage=by_asset[0],
        asset_usage_per_day=by_asset[1],
        asset_last_event=by_asset[2],
        type_names=type_names,
        totals=totals,
        asset=asset_number,
        component=component,
        type=type_number,
        failed=np.array(failed, bool),
        predicted=predicted,
        age=np.array(age, float),
        quantiles=quantiles,
        attributes=_attributes(connection, asset_names),
    )


def _plain_rows(connection: Connection, query: Select[*tuple[Any, ...]]) -> Sequence[Any]:
    """The driver's own tuples, which are far cheaper."""
    text = str(query.compile(connection, compile_kwargs={"literal_binds": True}))
    with connection.exec_driver_sql(text) as result:
        return result.cursor.fetchall()


def _attributes(connection: Connection, asset_names: list[str]) -> dict[str, dict[str, list[int]]]:
    numbers = {name: number for number, name in enumerate(asset_names)}
    found: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for asset, name, value in _plain_rows(connection, select(attributes)):
        if asset in numbers:
            found[name].setdefault(value, []).append(numbers[asset])
    return dict(found)


def _number(names: tuple[str, ...]) -> tuple[list[str], Ints]:
    numbers = {name: number for number, name in enumerate(sorted(dict.fromkeys(names)))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
