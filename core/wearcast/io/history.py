"""Sensor histories from files."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast.io.endings import note_outcomes, require_known_outcomes, with_outcomes, without_answers
from wearcast.io.options import ReadOptions
from wearcast.io.readings import read_readings
from wearcast.io.report import ReadReport, plural
from wearcast.io.settings import PLAIN_MEANINGS
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.outcomes import marks_censoring, read_flags
from wearcast.io.tables.stamps import good_stamps, read_values
from wearcast.io.words import key
from wearcast.monitoring.usage import place_readings
from wearcast.prognostics import History, Unit

HOURS_AS_USAGE = (
    "with no usage column, usage and RUL are in hours, and usage counts from each asset's first row"
)
_SURELY_A_METER = 10  # first usages of this many spans
_STEADIER = 1.5


class _Rows(NamedTuple):
    assets: list[str]
    usage: Floats  # NaN where only the time is known
    hours: Floats  # NaN where the time isn't, or isn't needed
    values: Floats
    failed: Bools


def read_history(
    path: Path,
    options: ReadOptions,
    *,
    running: bool = False,
    timed: bool = False,
    context: Callable[[History], History] | None = None,
) -> History:
    """``asset, usage, sensors…`` and perhaps ``failed``, wide or long; or the C-MAPSS layout.

    With ``time`` in place of ``usage``, each asset's usage is the hours since its first row.
    ``running`` units are to be assessed, not learnt from, so how their lives began and ended isn't checked.
    Beside a usage column, a wide table's times are read only if ``timed``.
    ``context`` adds alarms and attributes, while the usages are still those of the file.
    """
    report = ReadReport()
    layout = Layout(Grid(path, options, report))
    layout.require_stamps()
    layout.require_mapped("failed")
    _require_plain_lives(layout)
    if not running:
        require_known_outcomes(layout)
    by_tag = "tag" in layout.roles or layout.options.tag_pattern is not None
    sensors = [] if by_tag else list(layout.sensors.values())
    parts: dict[str, list[tuple[Floats, Floats, Floats, Bools]]] = defaultdict(list)
    for rows in _tagged_rows(layout, report, sensors) if by_tag else _wide_rows(layout, report, timed):
        places = defaultdict(list)
        for place, asset in enumerate(rows.assets):
            places[asset].append(place)
        for asset, own in places.items():
            parts[asset].append((rows.usage[own], rows.hours[own], rows.values[own], rows.failed[own]))
    layout.note_choices(with_sensors=True)
    # A column of censoring is 0 all through a life that is cut off at its end, so only its last row tells.
    by_last = "failed" in layout.roles and marks_censoring(layout.grid, layout.roles["failed"])
    units = list(
        filter(None, (_unit(name, parts.pop(name), len(sensors), by_last, report) for name in list(parts)))
    )
    if "usage" not in layout.roles and not layout.meter_tag:
        report.note(HOURS_AS_USAGE)
    if by_tag and "failed" in layout.roles:
        failed = _failed_assets(layout, by_last)
        units = [replace(unit, failed=unit.name in failed) for unit in units]
    history = History(tuple(sensors), tuple(units))
    if units and not running:
        history = without_answers(history, layout, report)
        if "failed" in layout.roles:
            note_outcomes(layout, report)
        units = list(history.units)
        units = units if "failed" in layout.roles else with_outcomes(units, layout, report)
        history = History(history.sensors, tuple(units))
    if units and context:
        history = context(history)
    if units and not running:
        history = History(history.sensors, tuple(with_ages(list(history.units), report)))
    report.tell(options.notify)
    if not units:
        raise InputError(f"{report.source} has no usable rows")
    return history


def _require_plain_lives(layout: Layout) -> None:
    """Each asset's rows are taken as one life of one part, so a file that says otherwise is refused."""
    grid, kinds = layout.grid, layout.columns.find("type")
    if kinds is None and "component" not in layout.roles:
        return
    parts: dict[str, str] = {}
    for chunk in grid.chunks():
        said = set() if kinds is None else {PLAIN_MEANINGS.get(key(cell)) for cell in set(chunk.cells[kinds])}
        if events := sorted(filter(None, said - {"reading"})):
            raise InputError(
                f"{grid.name} has {events[0]} events among its readings. To train on it, also give it as "
                "--work-orders; to follow its assets, send it to the service"
            )
        if "component" in layout.roles:
            assets = (
                chunk.texts(layout.roles["asset"]) if "asset" in layout.roles else [""] * len(chunk.lines)
            )
            for line, asset, part in zip(
                chunk.lines, assets, chunk.texts(layout.roles["component"]), strict=True
            ):
                if part and parts.setdefault(asset, part) != part:
                    raise InputError(
                        f"{grid.where(line)}: one asset has readings of {parts[asset]!r} and of {part!r}; "
                        "give one component a file, or --ignore-column component to take them together"
                    )


