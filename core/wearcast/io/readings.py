"""Wide and long tables as readings, each asset's in order of time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import astuple, replace

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io.formats.spool import sorted_on_disk
from wearcast.io.report import ReadReport, listing
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.stamps import Stamps, good_stamps, read_values, stamp_columns
from wearcast.io.tables.tags import tag_splitter

_ASSETS_IN_MEMORY = 500_000
_decode_entries = msgspec.msgpack.Decoder(list[tuple[str, float, int]]).decode
_decode_values = msgspec.msgpack.Decoder(dict[str, float | None]).decode


class Reading(msgspec.Struct, frozen=True, kw_only=True, tag_field="type", tag="reading", omit_defaults=True):
    asset: str
    component: str | None = None
    usage: float | None = None
    time: datetime | None = None
    values: dict[str, float | None]


class Frame(NamedTuple):
    """Some rows of a wide table, as columns. ``values`` has NaN for an empty cell."""

    stamps: Stamps
    components: list[str | None]
    sensors: list[str]
    values: Floats


def read_readings(layout: Layout, report: ReadReport) -> Iterator[tuple[int, Reading]]:
    """With its line. Every row's time is settled before the first reading is given."""
    readings = _ordered(layout, report)
    if (meter := layout.meter_tag) is None:
        return readings
    return ((line, replace(r, usage=r.values.pop(meter, None))) for line, r in readings)


def read_frames(layout: Layout, report: ReadReport) -> Iterator[Frame] | None:
    """The same readings with no object for each, if the table is wide and in order. None for any other."""
    plain = "tag" not in layout.roles and layout.meter_tag is None
    return _frames(layout, report) if plain and _in_order(layout) else None


def _ordered(layout: Layout, report: ReadReport) -> Iterator[tuple[int, Reading]]:
    if "tag" in layout.roles:
        return _gathered(layout, report)
    if _in_order(layout):
        return _wide(layout, report)
    rows = (
        (r.asset, *_place(r.time, r.usage), line, r.component, msgspec.msgpack.encode(r.values))
        for line, r in _wide(layout, report)
    )
    return (
        (line, _reading(asset, seconds, usage, component, _decode_values(values)))
        for asset, seconds, usage, line, component, values in sorted_on_disk(rows, 6, 4, layout.grid.file)
    )


def _in_order(layout: Layout) -> bool:
    latest: dict[str, tuple[float, float]] = {}
    with layout.grid.file.during("Checking"):
        for chunk in layout.grid.chunks():
            stamps = stamp_columns(layout, chunk, ReadReport())
            seconds = {time: time.timestamp() if time else -math.inf for time in set(stamps.times)}
            positions = zip(
                map(seconds.__getitem__, stamps.times), np.nan_to_num(stamps.usages).tolist(), strict=True
            )
            for asset, position in zip(stamps.assets, positions, strict=True):
                if position < latest.get(asset, position):
                    return False
                latest[asset] = position
            if len(latest) > _ASSETS_IN_MEMORY:
                return False
    return True


def _wide(layout: Layout, report: ReadReport) -> Iterator[tuple[int, Reading]]:
    for frame in _frames(layout, report):
        for stamp, component, row in zip(
            frame.stamps.each(), frame.components, frame.values.tolist(), strict=True
        ):
            _, line, asset, time, usage = astuple(stamp)
            values = {name: value for name, value in zip(frame.sensors, row, strict=True) if value == value}
            yield line, Reading(asset=asset, component=component, usage=usage, time=time, values=values)


