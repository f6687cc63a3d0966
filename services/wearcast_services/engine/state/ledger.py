"""Lives, counts and exposure, derived from a component's life-cycle events whatever their order."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from datetime import UTC
from itertools import product

from msgspec import Struct, json
from msgspec.structs import replace

from wearcast.io.limits import NEGLIGIBLE
from wearcast_services.engine.report import Status
from wearcast_services.events.types import (
    Attribute,
    Describe,
    Event,
    Failure,
    Install,
    LedgerEvent,
    Repair,
    Replacement,
    Retire,
    Retract,
    Trial,
)

# At one usage, a part fails before it is mended or changed.
_ORDER: dict[type, int] = {Failure: 0, Repair: 1, Replacement: 2, Install: 3, Retire: 3}


class Life(Struct, frozen=True, gc=False):
    """One part's time in service, in the asset's usage. ``known_start``: it was seen going in new."""

    start: float
    known_start: bool
    end: float | None = None
    failed_at: float | None = None
    mode: str | None = None  # of that failure

    @property
    def stop(self) -> float | None:
        """Where it failed or was taken out; None while it runs."""
        return self.end if self.failed_at is None else self.failed_at


class Record(Struct, frozen=True, gc=False):
    """A component's past. Failures and exposure count only from usage ``recorded_from``."""

    lives: tuple[Life, ...]
    failures: tuple[float, ...] = ()
    trials: float = 0.0
    trial_failures: float = 0.0
    recorded_from: float = -math.inf

    @property
    def life(self) -> Life:
        """The present life, or the last one."""
        return self.lives[-1]

    @property
    def status(self) -> Status:
        if self.life.end is not None:
            return "retired"
        return "running" if self.life.failed_at is None else "failed"

    @property
    def all_failures(self) -> float:
        """In service and in trials."""
        return len(self.failures) + self.trial_failures

    def age(self, latest: float) -> float:
        return material((latest if self.life.end is None else self.life.end) - self.life.start)

    def exposure(self, until: float) -> float:
        """Usage in service up to that point of the meter."""
        total = 0.0
        for life in self.lives:
            end = until if life.end is None else min(life.end, until)
            total += max(end - max(life.start, self.recorded_from), 0.0)
        return material(total)


def material(amount: float) -> float:
    return amount if amount > NEGLIGIBLE else 0.0


def derive_record(placed: Iterable[tuple[float, LedgerEvent]], first: float, recorded_from: float) -> Record:
    """``placed`` pairs each of a component's events with its usage; ``first`` is the asset's first usage."""
    events = list(placed)
    steps = sorted(
        ((usage, event) for usage, event in events if type(event) in _ORDER),
        key=lambda step: _order_key(step[0], step[1], first),
    )
    lives: list[Life] = []
    life = Life(first, known_start=False)
    for number, (usage, event) in enumerate(steps):
        if isinstance(event, Install | Replacement):
            never_there = number == 0 and isinstance(event, Install)
            if life.end is not None:
                lives.append(life)
            elif not never_there and (usage > life.start or life.failed_at is not None):
                lives.append(replace(life, end=usage))
            life = Life(usage, known_start=True)
        elif life.end is not None:
            continue  # retired: only a new part starts another life
        elif isinstance(event, Retire):
            life = replace(life, end=usage)
        elif isinstance(event, Repair):
            life = replace(life, failed_at=None, mode=None)
        elif isinstance(event, Failure) and life.failed_at is None:
            life = replace(life, failed_at=usage, mode=event.mode)
    trials = [event for _, event in events if isinstance(event, Trial)]
    return Record(
        (*lives, life),
        tuple(usage for usage, event in steps if isinstance(event, Failure) and usage >= recorded_from),
        math.fsum(material(trial.trials) for trial in trials),
        math.fsum(material(trial.failures) for trial in trials),
        recorded_from,
    )


