"""Readings as an Arrow stream: the columns ``asset``, ``time`` or ``usage`` or both, and one for each sensor.

``component``, ``id`` and ``note`` are optional. A null is a value that wasn't sent, and NaN is a bad one.
"""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from wearcast import InputError
from wearcast._cells import Cells
from wearcast._types import Bools, Floats, Ints
from wearcast.io import limits
from wearcast_services.events.batch import Batch, Readings
from wearcast_services.events.decoding import are_names, has_controls, rejection, time_limits
from wearcast_services.events.samples import (
    FIRST_TIMED_KEY,
    Samples,
    channel_name,
    label_of,
    split_channel,
    usage_keys,
)

RESERVED = ("asset", "time", "usage", "component", "id", "note")
_MOST_CELLS = 32_000_000
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}


def read_arrow(body: bytes, now: float) -> Batch:
    """A bad row is rejected by its number, from 1. InputError if the table as a whole makes no sense."""
    try:
        return _batch(_table(body), now)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"not a valid Arrow stream of readings: {error}") from None


def write_arrow(readings: Readings) -> bytes:
    """Their sensors must pass ``fits_arrow``."""
    samples, count = readings.samples.trimmed(), len(readings.line)
    columns = {"asset": pa.DictionaryArray.from_arrays(readings.asset.astype(np.int32), readings.assets)}
    if (timed := samples.key >= FIRST_TIMED_KEY).any():
        columns["time"] = pa.array(samples.key, pa.timestamp("us", "UTC"), mask=~timed)
    if not (unmetered := np.isnan(samples.usage)).all():
        columns["usage"] = pa.array(samples.usage, mask=unmetered)
    rows = np.repeat(np.arange(count), np.diff(samples.starts))
    named = [split_channel(name) for name in samples.names]
    if any(component for component, _ in named):
        components = np.full(count, None, object)
        components[rows] = np.array([component for component, _ in named], object)[samples.channel]
        columns["component"] = pa.array(components, pa.string())
    if samples.labels:
        events = [readings.event(row) for row in range(count)]
        columns |= {
            name: pa.array([getattr(e, name) for e in events], pa.string()) for name in ("id", "note")
        }
    sensors = {sensor: place for place, sensor in enumerate(dict.fromkeys(sensor for _, sensor in named))}
    places = np.array([sensors[sensor] for _, sensor in named], np.int64)[samples.channel]
    values, absent = np.zeros((len(sensors), count)), np.ones((len(sensors), count), bool)
    values[places, rows], absent[places, rows] = samples.value, False
    columns |= {
        name: pa.array(values[i], mask=absent[i] if absent[i].any() else None) for name, i in sensors.items()
    }
    table, sink = pa.table(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    body: bytes = sink.getvalue().to_pybytes()
    return body


def fits_arrow(readings: Readings) -> bool:
    """Not if a sensor has a reserved name, or if most cells of the table would be empty."""
    samples = readings.samples
    sensors = {split_channel(name)[1] for name in samples.names}
    dense = len(sensors) * len(samples) <= 8 * (len(samples.value) + len(samples))
    return dense and len(sensors) <= limits.SENSORS_PER_READING and sensors.isdisjoint(RESERVED)


def _table(body: bytes) -> Any:
    reader, parts, rows, size = pa.ipc.open_stream(body), [], 0, 0
    names = reader.schema.names
    sensors = [name for name in names if name not in RESERVED]
    if "asset" not in names or not {"time", "usage"} & set(names):
        raise InputError("an Arrow batch needs the column `asset`, and `time`, `usage` or both")
    if len(set(names)) < len(names) or not are_names(sensors) or len(sensors) > limits.SENSORS_PER_READING:
        raise InputError(
            f"an Arrow batch may have {limits.SENSORS_PER_READING:,} sensors, "
            f"each with a name of its own of 1 to {limits.NAME_LENGTH} characters"
        )
    for part in reader:
        rows, size = rows + part.num_rows, size + part.get_total_buffer_size()
        if rows > limits.EVENTS_PER_REQUEST or rows * len(names) > _MOST_CELLS or size > 8 * _MOST_CELLS:
            raise InputError(
                f"a batch may have at most {limits.EVENTS_PER_REQUEST:,} rows and {_MOST_CELLS:,} cells"
            )
        part.validate(full=True)
        parts.append(part)
    return pa.Table.from_batches(parts, reader.schema)


def _batch(table: Any, now: float) -> Batch:
    count, names = table.num_rows, table.schema.names
    usage = _numbers(table, "usage") if "usage" in names else np.full(count, np.nan)
    timed, moments = _times(table) if "time" in names else (np.zeros(count, bool), np.zeros(count, np.int64))
    texts = {name: _texts(table, name) for name in ("asset", "component", "id", "note") if name in names}
    sensors = tuple(name for name in names if name not in RESERVED)
    matrix, present = np.empty((count, len(sensors))), None
    for place, name in enumerate(sensors):
        matrix[:, place] = _numbers(table, name)
        if table[name].null_count:
            present = np.ones(matrix.shape, bool) if present is None else present
            present[:, place] = table[name].is_valid().to_numpy()
    matrix[np.isinf(matrix)] = np.nan
    cells = Cells.of(matrix, np.ones(matrix.shape, bool) if present is None else present)
    if "component" in texts:
        which, components = texts["component"]
        pairs, channel = np.unique(
            np.repeat(which, np.diff(cells.starts)) * len(sensors) + cells.channel, return_inverse=True
        )
        cells = cells._replace(channel=channel.astype(np.int32))
        sensors = tuple(
            channel_name(components[i // len(sensors)], sensors[i % len(sensors)]) for i in pairs.tolist()
        )
    labels = None
    if "id" in texts or "note" in texts:
        labels = list(map(label_of, *(_each(texts.get(name), count) for name in ("id", "note"))))
    keys = np.where(timed, moments, usage_keys(usage))
    samples = Samples(keys, usage, np.zeros(count, np.int64), *cells, sensors, labels)
    readings = Readings(samples, *texts["asset"], np.arange(1, count + 1))
    good, rejections = np.ones(count, bool), []
    for bad, reason in _faults(texts, usage, timed, moments, now):
        for row in np.flatnonzero(bad & good).tolist():
            shown = {"asset": readings.assets[readings.asset[row]], "usage": usage[row].item()}
            shown |= {"microseconds since 1970": int(moments[row])} if timed[row] else {}
            rejections.append(rejection(row + 1, reason, msgspec.json.encode(shown)))
        good &= ~bad
    return Batch(readings.take(good), (), sorted(rejections, key=lambda item: item.line))


def _faults(
    texts: dict[str, tuple[Ints, list[str]]], usage: Floats, timed: Bools, moments: Ints, now: float
) -> Iterator[tuple[Bools, str]]:
    for name, (which, distinct) in texts.items():
        most = limits.NOTE_LENGTH if name == "note" else limits.NAME_LENGTH
        if max(map(len, distinct), default=0) <= most and "".join(distinct).isprintable():
            continue
        sound = [len(text) <= most and (name == "note" or not has_controls(text)) for text in distinct]
        yield ~np.array(sound, bool)[which], f"`{name}` may have {most} characters, and no control characters"
    which, assets = texts["asset"]
    yield np.array([not name for name in assets], bool)[which], "a reading needs an `asset`"
    yield ~timed & np.isnan(usage), "an event needs `time`, `usage` or both"
    yield (
        (usage < 0) | (usage > limits.LARGEST_NUMBER),
        f"`usage` must be from 0 to {limits.LARGEST_NUMBER:g}",
    )
    earliest, latest = (limit.timestamp() * 1e6 for limit in time_limits(now))
    yield timed & (moments > latest), "the time is in the future; check the sender's clock"
    yield timed & (moments < earliest), "the time is too far in the past; check the sender's clock"


def _numbers(table: Any, name: str) -> Floats:
    column, kinds = table[name], pa.types
    if column.type != pa.float64():
        tests = kinds.is_floating, kinds.is_integer, kinds.is_boolean, kinds.is_decimal, kinds.is_null
        if not any(test(column.type) for test in tests):
            raise InputError(f"the column {name!r} must hold numbers, not {column.type}")
        column = column.cast(pa.float64(), safe=False)
    return np.require(column.to_numpy(), float, "W" if name == "usage" else ())


def _times(table: Any) -> tuple[Bools, Ints]:
    """Which rows have a time, and it in microseconds. One with no zone is UTC."""
    column = table["time"]
    if pa.types.is_date(column.type) or pa.types.is_null(column.type):
        column = column.cast(pa.timestamp("ms"))
    if not pa.types.is_timestamp(column.type):
        raise InputError(f"the column `time` must hold timestamps, not {column.type}")
    ticks, size = column.cast(pa.int64()).fill_null(0).to_numpy(), _MICROSECONDS[column.type.unit]
    most = int(2**58 / max(size, 1))
    return column.is_valid().to_numpy(), ticks // 1000 if size < 1 else ticks.clip(-most, most) * int(size)


def _texts(table: Any, name: str) -> tuple[Ints, list[str]]:
    """Each row's place among the column's distinct texts. A null is the empty text."""
    column = table[name]
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not (pa.types.is_integer(kind) or pa.types.is_null(kind) or "string" in str(kind)):
        raise InputError(f"the column `{name}` must hold text, not {kind}")
    column = column.cast(pa.string())
    coded = (column.fill_null("") if column.null_count else column).combine_chunks().dictionary_encode()
    return coded.indices.to_numpy().astype(np.int64), coded.dictionary.to_pylist()


def _each(coded: tuple[Ints, list[str]] | None, count: int) -> list[str]:
    return [""] * count if coded is None else [coded[1][place] for place in coded[0].tolist()]
