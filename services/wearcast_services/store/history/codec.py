"""Samples as bytes. An open block is quick to write, and a sealed one is small. Neither loses a bit."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import msgspec
import numpy as np
from cramjam import lz4, zstd
from msgspec import Struct
from pcodec import ChunkConfig, DeltaSpec, standalone

from wearcast._cells import Cells
from wearcast._types import Floats, Ints
from wearcast.io.limits import LARGEST_VALUE
from wearcast_services.events.samples import FIRST_TIMED_KEY, Samples, usage_keys
from wearcast_services.store.history.decimals import from_planes, to_planes

_OPEN, _SEALED = b"\x01", b"\x02"
_LEVEL = 4  # within 5 % of the default's size, in 40 % of its time
_WORTH_SHRINKING = 8  # values of each channel
_SEARCHING = ChunkConfig(_LEVEL)
_PLAIN = ChunkConfig(_LEVEL, delta_spec=DeltaSpec.no_op())
_BY_DIFFERENCES = ChunkConfig(_LEVEL, delta_spec=DeltaSpec.try_consecutive(1))
_encode = msgspec.msgpack.Encoder().encode


class _Open(Struct, array_like=True):
    names: tuple[str, ...]
    labels: list[str] | None
    count: int
    arrays: bytes  # LZ4 of the keys, usages, origins, starts and channels
    values: bytes  # as they are; or with ``scales``, LZ4 of their planes
    scales: bytes


class _Sealed(Struct, array_like=True):
    """Each array goes through pcodec. A ``dense`` block has every channel, in order, in each reading."""

    names: tuple[str, ...]
    labels: bytes
    times: bytes
    usage: bytes
    origin: bytes
    dense: bool
    counts: bytes
    channel: bytes
    columns: list[bytes]


class Summary(NamedTuple):
    """For each of a block's channels: how many values it has, the least, their mean and the greatest."""

    names: tuple[str, ...]
    table: Floats


_decode_open = msgspec.msgpack.Decoder(_Open).decode
_decode_sealed = msgspec.msgpack.Decoder(_Sealed).decode
_decode_summary = msgspec.msgpack.Decoder(tuple[tuple[str, ...], bytes]).decode


def encode_open(samples: Samples) -> bytes:
    arrays = b"".join([a.tobytes() for a in (samples.key, samples.usage, samples.origin, *samples.cells[:2])])
    if len(samples.value) < _WORTH_SHRINKING * len(samples.names) or not samples.names:
        values, scales = samples.value.tobytes(), b""
    else:
        table, planes = to_planes(
            samples.channel, samples.value, samples.value.view(np.int64), len(samples.names)
        )
        values, scales = bytes(lz4.compress_block(planes.ravel().data)), table.tobytes()
    packed = bytes(lz4.compress_block(arrays))
    return _OPEN + _encode(_Open(samples.names, samples.labels, len(samples.key), packed, values, scales))


def encode_sealed(samples: Samples) -> tuple[bytes, bytes]:
    """The block and its summary. The samples must be in order, with no name unused."""
    width, counts = len(samples.names), np.diff(samples.starts)
    dense = bool(
        (counts == width).all() and (samples.channel.reshape(len(counts), width) == np.arange(width)).all()
    )
    if dense:
        values, edges = (
            samples.value.reshape(len(counts), width).T.ravel(),
            np.arange(width + 1) * len(counts),
        )
    else:
        values = samples.value[np.argsort(samples.channel, kind="stable")]
        edges = np.concatenate([[0], np.cumsum(np.bincount(samples.channel, minlength=width))])
    columns = [values[start:stop] for start, stop in pairwise(edges.tolist())]
    block = _Sealed(
        names=samples.names,
        labels=bytes(zstd.compress(_encode(samples.labels))) if samples.labels else b"",
        times=_squeezed(samples.key[samples.key >= FIRST_TIMED_KEY]),
        usage=_squeezed(samples.usage),
        origin=_squeezed(samples.origin),
        dense=dense,
        counts=b"" if dense else _squeezed(counts),
        channel=b"" if dense else _squeezed(samples.channel),
        columns=list(map(_squeezed, columns, _configs(values, edges))),
    )
    return _SEALED + _encode(block), _encode((samples.names, _summary(values, edges[:-1]).tobytes()))