def _order_key(usage: float, event: LedgerEvent, first: float) -> tuple[float, int, float, bool, str]:
    """With no times to tell, a retirement ends the life before an install at its usage, if there is one."""
    mode = event.mode or "" if isinstance(event, Failure) else ""
    return (
        usage,
        _ORDER[type(event)],
        event.hours or 0.0,
        isinstance(event, Install) != (usage == first),
        mode,
    )


class Retractions:
    """Tells which events a set of retractions takes back."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.targets: dict[str, list[Retract]] = {}
        self._points: dict[tuple[object, ...], list[Retract]] = {}
        for each in (event for event in events if isinstance(event, Retract)):
            if each.target is not None:
                self.targets.setdefault(each.target, []).append(each)
            else:
                self._points.setdefault((each.of, each.component, each.usage, each.time), []).append(each)
        points = [same[0] for same in self._points.values()]
        self.times = [each.time for each in points if each.time is not None]
        self.usages = [each.usage for each in points if each.usage is not None]

    def __bool__(self) -> bool:
        return bool(self.targets or self._points)

    def matching(self, event: Event, kind: str | None = None) -> list[Retract]:
        """Those that take it back. ``kind`` is the event's type, if that isn't its own."""
        if event.id is not None or not self._points:
            return self.targets.get(event.id or "", [])
        stated = product(
            [kind or event.kind_name], {event.component, None}, {event.usage, None}, {event.time, None}
        )
        return [each for point in stated for each in self._points.get(point, ())]


def may_retract_signals(event: Event) -> bool:
    return isinstance(event, Retract) and (
        event.target is not None or event.of in ("reading", "waveform", "alarm")
    )


def retraction_id(event: Event) -> str:
    """What one with no id is known by. No sender's id can be the same, as it has a control character."""
    stated = replace(event, time=event.time and event.time.astimezone(UTC))
    return f"\x1f{hashlib.sha256(json.encode(stated)).hexdigest()[:24]}"


def novel(ledger: Sequence[LedgerEvent], events: Sequence[LedgerEvent]) -> list[bool]:
    """For each event, whether it repeats neither the ledger nor one before it. The store checks ids."""
    seen: dict[object, list[LedgerEvent]] = {}
    for entry in ledger:
        seen.setdefault((entry.usage, entry.time), []).append(entry)
    found, described = [], list(filter(_is_undated_description, ledger))
    for event in events:
        same_point = seen.setdefault((event.usage, event.time), [])
        found.append(event.id is not None or event not in same_point)
        same_point.append(event)
        if isinstance(event, Describe) and _is_undated_description(
            event
        ):  # it is new if it changes something
            now = attributes_of(described)
            found[-1] = found[-1] or any(now.get(name) != value for name, value in event.attributes.items())
            described.append(event)
    return found


def _is_undated_description(event: LedgerEvent) -> bool:
    return isinstance(event, Describe) and event.time is None


def attributes_of(ledger: Iterable[LedgerEvent]) -> dict[str, Attribute]:
    """The latest value of each stands. One with no time is taken as the present one, in order of arrival."""
    described = (event for event in ledger if isinstance(event, Describe))
    ordered = sorted(described, key=lambda event: (event.time is None, event.hours or 0.0))
    latest = {name: value for event in ordered for name, value in event.attributes.items()}
    return {name: value for name, value in latest.items() if value is not None}


def standing(ledger: list[LedgerEvent]) -> list[LedgerEvent]:
    """The ledger without retractions and what they took back."""
    if not (retractions := Retractions(ledger)):
        return ledger
    return [e for e in ledger if not isinstance(e, Retract) and not retractions.matching(e)]


def life_floor(record: Record, life: Life) -> float:
    """The usage after which readings are this life's. One at a replacement is the old part's last."""
    if not life.known_start:
        return -math.inf
    return math.nextafter(life.start, -math.inf) if life is record.lives[0] else life.start
