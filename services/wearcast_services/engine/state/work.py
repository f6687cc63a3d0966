"""An asset's failures, planned work and spells out of action by the calendar, from which KPIs are summed.

Times are hours since 1970. It follows from the ledger alone, so readings never make it out of date.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

from wearcast.systems import Structure
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import component_of
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.types import Failure, Install, LedgerEvent, Repair, Replacement, Retire

# At one moment, a part fails before it is mended, and leaves service before its successor enters.
_ORDER: dict[type, int] = {Failure: 0, Repair: 1, Replacement: 2, Retire: 3, Install: 4}


class Kind(IntEnum):
    """Stores hold these numbers. The first three are failures."""

    REPAIRED = 0  # the part was back in service at the entry's end
    UNTIMED = 1  # the record doesn't say for how long it was out
    UNREPAIRED = 2  # it is still out, or was retired as it was
    PLANNED = 3  # a part was replaced or repaired that hadn't failed
    DOWN = 4  # a spell in which failed parts stopped the asset
    ABSENT = 5  # a spell in which the asset was not in service


class Entry(NamedTuple):
    """``start`` is NaN for an event with no date. ``component`` is a place among the asset's components."""

    kind: Kind
    start: float
    end: float = math.nan
    usage: float = math.nan
    component: int = 0


class _Step(NamedTuple):
    moment: float  # its time, or else that of the dated work before it
    usage: float
    dated: bool
    component: str | None
    event: LedgerEvent


def work_of(state: AssetState, fleet: Fleet) -> list[Entry]:
    kind = fleet.asset_type(state.type)
    if not (steps := _steps(state, kind.component_types)):
        return []
    names, entries = list(state.components), []
    for number, (name, component) in enumerate(state.components.items()):
        own = [step for step in steps if step.component in (name, None)]
        entries += [
            entry._replace(component=number)
            for entry in _component_work(own)
            if entry.usage >= component.record.recorded_from
        ]
    return [*entries, *_stoppages(entries, names, kind.system), *_absences(steps, names)]


def _steps(state: AssetState, declared: dict[str, str]) -> list[_Step]:
    scale, dated, undated = state.scale, [], []
    for event in standing(state.ledger):
        if type(event) in _ORDER and (usage := scale.place(event)) is not None:
            if (hours := event.hours) is not None and hours >= scale.earliest:
                dated.append(_Step(hours, usage, True, component_of(event, declared), event))
            else:
                undated.append((usage, event))
    steps = list(dated)
    for usage, event in undated:
        moment = max((step.moment for step in dated if step.usage <= usage), default=-math.inf)
        steps.append(_Step(moment, usage, False, component_of(event, declared), event))
    return sorted(steps, key=lambda step: (step.moment, step.usage, _ORDER[type(step.event)]))


def _component_work(steps: Sequence[_Step]) -> Iterator[Entry]:
    failure: _Step | None = None
    unanswered = False  # the failure before it had no repair on record either
    last_job = None
    for step in steps:
        if isinstance(step.event, Failure):
            if failure is not None:  # it must have been put back, at a time that nobody noted
                yield _entry(Kind.UNTIMED, failure)
            failure, unanswered = step, failure is not None
            continue
        if failure is not None:
            if not (failure.dated and step.dated):
                yield _entry(Kind.UNTIMED, failure)
            elif isinstance(step.event, Retire):
                yield _entry(Kind.UNTIMED if unanswered else Kind.UNREPAIRED, failure, step.moment)
            else:  # one row of a log gives a failure and its repair the same time
                yield _entry(
                    Kind.REPAIRED if step.moment > failure.moment else Kind.UNTIMED, failure, step.moment
                )
        elif isinstance(step.event, Repair | Replacement) and (step.moment, step.usage) != last_job:
            yield _entry(Kind.PLANNED, step)
        if isinstance(step.event, Repair | Replacement):
            last_job = step.moment, step.usage
        failure = None
    if failure is not None:
        yield _entry(Kind.UNREPAIRED if failure.dated and not unanswered else Kind.UNTIMED, failure, math.inf)


def _entry(kind: Kind, step: _Step, end: float = math.nan) -> Entry:
    return Entry(kind, step.moment if step.dated else math.nan, end, step.usage)


def _stoppages(entries: Sequence[Entry], names: Sequence[str], system: Structure | None) -> Iterator[Entry]:
    """Parts that are out together stop the asset once, and a part with a working standby doesn't stop it."""
    changes = sorted(
        (time, change, names[entry.component])
        for entry in entries
        if entry.kind in (Kind.REPAIRED, Kind.UNREPAIRED)
        for time, change in ((entry.start, 1), (entry.end, -1))
    )
    out: Counter[str] = Counter()
    since = None
    for time, group in groupby(changes, lambda change: change[0]):
        for _, change, name in group:
            out[name] += change
        if _stops(set(+out), system):
            since = time if since is None else since
        elif since is not None:
            yield Entry(Kind.DOWN, since, time)
            since = None


def _stops(failed: set[str], system: Structure | None) -> bool:
    if not failed or system is None or not failed <= set(system.components):
        return bool(failed)
    return system.reliability({name: float(name not in failed) for name in system.components}) < 0.5


def _absences(steps: Sequence[_Step], names: Sequence[str]) -> Iterator[Entry]:
    """Before a first install of the whole asset, and while all of it is retired."""
    whole = set(names) or {""}
    installed_later = isinstance(steps[0].event, Install) and steps[0].component is None and steps[0].dated
    serving, since = (set(), -math.inf) if installed_later else (set(whole), None)
    for step in steps:
        parts = whole if step.component is None else {step.component}
        if isinstance(step.event, Retire):
            serving -= parts
        elif isinstance(step.event, Install | Replacement):
            serving |= parts
        if not serving and since is None and step.dated:
            since = step.moment
        elif serving and since is not None:
            yield Entry(Kind.ABSENT, since, step.moment)
            since = None
    if since is not None:
        yield Entry(Kind.ABSENT, since, math.inf)