def decode(body: bytes) -> Samples:
    if body[:1] == _OPEN:
        block = _decode_open(memoryview(body)[1:])
        arrays, count = bytearray(lz4.decompress_block(block.arrays)), block.count
        whole = np.frombuffer(arrays, np.int64, 4 * count + 1)
        stamps = whole[:count], whole[count : 2 * count].view(float), whole[2 * count : 3 * count]
        channel = np.frombuffer(arrays, np.int32, offset=whole.nbytes)
        if block.scales:
            planes = np.frombuffer(bytearray(lz4.decompress_block(block.values)), np.uint8)
            scales = np.frombuffer(bytearray(block.scales)).reshape(2, -1)
            value = from_planes(channel, scales, planes.reshape(-1, len(channel)))
        else:
            value = np.frombuffer(bytearray(block.values))
        return Samples(*stamps, whole[3 * count :], channel, value, block.names, block.labels)
    sealed = _decode_sealed(memoryview(body)[1:])
    keys, usage = _stamps(sealed)
    width, columns = len(sealed.names), [_unsqueezed(column, float) for column in sealed.columns]
    if sealed.dense:
        starts, channel = (
            np.arange(len(keys) + 1) * width,
            np.tile(np.arange(width, dtype=np.int32), len(keys)),
        )
        value = np.column_stack(columns).ravel() if columns else np.empty(0)
    else:
        starts = np.concatenate([[0], np.cumsum(_unsqueezed(sealed.counts, np.int64))])
        channel = _unsqueezed(sealed.channel, np.int32)
        value = np.empty(len(channel))
        value[np.argsort(channel, kind="stable")] = np.concatenate(columns)
    labels = msgspec.msgpack.decode(bytes(zstd.decompress(sealed.labels))) if sealed.labels else None
    return Samples(
        keys, usage, _unsqueezed(sealed.origin, np.int64), starts, channel, value, sealed.names, labels
    )


def decode_channels(body: bytes, wanted: Callable[[str], bool]) -> Samples:
    """At least the wanted channels. Of a dense block, no other is unpacked."""
    if body[:1] == _OPEN or not (sealed := _decode_sealed(memoryview(body)[1:])).dense:
        return decode(body)
    keys, usage = _stamps(sealed)
    columns = {
        name: column for name, column in zip(sealed.names, sealed.columns, strict=True) if wanted(name)
    }
    matrix = np.array([_unsqueezed(column, float) for column in columns.values()]).reshape(-1, len(keys))
    cells = Cells.of(matrix.T, np.ones(matrix.T.shape, bool))
    return Samples(keys, usage, np.zeros(len(keys), np.int64), *cells, tuple(columns))


def decode_summary(summary: bytes) -> Summary:
    names, table = _decode_summary(summary)
    return Summary(names, np.frombuffer(table).reshape(-1, 4))


def _stamps(sealed: _Sealed) -> tuple[Ints, Floats]:
    usage, times = _unsqueezed(sealed.usage, float), _unsqueezed(sealed.times, np.int64)
    return np.concatenate([usage_keys(usage[: len(usage) - len(times)]), times]), usage


def _summary(values: Floats, starts: Ints) -> Floats:
    if not len(starts):
        return np.empty((0, 4))
    usable = np.abs(values) < LARGEST_VALUE
    values, counts = np.where(usable, values, np.nan), np.add.reduceat(usable, starts, dtype=float)
    means = np.add.reduceat(np.where(usable, values, 0), starts) / np.maximum(counts, 1)
    return np.column_stack(
        [counts, np.fmin.reduceat(values, starts), means, np.fmax.reduceat(values, starts)]
    )


def _configs(values: Floats, edges: Ints) -> list[Any]:
    """Differences pay where neighbours are more alike than values far apart. pcodec's own search is slow."""
    places = np.linspace(edges[:-1], edges[1:] - 1, 65, axis=1).astype(np.int64)
    with np.errstate(all="ignore"):
        near = np.nansum(np.abs(values[np.minimum(places + 1, edges[1:, None] - 1)] - values[places]), axis=1)
        far = np.nansum(np.abs(values[places[:, :32]] - values[places[:, 33:]]), axis=1)
    return [_BY_DIFFERENCES if smooth else _PLAIN for smooth in (near < 1.2 * far).tolist()]


def _squeezed(array: Any, config: Any = _SEARCHING) -> bytes:
    return bytes(standalone.simple_compress(np.ascontiguousarray(array), config)) if len(array) else b""


def _unsqueezed(data: bytes, dtype: type) -> Any:
    return standalone.simple_decompress(data) if data else np.empty(0, dtype)
