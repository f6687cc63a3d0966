"""Each asset's failures and work as one packed row, so that a whole fleet's are read at once."""

import math
import struct
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, func, select

from wearcast._types import Bools, Floats, Ints
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import AssetReport
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.work import work_of
from wearcast_services.store.bulk import insert_rows
from wearcast_services.store.fleet.queries import having_attributes
from wearcast_services.store.fleet.register import called
from wearcast_services.store.schema import assets, attributes, work

# Reading a column costs far more than its bytes do, so all that the KPIs need is in two.
# An entry with no date has no end either, so that field holds its usage.
ENTRY = np.dtype([("kind", "u1"), ("start", "<f8"), ("end", "<f8"), ("component", "<u2")])
_COVERAGE = np.dtype("<f8, <f8, <f8, <f8, <f8, ?, ?")
_pack_coverage = struct.Struct("<5d??").pack


class FleetWork(NamedTuple):
    """Columns by asset, and all their entries, each with its ``owner``. Times are hours since 1970 or NaN."""

    names: Sequence[str]
    first: Floats
    last: Floats
    first_usage: Floats
    last_usage: Floats
    usage_per_day: Floats
    metered: Bools
    reporting: Bools  # it has sent readings
    entries: NDArray[Any]
    owner: Ints


def coverage(state: AssetState, report: AssetReport) -> bytes:
    """From when to when its record runs: its part of the columns of ``FleetWork``."""
    scale, first, last = state.scale, math.nan, math.nan
    if scale.earliest < math.inf:
        first, last = scale.earliest + (min(state.first, 0.0) if scale.on_calendar else 0.0), scale.newest
    part = next(iter(state.components.values()), None)
    first_usage = max(state.first, part.record.recorded_from) if part else state.first
    pace, metered = report.usage_per_day or math.nan, report.clock == "meter"
    return _pack_coverage(first, last, first_usage, state.latest, pace, metered, report.readings > 0)


def write_work(connection: Connection, states: Sequence[AssetState], fleet: Fleet) -> None:
    rows = []
    for state in (state for state in states if not state.empty):
        entries = [
            (entry.kind, entry.start, entry.usage if math.isnan(entry.start) else entry.end, entry.component)
            for entry in work_of(state, fleet)
        ]
        rows.append(
            (state.name, msgspec.json.encode(list(state.components)), np.array(entries, ENTRY).tobytes())
        )
    insert_rows(connection, work, rows)


def load_work(connection: Connection) -> FleetWork:
    """Of every asset, retired or not."""
    query = select(work.c.asset, assets.c.coverage, work.c.entries)
    query = query.join_from(work, assets, assets.c.asset == work.c.asset)
    with connection.exec_driver_sql(str(query)) as result:
        rows = result.cursor.fetchall()  # the driver's own tuples: SQLAlchemy's would take as long again
    names, covered, packed = (list(map(itemgetter(column), rows)) for column in range(3))
    columns = np.frombuffer(b"".join(covered), _COVERAGE)
    first, last, first_usage, last_usage, pace, metered, reporting = (
        columns[name].copy() for name in _COVERAGE.names or ()
    )
    counts = np.fromiter(map(len, packed), np.int64, len(packed)) // ENTRY.itemsize
    return FleetWork(
        *(names, first, last, first_usage, last_usage, pace, metered, reporting),
        entries=np.frombuffer(b"".join(packed), ENTRY),
        owner=np.repeat(np.arange(len(names)), counts),
    )


def chosen_assets(
    connection: Connection, wanted: Mapping[str, Sequence[str]], search: str, type_name: str
) -> set[str]:
    """As the list of assets is filtered."""
    query = select(_listed(assets.c.asset)).where(*having_attributes(assets.c.asset, wanted))
    if search:
        query = query.where(called(assets.c.asset, search))
    if type_name:
        query = query.where(assets.c.type == type_name)
    return set((connection.scalar(query) or "").split("\n"))


def assets_by_value(connection: Connection, name: str) -> dict[str, list[str]]:
    """Of that attribute."""
    query = select(attributes.c.value, _listed(attributes.c.asset)).where(attributes.c.name == name)
    return {
        value: names.split("\n") for value, names in connection.execute(query.group_by(attributes.c.value))
    }


def _listed(names: ColumnElement[str]) -> ColumnElement[str]:
    """One text is much quicker to fetch than a row for each. No name has a control character."""
    return func.aggregate_strings(names, "\n")


def component_names(connection: Connection, names: Sequence[str]) -> dict[str, list[str]]:
    """For a few assets, in the order by which their entries number them."""
    rows = connection.execute(select(work.c.asset, work.c.components).where(work.c.asset.in_(names)))
    return {asset: msgspec.json.decode(text, type=list[str]) for asset, text in rows}
