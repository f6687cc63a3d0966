"""A history goes through the real writer in order of time, on a simulated clock and in a scratch store."""

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from sqlalchemy import select

from wearcast import InputError
from wearcast._types import Progress, no_progress
from wearcast_services.config.alerts import Rule, Severity
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.registry import ASSET_LEARNERS, TYPE_LEARNERS
from wearcast_services.engine.state.components import component_of
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.batch import Batch
from wearcast_services.events.types import Describe, Failure
from wearcast_services.runtime.learning.assets import learn_all
from wearcast_services.runtime.learning.monitors import Learner
from wearcast_services.runtime.learning.populations import refresh_populations
from wearcast_services.runtime.learning.registry import ModelRegistry, install_config
from wearcast_services.runtime.learning.training import Attempt, record_attempt, standings, train_type
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store import schema
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.states import load_states

_EVENTS_AT_ONCE = 50_000
_LEARNING_HOURS, _LEARNING_SHARE = 24.0, 0.1  # it learns again after this share of the history so far


@dataclass
class SeenCase:
    """Times are in hours since 1970. ``reached`` has the time at which it first had each severity."""

    asset: str
    component: str | None
    rule: Rule
    summary: str
    reached: dict[Severity, float] = field(default_factory=dict)
    closed: float = math.inf


@dataclass
class Replayed:
    """``failures`` are (asset, component, time), and ``trainings`` are (type, attempt)."""

    start: float
    end: float
    cases: list[SeenCase]
    failures: list[tuple[str, str, float]]
    trainings: list[tuple[str, Attempt]]
    undated: int


def run_replay(
    events: Batch, config: FleetConfig, start: float, step: float = 6.0, progress: Progress = no_progress
) -> Replayed:
    """All up to ``start`` is history to learn from. From then on the fleet is assessed every ``step`` hours.

    Times are in hours since 1970. Nothing that is done at one time depends on any event after it.
    """
    timeline = _Timeline(events)
    if not timeline.first < math.inf:
        raise InputError("a replay needs events with times, and these have only usages")
    if timeline.last <= start:
        raise InputError("the files have no event after --from, so there is nothing to replay")
    quiet = type(config.alerts)(
        config.alerts.confidence, config.alerts.silent_hours, config.alerts.disabled, config.alerts.severity
    )
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder, "replay.db"))) as store:
        install_config(store, replace(config, alerts=quiet, retention_days=None, records_end=None))
        service, steps = _Service(store), math.ceil((timeline.last - start) / step)
        number, learn_at = max(math.ceil((timeline.first - start) / step), 0), -math.inf
        while number <= steps:
            progress("Replaying", number, steps + 1)
            now = service.now = start + number * step
            for batch in timeline.until(now):
                service.shard.ingest(batch)
            service.shard.assess()
            service.learn_baselines()
            if now >= learn_at:
                service.learn()
                learn_at = now + max(_LEARNING_HOURS, _LEARNING_SHARE * min(now - timeline.first, 365 * 24))
            service.look()
            # Nothing happens in a long gap, as after a stray date.
            number = max(number + 1, math.floor((min(timeline.next, timeline.last) - start) / step) - 8)
        failures = service.failures(events.assets)
    later = [failure for failure in failures if failure[2] > start]
    return Replayed(
        start, timeline.last, list(service.cases.values()), later, service.trainings, timeline.undated
    )


