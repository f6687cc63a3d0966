"""Binding a store to the input topics. From then on, each asset belongs to one partition for good."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec
from sqlalchemy import Connection, bindparam

from wearcast import InputError
from wearcast_services.kafka.lag import TopicOffsets
from wearcast_services.kafka.messages import partition_of
from wearcast_services.runtime.learning.registry import FLEET, ModelRegistry
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store import schema, shards, versions
from wearcast_services.store.bulk import upsert_rows
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.queries import shard_assets
from wearcast_services.store.fleet.states import load_backlog
from wearcast_services.store.history import log

_log = logging.getLogger(__name__)
_ENTRY = (FLEET, "kafka")


class Layout(msgspec.Struct, frozen=True):
    partitions: int
    topic_ids: dict[str, str | None]


def read_layout(connection: Connection) -> Layout | None:
    body = versions.latest_body(connection, *_ENTRY)
    return None if body is None else msgspec.json.decode(body, type=Layout)


def asset_shards(store: Store) -> Callable[[str], int]:
    """Which shard each asset's events go to, in a store that workers write."""
    with store.read() as connection:
        layout = read_layout(connection)
    assert layout is not None, "a worker binds the store before it writes"
    return lambda asset: partition_of(asset, layout.partitions)


def bind(store: Store, known: ModelRegistry, survey: TopicOffsets) -> None:
    """Safe to repeat, and for several workers at once."""
    while True:
        with store.read() as connection:
            layout = read_layout(connection)
        if layout == _updated(layout, survey):
            return
        with suppress(shards.FencedError):
            embedded = Shard(store, known)
            while layout is None and embedded.assess(0) and embedded.waiting:
                pass
            with store.write() as connection:
                _write(connection, survey)


def _updated(layout: Layout | None, survey: TopicOffsets) -> Layout:
    layout = layout or Layout(min(topic.partitions for topic in survey.topics.values()), {})
    for name, topic in survey.topics.items():
        if topic.partitions != layout.partitions:
            raise InputError(
                f"{name} has {topic.partitions} partitions, but this store was written from "
                f"{layout.partitions}, and its assets can't change partition. Use new topics with "
                f"{layout.partitions} (set WEARCAST_KAFKA_PREFIX), or start an empty store"
            )
    ids = {name: topic.id or layout.topic_ids.get(name) for name, topic in survey.topics.items()}
    return Layout(layout.partitions, layout.topic_ids | ids)


def _write(connection: Connection, survey: TopicOffsets) -> None:
    # The embedded shard's fencing token lets one worker in at a time, and fences off an embedded service.
    embedded = shards.open_shard(connection, shards.EMBEDDED)
    shards.advance_token(connection, embedded)
    old = read_layout(connection)
    new = _updated(old, survey)
    if old is None:
        if embedded.waiting:
            raise shards.FencedError("the embedded service has taken more events")
        _share_out(connection, new.partitions, embedded.checkpoint)
    for name, topic in survey.topics.items():
        if old is None or name not in old.topic_ids:
            _start_over(connection, survey, name)
        elif old.topic_ids[name] and topic.id not in (None, old.topic_ids[name]):
            _log.warning("%s was deleted and made again; it is read from its start", name)
            _start_over(connection, survey, name)
    versions.publish(connection, *_ENTRY, msgspec.json.encode(new), origin="", note="", now=time.time())


def _share_out(connection: Connection, partitions: int, checkpoint: int) -> None:
    for number in range(partitions):
        shards.open_shard(connection, number)
    theirs = schema.shards.update().where(schema.shards.c.shard >= 0, schema.shards.c.token == 0)
    connection.execute(theirs.values(checkpoint=max(log.last_seq(connection), checkpoint)))
    names = shard_assets(connection, shards.EMBEDDED)
    if names:
        move = schema.assets.update().where(schema.assets.c.asset == bindparam("name"))
        connection.execute(move, [{"name": name, "shard": partition_of(name, partitions)} for name in names])
    for name in load_backlog(connection, shards.EMBEDDED):
        moved = schema.backlog.update().where(schema.backlog.c.asset == name)
        connection.execute(moved.values(shard=partition_of(name, partitions)))


def _start_over(connection: Connection, survey: TopicOffsets, topic: str) -> None:
    """Storing where a topic starts is what lets a later expiry be told from an old topic's first reading."""
    connection.execute(schema.shards.update().values(token=schema.shards.c.token + 1))  # drops cached offsets
    starts = [(name, number, span.start) for (name, number), span in survey.spans.items() if name == topic]
    upsert_rows(connection, schema.offsets, starts)
