"""Sparkplug B's payload. Its schema is built here, so that it needs no generated code."""

import math
import zlib
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from wearcast import InputError
from wearcast.io import limits

BOOLEAN, TEMPLATE = 11, 19
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
NUMERIC = frozenset(range(1, 12))  # the integers, Float, Double and Boolean
_VALUES = {"int_value": "uint32", "long_value": "uint64", "float_value": "float", "double_value": "double"}
_VALUES |= {"boolean_value": "bool", "string_value": "bytes"}


def _value_fields(first: int) -> list[tuple[int, str, str]]:
    return [(number, *field) for number, field in enumerate(_VALUES.items(), first)]


# The fields that we read, by number, name and type. A star marks a list.
_SCHEMA = {
    "Payload": [
        *((1, "timestamp", "uint64"), (2, "metrics", "*Metric"), (3, "seq", "uint64")),
        *((4, "uuid", "bytes"), (5, "body", "bytes")),
    ],
    "Metric": [
        *((1, "name", "bytes"), (2, "alias", "uint64"), (3, "timestamp", "uint64")),
        *((4, "datatype", "uint32"), (7, "is_null", "bool"), (9, "properties", "Properties")),
        *(*_value_fields(10), (18, "template_value", "Template")),
    ],
    "Properties": [(1, "keys", "*bytes"), (2, "values", "*Property")],
    "Property": [(1, "type", "uint32"), *_value_fields(3)],
    "Template": [(2, "metrics", "*Metric"), (5, "is_definition", "bool")],
}


def _payload_class() -> Any:
    kinds: Any = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for number, field, stated in fields:
            kind, label = stated.lstrip("*"), kinds.LABEL_REPEATED if "*" in stated else kinds.LABEL_OPTIONAL
            added = message.field.add(name=field, number=number, label=label)
            if kind in _SCHEMA:
                added.type, added.type_name = kinds.TYPE_MESSAGE, f".sparkplug.{kind}"
            else:
                added.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


Payload = _payload_class()


def decode_payload(data: bytes) -> Any:
    try:
        payload = Payload.FromString(data)
        if payload.uuid == b"SPBV1.0_COMPRESSED":
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # gzip or deflate
            body = inflater.decompress(payload.body, limits.LINE_BYTES)
            if not inflater.eof:
                raise InputError(
                    f"a payload must be whole, and unpack to {limits.LINE_BYTES:,} bytes at most"
                )
            inner = Payload.FromString(body)
            if payload.HasField("seq") and not inner.HasField("seq"):
                inner.seq = payload.seq
            return inner
    except (DecodeError, zlib.error):
        raise InputError("the payload is not Sparkplug B") from None
    return payload


def value_of(metric: Any, datatype: int) -> float:
    """NaN for a null, or a quality that isn't good."""
    quality = property_of(metric, b"Quality")
    if metric.is_null or (quality is not None and quality.int_value != 192):
        return math.nan
    value = next((getattr(metric, name) for name in list(_VALUES)[:5] if metric.HasField(name)), math.nan)
    if (bits := _SIGNED_BITS.get(datatype)) and isinstance(value, int):  # it travels unsigned
        value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return float(value) if math.isfinite(value) else math.nan


def property_of(metric: Any, key: bytes) -> Any:
    if not metric.HasField("properties"):
        return None
    return dict(zip(metric.properties.keys, metric.properties.values, strict=False)).get(key)


def rebirth_request(milliseconds: int) -> bytes:
    payload = Payload(timestamp=milliseconds)
    payload.metrics.add(name=b"Node Control/Rebirth", datatype=BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())
