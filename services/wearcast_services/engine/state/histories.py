"""A component's lives with their rows, as models learn from them and charts show them."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

import numpy as np

from wearcast._types import Floats
from wearcast.monitoring.rows import new_alignment
from wearcast.prognostics.history import Unit
from wearcast.prognostics.model import assumed_birth
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.alarms import codes_of, raised
from wearcast_services.engine.state.asset import AssetState, Checkpoint
from wearcast_services.engine.state.channels import sensors_of
from wearcast_services.engine.state.fold import NOTHING_PLACED, Placed, Placer, finish, lanes
from wearcast_services.engine.state.ledger import life_floor
from wearcast_services.engine.state.replay import Log, Replay, wanted_tracks
from wearcast_services.events.samples import FIRST_TIMED_KEY, LAST_KEY, Samples, key_at, usage_keys

_LIFE_NAME = re.compile(r"(.+) from \S+, (running|failed at \S+|removed at \S+)", re.DOTALL)
_MOST_CHARTED = 200_000  # samples; past that, a chart is drawn from pages of them here and there
_CHARTED_PAGES = 40
_BAND_SCANS, _RUN_SCANS = 25_000, 16


def life_name(
    asset: str, component: str, start: float, stop: float | None = None, failed: bool = False
) -> str:
    """A life whose start or end is corrected gets another name, and so is learned again."""
    ending = "running" if stop is None else f"{'failed' if failed else 'removed'} at {stop:.10g}"
    return f"{asset}/{component} from {start:.10g}, {ending}"


def part_of(name: str) -> str | None:
    """The "asset/component" of a ``life_name``; None for any other name."""
    found = _LIFE_NAME.fullmatch(name)
    return found[1] if found else None


def is_running(name: str) -> bool:
    return name.endswith(", running")


class Past:
    """An asset's history, placed as it was at its last assessment."""

    def __init__(self, state: AssetState, log: Log, fleet: Fleet) -> None:
        self.state, self.fleet, self._replay = state, fleet, Replay(state, log, fleet)

    def present(self, *, with_tracks: bool = True) -> Checkpoint:
        return finish(self._replay.present(wanted_tracks(self.state, self.fleet) if with_tracks else ()))

    def sensors(self, component: str) -> list[str]:
        return sensors_of(self.present(with_tracks=False).channels, component)

    def rows(
        self, component: str, sensors: Sequence[str], floor: float = -math.inf, *, thinned: bool = False
    ) -> Iterator[tuple[Floats, Floats]]:
        """The usages after ``floor`` at which the component has a row of these sensors, and the rows."""
        start = next(filter(None, self._replay.starts(usage=floor)))
        many = self._is_long_from(start)
        alignment, names = new_alignment(len(sensors)), tuple(sensors)
        placed = (
            self._here_and_there(start.mark.position, LAST_KEY) if thinned and many else self._placed(start)
        )
        for lane in chain(placed, [NOTHING_PLACED]):
            usages, values, _ = lane.rows(
                alignment, component, names, last=lane is NOTHING_PLACED, distinct=False
            )
            yield usages[usages > floor], values[usages > floor]

    def asset_rows(
        self, channels: Sequence[str], span: tuple[float, float] | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """The rows that an asset monitor gets, with their positions. A ``span`` of those is for a chart."""
        timed, alignment = self.state.scale.course.first_heard < math.inf, new_alignment(len(channels))
        low, high = span or (-math.inf, math.inf)
        starts = self._replay.starts(position=key_at(low)) if timed else self._replay.starts(usage=low)
        start = next(filter(None, starts))
        if span and self._is_long_from(start):
            first, last = (
                map(key_at, (low, high)) if timed else usage_keys(np.maximum([low, high], 0)).tolist()
            )
            placed = self._here_and_there(first, last, _BAND_SCANS)
        else:
            placed = self._placed(start)
        for lane in chain(placed, [NOTHING_PLACED]):
            rows = lane.rows(alignment, None, tuple(channels), last=lane is NOTHING_PLACED, distinct=False)
            yield rows.usages, rows.values
            if len(rows.usages) and rows.usages[-1] > high:
                return

    def table(
        self, component: str, sensors: Sequence[str], floor: float = -math.inf, *, thinned: bool = False
    ) -> tuple[Floats, Floats]:
        """All of ``rows`` at once, in order of usage."""
        usages, values = map(
            np.concatenate, zip(*self.rows(component, sensors, floor, thinned=thinned), strict=True)
        )
        order = np.argsort(usages, kind="stable")
        return usages[order], values[order]

    def alarms(self, component: str, floor: float = -math.inf) -> dict[str, Floats]:
        """For each code, the usages after ``floor`` at which it was raised."""
        codes = tuple(codes_of(self.present(with_tracks=False).channels, component))
        placed = self._placed(next(filter(None, self._replay.starts(usage=floor)))) if codes else ()
        found = [
            raised(lane.samples, lane.usages, component, codes) for lane in chain(placed, [NOTHING_PLACED])
        ]
        usages, places = map(np.concatenate, zip(*found, strict=True))
        return {code: np.sort(usages[(places == n) & (usages > floor)]) for n, code in enumerate(codes)}

    def lives(
        self,
        component: str,
        sensors: Sequence[str],
        names: Collection[str] | None = None,
        *,
        with_context: bool = False,
    ) -> list[Unit]:
        """Each life that has rows, with usage counted as age. One that hasn't failed is censored.

        ``with_context``, they have their alarms and attributes, and need no rows on a machine with alarms.
        """
        state, record = self.state, self.state.components[component].record
        stops = [state.latest if life.stop is None else life.stop for life in record.lives]
        longest = max(stop - life.start for life, stop in zip(record.lives, stops, strict=True))
        named = {
            life_name(state.name, component, life.start, life.stop, life.failed_at is not None): (life, stop)
            for life, stop in zip(record.lives, stops, strict=True)
        }
        chosen = {name: lived for name, lived in named.items() if names is None or name in names}
        floor = min((life_floor(record, life) for life, _ in chosen.values()), default=math.inf)
        usages, values = self.table(component, sensors, floor)
        units, alarms = [], self.alarms(component, floor) if with_context else {}
        for name, (life, stop) in chosen.items():
            rows = slice(*np.searchsorted(usages, [life_floor(record, life), stop], side="right"))
            birth = life.start if life.known_start else assumed_birth(life.start, longest)
            # A life that ended before failures were recorded can't be told from one that failed.
            if (rows.stop > rows.start or alarms) and stop > max(birth, record.recorded_from):
                ages, own = usages[rows] - birth, values[rows]
                if not len(ages):  # an empty row marks where the record of it begins
                    ages = np.array([max(life.start, record.recorded_from) - birth])
                    own = np.full((1, len(sensors)), np.nan)
                low = life_floor(record, life)
                codes = {
                    code: np.maximum(at[(at > low) & (at <= stop)] - birth, 0) for code, at in alarms.items()
                }
                failed, attributes = life.failed_at is not None, state.attributes if with_context else {}
                units.append(Unit(name, ages, own, failed, stop - birth, None, codes, attributes))
        return units

    def rows_before(
        self, component: str, sensors: Sequence[str], usages: Sequence[float], most: int
    ) -> list[Floats]:
        """For each usage, the latest rows up to then of the part that was in place. No row is given twice."""
        record = self.state.components[component].record
        edges = [*(life_floor(record, life) for life in record.lives), *usages]
        floors = [max((edge for edge in edges if edge < usage), default=-math.inf) for usage in usages]
        found = [np.empty((0, len(sensors)))] * len(usages)
        for at, values in self.rows(component, sensors, min(floors)):
            for place, (floor, usage) in enumerate(zip(floors, usages, strict=True)):
                found[place] = np.concatenate([found[place], values[(at > floor) & (at <= usage)]])[-most:]
        return found

    def _is_long_from(self, start: Checkpoint) -> bool:
        return self.state.folded.mark.samples - start.mark.samples > _MOST_CHARTED

    def _placed(self, start: Checkpoint) -> Iterator[Placed]:
        placer = Placer(start.copy(), self.state.scale, self._replay.pages)
        for page in filter(None, self._replay.pages(start.mark.position)):
            yield from finish(placer.place(page))

    def _here_and_there(self, position: int, end: int, most_scans: float = math.inf) -> Iterator[Placed]:
        """Pages spread between two keys. If they have too many scans, short runs of them spread evenly."""
        scale, top = self.state.scale, min(self.state.top or 0, end)
        if top >= FIRST_TIMED_KEY:
            position, top = (
                max(position, key_at(scale.course.first_heard)),
                min(top, key_at(scale.course.last_heard)),
            )
        elif (page := next(filter(None, self._replay.pages(position)), None)) is not None:
            position = int(page.key[0])
        step = (top - position) // _CHARTED_PAGES + 1
        while (
            position <= top and (page := next(filter(None, self._replay.pages(position)), None)) is not None
        ):
            keys = int(page.key[-1]) - int(page.key[0]) + 1
            pages = _CHARTED_PAGES * min(step / keys, 1)
            for lane in filter(None, lanes(_in_runs(page, most_scans / pages))):
                yield Placed(lane, lane.hours, scale.roughly(lane.hours, lane.usage))
            position = max(position + step, int(page.key[-1]) + 1)


def _in_runs(page: Samples, most_scans: float) -> Samples:
    """Whole runs, because tags that are sent one at a time make rows only with their neighbours."""
    scans = max(len(page.value) / max(len(page.names), 1), 1)
    if (stride := int(scans / most_scans)) < 2:
        return page
    run = math.ceil(_RUN_SCANS * len(page) / scans)
    rows = (np.arange(0, len(page), run * stride)[:, None] + np.arange(run)).ravel()
    return page.take(rows[rows < len(page)])
