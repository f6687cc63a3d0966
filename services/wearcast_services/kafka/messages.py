"""Events as Kafka messages: JSON Lines of one asset, keyed by that asset."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import msgspec
from kafka.partitioner.default import murmur2

from wearcast import InputError
from wearcast_services.events.decoding import Decoded, decode_events, rejection
from wearcast_services.events.types import SIGNALS, Event, Rejection
from wearcast_services.kafka.settings import KafkaSettings

_PACKED_BYTES = 256 * 2**10  # well inside a broker's default limit of 1 MB
_REJECTED = ("wearcast-rejected", b"1")
_encode = msgspec.json.Encoder().encode


class Outgoing(NamedTuple):
    """With no ``partition``, the key picks one. ``places`` index the events that were packed."""

    topic: str
    key: bytes
    value: bytes
    partition: int | None = None
    headers: Sequence[tuple[str, bytes]] = ()
    places: Sequence[int] = ()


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


def pack(events: Sequence[Event], settings: KafkaSettings, partitions: int) -> Iterator[Outgoing]:
    groups: dict[tuple[bool, str], list[int]] = defaultdict(list)
    for place, event in enumerate(events):
        groups[isinstance(event, SIGNALS), event.asset].append(place)
    for (is_signal, asset), places in sorted(groups.items()):
        topic, key = settings.readings if is_signal else settings.maintenance, asset.encode()
        for chunk in _chunks((place, _encode(events[place])) for place in places):
            value = b"\n".join(chunk.values())
            yield Outgoing(topic, key, value, partition_of(asset, partitions), places=list(chunk))


def pack_rejections(rejections: Sequence[Rejection], settings: KafkaSettings) -> Iterator[Outgoing]:
    """What a sender refused travels under a header, so that a worker keeps it and never counts it."""
    for chunk in _chunks(enumerate(map(_encode, rejections))):
        yield Outgoing(settings.maintenance, b"", b"\n".join(chunk.values()), 0, [_REJECTED])


def unpack(records: Iterable[Record], now: float) -> Decoded:
    """A rejection's source is its message: ``topic/partition/offset``."""
    whole = Decoded([], [], [])
    for record in records:
        events, lines, rejections = _decode(record, now)
        whole.events.extend(events)
        whole.lines.extend(lines)
        if rejections:
            source = f"{record.topic}/{record.partition}/{record.offset}"
            whole.rejections.extend(msgspec.structs.replace(item, source=source) for item in rejections)
    return whole


def _decode(record: Record, now: float) -> Decoded:
    value = record.value or b""
    try:
        if record.headers and _REJECTED in record.headers:
            refused = msgspec.json.Decoder(Rejection).decode_lines(value)
            return Decoded([], [], [rejection(r.line % 2**31, r.error, r.text.encode()) for r in refused])
        decoded = decode_events(value, now)
        if not (decoded.events or decoded.rejections):
            raise InputError("the message holds no event")
    except Exception as error:  # the same bytes would fail again, and stop the partition for good
        return Decoded([], [], [rejection(1, str(error) or repr(error), value)])
    return decoded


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
