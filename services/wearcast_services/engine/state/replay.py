"""Bringing an asset's state up to date with its events.

The result is a function of the set of events alone, because samples are only ever folded in order. New ones
usually follow the state's own checkpoint, and then the store isn't read. A late or a withdrawn sample, a new
model or a changed meter sends the fold back to the last checkpoint that it leaves valid. That goes a page of
samples at a time, so it takes little memory however long the history, and can be paused.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from msgspec.structs import replace

from wearcast.monitoring.usage import Point
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState, Checkpoint, Mark, track_slot
from wearcast_services.engine.state.channels import as_configured
from wearcast_services.engine.state.components import derive_components
from wearcast_services.engine.state.fold import (
    NOTHING_PLACED,
    Placer,
    Steps,
    Wanted,
    anchors,
    fitted,
    fold,
    is_fitted,
    lanes,
    suits,
    with_untimed,
)
from wearcast_services.engine.state.ledger import attributes_of, standing
from wearcast_services.engine.state.usage import UsageScale, fit_scale
from wearcast_services.events.samples import FIRST_KEY, LAST_KEY, NO_SAMPLES, Samples, joined, key_at
from wearcast_services.events.types import Describe, LedgerEvent

_SAMPLES_BETWEEN_CHECKPOINTS = 1024
_TAIL_SCANS = 3
_LONGEST_TAIL = 4096  # samples


class Log(Protocol):
    """What the store holds of one asset."""

    def page(self, start: int, end: int) -> tuple[Samples, int]:
        """All its samples from the key ``start`` to some key up to ``end``, and the key after that."""

    def checkpoint(self, position: int) -> Checkpoint: ...


@dataclass
class MemoryLog:
    """A ``Log`` of samples that are all at hand, in order."""

    samples: Samples
    checkpoints: dict[int, Checkpoint] = field(default_factory=dict)

    def page(self, start: int, end: int) -> tuple[Samples, int]:
        return self.samples.within(start, end), end + 1

    def checkpoint(self, position: int) -> Checkpoint:
        return self.checkpoints[position]


class CaughtUp(NamedTuple):
    """``present`` has every sample folded in, and ``checkpoints`` are new ones for the store to keep."""

    state: AssetState
    present: Checkpoint
    checkpoints: Sequence[Checkpoint] = ()


def catch_up(state: AssetState, log: Log, fleet: Fleet) -> Steps[CaughtUp]:
    """The state as it stands now is caught up, in a copy, whatever happens to it during the pauses."""
    return Replay(replace(state, ledger=list(state.ledger)), log, fleet).catch_up()


def wanted_tracks(state: AssetState, fleet: Fleet) -> list[Wanted]:
    wanted = []
    for name, component in state.components.items():
        models = fleet.models(component.type)
        for monitor, tracker in models.trackers.items():
            floor, birth = monitor.span(component.record, models)
            wanted.append(
                Wanted(track_slot(name, monitor.name), name, tracker, floor, birth, monitor.takes_held)
            )
    for name, key, own in fleet.asset_trackers(state):
        wanted.append(Wanted(track_slot(key, name), None, own, -math.inf, 0.0, True))
    return wanted


@dataclass
class Replay:
    """A pass over an asset's samples. It changes ``state``, but none of the objects in it."""

    state: AssetState
    log: Log
    fleet: Fleet
    _made: dict[int, Checkpoint] = field(default_factory=dict)

    def __post_init__(self) -> None:
        state = self.state
        self._type = self.fleet.asset_type_of(state.name)
        self._kind, self._rules = self.fleet.asset_type(self._type), self.fleet.sensor_rules(state.name)
        self._tail, self._tail_from = state.tail, state.folded.mark.position
        self._own: Checkpoint | None = state.folded

    def catch_up(self) -> Steps[CaughtUp]:
        state, rules = self.state, self.fleet.sample_rules(self.state.name, self._kind)
        changed = state.changed if state.sample_rules in (rules, "") else FIRST_KEY
        state.type, state.sample_rules, state.changed = self._type, rules, LAST_KEY
        if changed < LAST_KEY:
            self._outdate(changed)
        ledger = standing(state.ledger)
        state.attributes = attributes_of(ledger)
        ledger = [event for event in ledger if not isinstance(event, Describe)]  # it says nothing of usage
        span = yield from self._fit_scale(ledger, changed)
        derive_components(state, ledger, span, self.fleet)
        wanted = wanted_tracks(state, self.fleet)
        yield from self._fold(wanted)
        present = yield from self.present(wanted)
        state.readings = present.mark.samples - present.wrong_times
        if state.pruned_to > (state.base.position if state.base else FIRST_KEY):
            yield from self._rebase(wanted)
        kept = {mark.position for mark in (*state.marks, *filter(None, [state.base]))}
        return CaughtUp(state, present, [made for position, made in self._made.items() if position in kept])

    def present(self, wanted: Sequence[Wanted]) -> Steps[Checkpoint]:
        """The state's own checkpoint, with the tail and the open rows folded into a copy."""
        placer = Placer(fitted(self.state.folded, wanted), self.state.scale, self.pages)
        placed = (yield from placer.place(self._configured(self._tail or NO_SAMPLES))) or [NOTHING_PLACED]
        for lane in placed:
            fold(placer.checkpoint, lane, wanted, last=lane is placed[-1])
        return placer.checkpoint

    def pages(self, start: int) -> Iterator[Samples | None]:
        return (page if page is None else self._configured(page) for page in self._raw_pages(start))

    def starts(self, position: int = LAST_KEY, usage: float = math.inf) -> Iterator[Checkpoint | None]:
        """The valid checkpoints up to that key and usage, newest first. The last is the very start."""
        if (own := self._own) and own.mark.position <= position and own.mark.top <= usage:
            yield own
        marks = [
            mark for mark in reversed(self.state.marks) if mark.position <= position and mark.top <= usage
        ]
        for mark in *marks, *filter(None, [self.state.base]):
            if mark.position not in self._made:
                yield None
            yield self._made.get(mark.position) or self.log.checkpoint(mark.position)
        if self.state.base is None:
            yield Checkpoint()

    def _start(self, wanted: Sequence[Wanted] = (), position: int = LAST_KEY) -> Steps[Checkpoint]:
        for checkpoint in self.starts(position):
            if checkpoint is None:
                yield
            elif suits(found := checkpoint, wanted):
                break
        return found

    def _raw_pages(self, start: int, end: int = LAST_KEY) -> Iterator[Samples | None]:
        if self.state.top is None:
            return
        end = min(end, self.state.top)
        while start <= end:
            if self._tail is not None and start >= self._tail_from:
                whole = start == self._tail_from and end == self.state.top
                yield self._tail if whole else self._tail.within(start, end)
                return
            yield None
            page, start = self.log.page(start, end)
            yield page

    def _configured(self, samples: Samples) -> Samples:
        return as_configured(samples, self._rules, self._kind)

    def _outdate(self, key: int, interpolated_from: int = LAST_KEY, *, open_ends: bool = False) -> None:
        def valid(mark: Mark) -> bool:
            moved = (mark.interpolated and mark.reach >= interpolated_from) or (mark.open_ended and open_ends)
            return not mark.samples or (mark.reach < key and not moved)

        self.state.marks = list(filter(valid, self.state.marks))
        # What retention has left of the removed samples can't be worked out again, and so stands.
        if self._own and not valid(self._own.mark) and self._own.mark != self.state.base:
            self._own = None

    def _fit_scale(self, ledger: Sequence[LedgerEvent], changed: int) -> Steps[Point]:
        """Returns the least and the greatest usage of the readings."""
        state, old = self.state, self.state.scale
        start = yield from self._start()
        meter, untimed = start.meter.copy(), start.untimed
        for page in self.pages(start.mark.position):
            if page is None:
                yield
                continue
            without_time, timed = lanes(page)
            untimed = with_untimed(untimed, without_time)
            if len(timed.key):
                meter.observe(timed.hours, timed.usage)
        scale = state.scale = fit_scale(meter, ledger, ignores_meter=self._kind.clock == "calendar")
        if scale.earliest == math.inf == old.earliest:  # nothing has a time
            return untimed
        departs = scale.course.departs_from(old.course)
        if scale.on_calendar != old.on_calendar or (scale.on_calendar and scale.earliest != old.earliest):
            departs = -math.inf
        knotted = min({*scale.knots} ^ {*old.knots}, default=(math.inf,))[0]
        self._outdate(key_at(departs), key_at(knotted), open_ends=scale.line[-1:] != old.line[-1:])
        yield from self._pin(ledger, old, max(min(changed, key_at(departs)), state.pruned_to))
        if scale.course.first_heard == math.inf:
            return untimed
        low, high = scale.roughly(np.array([scale.course.first_heard, scale.course.last_heard])).tolist()
        outline = [usage for _, usage in scale.course.outline]
        return min([untimed[0], low, *outline]), max([untimed[1], high, *outline])

    def _pin(self, ledger: Sequence[LedgerEvent], old: UsageScale, changed: int) -> Steps[None]:
        """Find the usage at each event's time from the very readings around it."""
        scale, marked = self.state.scale, self.fleet.config.records_start
        if not (runs := scale.course.runs):
            return
        times = {*(event.hours for event in ledger), marked.timestamp() / 3600 if marked else None}
        within = sorted(time for time in times if time is not None and runs[0].start <= time <= runs[-1].end)
        scale.pins = {
            t: old.pins[t] for t in within if t in old.pins and key_at(old.pins[t][1]) + 1 < changed
        }
        waiting = [t for t in within if t not in scale.pins and key_at(t) >= self.state.pruned_to]
        if not waiting:
            return
        start = yield from self._start(position=key_at(waiting[0]) - 1)
        before = np.reshape(start.anchor or (), (-1, 2))
        for found in anchors(start, scale, self.pages):
            if found is None:
                yield
                continue
            hours, line = np.concatenate([before, np.column_stack(found)]).T
            while waiting and waiting[0] <= hours[-1]:
                time = waiting.pop(0)
                scale.pins[time] = float(np.interp(time, hours, line)), float(hours[hours.searchsorted(time)])
            before = np.array([[hours[-1], line[-1]]])
            if not waiting:
                return

    def _fold(self, wanted: Sequence[Wanted]) -> Steps[None]:
        state = self.state
        start = yield from self._start(wanted)
        state.marks = [mark for mark in state.marks if mark.position <= start.mark.position]
        if (
            start is state.folded
            and self._tail is not None
            and _is_short(self._tail)
            and is_fitted(start, wanted)
        ):
            state.tail = self._tail = self._tail.owned()
            return
        placer, tail = Placer(fitted(start, wanted), state.scale, self.pages), NO_SAMPLES
        for page in self._raw_pages(start.mark.position):
            if page is None:
                yield
                continue
            samples = joined([tail, page])
            cut = _tail_start(samples)
            tail = samples.between(cut, len(samples.key))
            while cut:  # in pieces, so that there are checkpoints close behind the tail
                piece = _piece_end(samples, cut)
                yield from self._fold_piece(placer, samples.between(0, piece), wanted)
                samples, cut = samples.between(piece, len(samples.key)), cut - piece
        state.folded, state.tail = placer.checkpoint, tail.trimmed().owned() if len(tail.key) else NO_SAMPLES
        self._own, self._tail, self._tail_from = state.folded, state.tail, state.folded.mark.position

    def _fold_piece(self, placer: Placer, samples: Samples, wanted: Sequence[Wanted]) -> Steps[None]:
        at, marks = placer.checkpoint, self.state.marks
        for lane in (yield from placer.place(self._configured(samples))):
            fold(at, lane, wanted)
        before = marks[-1] if marks else self.state.base or Mark()
        if at.mark.samples - before.samples >= _SAMPLES_BETWEEN_CHECKPOINTS:
            self.state.marks = _thinned([*marks, at.mark])
            kept = {mark.position for mark in self.state.marks}
            self._made = {key: made for key, made in self._made.items() if key in kept}
            self._made[at.mark.position] = at.copy()

    def _rebase(self, wanted: Sequence[Wanted]) -> Steps[None]:
        """Make the checkpoint that stands for the samples that retention is about to remove."""
        state, horizon = self.state, self.state.pruned_to
        start = yield from self._start(wanted, horizon)
        placer = Placer(fitted(start, wanted), state.scale, self.pages)
        for page in self._raw_pages(start.mark.position, horizon - 1):
            if page is None:
                yield
                continue
            for lane in (yield from placer.place(self._configured(page))):
                fold(placer.checkpoint, lane, wanted)
        base = self._made[horizon] = placer.checkpoint
        state.base = base.mark = replace(base.mark, position=horizon)
        state.marks = [mark for mark in state.marks if mark.position > horizon]
        if state.folded.mark.position <= horizon:
            state.folded, state.tail = base, (state.tail or NO_SAMPLES).within(horizon, LAST_KEY)


