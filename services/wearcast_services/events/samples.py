"""Readings as columns, which is how they travel from the door to the store and the monitors.

A reading's *key* puts it in order. It is the time in microseconds since 1970. A reading with no time has
its usage for a key, mapped below every time. A *channel* is a sensor, or a sensor of one component.
"""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from wearcast._cells import Cells, Channels
from wearcast._types import Bools, Floats, Ints
from wearcast_services.events.types import Reading

Digests: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]

FIRST_KEY, LAST_KEY = -(2**63), 2**63 - 1
FIRST_TIMED_KEY = -(2**58)
_KEYS_AN_HOUR = 3.6e9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SEPARATOR = "\x1f"  # which no component's name or id may hold


class Samples(Struct, frozen=True, gc=False, array_like=True):
    """Readings, in the layout of ``Cells``. ``channel`` indexes ``names``, and ``usage`` is as it was sent.

    ``origin`` marks the file that each came from, or is 0. ``labels`` hold ids and notes, if any has one.
    """

    key: Ints
    usage: Floats
    origin: Ints
    starts: Ints
    channel: Channels
    value: Floats
    names: tuple[str, ...]
    labels: list[str] | None = None

    def __len__(self) -> int:
        return len(self.key)

    @property
    def cells(self) -> Cells:
        return Cells(self.starts, self.channel, self.value)

    @property
    def hours(self) -> Floats:
        """NaN where there is no time."""
        return hours_of(self.key)

    def between(self, start: int, stop: int) -> "Samples":
        """Those places, without a copy of their values."""
        if start == 0 and stop >= len(self.key):
            return self
        rows, starts = slice(start, stop), self.starts[start : stop + 1]
        cells = slice(starts[0], starts[-1])
        return Samples(
            *(self.key[rows], self.usage[rows], self.origin[rows], starts - starts[0]),
            *(self.channel[cells], self.value[cells], self.names, self.labels and self.labels[rows]),
        )

    def within(self, low: int, high: int) -> "Samples":
        """Of samples in order: those with keys from ``low`` to ``high``, both included."""
        return self.between(int(self.key.searchsorted(low)), int(self.key.searchsorted(high, "right")))

    def take(self, rows: Ints | Bools) -> "Samples":
        places: Ints = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False)
        counts = np.diff(self.starts)
        if len(counts) and counts[0] and (counts == counts[0]).all():
            starts = np.arange(len(places) + 1) * counts[0]
            channel = self.channel.reshape(len(counts), -1).take(places, 0).ravel()
            value = self.value.reshape(len(counts), -1).take(places, 0).ravel()
        else:
            starts = np.concatenate([[0], np.cumsum(counts[places])])
            cells = np.arange(starts[-1]) + np.repeat(self.starts[places] - starts[:-1], counts[places])
            channel, value = self.channel[cells], self.value[cells]
        labels = self.labels and [self.labels[row] for row in places.tolist()]
        stamps = self.key[places], self.usage[places], self.origin[places]
        return Samples(*stamps, starts, channel, value, self.names, labels)

    def trimmed(self) -> "Samples":
        """With only the names in use. A batch's names are those of all its assets."""
        used = np.zeros(len(self.names), bool)
        used[self.channel[: len(used)]] = True
        if used.all():  # as a rule the first reading has them all
            return self
        used[self.channel] = True
        if used.all():
            return self
        names = tuple(self.names[place] for place in np.flatnonzero(used).tolist())
        return replace(self, channel=(np.cumsum(used, dtype=np.int32) - 1)[self.channel], names=names)

    def owned(self) -> "Samples":
        """A copy that keeps no larger batch alive."""
        arrays = self.key, self.usage, self.origin, *self.cells
        return Samples(*(array.copy() for array in arrays), self.names, self.labels)  # type: ignore[arg-type,call-arg]

    def digests(self) -> Digests:
        """Equal for two readings exactly when all but their origins are, bar a chance of 2⁻⁶⁴."""
        cells = _mixed(_bits(self.value) ^ _name_digests(self.names)[self.channel])
        totals = np.concatenate([np.zeros(1, np.uint64), np.cumsum(cells)])
        digests = np.diff(totals[self.starts]) + _mixed(_mixed(self.key.view(np.uint64)) ^ _bits(self.usage))
        if self.labels:
            digests += np.array([text_digest(label) if label else 0 for label in self.labels], np.uint64)
        return digests

    def ids(self) -> list[str]:
        """Empty where a reading has none."""
        return [label.partition(_SEPARATOR)[0] for label in self.labels] if self.labels else [""] * len(self)

    def reading(self, row: int, asset: str) -> Reading:
        cells = slice(self.starts[row], self.starts[row + 1])
        named = [split_channel(self.names[place]) for place in self.channel[cells].tolist()]
        values = {
            name: None if x != x else x
            for (_, name), x in zip(named, self.value[cells].tolist(), strict=True)
        }
        id_, _, note = (self.labels[row] if self.labels else "").partition(_SEPARATOR)
        usage = None if np.isnan(self.usage[row]) else float(self.usage[row])
        stated = {"component": named[0][0] if named else None, "id": id_ or None, "note": note or None}
        return Reading(asset=asset, usage=usage, time=time_of(int(self.key[row])), values=values, **stated)


