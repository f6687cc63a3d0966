"""Files as runs, from which normal behaviour is learned and against which it is held."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearcast import InputError
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.io.report import listing
from wearcast.monitoring import Run
from wearcast.prognostics import History, Unit
from wearcast_services.events.types import Event, Failure, Install, Repair, Replacement
from wearcast_services.sources.files.guessing import guess_files
from wearcast_services.sources.files.lives import file_events


class Runs(NamedTuple):
    """By asset. All have a column for each of ``sensors``."""

    sensors: tuple[str, ...]
    history: dict[str, Run]
    readings: dict[str, Run]


def read_runs(readings: Path, history: Path, work_orders: Sequence[Path], options: ReadOptions) -> Runs:
    """Of the sensors that both tables have, with each asset's failures and repairs."""
    past, present = (read_history(path, options, running=True) for path in (history, readings))
    sent = {name.casefold() for name in present.sensors}
    sensors = tuple(name for name in past.sensors if name.casefold() in sent)
    if not sensors:
        raise InputError(
            f"{readings} ({listing(present.sensors, 5)}) has none of the sensors "
            f"of {history} ({listing(past.sensors, 5)})"
        )
    if odd := sorted(
        name
        for name in {*past.sensors, *present.sensors}
        if name.casefold() not in map(str.casefold, sensors)
    ):
        options.notify(f"Not watched, as only one of the two files has them: {listing(odd, 10)}")
    work: dict[str, list[Event]] = defaultdict(list)
    for guess in guess_files([readings, *work_orders], options, work_orders)[1:] if work_orders else ():
        for event in file_events(guess):
            work[event.asset].append(event)
    names = {unit.name for unit in (*past.units, *present.units)}
    if work and not names & work.keys():
        raise InputError(
            f"no asset is in both the readings ({listing(sorted(names), 3)}) and the work orders "
            f"({listing(list(work), 3)}); see --column asset=HEADER and --asset"
        )
    if len(past.units) == len(present.units) == 1 and len(names) == 2:  # one machine, under two names
        orders = [event for name in names for event in work.get(name, ())]
        work |= dict.fromkeys(names, orders)
    return Runs(sensors, _runs(past, sensors, work), _runs(present, sensors, work))


def _runs(history: History, sensors: Sequence[str], work: Mapping[str, Sequence[Event]]) -> dict[str, Run]:
    spelled = {name.casefold(): place for place, name in enumerate(history.sensors)}
    columns = [history.sensors.index(n) if n in history.sensors else spelled[n.casefold()] for n in sensors]
    timed, found = all(unit.hours is not None for unit in history.units), {}
    for unit in history.units:
        events = work.get(unit.name, ())
        failures = _placed((e for e in events if isinstance(e, Failure)), unit, timed)
        repairs = _placed((e for e in events if isinstance(e, Repair | Replacement | Install)), unit, timed)
        run = Run(
            unit.hours if timed and unit.hours is not None else unit.usage, unit.values[:, columns], timed
        )
        # A log of failures alone: the machine ran on, so each was mended.
        found[unit.name] = replace(run, failures=failures, repairs=repairs or failures)
    return found


def _placed(events: Iterable[Event], unit: Unit, timed: bool) -> tuple[float, ...]:
    found = []
    for event in events:
        at = event.hours if timed else event.usage
        if at is None and event.usage is not None and unit.hours is not None:
            at = float(np.interp(event.usage, unit.usage, unit.hours, -np.inf, np.inf))
        if at is None:
            raise InputError(f"the readings of {unit.name!r} have no times, so its work orders need a usage")
        found += [at] * bool(np.isfinite(at))
    return tuple(sorted(found))