def _frames(layout: Layout, report: ReadReport) -> Iterator[Frame]:
    groups = _sensors_by_asset(layout, report)
    fixed, column = layout.options.event_component, layout.roles.get("component")
    for chunk in layout.grid.chunks(report):
        stamps = good_stamps(layout, chunk, report)
        named = [] if column is None else chunk.texts(column)
        # A row with only a meter value still says how far the asset has run.
        metered, used = ~np.isnan(stamps.usages), np.zeros(len(stamps.rows), bool)
        for owner, sensors in groups.items():
            values = read_values(layout, chunk, list(sensors), report)[stamps.rows]
            used |= (kept := metered | ~np.isnan(values).all(axis=1))
            own = stamps.take(kept)
            if count := len(own.rows):
                components = [named[row] or fixed for row in own.rows.tolist()] if named else [fixed] * count
                own = own._replace(assets=[owner] * count) if owner else own
                yield Frame(own, components, list(sensors.values()), values if kept.all() else values[kept])
        for line in stamps.lines[~used].tolist():
            report.skip("no sensor has a value", line)


def _sensors_by_asset(layout: Layout, report: ReadReport) -> dict[str, dict[int, str]]:
    split = tag_splitter(layout.options.tag_pattern)
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column, name in layout.sensors.items():
        if parts := split(name):
            groups[parts[0]][column] = parts[1]
    if unfit := [name for name in layout.sensors.values() if not split(name)]:
        if not groups:
            raise InputError(f"{layout.grid.name}: --tag-pattern fits none of {listing(unfit)}")
        report.note(f"columns that don't fit the tag pattern are not used: {listing(unfit)}")
    return groups or {"": {}}


def _gathered(layout: Layout, report: ReadReport) -> Iterator[tuple[int, Reading]]:
    """The tags of one asset and moment as one reading, wherever they stand in the file."""
    rows = sorted_on_disk(_long(layout, report), 5, 4, layout.grid.file)
    for (asset, seconds, usage, component), group in groupby(rows, lambda row: row[:4]):
        layers: list[tuple[int, dict[str, float | None]]] = []
        previous, depth = None, 0
        for sensor, value, line in sorted(entry for row in group for entry in _decode_entries(row[4])):
            if (sensor, value) == previous:
                report.skip("the same tag, time and value as another row", line, sensor)
                continue
            # A tag's second value at the same moment goes into a second reading.
            depth = depth + 1 if previous and previous[0] == sensor else 0
            previous = (sensor, value)
            if depth == len(layers):
                layers.append((line, {}))
            layers[depth][1][sensor] = value
        for line, values in layers:
            yield line, _reading(asset, seconds, usage, component, values)


def _long(layout: Layout, report: ReadReport) -> Iterator[tuple[Any, ...]]:
    """What each chunk has for each asset, moment and component."""
    split, roles = tag_splitter(layout.options.tag_pattern), layout.roles
    for chunk in layout.grid.chunks(report):
        tags, cells = chunk.texts(roles["tag"]), chunk.cells[roles["value"]]
        components = chunk.texts(roles["component"]) if "component" in roles else [""] * len(tags)
        values = read_values(layout, chunk, [roles["value"]], ReadReport())[:, 0].tolist()
        entries: dict[tuple[Any, ...], list[tuple[str, float, int]]] = defaultdict(list)
        for row, line, asset, time, usage in map(astuple, good_stamps(layout, chunk, report).each()):
            tag = tags[row]
            if not tag or tag[0] == tag[-1] == "$":
                report.skip("the historian's own marker" if tag else "no tag", line, tag)
            elif not (parts := split(tag)):
                report.skip("the tag doesn't fit --tag-pattern", line, tag)
            elif math.isnan(values[row]):
                report.skip("the value is not a number", line, cells[row])
            else:
                entries[parts[0] or asset, time, usage, components[row]].append((parts[1], values[row], line))
        for (asset, time, usage, component), found in entries.items():
            yield (
                asset,
                *_place(time, usage),
                component or layout.options.event_component,
                msgspec.msgpack.encode(found),
            )


def _place(time: datetime | None, usage: float | None) -> tuple[float | None, float | None]:
    return None if time is None else time.timestamp(), usage


def _reading(
    asset: str,
    seconds: float | None,
    usage: float | None,
    component: str | None,
    values: dict[str, float | None],
) -> Reading:
    time = None if seconds is None else datetime.fromtimestamp(seconds, UTC)
    return Reading(asset=asset, component=component, usage=usage, time=time, values=values)