class _Timeline:
    """Hands out the events in order of time. A description with no time has always held."""

    def __init__(self, events: Batch) -> None:
        hours = events.readings.samples.hours
        self._readings, self._order = (
            events.readings,
            np.argsort(hours, kind="stable")[: int((~np.isnan(hours)).sum())],
        )
        kept = [entry for entry in events.entries if entry.event.time or isinstance(entry.event, Describe)]
        self._entries = sorted(kept, key=lambda entry: entry.event.hours or -math.inf)
        self._hours = (
            hours[self._order],
            np.array([entry.event.hours or -math.inf for entry in self._entries]),
        )
        self._done = [0, 0]
        self.undated = len(events) - len(self._order) - len(kept)
        known = np.concatenate(self._hours)
        self.first, self.last = (
            float(known[np.isfinite(known)].min(initial=np.inf)),
            float(known.max(initial=-np.inf)),
        )

    @property
    def next(self) -> float:
        return min(
            float(h[done]) if done < len(h) else math.inf
            for h, done in zip(self._hours, self._done, strict=True)
        )

    def until(self, now: float) -> Iterator[Batch]:
        (row, entry), self._done = self._done, [int(h.searchsorted(now + 1e-7, "right")) for h in self._hours]
        rows, entries = self._order[row : self._done[0]], self._entries[entry : self._done[1]]
        for first in range(0, max(len(rows), len(entries)), _EVENTS_AT_ONCE):
            part = slice(first, first + _EVENTS_AT_ONCE)
            yield Batch(self._readings.take(rows[part]), entries[part])


class _ScratchShard(Shard):
    def seal(self, quiet_before: float) -> None:
        """By the simulated clock every asset is quiet at every step, and a scratch store needn't be small."""


class _Service:
    """What ``serve`` does, with its background jobs run in turn."""

    def __init__(self, store: Store) -> None:
        self.now = 0.0
        self.cases: dict[str, SeenCase] = {}
        self.trainings: list[tuple[str, Attempt]] = []
        self._store, self._registry = store, ModelRegistry(store)
        self.shard = _ScratchShard(store, self._registry, clock=lambda: self.now * 3600)

    def learn(self) -> None:
        seconds = self.now * 3600
        with self._store.read() as connection:
            due = {
                n: s.material
                for n, s in standings(connection, self._registry.fleet, seconds).items()
                if s.due
            }
        for name, material in due.items():
            try:
                attempt = train_type(self._store, self._registry.fleet, name, material, seconds)
            except InputError as error:
                attempt = Attempt(material, "failed", str(error), seconds)
                with self._store.write() as connection:
                    record_attempt(connection, name, attempt)
            self.trainings.append((name, attempt))
        refresh_populations(self._store, self._rested())
        for monitor in TYPE_LEARNERS:
            Learner(monitor)(self._store, self._rested())
        self._registry.refresh()
        self.shard.assess()

    def learn_baselines(self) -> None:
        if sum(learn_all(monitor, self._store, self._registry.fleet) for monitor in ASSET_LEARNERS):
            self._registry.refresh()
            self.shard.assess()

    def _rested(self) -> Fleet:
        """Learners rest for a while after each version, by the real clock, which mustn't sway a replay."""
        with self._store.write() as connection:
            long_ago = min(self.now * 3600, time.time() - 86_400)
            versions = schema.model_versions
            connection.execute(
                versions.update().where(versions.c.created_at > long_ago).values(created_at=long_ago)
            )
        return self._registry.refresh()

    def look(self) -> None:
        """Note the cases that are open now."""
        table = schema.cases.c
        columns = table.id, table.asset, table.component, table.rule, table.severity, table.summary
        with self._store.read() as connection:
            rows = connection.execute(
                select(*columns).where(table.closed_at.is_(None), table.asset.is_not(None))
            ).all()
        for row in rows:
            case = self.cases.setdefault(row.id, SeenCase(row.asset, row.component, row.rule, row.summary))
            if row.severity not in case.reached:
                case.reached[row.severity], case.summary = self.now, row.summary
        for name in self.cases.keys() - {row.id for row in rows}:
            self.cases[name].closed = min(self.cases[name].closed, self.now)

    def failures(self, assets: Sequence[str]) -> list[tuple[str, str, float]]:
        with self._store.read() as connection:
            states = [state for state, _ in load_states(connection, list(assets)).values()]
        found = {
            (
                state.name,
                component_of(event, self._registry.fleet.asset_type(state.type).component_types) or "",
                event.hours,
            )
            for state in states
            for event in standing(state.ledger)
            if isinstance(event, Failure) and event.hours is not None
        }
        return sorted(found, key=lambda failure: (failure[2], failure))
