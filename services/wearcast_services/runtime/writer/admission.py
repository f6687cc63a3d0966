"""Which of a batch's events go into the log: not the duplicates, and none past a limit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection

from wearcast._types import Bools, Ints
from wearcast.io import limits
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.channels import waveform_sample
from wearcast_services.engine.state.components import objection
from wearcast_services.engine.state.ledger import Retractions, novel
from wearcast_services.events.batch import NO_READINGS, Batch, Entry, Readings, joined_readings
from wearcast_services.events.samples import FIRST_KEY, Digests, Samples, merged
from wearcast_services.events.types import SIGNALS, LedgerEvent, Waveform
from wearcast_services.runtime.writer.inbox import Inbox
from wearcast_services.runtime.writer.retraction import taken_back
from wearcast_services.store import schema
from wearcast_services.store.bulk import insert_rows
from wearcast_services.store.history import blocks, log


@dataclass
class Admitted:
    """``entries`` are by asset and origin. ``unused`` readings count, but are retracted or too old."""

    readings: Readings = NO_READINGS
    entries: dict[tuple[str, int], list[LedgerEvent]] = field(default_factory=lambda: defaultdict(list))
    refused: list[tuple[Entry, str]] = field(default_factory=list)
    unused: int = 0
    too_late: int = 0

    @property
    def accepted(self) -> int:
        return len(self.readings.line) + sum(map(len, self.entries.values())) + self.unused


@dataclass
class Admission:
    """``states`` has every asset of the batch."""

    connection: Connection
    states: Mapping[str, AssetState]
    inbox: Inbox
    fleet: Fleet
    now: float

    def admit(self, batch: Batch, room: int) -> Admitted:
        """``room`` is the number of new assets that the fleet can still take."""
        admitted = Admitted()
        if (
            room < len(batch)
            and len(new := [name for name in batch.assets if self.states[name].is_new]) > room
        ):
            reason = f"a fleet may have at most {limits.ASSETS:,} assets"
            admitted.refused += [
                (entry, reason) for entry in batch.of_assets(set(new[max(room, 0) :])).events()
            ]
            batch = batch.of_assets(set(batch.assets) - set(new[max(room, 0) :]))
        entries = self._allowed([e for e in batch.entries if not isinstance(e.event, Waveform)], admitted)
        waveforms = {line: event for event, line, _ in batch.entries if isinstance(event, Waveform)}
        readings = joined_readings(
            [batch.readings, *(self._reading(e) for e in batch.entries if e.line in waveforms)]
        )
        readings, entries = self._with_new_ids(readings, entries)
        if readings.assets:
            readings = self._standing(self._unseen(readings, admitted), waveforms, admitted)
        admitted.readings = readings
        by_asset: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_asset[entry.event.asset].append(entry)
        for asset, own in by_asset.items():
            events = [event for event, *_ in own if not isinstance(event, SIGNALS)]
            for event, entry, unseen in zip(
                events, own, novel(self.states[asset].ledger, events), strict=True
            ):
                if unseen:
                    admitted.entries[asset, entry.origin].append(event)
        return admitted

    def _reading(self, entry: Entry) -> Readings:
        assert isinstance(entry.event, Waveform)
        sample = waveform_sample(entry.event, self.fleet.config)
        sample.origin[:] = entry.origin
        return Readings.of(sample, [entry.event.asset], [entry.line])

    def _allowed(self, entries: Sequence[Entry], admitted: Admitted) -> list[Entry]:
        allowed, components = [], {}
        for entry in entries:
            event, state = entry.event, self.states[entry.event.asset]
            if (why := objection(event, state, self.fleet)) is None and event.component is not None:
                if event.asset not in components:
                    components[event.asset] = {*state.components, *(e.component for e in state.ledger)} - {
                        None
                    }
                if len(names := components[event.asset]) < limits.COMPONENTS_PER_ASSET:
                    names.add(event.component)
                elif event.component not in names:
                    why = f"an asset may have at most {limits.COMPONENTS_PER_ASSET:,} components"
            if why:
                admitted.refused.append((entry, why))
            else:
                allowed.append(entry)
        return allowed

    def _with_new_ids(self, readings: Readings, entries: list[Entry]) -> tuple[Readings, list[Entry]]:
        samples, claims = (
            readings.samples,
            {e.line: log.Claim(id_, e.event.asset, None, e.origin) for e in entries if (id_ := e.event.id)},
        )
        for row, id_ in enumerate(samples.ids() if samples.labels else ()):
            if id_:
                asset, key, origin = (
                    readings.assets[readings.asset[row]],
                    samples.key[row],
                    samples.origin[row],
                )
                claims[int(readings.line[row])] = log.Claim(id_, asset, int(key), int(origin))
        if not claims:
            return readings, entries
        claims = dict(sorted(claims.items()))
        unclaimed, repeats = log.claim_ids(self.connection, list(claims.values())), set()
        for line, claim in claims.items():
            if claim.id not in unclaimed:
                repeats.add(line)
            unclaimed.discard(claim.id)
        return readings.take(~np.isin(readings.line, list(repeats))), [
            e for e in entries if e.line not in repeats
        ]

    def _unseen(self, readings: Readings, admitted: Admitted) -> Readings:
        """Without repeats, and without what is older than retention. Updates each state's highest key."""
        states, keys = [self.states[name] for name in readings.assets], readings.samples.key
        order = np.lexsort((keys, readings.asset))
        stops = np.cumsum(np.bincount(readings.asset))
        starts, ordered = np.append(0, stops[:-1]), keys[order]
        tops = np.array([FIRST_KEY if state.top is None else state.top for state in states])
        # A reading that is later than all before it can't be a duplicate, which is the usual case.
        doubtful = ordered[starts] <= tops
        tied = (ordered[1:] == ordered[:-1]) & (np.diff(readings.asset[order]) == 0)
        kept: Bools = np.ones(len(keys), bool)
        if doubtful.any() or tied.any():
            digests = readings.samples.digests()
            kept[:] = False
            kept[np.unique(digests + readings.asset.astype(np.uint64), return_index=True)[1]] = True
            for number in np.flatnonzero(doubtful).tolist():
                state, rows = states[number], order[starts[number] : stops[number]]
                if state.top is None:
                    continue
                # Whether one that is older than retention was already counted can no longer be told.
                too_late = int((kept[rows] & (keys[rows] < state.pruned_to)).sum())
                admitted.too_late, admitted.unused = admitted.too_late + too_late, admitted.unused + too_late
                kept[rows] &= keys[rows] >= state.pruned_to
                if len(rows := rows[kept[rows] & (keys[rows] <= state.top)]):
                    seen = set(
                        np.concatenate([np.empty(0, np.uint64), *self._seen(state, keys[rows])]).tolist()
                    )
                    kept[rows] = [digest not in seen for digest in digests[rows].tolist()]
        for state, top in zip(states, np.maximum(tops, ordered[stops - 1]).tolist(), strict=True):
            state.top = top
        return readings.take(kept)

    def _seen(self, state: AssetState, keys: Ints) -> list[Digests]:
        waiting = [
            part.take((part.key >= keys[0]) & (part.key <= keys[-1])) for part in self.inbox.of(state.name)
        ]
        digests = [part.digests() for part in waiting if len(part)]
        withdrawn = state.withdrawn_to is not None and keys[0] <= state.withdrawn_to
        if state.tail is not None and keys[0] >= state.folded.mark.position and not withdrawn:
            return [*digests, state.tail.digests()]
        return digests + blocks.digests_at(self.connection, state.name, keys, self.fleet.config)

    def _standing(
        self, readings: Readings, waveforms: Mapping[int, Waveform], admitted: Admitted
    ) -> Readings:
        """Gives waveforms their blocks, and sets aside what a retraction has been waiting for."""
        taken = np.zeros(len(readings.line), bool)
        for number, state in enumerate(map(self.states.__getitem__, readings.assets)):
            if not state.awaited:
                continue
            rows = np.flatnonzero(readings.asset == number)
            taken[rows] = taken_back(
                readings.samples.take(rows), state.name, Retractions(state.awaited), set()
            )
            if taken[rows].any():
                state.withdrawn_to = state.top
                self._withdraw(
                    state,
                    readings.samples.take(rows[taken[rows] & ~np.isin(readings.line[rows], list(waveforms))]),
                )
        for row in np.flatnonzero(np.isin(readings.line, list(waveforms))).tolist() if waveforms else ():
            waveform, sample = waveforms[int(readings.line[row])], readings.samples.between(row, row + 1)
            blocks.save_waveform(self.connection, waveform, sample, self.now, withdrawn=bool(taken[row]))
        admitted.unused += int(taken.sum())
        return readings.take(~taken)

    def _withdraw(self, state: AssetState, samples: Samples) -> None:
        if len(samples):
            row = blocks.block_row(
                state.name, merged([samples.trimmed()]), blocks.OPEN, self.now, withdrawn=True
            )
            insert_rows(self.connection, schema.blocks, [row])
