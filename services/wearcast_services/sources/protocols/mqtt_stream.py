"""The messages of an MQTT connection that is logged in and subscribed.

paho spends six system calls on each message, and longer on its properties than Wearcast does on storing it.
A subscriber needs only PUBLISH, PUBACK and the pings, so those are read and written here, many at a time.
"""

import socket
import time
from collections.abc import Iterable
from typing import NamedTuple

KEEPALIVE_SECONDS = 15
_PUBLISH, _DISCONNECT, _TAKEN_OVER = 3, 14, b"\x8e"
_PUBACK, _PINGREQ = b"\x40\x02", b"\xc0\x00"
_LOST = "the connection to the broker is lost"


class Message(NamedTuple):
    """``mid`` is its packet id, and ``timestamp`` when it came, on the monotonic clock."""

    topic: str
    payload: bytes
    mid: int
    qos: int
    dup: bool
    retain: bool
    timestamp: float


class Stream:
    """``connection`` must stand between two packets. With ``properties``, it speaks MQTT 5."""

    def __init__(self, connection: socket.socket, properties: bool) -> None:
        self._socket, self._properties, self._buffer = connection, properties, bytearray()
        self._pinged, self._answered, self._farewell = time.monotonic(), True, _LOST

    def read(self, seconds: float) -> list[Message] | None:
        """None if nothing came in that time. Raises ConnectionError once the broker is gone or mute."""
        try:
            if self._answered and time.monotonic() - self._pinged > KEEPALIVE_SECONDS / 3:
                self._pinged, self._answered = time.monotonic(), False
                self._socket.sendall(_PINGREQ)
            self._socket.settimeout(seconds)
            try:
                data = self._socket.recv(2**17)
            except TimeoutError:
                data = None
            self._socket.settimeout(KEEPALIVE_SECONDS)
        except OSError:
            raise ConnectionError(self._farewell) from None
        if data is None:
            if not self._answered and time.monotonic() - self._pinged > KEEPALIVE_SECONDS:
                raise ConnectionError("the broker has stopped answering")
            return None
        if not data:
            raise ConnectionError(self._farewell)
        self._answered = True
        self._buffer += data
        return self._unpack()

    def acknowledge(self, messages: Iterable[Message]) -> None:
        try:
            self._socket.sendall(b"".join([_PUBACK + each.mid.to_bytes(2) for each in messages if each.qos]))
        except OSError:
            raise ConnectionError(self._farewell) from None

    def _unpack(self) -> list[Message]:
        buffer, messages, start, now = self._buffer, [], 0, time.monotonic()
        while True:
            try:
                size, at = _length(buffer, start + 1)
            except IndexError:
                break
            if at + size > len(buffer):
                break
            head, packet, start = buffer[start], bytes(buffer[at : at + size]), at + size
            if head >> 4 == _PUBLISH:
                qos, end = head >> 1 & 3, 2 + int.from_bytes(packet[:2])
                at = end + 2 * bool(qos)
                topic, mid = packet[2:end].decode(errors="replace"), int.from_bytes(packet[end:at])
                if self._properties:
                    at = sum(_length(packet, at))
                messages.append(Message(topic, packet[at:], mid, qos, bool(head & 8), bool(head & 1), now))
            elif head >> 4 == _DISCONNECT and packet[:1] == _TAKEN_OVER:
                self._farewell = "another client has taken over the session; run each source in one place"
        del buffer[:start]
        return messages


def _length(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """MQTT's variable-length number, and the place after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        number, at = number | (data[at] & 127) << shift, at + 1
        if data[at - 1] < 128:
            return number, at
    raise ConnectionError("what the broker sends is not MQTT")