def _wide_rows(layout: Layout, report: ReadReport, timed: bool) -> Iterator[_Rows]:
    metered = "usage" in layout.roles
    for chunk in layout.grid.chunks(report):
        stamps = list(good_stamps(layout, chunk, report, need_usage=metered, need_time=timed).each())
        kept = [stamp.row for stamp in stamps]
        failed = np.ones(len(chunk.lines), bool)
        if "failed" in layout.roles:
            failed = read_flags(layout.grid, chunk, layout.roles["failed"], "failed", blank=False)
        yield _Rows(
            [stamp.asset for stamp in stamps],
            np.array([stamp.usage for stamp in stamps], float),
            _hours([stamp.time for stamp in stamps]),
            read_values(layout, chunk, list(layout.sensors), report)[kept],
            failed[kept],
        )


def _tagged_rows(layout: Layout, report: ReadReport, sensors: list[str]) -> Iterator[_Rows]:
    """Adds to ``sensors`` as it meets them, so later rows may be wider."""
    source = read_readings(layout, report)
    while some := list(islice(source, 5000)):
        readings = [reading for _, reading in some]
        sensors[:] = dict.fromkeys([*sensors, *(name for reading in readings for name in reading.values)])
        yield _Rows(
            [reading.asset for reading in readings],
            np.array([reading.usage for reading in readings], float),
            _hours([reading.time for reading in readings]),
            np.array([[reading.values.get(name) for name in sensors] for reading in readings], float),
            np.ones(len(readings), bool),
        )


def _failed_assets(layout: Layout, by_last: bool) -> set[str]:
    if layout.options.tag_pattern:
        raise InputError(f"{layout.grid.name}: a `failed` column needs an asset column, not --tag-pattern")
    deciding: dict[str, tuple[float, bool]] = {}
    for chunk in layout.grid.chunks():
        flags = read_flags(layout.grid, chunk, layout.roles["failed"], "failed", blank=False)
        for stamp in good_stamps(layout, chunk, ReadReport()).each():
            row = stamp.position["usage" in layout.roles] if by_last else 0.0, bool(flags[stamp.row])
            deciding[stamp.asset] = max(row, deciding.get(stamp.asset, row))
    return {asset for asset, (_, failed) in deciding.items() if failed}


def _hours(times: list[datetime | None]) -> Floats:
    return np.array([time and time.timestamp() / 3600 for time in times], float)


def _unit(
    asset: str,
    parts: list[tuple[Floats, Floats, Floats, Bools]],
    width: int,
    by_last: bool,
    report: ReadReport,
) -> Unit | None:
    usage, hours = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    flags = np.concatenate([part[3] for part in parts])
    values, start = np.full((len(usage), width), np.nan), 0
    for _, _, block, _ in parts:
        values[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    if np.isnan(usage).any():  # then the times place the readings, as they do in the service
        timed = np.flatnonzero(~np.isnan(hours))
        timed = timed[np.lexsort((usage[timed], hours[timed]))]
        usage[timed] = place_readings(hours[timed], usage[timed])
        if stray := int(np.isnan(usage).sum()):
            report.note(
                f"set aside {plural(stray, 'reading')} of {asset} whose time or meter contradicts the rest"
            )
    order = np.lexsort((hours, usage))[: len(usage) - int(np.isnan(usage).sum())]
    if not len(order):
        return None
    failed = bool(flags[order[-1]] if by_last else flags.any())
    if failed and not flags[order[-1]]:
        report.note(
            "some units have rows after one that marks a failure, and each is taken to fail at its last row. "
            "If they were repaired and went on, give the failures as --work-orders"
        )
    in_order = (np.diff(hours[order]) >= 0).all() and not np.isnan(hours[order[0]])
    return Unit(asset, usage[order], values[order], failed, hours=hours[order] if in_order else None)


def with_ages(units: list[Unit], report: ReadReport) -> list[Unit]:
    """Counted from each unit's first row, if the usage is a meter.

    True ages that were watched only late in life start high too. But then the failure ages are at least
    as regular as the spans watched, or the spans are one fixed window; on a meter the spans are the lives.
    """
    failed = [unit for unit in units if unit.failed and unit.life > unit.usage[0]]
    if len(failed) < 2:
        return units
    firsts, ends = np.array([(unit.usage[0], unit.life) for unit in failed]).T
    spans, first = ends - firsts, float(np.median(firsts))
    longest = max(unit.life - unit.usage[0] for unit in units)
    if first <= longest:
        return units
    seen = f"usage typically starts at {first:,.6g}, but no unit was watched for more than {longest:,.6g}"
    scatter = np.log(spans).std()
    if scatter > 0.01 and (first > _SURELY_A_METER * longest or np.log(ends).std() > _STEADIER * scatter):
        report.note(f"{seen}. It is taken as a running meter, so age counts from each unit's first row")
        return list(map(_from_first_row, units))
    report.note(f"{seen}. It is taken as the age; if it is a running meter, subtract each unit's start")
    return units


def _from_first_row(unit: Unit) -> Unit:
    start = unit.usage[0]
    alarms = {code: raised[raised >= start] - start for code, raised in unit.alarms.items()}
    return replace(unit, usage=unit.usage - start, alarms=alarms)
