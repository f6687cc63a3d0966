"""What the plan is drawn from: every component in service, as columns."""

import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Select, func, select

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.store.fleet.queries import Wanted
from wearcast_services.store.fleet.register import NAME
from wearcast_services.store.schema import assets, attributes, components

_NO_QUANTILES = bytes(4 * len(LEVELS))
_PAGE_ROWS = 10_000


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

    def row_of(self, asset: str, component: str | None) -> int | None:
        number = bisect_left(self.asset_names, asset)
        if self.asset_names[number : number + 1] != [asset]:
            return None
        first, count = self._rows_of_assets[:, number].tolist()
        return next((row for row in range(first, first + count) if self.component[row] == component), None)

    @cached_property
    def _rows_of_assets(self) -> Ints:
        """Each asset's first row, and how many follow on from it."""
        return np.array(np.unique(self.asset, return_index=True, return_counts=True)[1:])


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
    pages = [_page(rows) for rows in _plain_pages(connection, query)] or [_page([])]
    asset, component, kind = (tuple(chain.from_iterable(page.names[n] for page in pages)) for n in range(3))
    (asset_names, asset_number), (type_names, type_number) = _number(asset), _number(kind)
    failed, predicted, age, *of_asset = np.concatenate([page.numbers for page in pages], axis=1)
    by_asset = np.empty((3, len(asset_names)))
    by_asset[:, asset_number] = of_asset
    quantiles = np.concatenate([page.quantiles for page in pages], dtype=float)
    sums = select(c.type, func.sum(c.failures), func.sum(c.exposure)).group_by(c.type)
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
        failed=failed > 0,
        predicted=predicted > 0,
        age=age.copy(),
        quantiles=quantiles,
        attributes=_attributes(connection, asset_names),
    )


class _Page(NamedTuple):
    names: list[list[str]]
    numbers: Floats
    quantiles: np.ndarray[Any, np.dtype[np.float32]]


def _page(rows: Sequence[Any]) -> _Page:
    """As columns, with each name once in memory. A million rows as objects would take a gigabyte."""
    columns: list[Any] = list(zip(*rows, strict=True)) or [()] * 9
    *names, failed, age, blobs = columns[:6]
    packed = np.frombuffer(b"".join([blob or _NO_QUANTILES for blob in blobs]), "<f4")
    return _Page(
        [list(map(sys.intern, column)) for column in names],
        np.array([failed, [blob is not None for blob in blobs], age, *columns[6:]], float),
        np.minimum(packed, np.finfo(np.float32).max).reshape(-1, len(LEVELS)),
    )


def _plain_pages(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[Sequence[Any]]:
    """The driver's own tuples, which are far cheaper."""
    text = str(query.compile(connection, compile_kwargs={"literal_binds": True}))
    with connection.exec_driver_sql(text) as result:
        while rows := result.cursor.fetchmany(_PAGE_ROWS):
            yield rows


def _attributes(connection: Connection, asset_names: list[str]) -> dict[str, dict[str, list[int]]]:
    numbers = {name: number for number, name in enumerate(asset_names)}
    found: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for asset, name, value in chain.from_iterable(_plain_pages(connection, select(attributes))):
        if asset in numbers:
            found[name].setdefault(value, []).append(numbers[asset])
    return dict(found)


def _number(names: tuple[str, ...]) -> tuple[list[str], Ints]:
    numbers = {name: number for number, name in enumerate(sorted(dict.fromkeys(names)))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
