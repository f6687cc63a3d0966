"""What the plan is drawn from: every component in service, as columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from wearcast._types import Bools, Floats, Ints
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.store.schema import assets, components

_NO_QUANTILES = bytes(4 * len(LEVELS))


@dataclass(frozen=True, eq=False)
class Installed:
    """``asset`` and ``type`` index the sorted names. Columns named for assets have a row an asset.

    ``quantiles`` are zero where a component isn't ``predicted``, and what is unknown is NaN.
    ``totals`` has each type's failures and exposure, retired components included, if any is not predicted.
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
    text = str(query.compile(connection, compile_kwargs={"literal_binds": True}))
    with connection.exec_driver_sql(text) as result:
        rows = result.cursor.fetchall()  # the driver's own tuples, which are far cheaper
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
    )


def _number(names: tuple[str, ...]) -> tuple[list[str], Ints]:
    numbers = {name: number for number, name in enumerate(sorted(dict.fromkeys(names)))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
