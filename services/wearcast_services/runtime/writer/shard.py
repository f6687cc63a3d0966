"""The one writer of a set of assets: the whole fleet when embedded, or one Kafka partition.

``ingest`` makes events durable and folds them into the states in memory. ``assess`` later assesses
the assets that changed and checkpoints them. After a crash, the log past the checkpoint is folded again.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.fold import fold
from wearcast_services.events.decoding import Decoded
from wearcast_services.events.types import Event, Rejection
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.admission import admit, with_refusals
from wearcast_services.runtime.writer.assessing import assess_states, dead_letters
from wearcast_services.store import outbox, shards
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import queries as fleet_queries
from wearcast_services.store.fleet.states import count_states, load_states
from wearcast_services.store.history import log
from wearcast_services.store.history.rejected import save_rejections

WORKERS_WRITE = "Kafka workers write this store; start `serve` with --kafka to post events"

_CACHED_ASSETS = 100_000
_ASSETS_PER_TRANSACTION = 250
_REGISTRY_SECONDS = 1.0
_REVIEW_SECONDS = 5.0


class Receipt(NamedTuple):
    accepted: int
    duplicates: int
    rejections: list[Rejection]

    def as_json(self) -> dict[str, Any]:
        rejected = [{"line": item.line, "error": item.error} for item in self.rejections]
        return {"accepted": self.accepted, "duplicates": self.duplicates, "rejected": rejected}


class _Wait(NamedTuple):
    seq: int  # the log up to here is in the asset's saved state
    since: float


class Shard:
    """Not safe to share between threads.

    Any exception, such as ``FencedError`` or ``StoreUnavailableError``, drops all that is held in
    memory, and the next call starts again from the store. With ``publish``, assessments, alert
    changes and rejected events also go to the outbox.
    """

    def __init__(
        self, store: Store, registry: ModelRegistry, number: int = shards.EMBEDDED, *, publish: bool = False
    ) -> None:
        self.store, self.registry, self.number, self.publish = store, registry, number, publish
        self._source = "http" if number == shards.EMBEDDED else f"partition {number}"
        self.forget()

    def forget(self) -> None:
        self._row: shards.ShardRow | None = None
        self._offsets: dict[str, int] = {}
        self._states: dict[str, AssetState] = {}
        self._waiting: dict[str, _Wait] = {}  # oldest first
        self._reassess: dict[str, None] = {}  # to assess again, though they have no new event
        self._reassessing_for = ""
        self._seq = self._fleet_size = 0
        self._reviewed = 0.0
        self._handed_over = False

    @property
    def waiting(self) -> int:
        """Assets whose latest events aren't in their assessment yet."""
        return len(self._waiting)

    @property
    def waiting_since(self) -> float | None:
        return next(iter(self._waiting.values())).since if self._waiting else None

    def is_waiting(self, asset: str) -> bool:
        return asset in self._waiting

    def next_offset(self, topic: str) -> int | None:
        """Where the store says this partition of the topic is to be read from."""
        self._open()
        return self._offsets.get(topic)

    def ingest(self, decoded: Decoded, next_offsets: Mapping[str, int] | None = None) -> Receipt:
        """The events, the rejections and the offsets are committed together, or not at all."""
        now, fleet = time.time(), self.registry.fleet
        batch: dict[str, list[Event]] = defaultdict(list)
        for event in decoded.events:
            batch[event.asset].append(event)
        with self._fenced(next_offsets or {}) as (connection, row):
            if self._handed_over:
                raise InputError(WORKERS_WRITE)
            self._load(connection, batch)
            admitted = admit(connection, batch, self._states, fleet, limits.ASSETS - self._fleet_size)
            rejections = with_refusals(decoded, admitted.refused, self._source)
            self._fleet_size += sum(not self._states[asset].rules for asset in admitted.events)
            log.append(connection, self.number, admitted.events, now)
            late = fold([(self._states[asset], events) for asset, events in admitted.events.items()], fleet)
            wait = _Wait(self._seq, now)
            for asset in admitted.events:
                self._waiting.setdefault(asset, wait)
            self._seq = log.last_seq(connection)
            save_rejections(connection, rejections, now)
            if self.publish:
                outbox.enqueue(connection, self.number, dead_letters(rejections))
            accepted = sum(map(len, admitted.events.values())) + admitted.too_late
            receipt = Receipt(accepted, len(decoded.events) - len(admitted.refused) - accepted, rejections)
            row.accepted += accepted
            row.duplicates += receipt.duplicates
            row.rejected += len(rejections)
            row.late += late + admitted.too_late
            row.last_event_at = now if accepted else row.last_event_at
        return receipt

    def assess(self, seconds: float | None = None, first: Sequence[str] = ()) -> bool:
        """Assess and checkpoint, oldest first, for about that long. Returns whether work is left."""
        deadline = None if seconds is None else time.monotonic() + seconds
        self._plan_reassessment()
        names = [name for name in first if name in self._waiting]
        while self._waiting or self._reassess:
            names = names or list(islice(self._waiting, _ASSETS_PER_TRANSACTION))
            self._assess(names or list(islice(self._reassess, _ASSETS_PER_TRANSACTION)))
            names = []
            if deadline is not None and time.monotonic() >= deadline:
                break
        excess = len(self._states) - _CACHED_ASSETS
        for name in list(islice((n for n in self._states if n not in self._waiting), max(excess, 0))):
            del self._states[name]
        return bool(self._waiting or self._reassess)

    def rebuild(self, names: Sequence[str]) -> None:
        """Compute these assets again from their log alone. Their cases carry on."""
        self._assess(names, anew=True)

    def _assess(self, names: Sequence[str], *, anew: bool = False) -> None:
        with self._fenced({}) as (connection, row):
            self._load(connection, names)
            for name in names if anew else ():
                ledger = log.read_ledger(connection, name)
                self._states[name] = AssetState(name, ledger=ledger, watch=self._states[name].watch)
            states = [self._states[name] for name in names]
            assess_states(connection, states, self.registry.fleet, row, self._seq, publish=self.publish)
            for name in names:
                self._waiting.pop(name, None)
                self._reassess.pop(name, None)
            row.checkpoint = next(iter(self._waiting.values())).seq if self._waiting else self._seq
            if not self._reassess and self._reassessing_for:
                row.swept = self._reassessing_for

    def _plan_reassessment(self) -> None:
        """A new model or config outdates every assessment, and the clock outdates some."""
        row, revision = self._open(), self.registry.refresh(_REGISTRY_SECONDS).revision
        if self._handed_over:  # its assets are the workers' now
            return
        renewed = revision not in (row.swept, self._reassessing_for)
        if renewed or time.monotonic() - self._reviewed > _REVIEW_SECONDS:
            with self.store.read() as connection:
                names = fleet_queries.shard_assets(connection, self.number, None if renewed else time.time())
            self._reassess.update(dict.fromkeys(names))
            self._reassessing_for, self._reviewed = revision, time.monotonic()

    @contextmanager
    def _fenced(self, next_offsets: Mapping[str, int]) -> Iterator[tuple[Connection, shards.ShardRow]]:
        row = self._open()
        try:
            with self.store.write() as connection:
                shards.advance_token(connection, row)
                yield connection, row
                row.waiting, row.waiting_since = self.waiting, self.waiting_since
                shards.save_shard(connection, row, next_offsets)
        except BaseException:
            self.forget()
            raise
        self._offsets.update(next_offsets)

    def _open(self) -> shards.ShardRow:
        if self._row is None:
            try:
                with self.store.write() as connection:
                    row = shards.open_shard(connection, self.number)
                # Should another writer commit meanwhile, we are fenced off and this is done again.
                with self.store.read() as connection:
                    self._recover(connection, row.checkpoint)
            except BaseException:
                self.forget()
                raise
            self._row = row
        return self._row

    def _recover(self, connection: Connection, checkpoint: int) -> None:
        stored = shards.stored_offsets(connection)
        self._offsets = {topic: offset for (topic, shard), offset in stored.items() if shard == self.number}
        self._handed_over = self.number == shards.EMBEDDED and shards.written_by_workers(connection)
        saved_through: dict[str, int] = {}
        for page in log.read_after(connection, self.number, checkpoint):
            saved_through |= self._load(connection, [asset for _, asset, _ in page])
            batch: dict[str, list[Event]] = defaultdict(list)
            for seq, asset, events in page:
                if seq > saved_through.get(asset, 0):
                    self._waiting.setdefault(asset, _Wait(seq - 1, time.time()))
                    batch[asset] += events
            fold([(self._states[asset], events) for asset, events in batch.items()], self.registry.fleet)
        self._seq, self._fleet_size = log.last_seq(connection), count_states(connection)

    def _load(self, connection: Connection, names: Iterable[str]) -> dict[str, int]:
        """Bring states into memory. Returns how far into the log each one read from the store goes."""
        missing = [name for name in dict.fromkeys(names) if name not in self._states]
        found = load_states(connection, missing)
        self._states.update({name: found[name][0] if name in found else AssetState(name) for name in missing})
        return {name: seq for name, (_, seq) in found.items()}
