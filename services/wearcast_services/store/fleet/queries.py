"""Questions about the whole fleet: rankings and sums."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, case, func, select

from wearcast._types import Floats
from wearcast_services.engine.type_report import Totals
from wearcast_services.store.fleet.register import called
from wearcast_services.store.schema import assets, attributes, backlog, components

Wanted: TypeAlias = Mapping[str, Sequence[str]]
"""A filter of assets: for each attribute, the values of which they must have one."""
_SUMS = ("failures", "exposure", "trials", "trial_failures", "recent_failures", "recent_exposure")


def type_totals(
    connection: Connection, only: str | None = None, wanted: Wanted | None = None
) -> dict[str, Totals]:
    """Counts and sums by component type. Retired components still count as evidence."""
    query = select(
        components.c.type,
        func.sum(case((components.c.status == "retired", 0), else_=1)),
        func.sum(case((components.c.status == "failed", 1), else_=0)),
        *(func.sum(components.c[name]) for name in _SUMS),
    ).group_by(components.c.type)
    query = query.where(*having_attributes(components.c.asset, wanted or {}))
    if only is not None:
        query = query.where(components.c.type == only)
    return {
        # PostgreSQL sums whole numbers as decimals.
        row[0]: Totals(int(row[1]), int(row[2]), int(row[3]), *row[4:])
        for row in connection.execute(query.order_by(components.c.type))
    }


def has_type(connection: Connection, name: str) -> bool:
    return connection.scalar(select(components.c.type).where(components.c.type == name).limit(1)) is not None


def type_names(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(components.c.type).distinct()).all()


def fleet_counts(connection: Connection, wanted: Wanted | None = None) -> dict[str, int]:
    """What is in service."""
    status = components.c.status
    counts = select(func.count().filter(status != "retired"), func.count().filter(status == "failed"))
    counts = counts.where(*having_attributes(components.c.asset, wanted or {}))
    in_service, failed = connection.execute(counts).one()
    machines = count(connection, select(assets.c.asset).where(*_in_service(wanted)))
    return {"assets": machines, "components": in_service, "failed_components": failed}


def freshness(connection: Connection, since: float, wanted: Wanted | None = None) -> tuple[float | None, int]:
    """Of the assets in service: the time of the newest event, and how many have none ``since`` then."""
    newest = assets.c.last_event_at
    query = select(func.max(newest), func.count().filter(newest < since)).where(*_in_service(wanted))
    until, stale = connection.execute(query).one()
    return until, stale


def _in_service(wanted: Wanted | None) -> list[ColumnElement[bool]]:
    return [~assets.c.retired, *having_attributes(assets.c.asset, wanted or {})]


def load_quantiles(connection: Connection, asset: str, component: str) -> Floats | None:
    """Of its remaining life."""
    this = (components.c.asset == asset, components.c.component == component)
    data = connection.scalar(select(components.c.quantiles).where(*this))
    return None if data is None else np.frombuffer(data, "<f4").astype(float)


def rank_assets(
    connection: Connection,
    limit: int,
    offset: int,
    search: str = "",
    type_name: str = "",
    retired: bool = False,
    wanted: Wanted | None = None,
    behaviour: str = "",
) -> tuple[Sequence[str], int]:
    """A page of names, riskiest first, and how many match."""
    query = select(assets.c.asset).where(assets.c.retired == retired)
    if search:
        query = query.where(called(assets.c.asset, search))
    if type_name:
        query = query.where(assets.c.type == type_name)
    query = query.where(*having_attributes(assets.c.asset, wanted or {}))
    if behaviour:
        query = query.where(assets.c.behaviour == behaviour)
    abnormality = func.coalesce(assets.c.abnormality, -1).desc()
    order = (
        *[abnormality] * bool(behaviour),
        func.coalesce(assets.c.risk, -1).desc(),
        abnormality,
        assets.c.urgency.desc().nulls_last(),
        assets.c.asset,
    )
    return connection.scalars(query.order_by(*order).limit(limit).offset(offset)).all(), count(
        connection, query
    )


def rank_components(
    connection: Connection,
    limit: int,
    offset: int,
    search: str = "",
    type_name: str = "",
    wanted: Wanted | None = None,
) -> tuple[list[tuple[str, str]], int]:
    """A page of (asset, component) in service, most urgent first, and how many match."""
    query = select(components.c.asset, components.c.component).where(components.c.status != "retired")
    if search:  # there are fewer assets to look through
        query = query.where(
            components.c.asset.in_(select(assets.c.asset).where(called(assets.c.asset, search)))
        )
    if type_name:
        query = query.where(components.c.type == type_name)
    query = query.where(*having_attributes(components.c.asset, wanted or {}))
    order = (components.c.urgency.desc(), components.c.asset, components.c.component)
    page = connection.execute(query.order_by(*order).limit(limit).offset(offset))
    return [(asset, component) for asset, component in page], count(connection, query)


def shard_assets(connection: Connection, shard: int, review_by: float | None = None) -> Sequence[str]:
    """A shard's assets; with ``review_by``, those whose alerts the clock will have changed by then."""
    query = select(assets.c.asset).where(assets.c.shard == shard)
    return connection.scalars(
        query if review_by is None else query.where(assets.c.review_at <= review_by)
    ).all()


def assets_with_set_aside(connection: Connection, limit: int, offset: int) -> tuple[Sequence[str], int]:
    """A page of names, those with the most first, and how many there are."""
    query = select(assets.c.asset).where(assets.c.set_aside > 0)
    ordered = query.order_by(assets.c.set_aside.desc(), assets.c.asset)
    return connection.scalars(ordered.limit(limit).offset(offset)).all(), count(connection, query)


def total_set_aside(connection: Connection) -> int:
    return int(connection.scalar(select(func.sum(assets.c.set_aside))) or 0)


def quarantined_assets(connection: Connection, limit: int, offset: int) -> tuple[list[tuple[str, str]], int]:
    """A page of (asset, reason), and how many there are."""
    query = select(backlog.c.asset, backlog.c.quarantine).where(backlog.c.quarantine.is_not(None))
    rows = connection.execute(query.order_by(backlog.c.asset).limit(limit).offset(offset))
    return [(asset, reason) for asset, reason in rows], count(connection, query)


def count_components(connection: Connection) -> int:
    return count(connection, select(components.c.asset))


def count(connection: Connection, query: Select[*tuple[Any, ...]]) -> int:
    return connection.scalar(select(func.count()).select_from(query.subquery())) or 0


def having_attributes(asset: ColumnElement[str], wanted: Wanted) -> list[ColumnElement[bool]]:
    """Conditions on a column of assets: for each attribute, they have one of its values."""
    return [
        asset.in_(select(attributes.c.asset).where(attributes.c.name == name, attributes.c.value.in_(values)))
        for name, values in wanted.items()
    ]
