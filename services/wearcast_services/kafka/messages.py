"""Events as Kafka messages: JSON Lines of one asset and keyed by it, or Arrow of one partition's assets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, Protocol

import msgspec
import numpy as np
from kafka.partitioner.default import murmur2

from wearcast import InputError
from wearcast_services.events.batch import Batch, Entry, Parcel, decode_batch, file_id, joined_batches
from wearcast_services.events.decoding import rejection
from wearcast_services.events.types import SIGNALS, Rejection, Retract
from wearcast_services.kafka.settings import KafkaSettings

_PACKED_BYTES = 256 * 2**10  # well inside a broker's default limit of 1 MB
_REJECTED = ("wearcast-rejected", b"1")
_FILE, _FILE_NAME = "wearcast-file", "wearcast-file-name"
_encode = msgspec.json.Encoder().encode


class Outgoing(NamedTuple):
    """With no ``partition``, the key picks one. ``lines`` are those of the events that were packed."""

    topic: str
    key: bytes
    value: bytes
    partition: int | None = None
    headers: Sequence[tuple[str, bytes]] = ()
    lines: Sequence[int] = ()


class Record(Protocol):
    """A message as a consumer gets it."""

    topic: str
    partition: int
    offset: int
    value: bytes | None
    headers: Sequence[tuple[str, bytes]]


@lru_cache(maxsize=2**17)
def partition_of(asset: str, partitions: int) -> int:
    """As Java's, kafka-python's and aiokafka's producers place a message whose key is the asset."""
    return int(murmur2(asset.encode()) & 0x7FFFFFFF) % partitions


def pack(
    batch: Batch, settings: KafkaSettings, partitions: int, *, arrow: bool = False
) -> Iterator[Outgoing]:
    """A retraction of readings goes with the readings, so that it keeps its place among them."""
    groups: dict[tuple[bool, str, int], list[Entry]] = defaultdict(list)
    if arrow and batch.readings.assets and not batch.entries:
        yield from _pack_arrow(batch, settings, partitions)
        return
    for entry in batch.events():
        event = entry.event
        with_readings = isinstance(event, SIGNALS) or (
            isinstance(event, Retract) and event.of in ("reading", "waveform", "alarm")
        )
        groups[with_readings, event.asset, entry.origin].append(entry)
    for (with_readings, asset, origin), entries in sorted(groups.items(), key=lambda group: group[0][:2]):
        topic, partition = (
            settings.readings if with_readings else settings.maintenance,
            partition_of(asset, partitions),
        )
        for chunk in _chunks((entry.line, _encode(entry.event)) for entry in entries):
            value = b"\n".join(chunk.values())
            yield Outgoing(topic, asset.encode(), value, partition, _file_headers(batch, origin), list(chunk))


def _pack_arrow(batch: Batch, settings: KafkaSettings, partitions: int) -> Iterator[Outgoing]:
    from wearcast_services.events.arrow import write_arrow

    readings, headers = batch.readings, _file_headers(batch, int(batch.readings.samples.origin[0]))
    homes = np.array([partition_of(asset, partitions) for asset in readings.assets])[readings.asset]
    most = max(_PACKED_BYTES // (8 * len(readings.samples.names) + 64), 1)
    for partition in np.unique(homes).tolist():
        rows = np.flatnonzero(homes == partition)
        for start in range(0, len(rows), most):
            part = readings.take(rows[start : start + most])
            key = part.assets[0].encode()
            yield Outgoing(settings.readings, key, write_arrow(part), partition, headers, part.line.tolist())


def _file_headers(batch: Batch, origin: int) -> list[tuple[str, bytes]]:
    return [(_FILE, file_id(origin).encode()), (_FILE_NAME, batch.files[origin].encode())] if origin else []


def pack_rejections(rejections: Sequence[Rejection], settings: KafkaSettings) -> Iterator[Outgoing]:
    """What a sender refused travels under a header, so that a worker keeps it and never counts it."""
    for chunk in _chunks(enumerate(map(_encode, rejections))):
        yield Outgoing(settings.maintenance, b"", b"\n".join(chunk.values()), 0, [_REJECTED])


def unpack(records: Iterable[Record], now: float) -> Batch:
    """A rejection's source is its message: ``topic/partition/offset``."""
    batches: list[Batch] = []
    for plain, group in groupby(records, _is_plain):
        run = list(group)
        # Messages that hold a reading or a few are far cheaper to decode together.
        together = (
            _decode_together(b"\n".join(r.value or b"" for r in run), now) if plain and len(run) > 1 else None
        )
        batches += [together] if together else [_decode(record, now) for record in run]
    return joined_batches(batches) if batches else Batch()


def _is_plain(record: Record) -> bool:
    value = record.value or b""
    return not record.headers and value.startswith(b"{") and value.endswith(b"}")


def _decode_together(body: bytes, now: float) -> Batch | None:
    """None unless all is in order, as only a message decoded alone can be blamed."""
    with suppress(Exception):
        if not (batch := decode_batch(body, now)).rejections:
            return batch
    return None


def _decode(record: Record, now: float) -> Batch:
    value, headers = record.value or b"", dict(record.headers or ())
    try:
        if headers.get(_REJECTED[0]) == _REJECTED[1]:
            refused = msgspec.json.Decoder(Rejection).decode_lines(value)
            batch = Batch(rejections=[rejection(r.line % 2**31, r.error, r.text.encode()) for r in refused])
        else:
            file = (
                (headers[_FILE].decode(), headers.get(_FILE_NAME, b"").decode()) if _FILE in headers else None
            )
            if not (len(batch := Parcel(value, file).decode(now)) or batch.rejections):
                raise InputError("the message holds no event")
    except Exception as error:  # the same bytes would fail again, and stop the partition for good
        batch = Batch(rejections=[rejection(1, str(error) or repr(error), value)])
    source = f"{record.topic}/{record.partition}/{record.offset}"
    batch.rejections[:] = [msgspec.structs.replace(item, source=source) for item in batch.rejections]
    return batch


def _chunks(lines: Iterable[tuple[int, bytes]]) -> Iterator[dict[int, bytes]]:
    chunk: dict[int, bytes] = {}
    size = 0
    for place, line in lines:
        if chunk and size + len(line) > _PACKED_BYTES:
            yield chunk
            chunk, size = {}, 0
        chunk[place] = line
        size += len(line) + 1
    if chunk:
        yield chunk
