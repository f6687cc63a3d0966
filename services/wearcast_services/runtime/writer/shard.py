"""The one writer of a set of assets: the whole fleet when embedded, or one Kafka partition.

``ingest`` makes a batch durable in one write, and does next to nothing for each asset. ``assess`` later files
each asset's new samples, catches it up and assesses it. After a crash, the log past the shard's checkpoint is
read again. Only the writing is done in a transaction.
"""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace
from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.engine.alerts.review import quarantine
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.replay import CaughtUp
from wearcast_services.events.batch import NO_READINGS, Batch, Entry
from wearcast_services.events.decoding import rejection
from wearcast_services.events.samples import LAST_KEY, Samples
from wearcast_services.events.types import Rejection, Retract
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.admission import Admission, Admitted
from wearcast_services.runtime.writer.assessing import Verdicts, blame, dead_letters, judge, record
from wearcast_services.runtime.writer.inbox import Inbox
from wearcast_services.runtime.writer.replays import Replays, warm_up
from wearcast_services.runtime.writer.retraction import in_turns, retract, unclaimed
from wearcast_services.store import outbox, shards
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.fleet import asset_models, queries, states
from wearcast_services.store.history import blocks, files, log, retention
from wearcast_services.store.history.rejected import save_rejections

WORKERS_WRITE = "Kafka workers write this store; start `serve` with --kafka to post events"
_CACHED_ASSETS = 50_000
_ASSETS_PER_TRANSACTION = 250
_VALUES_PER_TRANSACTION = 400_000
_MOST_WAITING_VALUES = 12_000_000  # past that, ingest waits for assessment
_REPLAY_SECONDS = 0.04
_LONG_REPLAY_SECONDS = 2.0
_REGISTRY_SECONDS = 1.0
_REVIEW_SECONDS = 5.0
_QUIET_SECONDS, _WORTH_SEALING = 600.0, 64  # samples
_PRUNE_SECONDS = 600.0
_log = logging.getLogger(__name__)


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

    Any exception, such as ``FencedError`` or ``StoreUnavailableError``, drops all that is held in memory, and
    the next call starts again from the store. An asset whose own assessment raises is quarantined instead.
    With ``publish``, assessments, alert changes and rejected events also go to the outbox.
    """

    def __init__(
        self,
        store: Store,
        registry: ModelRegistry,
        number: int = shards.EMBEDDED,
        *,
        publish: bool = False,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.store, self.registry, self.number, self.publish = store, registry, number, publish
        self._clock = clock or (lambda: time.time())  # in seconds since 1970; a replay has its own
        self._source = "http" if number == shards.EMBEDDED else f"partition {number}"
        self._suspects: dict[str, str | None] = {}  # of a write that failed; with the reason, once proven
        self._second_chances = Backoff(5.0, 3600.0)
        self._pruned = time.monotonic()
        warm_up()
        self.forget()

    def forget(self) -> None:
        self._row: shards.ShardRow | None = None
        self._offsets: dict[str, int] = {}
        self._states: dict[str, AssetState] = {}
        self._inbox, self._replays = Inbox(), Replays(self.store)
        self._unsaved: dict[str, _Wait] = {}  # with events that only the log has; oldest first
        self._behind: dict[str, float] = {}  # saved but not caught up, and since when
        self._quarantined: set[str] = set()
        self._reassess: dict[str, None] = {}  # though they have no new event
        self._reassessing_for = ""
        self._unsealed: dict[str, float] = {}  # when each last had samples; oldest first
        self._horizons: dict[str, int] = {}  # that retention has yet to prune to
        self._noted: set[tuple[int, str]] = set()  # assets that a file is known to have events of
        self._new_models: dict[
            str, dict[str, str]
        ] = {}  # of assets' own, that they have yet to be assessed with
        self._last_published = -1
        self._seq = self._fleet_size = 0
        self._reviewed = 0.0
        self._handed_over = False

    @property
    def waiting(self) -> int:
        """Assets whose latest events aren't in their assessment yet."""
        both = sum(name in self._unsaved for name in islice(self._behind, 1000))
        return len(self._unsaved) + len(self._behind) - both

    @property
    def waiting_since(self) -> float | None:
        oldest = [wait.since for wait in islice(self._unsaved.values(), 1)]
        return min([*oldest, *islice(self._behind.values(), 1)], default=None)

    def awaits(self, asset: str) -> bool:
        """Whether its assessment is out of date, and should be ready soon."""
        waits = asset in self._unsaved or asset in self._behind
        return waits and self._replays.seconds(asset) < _LONG_REPLAY_SECONDS

    def awaited(self, most: int) -> list[str]:
        """All such assets, unless there are more than ``most``."""
        return list(filter(self.awaits, [*self._unsaved, *self._behind])) if self.waiting <= most else []

    def next_offset(self, topic: str) -> int | None:
        """Where the store says this partition of the topic is to be read from."""
        self._open()
        return self._offsets.get(topic)

    def ingest(self, batch: Batch, next_offsets: Mapping[str, int] | None = None) -> Receipt:
        """The events, the rejections and the offsets are committed together, or not at all."""
        if self._inbox.size > _MOST_WAITING_VALUES:
            while self._inbox.size > 0.6 * _MOST_WAITING_VALUES:  # enough that this doesn't come up each time
                self._round()
        now, accepted, rejections = self._clock(), 0, list(batch.rejections)
        with self._fenced(next_offsets or {}) as (connection, row):
            if self._handed_over:
                raise InputError(WORKERS_WRITE)
            self._load(connection, names := batch.assets)
            admission = Admission(connection, self._states, self._inbox, self.registry.fleet, now)
            for retractions, events in in_turns(batch):
                accepted += self._retract(connection, retractions, now) if retractions else 0
                new = [name for name in names if self._states[name].top is None and self._states[name].is_new]
                admitted = admission.admit(events, limits.ASSETS - self._fleet_size)
                self._append(connection, admitted, batch.files, now)
                self._fleet_size += sum(not self._states[name].is_new for name in new)
                accepted, row.late = accepted + admitted.accepted, row.late + admitted.too_late
                for (event, line, _), why in admitted.refused:
                    rejections.append(
                        replace(rejection(line, why, msgspec.json.encode(event)), source=self._source)
                    )
            refused = len(rejections) - len(batch.rejections)
            if refused:
                rejections.sort(key=lambda item: item.line)
            save_rejections(connection, rejections, now)
            if self.publish:
                outbox.enqueue(connection, self.number, dead_letters(rejections))
            receipt = Receipt(accepted, len(batch) - refused - accepted, rejections)
            row.accepted += accepted
            row.duplicates += receipt.duplicates
            row.rejected += len(rejections)
            row.last_event_at = now if accepted else row.last_event_at
        _log.debug(
            "shard %d took %d events: %d duplicates, %d rejected", self.number, *receipt[:2], len(rejections)
        )
        return receipt

    def assess(
        self, seconds: float | None = None, first: Sequence[str] = (), wanted: Callable[[], bool] = bool
    ) -> bool:
        """Catch up and assess, oldest first. Returns whether work is left.

        It stops after about ``seconds``, or once it is ``wanted`` for something else.
        """
        deadline = None if seconds is None else time.monotonic() + seconds
        self._plan()
        while self._unsaved or self._behind or self._reassess:
            self._round([name for name in first if name in self._unsaved or name in self._behind])
            if wanted() or (deadline is not None and time.monotonic() >= deadline):
                break
        idle = (name for name in self._states if name not in self._unsaved and name not in self._replays)
        kept = max(_CACHED_ASSETS, len(self._unsaved) + len(self._replays))  # or all are looked at in vain
        for name in list(islice(idle, max(len(self._states) - kept, 0))):
            del self._states[name]
        return bool(self._unsaved or self._behind or self._reassess)

    def prune(self, received_before: float) -> int:
        """Have ``assess`` remove the samples that arrived before then. Returns how many assets have any."""
        with self._fenced({}) as (connection, _):
            retention.drop_receipts(connection, received_before)
        with self.store.read() as connection:
            self._horizons = retention.horizons(connection, self.number, received_before)
        self._reassess.update(dict.fromkeys(self._horizons))
        return len(self._horizons)

    def seal(self, quiet_before: float) -> None:
        """Compress the open blocks of some assets that have had no samples since then."""
        quiet = [name for name, at in islice(self._unsealed.items(), 50) if at < quiet_before]
        if quiet:
            with self._fenced({}) as (connection, _):
                self._load(connection, quiet)
                for name in quiet:
                    blocks.seal(connection, self._states[name])
                    del self._unsealed[name]

    def seize(self, connection: Connection, names: Sequence[str]) -> list[AssetState]:
        """Fence off whoever writes this shard, in the caller's transaction, and give these assets' states.

        All their events are then in the store. The caller changes what it will, and calls ``release``.
        """
        self.forget()
        row = self._row = shards.seize_shard(connection, self.number)
        self._recover(connection, row.checkpoint)
        return self._flush(connection, names, self._clock())

    def release(self, connection: Connection, seized: Sequence[AssetState]) -> None:
        assert self._row is not None
        states.save_states(connection, seized, {}, self._seq)
        states.set_backlog(connection, self.number, seized, [])
        self._row.waiting, self._row.waiting_since = self.waiting, self.waiting_since
        shards.save_shard(connection, self._row, {})
        self.forget()

    def _append(
        self, connection: Connection, admitted: Admitted, named: Mapping[int, str], now: float
    ) -> None:
        readings, wait = admitted.readings, _Wait(self._seq, now)
        log.append(connection, self.number, readings, admitted.entries, now)
        self._seq = max(self._seq, log.last_seq(connection))
        self._inbox.add(readings)
        for (asset, _), events in admitted.entries.items():
            self._states[asset].ledger += events
        for asset in chain(readings.assets, (asset for asset, _ in admitted.entries)):
            self._unsaved.setdefault(asset, wait)
        for origin, name in named.items():
            own = readings.asset[readings.samples.origin == origin]
            counts = Counter(
                {asset: len(run) for (asset, mark), run in admitted.entries.items() if mark == origin}
            )
            assets = {*counts, *(readings.assets[code] for code in np.unique(own).tolist())}
            if assets:
                unnoted = [asset for asset in assets if (origin, asset) not in self._noted]
                files.note_file(connection, origin, name, len(own) + counts.total(), unnoted, now)
                self._noted = self._noted if len(self._noted) < _CACHED_ASSETS else set()
                self._noted.update((origin, asset) for asset in unnoted)

    def _retract(self, connection: Connection, entries: Sequence[Entry], now: float) -> int:
        """Returns how many were new."""
        entries, waiting = unclaimed(connection, entries), Admitted(NO_READINGS)
        by_asset: dict[str, dict[Retract, int]] = defaultdict(dict)
        for event, _, origin in entries:
            if isinstance(event, Retract) and event not in self._states[event.asset].ledger:
                by_asset[event.asset][event] = origin
        changed = self._flush(connection, list(by_asset), now)
        for state in changed:
            for event in retract(connection, state, list(by_asset[state.name]), self.registry.fleet.config):
                waiting.entries[state.name, by_asset[state.name][event]].append(event)
        self._append(connection, waiting, {}, now)
        states.save_states(connection, changed, {}, self._seq)
        states.set_backlog(connection, self.number, changed, [])
        return sum(map(len, by_asset.values()))

    def _flush(self, connection: Connection, names: Sequence[str], now: float) -> list[AssetState]:
        """File these assets' samples now. They are then behind, and the caller must save them."""
        self._load(connection, names)
        blocks.file_samples(connection, self._take_samples(names), self.registry.fleet.config, now)
        for name in names:
            self._replays.cancel(name)
            self._behind.setdefault(name, now)
            self._states[name].tail = None
        return [self._states[name] for name in names]

    def _take_samples(self, names: Iterable[str]) -> list[tuple[AssetState, Samples]]:
        arrivals = [(self._states[name], samples) for name in names if (samples := self._inbox.pop(name))]
        for state, samples in arrivals:
            self._replays.add_samples(state, samples)
        return arrivals

    def _round(self, names: Sequence[str] = ()) -> None:
        """Go on with the replays, take up a group of assets, and write what came of both."""
        self._open()
        group = list(islice(self._suspects, 1)) or list(names) or self._next_group()
        try:
            with self._forgetting():
                self._assess_group(group, self.registry.fleet)
        except (StoreUnavailableError, shards.FencedError):
            raise
        except Exception as error:  # in writing: each of them is tried alone, to find which it was
            if len(group) == 1 and self._suspects.get(group[0]) is None:
                self._suspects[group[0]] = blame(group[0], error)
            elif len(group) > 1:
                self._suspects |= dict.fromkeys(group)
            else:
                raise
            self._open()
        else:
            for name in (name for name in group if name not in self._replays):
                self._suspects.pop(name, None)

    def _next_group(self) -> list[str]:
        behind = (name for name in self._behind if name not in self._replays)
        later = chain(behind, self._reassess) if len(self._replays) < _ASSETS_PER_TRANSACTION else ()
        group, values = {}, 0
        # A few places are kept for those that are behind, or a flood of events would starve them.
        for name in chain(islice(behind, 5), self._unsaved, later):
            group[name] = values = values + sum(len(part.value) for part in self._inbox.of(name))
            if len(group) >= _ASSETS_PER_TRANSACTION or values >= _VALUES_PER_TRANSACTION:
                break
        return list(group)

    def _assess_group(self, group: list[str], fleet: Fleet) -> None:
        """The assets whose replays end are added to ``group``."""
        now, verdicts = self._clock(), Verdicts()
        ended = list(self._replays.advance(self._states, fleet, _REPLAY_SECONDS))
        names = [name for name in group if name not in self._replays.failures]
        group += [caught.state.name for caught, _ in ended if caught.state.name not in names]
        if any(name not in self._states for name in names):
            with self.store.read() as connection:
                self._load(connection, names)
        arrivals = self._take_samples(names)
        late = sum(state.count_late(samples) for state, samples in arrivals)
        started = list(filter(None, (self._start(self._states[name], fleet) for name in names)))
        ready = {caught.state.name: caught for caught in [*(c for c, usable in ended if usable), *started]}
        for name, caught in ready.items():
            caught.state.watch = self._states[name].watch
        judge(list(ready.values()), fleet, now, verdicts)
        failures, self._replays.failures = self._replays.failures | verdicts.failures, {}
        for name, reason in failures.items():
            verdicts.changes += quarantine(self._states[name], reason, fleet)
            self._second_chances.postpone(name)
        made = [*(caught for caught, _ in ended), *started]
        saved = [self._states[name] for name in dict.fromkeys([*group, *failures])]
        if not saved:
            return
        # An asset whose replay has just ended may have events in the inbox, and is saved as holding them.
        arrivals += self._take_samples(state.name for state in saved)
        with self._fenced({}) as (connection, row):
            blocks.file_samples(connection, arrivals, fleet.config, now)
            for caught in made:
                if caught.checkpoints:
                    states.save_checkpoints(connection, caught.state, caught.checkpoints)
                if any(checkpoint.mark == caught.state.base for checkpoint in caught.checkpoints):
                    retention.drop_below_base(connection, caught.state)
            record(connection, verdicts, fleet, row, now, publish=self.publish)
            renewed = [c.state for c in verdicts.assessed if self._has_taken_up(c.state)]
            asset_models.take_up(connection, renewed)
            self._note_outcomes(connection, saved, verdicts, set(failures), now)
            states.save_states(connection, saved, verdicts.reports, self._seq)
            row.late += late
            checkpoint = next(iter(self._unsaved.values())).seq if self._unsaved else self._seq
            if checkpoint > row.checkpoint:
                log.drop_filed(connection, self.number, checkpoint)
            row.checkpoint = checkpoint
            if not self._reassess and self._reassessing_for:
                row.swept = self._reassessing_for
        for state, _ in arrivals:
            self._unsealed.pop(state.name, None)
            if state.open_samples >= _WORTH_SEALING:
                self._unsealed[state.name] = now
        _log.debug(
            "shard %d assessed %d assets in %.3f s", self.number, len(verdicts.assessed), self._clock() - now
        )

    def _start(self, state: AssetState, fleet: Fleet) -> CaughtUp | None:
        if (reason := self._suspects.get(state.name)) is not None:
            self._replays.failures[state.name] = reason
        resting = state.name in self._quarantined and not self._second_chances.due([state.name])
        if reason is not None or resting or state.name in self._replays:
            state.tail = None
            return None
        state.pruned_to = max(state.pruned_to, self._horizons.pop(state.name, state.pruned_to))
        if state.name in self._new_models:
            state.models = state.models | self._new_models[state.name]
        return self._replays.start(state, fleet)

    def _has_taken_up(self, state: AssetState) -> bool:
        if (
            taken := state.name in self._new_models
            and self._new_models[state.name].items() <= state.models.items()
        ):
            del self._new_models[state.name]
        return taken

    def _note_outcomes(
        self,
        connection: Connection,
        saved: Sequence[AssetState],
        verdicts: Verdicts,
        failed: set[str],
        now: float,
    ) -> None:
        """Move each asset to the list that it now belongs on, here and in the store."""
        current, behind, caught_up = set(), [], []
        for caught in verdicts.assessed:
            state = self._states[caught.state.name]
            state.watch, state.records_changed = caught.state.watch, False
            if state.watch.quarantine is not None:
                state.watch.quarantine = None
                self._second_chances.clear(state.name)
            if state.changed == LAST_KEY and len(state.ledger) == len(caught.state.ledger):
                current.add(state.name)
        for state in saved:
            name, listed = state.name, state.name in self._behind or state.name in self._quarantined
            wait = self._unsaved.pop(name, None)
            self._reassess.pop(name, None)
            if name in failed or (state.watch.quarantine is not None and name not in self._replays):
                self._quarantined.add(name)
                self._behind.pop(name, None)
                behind.append(state)
            elif name in current and name not in self._replays:
                self._quarantined.discard(name)
                self._behind.pop(name, None)
                caught_up += [name] * listed
            else:
                if name in verdicts.reports:
                    self._behind.pop(name, None)
                self._behind.setdefault(name, wait.since if wait else now)
                behind += [state] * (not listed)
        states.set_backlog(connection, self.number, behind, caught_up)

    def _plan(self) -> None:
        """A new model or config outdates every assessment, and the clock outdates some."""
        row, fleet = self._open(), self.registry.refresh(_REGISTRY_SECONDS)
        if self._handed_over:  # its assets are the workers' now
            return
        renewed = fleet.revision not in (row.swept, self._reassessing_for)
        reviewing = renewed or abs(self._clock() - self._reviewed) > _REVIEW_SECONDS
        if reviewing or self._last_published != self.registry.last_published:
            self._last_published = self.registry.last_published
            with self.store.read() as connection:
                self._new_models = asset_models.pending(connection, self.number)
            self._reassess.update(dict.fromkeys(n for n in self._new_models if n not in self._replays))
        if not reviewing:
            return
        with self.store.read() as connection:
            seized = shards.token_of(connection, self.number) != row.token
            names = queries.shard_assets(connection, self.number, None if renewed else self._clock())
        if seized and not self.waiting:  # for a correction, which has left work that we don't know of
            self.forget()
            return self._plan()
        for name in self._quarantined if renewed else ():
            self._second_chances.clear(name)
        self._reassess.update(dict.fromkeys([*self._second_chances.due(self._quarantined), *names]))
        self._reassessing_for, self._reviewed = fleet.revision, self._clock()
        self.seal(self._clock() - _QUIET_SECONDS)
        if (days := fleet.config.retention_days) and time.monotonic() - self._pruned > min(
            _PRUNE_SECONDS, days * 8640
        ):
            self._pruned = time.monotonic()
            self.prune(self._clock() - days * 86_400)

    @contextmanager
    def _forgetting(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.forget()
            raise

    @contextmanager
    def _fenced(self, next_offsets: Mapping[str, int]) -> Iterator[tuple[Connection, shards.ShardRow]]:
        row = self._open()
        with self._forgetting(), self.store.write() as connection:
            shards.advance_token(connection, row)
            yield connection, row
            row.waiting, row.waiting_since = self.waiting, self.waiting_since
            shards.save_shard(connection, row, next_offsets)
        self._offsets.update(next_offsets)

    def _open(self) -> shards.ShardRow:
        if self._row is None:
            with self._forgetting():
                with self.store.write() as connection:
                    row = shards.open_shard(connection, self.number)
                # Should another writer commit meanwhile, we are fenced off and this is done again.
                with self.store.read() as connection:
                    self._recover(connection, row.checkpoint)
            self._row = row
        return self._row

    def _recover(self, connection: Connection, checkpoint: int) -> None:
        stored, now = shards.stored_offsets(connection), self._clock()
        self._offsets = {topic: offset for (topic, shard), offset in stored.items() if shard == self.number}
        self._handed_over = self.number == shards.EMBEDDED and shards.written_by_workers(connection)
        for name, reason in states.load_backlog(connection, self.number).items():
            if reason is None:
                self._behind[name] = now
            else:
                self._quarantined.add(name)
        saved_through: dict[str, int] = {}
        for seq, readings, entries in chain.from_iterable(
            log.read_after(connection, self.number, checkpoint)
        ):
            names = readings.assets if readings else [entries[0].asset]
            saved_through |= self._load(connection, names)
            unsaved = [seq > saved_through.get(name, 0) for name in names]
            for name in compress(names, unsaved):
                self._unsaved.setdefault(name, _Wait(seq - 1, now))
                self._states[name].ledger += entries
            if readings:
                self._inbox.add(readings.take(np.array(unsaved)[readings.asset]))
        for name in self._unsaved:
            for part in self._inbox.of(name):
                self._states[name].note_key(int(part.key.max()))
        self._seq, self._fleet_size = (
            max(checkpoint, log.last_seq(connection)),
            states.count_states(connection),
        )

    def _load(self, connection: Connection, names: Iterable[str]) -> dict[str, int]:
        """Bring states into memory. Returns how far into the log each one read from the store goes."""
        missing = [name for name in dict.fromkeys(names) if name not in self._states]
        found = states.load_states(connection, missing)
        self._states.update({name: found[name][0] if name in found else AssetState(name) for name in missing})
        return {name: seq for name, (_, seq) in found.items()}
