"""A run of events as the log holds it: a MessagePack array, or a mark and an LZ4 block of that."""

from collections.abc import Sequence

import msgspec
from cramjam import lz4

from wearcast_services.events.types import Event, LedgerEvent, Signal

_COMPRESSED = b"\xc1"  # the one byte that MessagePack never uses
_encode = msgspec.msgpack.Encoder().encode
_signals = msgspec.msgpack.Decoder(list[Signal])
_entries = msgspec.msgpack.Decoder(list[LedgerEvent])


def encode_run(events: Sequence[Event]) -> bytes:
    """Most of a reading is its sensors' names, which only a run of several repeats."""
    plain = _encode(events)
    return plain if len(events) == 1 else _COMPRESSED + bytes(lz4.compress_block(plain))


def decode_signals(run: bytes) -> list[Signal]:
    return _signals.decode(_plain(run))


def decode_ledger(run: bytes) -> list[LedgerEvent]:
    return _entries.decode(_plain(run))


def _plain(run: bytes) -> bytes:
    return bytes(lz4.decompress_block(run[1:])) if run[:1] == _COMPRESSED else run
