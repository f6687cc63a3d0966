"""Versions of what is known by component type (models, fleet posteriors), and of the config."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from wearcast_services.store.schema import model_versions

_KEPT_VERSIONS = 10


class Entry(NamedTuple):
    """``origin`` identifies what a version was made from, so that the work isn't done twice."""

    version: int
    created_at: float
    origin: str
    note: str


def publish(
    connection: Connection, type_name: str, topic: str, body: bytes, *, origin: str, note: str, now: float
) -> int:
    """Returns the new version's number."""
    if connection.dialect.name == "postgresql":  # two publishers must not pick the same number
        connection.exec_driver_sql("LOCK TABLE knowledge IN SHARE ROW EXCLUSIVE MODE")
    version = 1 + (
        connection.scalar(select(func.max(model_versions.c.version)).where(_of(type_name, topic))) or 0
    )
    connection.execute(model_versions.insert().values((type_name, topic, version, now, origin, note, body)))
    connection.execute(
        model_versions.delete().where(
            _of(type_name, topic), model_versions.c.version <= version - _KEPT_VERSIONS
        )
    )
    return version


def latest_versions(connection: Connection) -> dict[tuple[str, str], int]:
    """By component type and topic."""
    keys = (model_versions.c.type, model_versions.c.topic)
    rows = connection.execute(select(*keys, func.max(model_versions.c.version)).group_by(*keys))
    return {(type_name, topic): version for type_name, topic, version in rows}


def entries(connection: Connection, type_name: str, topic: str) -> list[Entry]:
    """Newest first."""
    query = select(*(model_versions.c[name] for name in Entry._fields)).where(_of(type_name, topic))
    return [Entry(*row) for row in connection.execute(query.order_by(model_versions.c.version.desc()))]


def latest_body(connection: Connection, type_name: str, topic: str) -> bytes | None:
    query = (
        select(model_versions.c.body).where(_of(type_name, topic)).order_by(model_versions.c.version.desc())
    )
    body: bytes | None = connection.scalar(query.limit(1))
    return body


def _of(type_name: str, topic: str) -> ColumnElement[bool]:
    return (model_versions.c.type == type_name) & (model_versions.c.topic == topic)
