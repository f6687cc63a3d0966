"""Versions of the models that each asset has to itself. Its state names the ones in use, by digest."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, exists, func, select

from wearcast_services.engine.report import Json, iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.fleet.queries import Wanted, having_attributes
from wearcast_services.store.schema import asset_models, assets

_KEPT_VERSIONS = 5
_PENDING = asset_models.c.pending.is_(True)
_DUE = assets.c.wants_learning.is_(True)


def publish(connection: Connection, asset: str, topic: str, body: bytes, note: str, now: float) -> None:
    """It is pending until the asset's writer has assessed the asset with it."""
    own = asset_models.c.asset == asset, asset_models.c.topic == topic
    connection.execute(asset_models.update().where(*own, _PENDING).values(pending=False))
    digest = hashlib.sha256(body).hexdigest()[:32]
    row = {"asset": asset, "topic": topic, "digest": digest, "created_at": now, "note": note, "body": body}
    connection.execute(asset_models.insert().values(pending=True, **row))
    kept = select(asset_models.c.seq).where(*own).order_by(asset_models.c.seq.desc()).limit(_KEPT_VERSIONS)
    connection.execute(asset_models.delete().where(*own, asset_models.c.seq.not_in(kept)))


def body_of(connection: Connection, digest: str) -> bytes | None:
    body: bytes | None = connection.scalar(
        select(asset_models.c.body).where(asset_models.c.digest == digest).limit(1)
    )
    return body


def versions(connection: Connection, asset: str, topic: str) -> list[Json]:
    """Newest first."""
    columns = asset_models.c.digest, asset_models.c.created_at, asset_models.c.note
    query = select(*columns).where(asset_models.c.asset == asset, asset_models.c.topic == topic)
    rows = connection.execute(query.order_by(asset_models.c.seq.desc()))
    return [{"digest": digest, "created_at": iso_time(at), "note": note} for digest, at, note in rows]


def last_published(connection: Connection) -> int:
    """Rises with each new version of any asset's."""
    return connection.scalar(select(func.max(asset_models.c.seq))) or 0


def pending(connection: Connection, shard: int) -> dict[str, dict[str, str]]:
    """Digests, by asset and topic."""
    query = select(asset_models.c.asset, asset_models.c.topic, asset_models.c.digest).where(_PENDING)
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for asset, topic, digest in connection.execute(
        query.where(exists().where(assets.c.asset == asset_models.c.asset, assets.c.shard == shard))
    ):
        found[asset][topic] = digest
    return dict(found)


def take_up(connection: Connection, states: Sequence[AssetState]) -> None:
    """These have been assessed with the versions that they name."""
    for group in in_groups([state for state in states if state.models], 200):
        names, digests = [s.name for s in group], [digest for s in group for digest in s.models.values()]
        theirs = asset_models.c.asset.in_(names), asset_models.c.digest.in_(digests)
        connection.execute(asset_models.update().where(*theirs).values(pending=False))


def due(connection: Connection, after: str, most: int) -> Sequence[str]:
    """The assets that want to learn and have no version waiting, in order of name."""
    waits = exists().where(asset_models.c.asset == assets.c.asset, _PENDING)
    query = select(assets.c.asset).where(_DUE, ~waits, assets.c.asset > after)
    return connection.scalars(query.order_by(assets.c.asset).limit(most)).all()


def is_learning(connection: Connection) -> bool:
    """Whether some asset is due a version, or has one that isn't in service yet."""
    waiting = select(asset_models.c.seq).where(
        _PENDING, exists().where(assets.c.asset == asset_models.c.asset)
    )
    return any(
        connection.scalar(query.limit(1)) is not None
        for query in (select(assets.c.asset).where(_DUE), waiting)
    )


def of_type(connection: Connection, type_name: str | None) -> Sequence[str]:
    """Those in service, the most used first."""
    query = select(assets.c.asset).where(assets.c.type == type_name, ~assets.c.retired)
    return connection.scalars(query.order_by(assets.c.usage.desc(), assets.c.asset)).all()


def watch_counts(connection: Connection, wanted: Wanted | None = None) -> dict[str, int]:
    """Of the assets in service that have sensors, how many are in each state of normal behaviour."""
    query = select(assets.c.behaviour, func.count()).where(~assets.c.retired, assets.c.behaviour.is_not(None))
    query = query.where(*having_attributes(assets.c.asset, wanted or {}))
    return {state: total for state, total in connection.execute(query.group_by(assets.c.behaviour))}  # noqa: C416
