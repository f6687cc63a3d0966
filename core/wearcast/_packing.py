"""Dataclasses and arrays as MessagePack. Unlike a pickle, reading it runs no code."""

from typing import Any, TypeVar

import msgspec
import numpy as np

_T = TypeVar("_T")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return (value.dtype.str, value.shape, value.tobytes())
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"can't pack {type(value).__name__}")


def _array(_: type, packed: Any) -> Any:
    dtype, shape, data = packed
    return np.frombuffer(data, dtype).reshape(shape).copy()


def pack(value: object) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_plain)


def unpack(data: bytes, kind: type[_T]) -> _T:
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_array)
