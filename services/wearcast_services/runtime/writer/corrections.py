"""Corrections: undoing a file or a span of readings, renaming or deleting an asset, rebuilding.

Each is one transaction, in which it takes the assets' shards from their writers. The assets are left marked
as behind, and are assessed again by whoever writes their shard next.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection

from wearcast import InputError
from wearcast._types import Bools, Progress
from wearcast_services.engine.alerts.cases import CaseChange, Watch
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.ledger import novel
from wearcast_services.events.samples import FIRST_KEY, LAST_KEY, Samples
from wearcast_services.events.types import LedgerEvent
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.notify.announcements import announce
from wearcast_services.runtime.work.jobs import follow_asset
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store import schema, shards
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.assessments import rewrite_records
from wearcast_services.store.fleet.queries import shard_assets
from wearcast_services.store.fleet.states import load_backlog, save_states
from wearcast_services.store.history import files, log
from wearcast_services.store.history.blocks import remove_samples
from wearcast_services.store.schema import blocks, event_ids

_ASSETS_AT_ONCE = 500
_ATTEMPTS = 20


class UnknownError(LookupError):
    """There is no such asset or file."""


@dataclass(frozen=True)
class Span:
    """Readings with keys from ``start`` to ``end``, and if given, sent with a usage within ``usages``."""

    start: int = FIRST_KEY
    end: int = LAST_KEY
    usages: tuple[float, float] | None = None

    def holds(self, samples: Samples) -> Bools:
        low, high = self.usages or (0.0, 0.0)
        metered = (samples.usage >= low) & (samples.usage <= high) if self.usages else True
        return (samples.key >= self.start) & (samples.key <= self.end) & metered


@dataclass(frozen=True)
class Corrector:
    """``shard_of`` gives the shard that an asset's events go to."""

    store: Store
    registry: ModelRegistry
    shard_of: Callable[[str], int] = lambda asset: shards.EMBEDDED

    def undo_span(self, asset: str, span: Span) -> int:
        """Delete those readings, as if they had never been sent. Returns how many there were."""
        where = [blocks.c.high >= span.start, blocks.c.low <= span.end]
        if span.usages:
            where += [blocks.c.most_usage >= span.usages[0], blocks.c.least_usage <= span.usages[1]]
        with self._seized([asset]) as (connection, (state,)):
            _require_events(state)
            ids: list[str] = []

            def chosen(samples: Samples) -> Bools:
                rows = span.holds(samples) & (samples.key >= state.pruned_to)
                ids.extend(filter(None, samples.take(rows).ids()))
                return rows

            start = max(span.start, state.pruned_to)
            removed = remove_samples(
                *(connection, state, self.registry.fleet.config, where, chosen),
                withdraw=False,
                wholly=lambda block: not span.usages and start <= block.low and block.high <= span.end,
            )
            for group in in_groups(ids):
                _release_ids(connection, asset, event_ids.c.id.in_(group))
            if not span.usages:
                _release_ids(connection, asset, event_ids.c.key.between(start, span.end))
        return removed.samples

    def undo_file(self, origin: int) -> int:
        """Delete the events that a file brought, as if it had never been sent. Returns how many."""
        with self.store.read() as connection:
            assets = files.assets_of(connection, origin)
        if not assets:
            raise UnknownError("no such file is on record")
        config, undone = self.registry.fleet.config, 0
        for group in in_groups(assets, _ASSETS_AT_ONCE):
            with self._seized(group) as (connection, seized):
                for state in seized:
                    undone += remove_samples(
                        *(
                            connection,
                            state,
                            config,
                            [(blocks.c.origin == origin) | blocks.c.origin.is_(None)],
                        ),
                        chosen=lambda samples: samples.origin == origin,
                        withdraw=False,
                        wholly=lambda block: block.origin == origin,
                    ).samples
                    theirs = schema.log.c.asset == state.name, schema.log.c.origin == origin
                    if connection.execute(schema.log.delete().where(*theirs)).rowcount:
                        undone += len(state.ledger)
                        state.set_ledger(log.read_ledger(connection, state.name))
                        undone -= len(state.ledger)
                    _release_ids(connection, state.name, event_ids.c.origin == origin)
                if group[-1] == assets[-1]:
                    files.forget_file(connection, origin)
        return undone

    def delete(self, asset: str) -> None:
        """Its events go for good. Its open cases are closed, and all its cases stay on record."""
        with self._seized([asset]) as (connection, seized):
            _require_events(seized[0])
            for table in _OWN_TABLES:
                connection.execute(table.delete().where(table.c.asset == asset))
            follow_asset(connection, asset, None, self.registry.fleet, time.time())
            seized[0] = self._emptied(connection, seized[0], "deleted")

    def rename(self, asset: str, name: str, join: bool = False) -> None:
        """If an asset has that name, the two become one, but only with ``join``, as it can't be undone."""
        if asset == name:
            raise InputError("that is its name already")
        with self._seized([asset, name]) as (connection, seized):
            old, new = seized
            _require_events(old)
            joining, ledger = not new.is_new, list(new.ledger)
            if joining and not join:
                raise InputError(
                    f"an asset is named {name!r} already; ask to join the two if they are one machine"
                )
            if joining and old.base:
                raise InputError(
                    f"retention has removed early readings of {asset!r}, so it can't join another"
                )

            def moved(events: list[LedgerEvent]) -> list[LedgerEvent]:
                renamed = [replace(event, asset=name) for event in events]
                return [
                    event for event, unseen in zip(renamed, novel(ledger, renamed), strict=True) if unseen
                ]

            log.edit_ledger(connection, asset, moved)
            _move_rows(connection, asset, name, joining=joining)
            if joining:
                seized[1] = new.anew(log.read_ledger(connection, name))
                seized[1].absorb(old)
            else:
                old.watch.opened += new.watch.opened  # so that no case's id comes up twice
                seized[1] = replace(old, name=name, watch=old.watch.copy()).anew(
                    log.read_ledger(connection, name)
                )
                old.watch.cases = []
            follow_asset(connection, asset, name, self.registry.fleet, time.time())
            seized[0] = self._emptied(connection, old, "renamed")
            connection.execute(schema.cases.update().where(schema.cases.c.asset == asset).values(asset=name))

    def rebuild(self, progress: Progress) -> int:
        """Work out every asset again from its events alone; its cases carry on. Returns how many."""
        with self.store.read() as connection:
            numbers = [row.shard for row in shards.all_shards(connection)]
        rebuilt = 0
        for number in numbers:
            own, shard = Corrector(self.store, self.registry, partial(_constant, number)), self._shard(number)
            self._assess(shard)
            with self.store.read() as connection:
                names = sorted({*shard_assets(connection, number), *load_backlog(connection, number)})
            for done, group in enumerate(in_groups(names, _ASSETS_AT_ONCE)):
                with own._seized(group) as (connection, seized):
                    seized[:] = [state.anew(log.read_ledger(connection, state.name)) for state in seized]
                shard.forget()
                self._assess(shard)
                stage = f"Rebuilding shard {number}" if len(numbers) > 1 else "Rebuilding"
                progress(stage, done * _ASSETS_AT_ONCE, len(names))
            rebuilt += len(names)
        return rebuilt

    def _assess(self, shard: Shard) -> None:
        """A running service takes the shard back whenever it has events."""
        busy = "the service is too busy to rebuild beside it; stop it and try again"
        shards.despite_fencing(shard.assess, _ATTEMPTS, busy)

    def _shard(self, number: int) -> Shard:
        return Shard(self.store, self.registry, number, publish=number != shards.EMBEDDED)

    def _emptied(self, connection: Connection, state: AssetState, reason: str) -> AssetState:
        """A state has to stay, to say that what the log still has of the asset is dealt with."""
        number, fleet = self.shard_of(state.name), self.registry.fleet
        closed = [CaseChange("closed", state.name, case, reason=reason) for case in state.watch.cases]
        announce(connection, closed, fleet.config, time.time(), number, number != shards.EMBEDDED)
        empty = AssetState(state.name, watch=Watch(opened=state.watch.opened))
        rewrite_records(connection, [empty], fleet)
        save_states(connection, [empty], {state.name: None}, 0)
        return empty

    @contextmanager
    def _seized(self, assets: Sequence[str]) -> Iterator[tuple[Connection, list[AssetState]]]:
        """The states that are in the list at the end are saved."""
        by_shard: dict[int, list[str]] = defaultdict(list)
        for asset in assets:
            by_shard[self.shard_of(asset)].append(asset)
        writers = {number: self._shard(number) for number in sorted(by_shard)}  # in order, against deadlock
        with self.store.write() as connection:
            found = {s.name: s for n, shard in writers.items() for s in shard.seize(connection, by_shard[n])}
            seized = [found[asset] for asset in assets]
            yield connection, seized
            for state in seized:
                state.watch.quarantine = None  # it gets a new try at once
            for number, shard in writers.items():
                shard.release(connection, [state for state in seized if self.shard_of(state.name) == number])


_OWN_TABLES = (
    schema.log,
    blocks,
    schema.checkpoints,
    event_ids,
    schema.forecasts,
    schema.file_assets,
    schema.asset_models,
)


def _constant(number: int, asset: str) -> int:
    return number


def _require_events(state: AssetState) -> None:
    if state.is_new:
        raise UnknownError(f"no asset is named {state.name!r}")


def _release_ids(connection: Connection, asset: str, which: ColumnElement[bool]) -> None:
    connection.execute(event_ids.delete().where(event_ids.c.asset == asset, which))


def _move_rows(connection: Connection, asset: str, name: str, *, joining: bool) -> None:
    both = schema.file_assets.select().with_only_columns(schema.file_assets.c.origin)
    both = both.where(schema.file_assets.c.asset == name)
    table = schema.file_assets
    connection.execute(table.delete().where(table.c.asset == asset, table.c.origin.in_(both)))
    for table in _OWN_TABLES:
        rows = table.c.asset == asset
        if joining and table in (schema.checkpoints, schema.forecasts):
            connection.execute(table.delete().where(rows))
            continue
        if table in (schema.checkpoints, schema.forecasts):
            connection.execute(table.delete().where(table.c.asset == name))
        connection.execute(table.update().where(rows).values(asset=name))
