"""Letting each monitor learn from the store, and publishing what it has learned."""

import logging
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from wearcast import InputError
from wearcast.prognostics.history import History
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.base import EndedLife, Label, Lesson, Monitor
from wearcast_services.engine.state.histories import Past
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.learning.registry import ModelRegistry, is_due, source_topic
from wearcast_services.store import versions
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import lives
from wearcast_services.store.fleet.queries import count_components, type_totals
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.history.blocks import StoredLog

_Key = TypeVar("_Key", bound=Hashable)
_FIRST_WAIT_SECONDS = 5.0
_STATES_AT_ONCE = 50
_log = logging.getLogger(__name__)


@dataclass
class StoredRecord:
    """A ``TypeRecord``. Each look at the store is a short transaction, so that learning may take its time."""

    store: Store
    name: str
    fleet: Fleet
    memory: dict[Any, Any] = field(default_factory=dict)
    _backoff: Backoff = field(default_factory=lambda: Backoff(_FIRST_WAIT_SECONDS))

    def is_due(self, topic: str, origin: str | None) -> bool:
        with self.store.read() as connection:
            return is_due(connection, self.name, topic, origin, count_components(connection))

    def has_version(self, topic: str) -> bool:
        with self.store.read() as connection:
            return bool(versions.entries(connection, self.name, topic))

    def given(self, topic: str) -> bytes | None:
        with self.store.read() as connection:
            return versions.latest_body(connection, self.name, source_topic(topic))

    def worth_trying(self, keys: Iterable[_Key], most: int | None = None) -> list[_Key]:
        due = self._backoff.due(keys)[:most]
        for key in due:
            self._backoff.postpone(key)
        return due

    def members(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        with self.store.read() as connection:
            for row in lives.members(connection, self.name):
                members.setdefault(row.asset, []).append(row.component)
        return members

    def ended_lives(self) -> list[EndedLife]:
        with self.store.read() as connection:
            return lives.ended_lives(connection, self.name)

    def labels(self) -> list[Label]:
        with self.store.read() as connection:
            return lives.labels(connection, self.name)

    def pasts(self, assets: Sequence[str]) -> Iterator[Past]:
        return stored_pasts(self.store, self.fleet, assets)


def stored_pasts(store: Store, fleet: Fleet, assets: Sequence[str]) -> Iterator[Past]:
    for group in in_groups(assets, _STATES_AT_ONCE):
        with store.read() as connection:
            states = load_states(connection, group)
        for name in filter(states.__contains__, group):
            yield Past(states[name][0], StoredLog(store, name, fleet.config), fleet)


class Learner:
    """The background job of one monitor."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._records: dict[str, StoredRecord] = {}

    def __call__(self, store: Store, fleet: Fleet) -> None:
        with store.read() as connection:
            names = {*fleet.types, *lives.inspected_types(connection)}
        failures = []
        for name in sorted(names):
            record = self._records.setdefault(name, StoredRecord(store, name, fleet))
            record.fleet = fleet
            try:
                if (lesson := self._monitor.learn(record)) is not None:
                    _publish(record, lesson)
            except Exception as error:  # the other types still learn
                failures.append(error)
        if failures:
            raise failures[0]


def _publish(record: StoredRecord, lesson: Lesson) -> None:
    in_use = record.fleet.models(record.name).versions
    with record.store.write() as connection:
        for topic, body in lesson.bodies.items():
            if (origin := lesson.origin) is None:
                parent = versions.entries(connection, record.name, topic)[0]
                if parent.version != in_use.get(topic):
                    continue
                origin = parent.origin
            versions.publish(
                connection, record.name, topic, body, origin=origin, note=lesson.note, now=time.time()
            )
            _log.debug("published the %s of %s: %s", topic, record.name, lesson.note)


def stored_history(store: Store, type_name: str) -> History:
    """Every life of the type that has readings in the store. Those still running are censored."""
    record = StoredRecord(store, type_name, ModelRegistry(store).fleet)
    if not (members := record.members()):
        with store.read() as connection:
            known = ", ".join(type_totals(connection)) or "none yet"
        raise InputError(f"{store.name} has no component of type {type_name!r}; its types are: {known}")

    def parts() -> Iterator[tuple[Past, str]]:
        for past in record.pasts(sorted(members)):
            yield from ((past, name) for name in members[past.state.name] if name in past.state.components)

    sensors = tuple(dict.fromkeys(sensor for past, name in parts() for sensor in past.sensors(name)))
    if not (
        units := tuple(
            unit for past, name in parts() for unit in past.lives(name, sensors, with_context=True)
        )
    ):
        raise InputError(f"{store.name} has no readings of any {type_name!r} to learn from")
    return History(sensors, units)
