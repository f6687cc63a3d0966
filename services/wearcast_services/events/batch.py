"""A request's or a message's events, checked: its readings as columns, and the rest as objects."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from struct import Struct as Layout
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np

from wearcast import InputError
from wearcast._cells import Cells
from wearcast._settings import Name
from wearcast._types import Bools, Ints
from wearcast.io import limits
from wearcast_services.events.alarms import as_reading
from wearcast_services.events.decoding import Decoded, are_names, decode_events, time_limits
from wearcast_services.events.samples import NO_SAMPLES, Samples, joined, keys_of, samples_of
from wearcast_services.events.types import Alarm, Amount, Event, Reading, Rejection

ARROW_STREAM = "application/vnd.apache.arrow.stream"
ARROW_MARK = b"\xff\xff\xff\xff"  # how such a stream begins, and no text does
_WORTH_A_DECODER = 32  # lines
_FEWEST_SENSORS = 3
_ASSET, _USAGE, _TIME, _VALUES = map(attrgetter, ("asset", "usage", "time", "values"))


class Readings(NamedTuple):
    """Of many assets. ``asset`` indexes ``assets``, and ``line`` is each one's place in what was sent."""

    samples: Samples
    asset: Ints
    assets: list[str]
    line: Ints

    @classmethod
    def of(cls, samples: Samples, assets: Sequence[str], lines: Sequence[int] | Ints) -> "Readings":
        """``assets`` has a name for each reading."""
        codes = {name: code for code, name in enumerate(dict.fromkeys(assets))}
        asset = np.fromiter(map(codes.__getitem__, assets), np.int64, len(assets))
        return cls(samples, asset, list(codes), np.asarray(lines, np.int64))

    def take(self, rows: Ints | Bools) -> "Readings":
        if rows.dtype == bool and rows.all():
            return self
        used, asset = np.unique(self.asset[rows], return_inverse=True)
        return Readings(
            self.samples.take(rows), asset, [self.assets[i] for i in used.tolist()], self.line[rows]
        )

    def by_asset(self) -> dict[str, Samples]:
        """Each one's in the order of arrival."""
        if len(self.assets) == 1:
            return {self.assets[0]: self.samples}
        samples = self.samples.take(np.argsort(self.asset, kind="stable"))
        stops = np.cumsum(np.bincount(self.asset, minlength=len(self.assets))).tolist()
        return dict(zip(self.assets, map(samples.between, [0, *stops], stops), strict=False))

    def event(self, row: int) -> Reading:
        return self.samples.reading(row, self.assets[self.asset[row]])


NO_READINGS = Readings(NO_SAMPLES, np.empty(0, np.int64), [], np.empty(0, np.int64))


class Entry(NamedTuple):
    """Any event but a reading, with its line and the mark of its file."""

    event: Event
    line: int
    origin: int = 0


@dataclass(frozen=True)
class Batch:
    """``files`` names the files that the origins stand for."""

    readings: Readings = NO_READINGS
    entries: Sequence[Entry] = ()
    rejections: list[Rejection] = field(default_factory=list)
    files: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, decoded: Decoded) -> "Batch":
        events = [as_reading(event) if isinstance(event, Alarm) else event for event in decoded.events]
        placed = list(zip(events, decoded.lines, strict=True))
        readings = [event for event in events if isinstance(event, Reading)]
        entries = [Entry(event, line) for event, line in placed if not isinstance(event, Reading)]
        if not readings:
            return cls(NO_READINGS, entries, decoded.rejections)
        lines = [line for event, line in placed if isinstance(event, Reading)] if entries else decoded.lines
        return cls(
            Readings.of(samples_of(readings), list(map(_ASSET, readings)), lines), entries, decoded.rejections
        )

    def __len__(self) -> int:
        return len(self.readings.line) + len(self.entries)

    @property
    def assets(self) -> list[str]:
        return list(dict.fromkeys([*self.readings.assets, *(entry.event.asset for entry in self.entries)]))

    def from_file(self, origin: int, name: str) -> "Batch":
        samples = msgspec.structs.replace(
            self.readings.samples, origin=np.full(len(self.readings.line), origin)
        )
        entries = [entry._replace(origin=origin) for entry in self.entries]
        return Batch(self.readings._replace(samples=samples), entries, self.rejections, {origin: name})

    def of_assets(self, wanted: set[str]) -> "Batch":
        rows = np.array([name in wanted for name in self.readings.assets], bool)[self.readings.asset]
        entries = [entry for entry in self.entries if entry.event.asset in wanted]
        return replace(self, readings=self.readings.take(rows), entries=entries)

    def events(self) -> list[Entry]:
        """All as objects, in order."""
        readings = self.readings
        stamps = enumerate(zip(readings.line.tolist(), readings.samples.origin.tolist(), strict=True))
        entries = [Entry(readings.event(row), line, origin) for row, (line, origin) in stamps]
        return sorted([*entries, *self.entries], key=lambda entry: entry.line)


