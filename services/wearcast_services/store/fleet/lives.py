"""What a component type's members have shown, as its fleet-wide models are learned from it."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from sqlalchemy import Connection, Row, Select, func, literal, null, select

from wearcast._types import Floats
from wearcast.io.limits import NEGLIGIBLE
from wearcast_services.engine.monitors.base import EndedLife, Label
from wearcast_services.events.types import Evidence, Inspection
from wearcast_services.store.fleet.queries import Wanted, having_attributes
from wearcast_services.store.schema import components, findings, lives

_MEMBERS = select(components.c.asset, components.c.component, components.c.failures, components.c.exposure)


def sibling_counts(connection: Connection, type_name: str) -> Floats:
    """Rows of (failures, exposure)."""
    query = select(components.c.failures, components.c.exposure).where(components.c.type == type_name)
    return _matrix(connection, query.where(components.c.exposure > 0))


def life_table(connection: Connection, type_name: str) -> tuple[Floats, list[str | None]]:
    """Rows of (age, failed, entry age) for ended and running lives, as far as failures were recorded; and
    each row's failure mode."""
    ended = select(lives.c.stop - lives.c.start, lives.c.failed, lives.c.entry, lives.c.mode)
    running = select(components.c.age, literal(0), components.c.entry, null()).where(
        components.c.type == type_name, components.c.status == "running"
    )
    rows = [*connection.execute(ended.where(lives.c.type == type_name)), *connection.execute(running)]
    table = np.array([row[:3] for row in rows], float).reshape(-1, 3)
    table[table < NEGLIGIBLE] = 0
    observed = np.flatnonzero(table[:, 0] > table[:, 2])
    return table[observed], [rows[place][3] for place in observed]


def ended_lives(connection: Connection, type_name: str) -> list[EndedLife]:
    query = select(*(lives.c[name] for name in EndedLife._fields))
    query = query.where(lives.c.type == type_name, lives.c.stop - lives.c.start > lives.c.entry)
    rows = connection.execute(query.order_by(lives.c.asset, lives.c.component, lives.c.number))
    return [EndedLife(*row) for row in rows]


def life_digests(connection: Connection) -> dict[str, str]:
    """By type, a text that changes whenever a life ends or is corrected."""
    sums = (
        func.count(),
        func.sum(lives.c.start),
        func.sum(lives.c.stop),
        func.count().filter(lives.c.failed),
        func.count(lives.c.mode.distinct()),
        func.coalesce(func.sum(func.length(lives.c.mode) * lives.c.stop), 0),
    )
    rows = connection.execute(select(lives.c.type, *sums).group_by(lives.c.type))
    return {name: " ".join(f"{value:.12g}" for value in values) for name, *values in rows}


def members(connection: Connection, type_name: str) -> Sequence[Row[*tuple[Any, ...]]]:
    """Rows of (asset, component, failures, exposure)."""
    return connection.execute(
        _MEMBERS.where(components.c.type == type_name).order_by("asset", "component")
    ).all()


def most_failed(
    connection: Connection, type_name: str, rate: float, wanted: Wanted | None = None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """As ``members``, for the fifty in service with the most failures beyond what that rate predicts."""
    query = _MEMBERS.where(
        components.c.type == type_name, components.c.status != "retired", components.c.exposure > 0
    )
    query = query.where(*having_attributes(components.c.asset, wanted or {}))
    excess = components.c.failures - rate * components.c.exposure
    return connection.execute(query.where(excess > 1).order_by(excess.desc()).limit(50)).all()


def evidence(connection: Connection, type_name: str) -> list[Evidence]:
    """In order of time, as later sources are weighed against earlier ones."""
    found = [
        msgspec.json.decode(row.event, type=Evidence) for row in _findings(connection, type_name, "evidence")
    ]
    return sorted(found, key=lambda event: (event.hours or 0.0, event.source))


def inspected_types(connection: Connection) -> Sequence[str]:
    return connection.scalars(select(findings.c.type).where(findings.c.kind == "inspection").distinct()).all()


def labels(connection: Connection, type_name: str) -> list[Label]:
    return [
        Label(row.asset, row.component, row.usage, msgspec.json.decode(row.event, type=Inspection).state)
        for row in _findings(connection, type_name, "inspection")
    ]


def _findings(connection: Connection, type_name: str, kind: str) -> Sequence[Row[*tuple[Any, ...]]]:
    query = select(findings).where(findings.c.type == type_name, findings.c.kind == kind)
    return connection.execute(query.order_by(findings.c.asset, findings.c.usage, findings.c.event)).all()


def _matrix(connection: Connection, query: Select[*tuple[Any, ...]]) -> Floats:
    rows = [tuple(row) for row in connection.execute(query)]
    return np.array(rows, float).reshape(-1, len(query.selected_columns))
