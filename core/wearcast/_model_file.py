"""The envelope of every model file: format version, kind of model and a checksum."""

import hashlib
import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from wearcast._errors import InputError
from wearcast._packing import pack, unpack

FORMAT_VERSION = 1
_MAGIC = b"WEARCAST"
_HEADER = struct.Struct("<8sH22s32s")  # magic, version, kind, SHA-256 of the body


def seal(kind: str, model: object) -> bytes:
    body = pack(model)
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, kind.encode(), hashlib.sha256(body).digest()) + body


def unseal(data: bytes, kinds: Mapping[str, type], name: str) -> Any:
    """The model in ``data``, which must be of one of ``kinds``. Errors call it ``name``."""
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise InputError(f"{name} is not a Wearcast model file")
    _, version, padded_kind, checksum = _HEADER.unpack_from(data)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} was written by a newer Wearcast (model format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Upgrade Wearcast, or train the model again."
        )
    body = data[_HEADER.size :]
    damaged = f"{name} is damaged or cut short. Restore it from a copy, or train the model again."
    if hashlib.sha256(body).digest() != checksum:
        raise InputError(damaged)
    kind = padded_kind.rstrip(b"\0").decode(errors="replace")
    if kind not in kinds:
        raise InputError(f"{name} holds a {kind!r} model; expected {' or '.join(map(repr, kinds))}")
    try:
        return unpack(body, kinds[kind])
    except (msgspec.DecodeError, ValueError, TypeError) as error:
        raise InputError(f"{damaged} ({error})") from error


def write_atomically(path: Path, data: bytes) -> None:
    """A reader sees the old file or the new one, whole, even if the disk fills up."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