def joined_readings(parts: Sequence[Readings]) -> Readings:
    parts = [part for part in parts if part.assets]
    if len(parts) < 2:
        return parts[0] if parts else NO_READINGS
    names = dict.fromkeys(chain.from_iterable(part.assets for part in parts))
    codes = {name: code for code, name in enumerate(names)}
    assets = [np.array(list(map(codes.__getitem__, part.assets)), np.int64)[part.asset] for part in parts]
    lines = np.concatenate([part.line for part in parts])
    return Readings(joined([part.samples for part in parts]), np.concatenate(assets), list(codes), lines)


def joined_batches(parts: Sequence[Batch]) -> Batch:
    """Lines count on from one to the next, so that they still give the order of the events."""
    if len(parts) == 1:
        return parts[0]
    readings, entries, passed = [], [], 0
    for part in parts:
        readings.append(part.readings._replace(line=part.readings.line + passed))
        entries += [entry._replace(line=entry.line + passed) for entry in part.entries]
        passed += max([int(part.readings.line.max(initial=0)), *(entry.line for entry in part.entries)])
    rejections = [rejection for part in parts for rejection in part.rejections]
    files = {origin: name for part in parts for origin, name in part.files.items()}
    return Batch(joined_readings(readings), entries, rejections, files)


def decode_batch(body: bytes, now: float) -> Batch:
    """From JSON Lines, a JSON array or an Arrow stream. ``now`` is in seconds since 1970."""
    if body.startswith(ARROW_MARK):
        from wearcast_services.events.arrow import read_arrow

        return read_arrow(body, now)
    if (readings := uniform_readings(body, now)) is not None:
        return Batch(readings)
    return Batch.of(decode_events(body, now))


def uniform_readings(body: bytes, now: float) -> Readings | None:
    """The usual large batch: a reading a line, with no sensor that the first lacks. None for any other.

    Decoding into a class made for those sensors is twice as fast as into a dict for each reading.
    """
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    if not _WORTH_A_DECODER <= lines <= limits.EVENTS_PER_REQUEST:
        return None
    try:
        sensors = tuple(msgspec.json.decode(body[: body.index(b"\n")], type=Reading).values)
        if len(sensors) < _FEWEST_SENSORS or not are_names(sensors):
            return None
        rows = _decoder(sensors).decode_lines(body)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    usage, times = np.array(list(map(_USAGE, rows)), float), list(map(_TIME, rows))
    stamps, (earliest, latest) = list(filter(None, times)), time_limits(now)
    if len(rows) != lines or (stamps and not earliest <= min(stamps) <= max(stamps) <= latest):
        return None
    if len(stamps) < lines and any(times[row] is None for row in np.flatnonzero(np.isnan(usage)).tolist()):
        return None
    pack = Layout(f"{len(sensors)}d").pack
    packed = b"".join([pack(*values) for values in map(msgspec.structs.astuple, map(_VALUES, rows))])
    matrix = np.frombuffer(packed).reshape(lines, len(sensors))
    samples = Samples(keys_of(times, usage), usage, np.zeros(lines, np.int64), *Cells.of(matrix), sensors)
    readings = Readings.of(samples, list(map(_ASSET, rows)), np.arange(1, lines + 1))
    return readings if "".join(readings.assets).isprintable() else None


@lru_cache(64)
def _decoder(sensors: tuple[str, ...]) -> Any:
    options: dict[str, Any] = {"forbid_unknown_fields": True, "gc": False}
    names = {f"s{place}": sensor for place, sensor in enumerate(sensors)}
    values = msgspec.defstruct("Values", [(name, float, np.nan) for name in names], rename=names, **options)
    fields: list[Any] = [("type", Literal["reading"]), ("asset", Name), ("values", values)]
    fields += [
        ("usage", Amount | None, None),
        ("time", Annotated[datetime, msgspec.Meta(tz=True)] | None, None),
    ]
    return msgspec.json.Decoder(msgspec.defstruct("Row", fields, **options))


def file_id(origin: int) -> str:
    return f"{origin:015x}"


def origin_of(file: str) -> int:
    """The mark of a file's events, from its id."""
    if not re.fullmatch("[0-9a-f]{15}", file) or not int(file, 16):
        raise InputError(f"a file's id is 15 hexadecimal digits, not {file!r}")
    return int(file, 16)


class Parcel(NamedTuple):
    """Events as they are sent: JSON or Arrow. If they come from a file, it has the ``file``'s id and name."""

    body: bytes
    file: tuple[str, str] | None = None

    def decode(self, now: float) -> Batch:
        batch = decode_batch(self.body, now)
        if self.file is None:
            return batch
        name = "".join(filter(str.isprintable, self.file[1]))[: limits.NAME_LENGTH]
        return batch.from_file(origin_of(self.file[0]), name)
