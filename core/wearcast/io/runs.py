"""Two tables as runs: one to learn normal behaviour from, and one to hold against it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from wearcast._errors import InputError
from wearcast.io.history import HOURS_AS_USAGE, read_history
from wearcast.io.library.frames import opened
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.stamps import read_stamps
from wearcast.monitoring.normal.fleet import Runs
from wearcast.monitoring.normal.learning import Run
from wearcast.prognostics import History, Unit

_LONE = "machine"


class Work(NamedTuple):
    """A failure, or else a repair, at a time in hours since 1970 or at a usage."""

    failure: bool
    hours: float | None
    usage: float | None


def paired_runs(
    past: History,
    present: History,
    work: Mapping[str, Sequence[Work]],
    called: tuple[object, object],
    notify: Callable[[str], None],
) -> Runs:
    """Of the sensors that both tables have. ``called`` has their names for messages."""
    sent = {name.casefold() for name in present.sensors}
    sensors = tuple(name for name in past.sensors if name.casefold() in sent)
    if not sensors:
        raise InputError(
            f"{called[1]} ({listing(present.sensors, 5)}) has none of the sensors "
            f"of {called[0]} ({listing(past.sensors, 5)})"
        )
    shared = set(map(str.casefold, sensors))
    if odd := sorted(name for name in {*past.sensors, *present.sensors} if name.casefold() not in shared):
        notify(f"Not watched, as only one of the two files has them: {listing(odd, 10)}")
    names = {unit.name for unit in (*past.units, *present.units)}
    if work and not names & work.keys():
        raise InputError(
            f"no asset is in both the readings ({listing(sorted(names), 3)}) and the work orders "
            f"({listing(list(work), 3)}); see --column asset=HEADER and --asset"
        )
    if len(past.units) == len(present.units) == 1 and len(names) == 2:  # one machine, under two names
        work = dict.fromkeys(names, tuple(each for name in names for each in work.get(name, ())))
    return Runs(sensors, _runs(past, sensors, work), _runs(present, sensors, work))


def runs_of(readings: Any, learn: Any, failures: Any, repairs: Any, notify: Callable[[str], None]) -> Runs:
    """From the library's arguments."""
    past, present = _machines(learn, "the history frame"), _machines(readings, "the readings frame")
    lone = present.units[0].name if len(present.units) == 1 else None
    work: dict[str, list[Work]] = defaultdict(list)
    for source, what in (failures, "the failures frame"), (repairs, "the repairs frame"):
        if source is None or getattr(source, "empty", False):
            continue
        with opened(source, what, "read_table") as (path, options):
            layout = Layout(Grid(path, options, report := ReadReport()))
            if "asset" not in layout.roles:
                layout = Layout(Grid(path, replace(options, asset=lone), report))
            layout.require_stamps()
            for chunk in layout.grid.chunks(report):
                for stamp in read_stamps(layout, chunk, report, need_time=True):
                    hours = stamp.time.timestamp() / 3600 if stamp.time else None
                    work[stamp.asset].append(Work(what == "the failures frame", hours, stamp.usage))
            report.tell(options.notify)
    return paired_runs(past, present, work, ("the history", "the table of readings"), notify)


def for_watching(options: ReadOptions) -> ReadOptions:
    """Without the note on the units of remaining life, which watching a machine doesn't give."""
    return replace(options, notify=lambda note: None if HOURS_AS_USAGE in note else options.notify(note))


def _machines(source: Any, what: str) -> History:
    """A table with no column for the asset is one machine's, unless its rows say otherwise."""
    if isinstance(source, History):
        return source
    with opened(source, what, "read_history(running=True)") as (path, told):
        options = for_watching(told)
        layout = Layout(Grid(path, options, ReadReport()))
        if "asset" in layout.roles:
            return read_history(path, options, running=True)
        history = read_history(path, replace(options, asset=_LONE), running=True)
        unit = history.units[0]
        marks = unit.usage if unit.hours is None else unit.hours
        if len(np.unique(marks)) < 0.9 * len(marks):
            layout.require_stamps()
        return history


def _runs(history: History, sensors: Sequence[str], work: Mapping[str, Sequence[Work]]) -> dict[str, Run]:
    columns = list(map(history.column, sensors))
    timed, found = all(unit.hours is not None for unit in history.units), {}
    for unit in history.units:
        failures, repairs = (
            _placed((each for each in work.get(unit.name, ()) if each.failure == kind), unit, timed)
            for kind in (True, False)
        )
        positions = unit.hours if timed and unit.hours is not None else unit.usage
        # A log of failures alone: the machine ran on, so each was mended.
        found[unit.name] = Run(positions, unit.values[:, columns], timed, failures, repairs or failures)
    return found


def _placed(events: Iterable[Work], unit: Unit, timed: bool) -> tuple[float, ...]:
    found = []
    for event in events:
        at = event.hours if timed else event.usage
        if at is None and event.usage is not None and unit.hours is not None:
            at = float(np.interp(event.usage, unit.usage, unit.hours, -np.inf, np.inf))
        if at is None:
            raise InputError(f"the readings of {unit.name!r} have no times, so its work orders need a usage")
        found += [at] * bool(np.isfinite(at))
    return tuple(sorted(found))
