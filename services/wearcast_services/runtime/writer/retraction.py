"""Retracting readings.

A retraction takes back the readings that are there when it comes, and is then spent: corrected readings at
the same point count, and later ones cost nothing more. One that finds none waits for them in the ledger.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection, or_

from wearcast._types import Bools
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.channels import are_waveforms
from wearcast_services.engine.state.ledger import Retractions, may_retract_signals, retraction_id
from wearcast_services.events.alarms import kind_of
from wearcast_services.events.batch import Batch, Entry
from wearcast_services.events.samples import Samples, keys_of, time_of
from wearcast_services.events.types import Retract, Waveform
from wearcast_services.store.history import log
from wearcast_services.store.history.blocks import remove_samples
from wearcast_services.store.schema import blocks


def in_turns(batch: Batch) -> Iterator[tuple[list[Entry], Batch]]:
    """Pairs of retractions that may concern readings, and the events to admit after those.

    A batch means the same as its events sent one by one. It is split only where a retraction follows a
    reading that it may take back.
    """
    if not any(may_retract_signals(entry.event) for entry in batch.entries):
        yield [], batch
        return
    readings, start = batch.readings, 0
    group: list[Entry] = []
    others = [entry for entry in batch.entries if not may_retract_signals(entry.event)]
    first_lines = _first_lines(batch, start)
    for entry in (entry for entry in batch.entries if may_retract_signals(entry.event)):
        event = entry.event
        points = [(event.asset, event.usage), (event.asset, event.time)]
        if any(point[1] is not None and first_lines.get(point, entry.line) < entry.line for point in points):
            rows = (readings.line >= start) & (readings.line < entry.line)
            yield (
                group,
                Batch(readings.take(rows), [each for each in others if start <= each.line < entry.line]),
            )
            group, start = [], entry.line
            first_lines = _first_lines(batch, start)
        group.append(entry)
    yield group, Batch(readings.take(readings.line >= start), [each for each in others if each.line >= start])


def _first_lines(batch: Batch, start: int) -> dict[tuple[str, object], int]:
    """The first line from ``start`` on that has a signal of each asset at each usage, and at each time."""
    readings = batch.readings.take(batch.readings.line >= start)
    columns = readings.asset, readings.samples.usage, readings.samples.key, readings.line
    signals = [
        (readings.assets[a], u, time_of(k), n)
        for a, u, k, n in zip(*(c.tolist() for c in columns), strict=True)
    ]
    signals += [
        (e.asset, e.usage, e.time, n) for e, n, _ in batch.entries if isinstance(e, Waveform) and n >= start
    ]
    signals.sort(key=lambda signal: -signal[3])
    return {(asset, stamp): line for asset, usage, time, line in signals for stamp in (usage, time)}


def unclaimed(connection: Connection, entries: Sequence[Entry]) -> list[Entry]:
    """Those that haven't been sent before. A spent one mustn't act again, on the corrected readings."""
    claims = [log.Claim(e.id or retraction_id(e), e.asset, None, origin) for e, _, origin in entries]
    new = log.claim_ids(connection, claims)
    first = {claim.id: entry for claim, entry in reversed(list(zip(claims, entries, strict=True)))}
    return [
        entry
        for claim, entry in zip(claims, entries, strict=True)
        if claim.id in new and first[claim.id] is entry
    ]


def retract(
    connection: Connection, state: AssetState, retractions: Sequence[Retract], config: FleetConfig
) -> list[Retract]:
    """The asset's samples must all be in its blocks. Returns the retractions that belong in the ledger."""
    known = log.find_ids(connection, [each.target for each in retractions if each.target is not None])
    keys = [claim.key for claim in known.values() if claim.key is not None and claim.asset == state.name]
    times = [each.time for each in retractions if each.time]
    keys += keys_of(times, np.zeros(len(times))).tolist()
    usages = [each.usage for each in retractions if each.target is None and each.time is None]
    near = [(blocks.c.high >= min(keys)) & (blocks.c.low <= max(keys))] if keys else []
    if usages := [usage for usage in usages if usage is not None]:
        near.append((blocks.c.most_usage >= min(usages)) & (blocks.c.least_usage <= max(usages)))
    spent: set[Retract] = set()
    if near:
        index = Retractions(retractions)
        removed = remove_samples(
            connection,
            state,
            config,
            [or_(*near)],
            lambda samples: taken_back(samples, state.name, index, spent),
            withdraw=True,
        )
        state.withdrawn_to = state.top if removed.samples else state.withdrawn_to
    unspent = [each for each in retractions if each not in spent]
    state.awaited += [each for each in unspent if each.target not in known]
    return unspent


def taken_back(samples: Samples, asset: str, retractions: Retractions, spent: set[Retract]) -> Bools:
    """Which samples they take back. Those that take any are added to ``spent``."""
    times = keys_of(retractions.times, np.zeros(len(retractions.times)))
    chosen = np.isin(samples.key, times) | np.isin(samples.usage, retractions.usages)
    if samples.labels:
        chosen |= np.array([id_ in retractions.targets for id_ in samples.ids()], bool)
    waveforms = are_waveforms(samples)
    for row in np.flatnonzero(chosen).tolist():
        reading = samples.reading(row, asset)
        found = retractions.matching(reading, "waveform" if waveforms[row] else kind_of(reading))
        chosen[row] = bool(found)
        spent.update(found)
    return chosen
