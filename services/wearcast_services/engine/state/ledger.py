"""Lives, counts and exposure, derived from a component's life-cycle events whatever their order."""

import math
from collections.abc import Iterable
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from wearcast.io.limits import NEGLIGIBLE
from wearcast_services.events.types import (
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

Status: TypeAlias = Literal["running", "failed", "retired"]

# At one usage, a part fails before it is mended or changed.
_ORDER: dict[type, int] = {Failure: 0, Repair: 1, Replacement: 2, Install: 3, Retire: 3}


class Life(Struct, frozen=True, gc=False):
    """One part's time in service, in the asset's usage. ``known_start``: it was seen going in new."""

    start: float
    known_start: bool
    end: float | None = None
    failed_at: float | None = None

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
            life = replace(life, failed_at=None)
        elif life.failed_at is None:
            life = replace(life, failed_at=usage)
    trials = [event for _, event in events if isinstance(event, Trial)]
    return Record(
        (*lives, life),
        tuple(usage for usage, event in steps if isinstance(event, Failure) and usage >= recorded_from),
        math.fsum(material(trial.trials) for trial in trials),
        math.fsum(material(trial.failures) for trial in trials),
        recorded_from,
    )


def _order_key(usage: float, event: LedgerEvent, first: float) -> tuple[float, int, float, bool]:
    """With no times to tell, a retirement ends the life before an install at its usage, if there is one."""
    return usage, _ORDER[type(event)], event.hours or 0.0, isinstance(event, Install) != (usage == first)


def is_retracted(event: Event, retractions: Iterable[Retract]) -> bool:
    return any(_takes_back(retraction, event) for retraction in retractions)


def _takes_back(retraction: Retract, event: Event) -> bool:
    if retraction.target is not None:
        return event.id == retraction.target
    return (
        event.id is None
        and event.kind_name == retraction.of
        and retraction.component in (None, event.component)
        and retraction.usage in (None, event.usage)
        and retraction.time in (None, event.time)
    )


def standing(ledger: list[LedgerEvent]) -> list[LedgerEvent]:
    """The ledger without retractions and what they took back."""
    retractions = [event for event in ledger if isinstance(event, Retract)]
    return [e for e in ledger if not isinstance(e, Retract) and not is_retracted(e, retractions)]
