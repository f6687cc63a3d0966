"""The tag mapper that every source uses. It gathers a batch as columns, with no object for each value."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.tables.tags import Place, tag_matcher
from wearcast_services.config.sources import SourceBase, each
from wearcast_services.events.batch import NO_READINGS, Batch, Entry, Readings
from wearcast_services.events.decoding import has_controls, rejection, time_limits
from wearcast_services.events.samples import FIRST_KEY, Samples, channel_name, usage_keys
from wearcast_services.events.types import Event, Rejection
from wearcast_services.sources.mapping.values import Clock, conversion, key_of

_CACHED_TAGS = 100_000


class Mapper:
    """Add values, events and what couldn't be read; then ``take`` them as one batch.

    >>> from wearcast_services.config.sources import MqttSettings
    >>> mapper = Mapper("line1", MqttSettings(url="mqtt://broker", topic="plant/{asset}/{sensor}"))
    >>> mapper.add_tag("plant/pump-7/flow", 3.5, key=1_700_000_000_000_000)
    >>> mapper.take().readings.event(0).values
    {'flow': 3.5}
    """

    def __init__(self, name: str, settings: SourceBase) -> None:
        self.name, self.settings, self.clock = name, settings, Clock(settings)
        self.unmapped: Counter[str] = Counter()
        self._match = tag_matcher(settings.patterns)
        self._by_default = not (settings.patterns or settings.tags)
        self._defaults: dict[Place, str] = {}
        self.locate = lru_cache(_CACHED_TAGS)(self._locate)
        self.ignores = lru_cache(_CACHED_TAGS)(self._ignores)
        self._clear()

    def __len__(self) -> int:
        return len(self._values) + len(self._entries) + len(self._rejections)

    def place(self, tag: str, default: Place | None = None) -> Place | None:
        """The tag's asset and sensor. None if it is ignored or maps to nothing, which is then counted.

        ``default`` is the protocol's own idea, which holds if the config has no pattern and lists no tags.
        """
        if self.ignores(tag):
            return None
        place = self.locate(tag)
        if default is not None and self._by_default:
            place = default._replace(asset=self.settings.asset or default.asset)
            if self._defaults.setdefault(place, tag) != tag:  # two machines of one name must not be mixed
                place = Place()
        if place.asset and place.sensor:
            return place
        self.unmapped[tag] += 1
        return None

    def add_tag(self, tag: str, value: float, key: int, unit: str = "", default: Place | None = None) -> None:
        """One value, at ``key`` microseconds since 1970. NaN is a value of bad quality."""
        if place := self.place(tag, default):
            try:
                self.add(place.asset, place.component, [(place.sensor, value)], key, unit=unit)
            except InputError as error:
                self.reject(str(error), {"tag": tag, "value": value, "microseconds since 1970": key})

    def add(
        self,
        asset: str,
        component: str,
        values: Iterable[tuple[str, float]],
        key: int | None,
        usage: float = math.nan,
        unit: str = "",
    ) -> None:
        """One reading, at a time or a usage or both. It adds nothing if it raises InputError."""
        if key is not None and not self._earliest <= key <= self._latest:
            self._set_limits()
            if not self._earliest <= key <= self._latest:
                side = "in the future" if key > self._latest else "too far in the past"
                raise InputError(f"the time is {side}; check the sender's clock")
        if key is None and usage != usage:
            raise InputError("a reading needs a time or a usage; say where it is in `fields`")
        if usage < 0 or usage > limits.LARGEST_NUMBER:
            raise InputError(f"the usage must be from 0 to {limits.LARGEST_NUMBER:g}")
        names, numbers, missing = [], [], self.settings.missing_values
        for sensor, value in values:
            names.append(checked_channel(asset, component, sensor))
            if missing and value in missing:
                value = math.nan
            numbers.append(self._converted(sensor, value, unit) if unit else value)
        if len(names) > 1 and not len(set(names)) == len(names) <= limits.SENSORS_PER_READING:
            raise InputError(f"a reading may have {limits.SENSORS_PER_READING:,} sensors, each once")
        self._names += names
        self._values += numbers
        self._rows.append((asset, FIRST_KEY if key is None else key, usage, len(self._values)))

    def add_event(self, event: Event) -> None:
        """One that ``decode_events`` has checked."""
        self._entries.append(event)

    def reject(self, why: str, payload: bytes | Mapping[str, Any], tag: str = "") -> None:
        """Keep what couldn't be read, for the Data page."""
        text = payload if isinstance(payload, bytes) else msgspec.json.encode(payload, enc_hook=str)
        refused = rejection(1, why, (tag.encode(errors="replace") + b" " if tag else b"") + text)
        self._rejections.append(msgspec.structs.replace(refused, source=self.name))

    def take(self) -> Batch:
        readings = NO_READINGS
        if self._rows:
            assets, stamps, meters, stops = zip(*self._rows, strict=True)
            keys, usage = np.array(stamps, np.int64), np.array(meters, float)
            names = {name: place for place, name in enumerate(dict.fromkeys(self._names))}
            samples = Samples(
                np.where(keys == FIRST_KEY, usage_keys(usage), keys),
                usage,
                np.zeros(len(keys), np.int64),
                np.array([0, *stops], np.int64),
                np.fromiter(map(names.__getitem__, self._names), np.int32, len(self._names)),
                np.array(self._values, float),
                tuple(names),
            )
            readings = Readings.of(samples, assets, np.arange(1, len(keys) + 1))
        entries = [Entry(event, line) for line, event in enumerate(self._entries, len(self._rows) + 1)]
        batch = Batch(readings, entries, self._rejections)
        self._clear()
        return batch

    def _clear(self) -> None:
        self._rows: list[tuple[str, int, float, int]] = []
        self._names: list[str] = []
        self._values: list[float] = []
        self._entries: list[Event] = []
        self._rejections: list[Rejection] = []
        self._set_limits()

    def _set_limits(self) -> None:
        self._earliest, self._latest = map(key_of, time_limits(time.time()))

    def _locate(self, tag: str) -> Place:
        """As much as the config says of the tag."""
        if stated := self.settings.tags.get(tag):
            place = Place(stated.asset or "", stated.sensor, stated.component or "")
        else:
            place = self._match(tag) or Place()
        return place if place.asset else place._replace(asset=self.settings.asset or "")

    def _ignores(self, tag: str) -> bool:
        return any(fnmatchcase(tag, pattern) for pattern in each(self.settings.ignore))

    def _converted(self, sensor: str, value: float, unit: str) -> float:
        if (wanted := self.settings.units.get(sensor)) is None:
            return value
        if (line := conversion(unit, wanted)) is None:
            raise InputError(f"can't convert {sensor} from {unit[:40]!r} to {wanted!r}")
        return line[0] * value + line[1]


@lru_cache(_CACHED_TAGS)
def checked_channel(asset: str, component: str, sensor: str) -> str:
    for name in (asset, sensor, component or asset):
        if not 0 < len(name) <= limits.NAME_LENGTH or has_controls(name):
            raise InputError(
                f"a name must have 1 to {limits.NAME_LENGTH} printable characters, not {name[:60]!r}"
            )
    return channel_name(component, sensor)