NO_SAMPLES = Samples(
    *(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.zeros(1, np.int64)),
    *(np.empty(0, np.int32), np.empty(0), ()),
)


def samples_of(readings: Sequence[Reading]) -> Samples:
    values = [reading.values for reading in readings]
    if any(reading.component for reading in readings):
        values = [{channel_name(r.component, name): x for name, x in r.values.items()} for r in readings]
    names = {name: place for place, name in enumerate(dict.fromkeys(chain.from_iterable(values)))}
    starts = np.cumsum([0, *map(len, values)])
    channel = np.fromiter(map(names.__getitem__, chain.from_iterable(values)), np.int32, starts[-1])
    value = np.array(list(chain.from_iterable(map(dict.values, values))), float)
    usage = np.array([reading.usage for reading in readings], float)
    labels = [label_of(reading.id, reading.note) for reading in readings]
    keys, origin = keys_of([reading.time for reading in readings], usage), np.zeros(len(usage), np.int64)
    return Samples(keys, usage, origin, starts, channel, value, tuple(names), labels if any(labels) else None)


def joined(parts: Sequence[Samples]) -> Samples:
    """One after the other."""
    parts = [part for part in parts if len(part.key)]
    if len(parts) < 2:
        return parts[0] if parts else NO_SAMPLES
    names, channels = parts[0].names, [part.channel for part in parts]
    if any(part.names != names for part in parts):
        names = tuple(dict.fromkeys(chain.from_iterable(part.names for part in parts)))
        places = {name: place for place, name in enumerate(names)}
        channels = [np.array([places[n] for n in part.names], np.int32)[part.channel] for part in parts]
    starts, filled = [parts[0].starts], len(parts[0].value)
    for part in parts[1:]:
        starts.append(part.starts[1:] + filled)
        filled += len(part.value)
    labelled = any(part.labels for part in parts)
    return Samples(
        np.concatenate([part.key for part in parts]),
        np.concatenate([part.usage for part in parts]),
        np.concatenate([part.origin for part in parts]),
        np.concatenate(starts),
        np.concatenate(channels),
        np.concatenate([part.value for part in parts]),
        names,
        [label for part in parts for label in part.labels or [""] * len(part)] if labelled else None,
    )


def merged(parts: Sequence[Samples]) -> Samples:
    """One asset's samples in the one order that no order of arrival changes, each once."""
    samples = joined(parts)
    if (samples.key[1:] > samples.key[:-1]).all():
        return samples
    digests = samples.digests()
    order = np.lexsort((digests, np.nan_to_num(samples.usage, nan=-1.0), samples.key))
    return samples.take(order[np.append(True, digests[order][1:] != digests[order][:-1])])


def keys_of(times: Sequence[datetime | None], usage: Floats) -> Ints:
    if not any(times):
        return usage_keys(usage)
    seconds = np.array([time.timestamp() if time else np.nan for time in times])
    untimed = np.isnan(seconds)
    return np.where(untimed, usage_keys(usage), np.rint(np.where(untimed, 0, seconds) * 1e6).astype(np.int64))


def usage_keys(usage: Floats) -> Ints:
    """The bits of a number that isn't negative sort as the number does."""
    return (usage + 0.0).view(np.int64) | np.int64(FIRST_KEY)


def key_at(hours: float) -> int:
    """Of a time in hours since 1970, which may be infinite."""
    return round(min(max(hours * _KEYS_AN_HOUR, FIRST_TIMED_KEY), 2.0**62))


def hours_of(keys: Ints) -> Floats:
    """NaN where there is no time."""
    return np.where(keys >= FIRST_TIMED_KEY, keys / _KEYS_AN_HOUR, np.nan)


def time_of(key: int) -> datetime | None:
    return None if key < FIRST_TIMED_KEY else _EPOCH + timedelta(microseconds=key)


def label_of(id_: str | None, note: str | None) -> str:
    return f"{id_ or ''}{_SEPARATOR}{note or ''}" if id_ or note else ""


def channel_name(component: str | None, sensor: str) -> str:
    return f"{component or ''}{_SEPARATOR}{sensor}" if component or _SEPARATOR in sensor else sensor


def split_channel(name: str) -> tuple[str | None, str]:
    """The component, if it names one, and the sensor."""
    component, named, sensor = name.partition(_SEPARATOR)
    return (component or None, sensor) if named else (None, name)


def text_digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


@lru_cache(1024)
def _name_digests(names: tuple[str, ...]) -> Digests:
    return np.array(list(map(text_digest, names)), np.uint64)


def _bits(numbers: Floats) -> Digests:
    """With one NaN and one zero."""
    return np.where(np.isnan(numbers), np.nan, numbers + 0.0).view(np.uint64)


def _mixed(bits: Digests) -> Digests:
    """SplitMix64's finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