def _is_short(tail: Samples) -> bool:
    """Moving the checkpoint costs the same for one scan as for several, so the tail may grow a little."""
    most = 2 * _TAIL_SCANS
    return len(tail.key) <= _LONGEST_TAIL and len(tail.key) + len(tail.value) <= most * (len(tail.names) + 1)


def _tail_start(samples: Samples) -> int:
    """The last few scans stay unfolded, since tags often arrive a little out of order."""
    count = len(samples.key)
    if count <= _TAIL_SCANS:
        return 0
    scans = samples.starts.searchsorted(samples.starts[-1] - _TAIL_SCANS * len(samples.names), "right") - 1
    start = int(samples.key.searchsorted(samples.key[max(min(scans, count - _TAIL_SCANS), 0)]))
    if count - start <= _LONGEST_TAIL:
        return start
    return int(samples.key.searchsorted(samples.key[count - _LONGEST_TAIL], "right"))


def _piece_end(samples: Samples, cut: int) -> int:
    """Half of what is left, if that is much. Samples of one key stay together."""
    if cut < 4 * _SAMPLES_BETWEEN_CHECKPOINTS:
        return cut
    return min(int(samples.key.searchsorted(samples.key[cut // 2], "right")), cut)


def _thinned(marks: list[Mark]) -> list[Mark]:
    """Further apart the older they are, so that a refold is at most about twice as long as it must be."""
    kept = marks[-2:]
    for earlier, mark in reversed(list(pairwise([Mark(), *marks[:-2]]))):
        if kept[0].samples - earlier.samples > marks[-1].samples - kept[0].samples:
            kept.insert(0, mark)
    return kept
