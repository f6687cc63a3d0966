"""Letting each asset that is due learn its own model. Only that asset is then assessed again."""

import logging
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from wearcast.io import limits
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.base import AssetMonitor
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.histories import Past
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.learning.monitors import stored_pasts
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import asset_models
from wearcast_services.store.shards import all_shards

_T = TypeVar("_T")
_AT_ONCE = 200
_IDLE_SECONDS, _BUSY_SECONDS = 3.0, 0.05  # of a round; the writer shares the interpreter with us
_BUSY_EVENTS = 2000  # since the last round
_QUIET_SECONDS = 2.0
_POURING = 1.1  # the growth between two looks at an asset whose history is still being loaded
_REMEMBERED_SECONDS = 3600.0
_log = logging.getLogger(__name__)


@dataclass
class _StoredFleet:
    """A ``FleetRecord``."""

    store: Store
    fleet: Fleet
    memory: dict[Hashable, tuple[float, Any]]
    in_vain: set[Hashable] = field(default_factory=set)

    def assets_of_type(self, name: str | None) -> Sequence[str]:
        with self.store.read() as connection:
            return asset_models.of_type(connection, name)

    def pasts(self, assets: Sequence[str]) -> Iterator[Past]:
        return stored_pasts(self.store, self.fleet, assets)

    def remembered(self, key: Hashable, make: Callable[[], _T | None]) -> _T | None:
        made_at, value = self.memory.get(key, (0.0, None))
        if key not in self.in_vain and (value is None or time.monotonic() - made_at > _REMEMBERED_SECONDS):
            self.in_vain.add(key)
            self.memory[key] = time.monotonic(), (value := make())
        found: _T | None = value
        return found


def learn_all(monitor: AssetMonitor, store: Store, fleet: Fleet) -> int:
    """Every asset that is due, at once, so that the real clock has no say. Returns how many there were."""
    with store.read() as connection:
        names = asset_models.due(connection, "", limits.ASSETS)
    record = _StoredFleet(store, fleet, {})
    lessons = {past.state.name: monitor.learn(past, record) for past in record.pasts(names)}
    _publish(monitor, store, lessons)
    return len(lessons)


def _publish(monitor: AssetMonitor, store: Store, lessons: Mapping[str, tuple[bytes, str]]) -> None:
    if lessons:
        with store.write() as connection:
            for name, (body, note) in lessons.items():
                asset_models.publish(connection, name, monitor.name, body, note, time.time())
        _log.debug("%d assets have learned their %s", len(lessons), monitor.name)


class AssetLearner:
    """The background job of one asset monitor. Each round goes on from where the last one ran out of time."""

    def __init__(self, monitor: AssetMonitor) -> None:
        self._monitor, self._after, self._accepted = monitor, "", 0
        self._memory: dict[Hashable, tuple[float, Any]] = {}
        self._seen: dict[str, int] = {}
        self._failures = Backoff(5.0, 3600.0)

    def __call__(self, store: Store, fleet: Fleet) -> None:
        with store.read() as connection:
            names = asset_models.due(connection, self._after, _AT_ONCE)
            if self._after and not names:
                names = asset_models.due(connection, "", _AT_ONCE)
            accepted = sum(shard.accepted for shard in all_shards(connection))
        busy, self._accepted = accepted - self._accepted > _BUSY_EVENTS, accepted
        deadline = time.monotonic() + (_BUSY_SECONDS if busy else _IDLE_SECONDS)
        record, lessons = _StoredFleet(store, fleet, self._memory), {}
        self._after = names[-1] if len(names) == _AT_ONCE else ""
        for past in record.pasts(self._failures.due(names)):
            name = past.state.name
            try:
                if self._has_settled(past.state):
                    lessons[name] = self._monitor.learn(past, record)
            except OSError:
                raise
            except Exception:  # the other assets still learn
                _log.exception("%r can't learn its %s", name, self._monitor.name)
                self._failures.postpone(name)
            if time.monotonic() > deadline:
                self._after = name
                break
        _publish(self._monitor, store, lessons)
        for name in lessons:
            self._failures.clear(name)

    def _has_settled(self, state: AssetState) -> bool:
        """A model from the first pages of a long history would take the rest for a fault."""
        before = self._seen.pop(state.name, 0)
        if state.readings <= _POURING * before or time.time() - (state.watch.heard_at or 0) > _QUIET_SECONDS:
            return True
        self._seen[state.name] = state.readings
        return False
