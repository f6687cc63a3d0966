"""MQTT with plain or JSON payloads."""

import time
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from wearcast import InputError
from wearcast_services.config.sources import MqttSettings
from wearcast_services.sources.base import Link, Sighting
from wearcast_services.sources.mapping.documents import DocumentReader, parse_payload
from wearcast_services.sources.mapping.mapper import Mapper
from wearcast_services.sources.protocols.broker import WINDOW, session
from wearcast_services.sources.protocols.mqtt_stream import Message

_Stamp = tuple[int, int, int]  # a message's packet id and checksum, and the time that it was given
_BACKLOG_SECONDS = 1.0


class MqttSource:
    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings

    def run(self, link: Link) -> None:
        reader, lossy = DocumentReader(link.mapper), bool(link.recall("qos 0", bool))
        trial = Mapper(link.name, self._settings)
        with session(self._settings, link, self._settings.filters, durable=True) as broker:
            stamps, away_since = _Stamps(link, broker.resumed), link.connected()
            backlog_until = time.monotonic() + _BACKLOG_SECONDS
            if away_since is not None and not broker.resumed:
                link.gap(away_since, "the broker did not keep the session, nor what was published meanwhile")
            elif away_since is not None and lossy:
                link.gap(away_since, "what is published with QoS 0 is not kept for a client that is away")
            while not link.stop.is_set():
                messages, count, misdated = broker.receive(), 0, False
                wall = time.time() - time.monotonic()
                for message in messages:
                    topic = message.topic
                    if broker.is_drop_count(topic, message.payload) or not message.payload:
                        continue  # an empty message only clears a retained one
                    count += 1
                    arrived = stamps.time_of(message, wall)
                    if message.retain and away_since is not None and _is_undated(trial, topic, message):
                        continue  # it may be one that we have had, and its age can't be told
                    if reader.read_payload(topic, message.payload, arrived):
                        stamps.note(message, arrived)
                        misdated |= broker.resumed and message.timestamp < backlog_until
                    if not (lossy or message.qos or message.retain):
                        link.remember({"qos 0": (lossy := True)})
                stamps.save()
                link.commit(count)
                broker.acknowledge(messages)
                if misdated and away_since is not None:
                    link.gap(
                        away_since, "values with no time may have waited, and are dated by their arrival"
                    )

    def discover(self, link: Link, seconds: float) -> Iterator[Sighting]:
        with session(self._settings, link, self._settings.filters, durable=False) as broker:
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline:
                for message in (messages := broker.receive()):
                    with suppress(InputError):
                        yield Sighting(message.topic, parse_payload(message.payload))
                broker.acknowledge(messages)


def _is_undated(trial: Mapper, topic: str, message: Message) -> bool:
    undated = DocumentReader(trial).read_payload(topic, message.payload, time.time_ns() // 1000)
    trial.take()
    return undated


class _Stamps:
    """The times given to messages that have none, kept until the broker can't send them again.

    A message that was committed but not acknowledged then gets the same time, and is seen as a duplicate.
    """

    def __init__(self, link: Link, resumed: bool) -> None:
        self._link, self._last = link, 0
        first, self._next = link.recall("stamps", tuple[int, int]) or (0, 0)
        kept = link.recall_many([f"stamps {number}" for number in range(first, self._next)], list[_Stamp])
        self._pages = deque(len(kept.get(f"stamps {number}", ())) for number in range(first, self._next))
        self._count = sum(self._pages)
        stamps = sorted((stamp for page in kept.values() for stamp in page), key=lambda stamp: stamp[2])
        self._given = {(number, checksum): key for number, checksum, key in stamps} if resumed else {}
        self._new: list[_Stamp] = []

    def time_of(self, message: Message, wall: float) -> int:
        """In microseconds since 1970. No two are alike, so equal values aren't taken for duplicates."""
        if message.dup and (key := self._given.get((message.mid, _checksum(message)))):
            return key
        self._last = max(int((wall + message.timestamp) * 1e6), self._last + 1)
        return self._last

    def note(self, message: Message, key: int) -> None:
        if message.qos:
            self._new.append((message.mid, _checksum(message), key))

    def save(self) -> None:
        """Call this before the commit."""
        if not self._new:
            return
        changes: dict[str, object] = {f"stamps {self._next}": self._new}
        self._pages.append(len(self._new))
        self._next, self._count, self._new = self._next + 1, self._count + len(self._new), []
        while self._count - self._pages[0] >= WINDOW:
            changes[f"stamps {self._next - len(self._pages)}"] = None
            self._count -= self._pages.popleft()
        self._link.remember(changes | {"stamps": (self._next - len(self._pages), self._next)})


def _checksum(message: Message) -> int:
    return zlib.crc32(message.payload, zlib.crc32(message.topic.encode()))
