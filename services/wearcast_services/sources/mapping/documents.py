"""Payloads and rows, whose fields say what was measured."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import msgspec

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.config.sources import Fields
from wearcast_services.sources.mapping.mapper import Mapper
from wearcast_services.sources.mapping.values import is_good, name_of, number_of

USUAL_NAMES = {
    "tag": ("tag", "tagname", "tag_name", "sensor"),
    "asset": ("asset",),
    "component": ("component",),
    "value": ("value", "val", "v"),
    "values": ("values",),
    "time": ("time", "timestamp", "ts", "datetime", "t"),
    "usage": ("usage",),
    "quality": ("quality", "q"),
    "unit": ("unit", "units"),
    "id": ("id",),
    "type": ("type",),
    "status": ("status",),
    "note": ("note",),
}
"""Where a field is looked for, in any case of letters, if the config doesn't say."""
_decode = msgspec.json.Decoder().decode
Path = tuple[str, ...]


def parse_payload(payload: bytes) -> Any:
    """JSON, or else the bare text."""
    if len(payload) > limits.LINE_BYTES:
        raise InputError(f"a payload may be at most {limits.LINE_BYTES:,} bytes long")
    try:
        return _decode(payload)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        pass
    try:
        text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
        if not text.startswith(("{", "[")):
            return text
        document = json.loads(text)  # allows NaN
        msgspec.json.encode(document)  # refuses half a surrogate pair
    except (ValueError, OverflowError, RecursionError) as error:
        why = "UTF-8 text" if isinstance(error, UnicodeError) else "valid JSON"
        raise InputError(f"the payload is not {why}") from None
    return document


class FieldFinder:
    """Picks a record's fields by their roles. Records of one shape are looked through only once."""

    def __init__(self, fields: Fields) -> None:
        self._stated = {role: path for role in USUAL_NAMES if (path := getattr(fields, role))}
        self._paths = lru_cache(1024)(self._find)

    def __call__(self, record: Mapping[str, Any]) -> dict[str, Any]:
        found = {}
        for role, path in self._paths(tuple(record)).items():
            if len(path) == 1:
                found[role] = record[path[0]]
            else:
                with suppress(LookupError):
                    found[role] = follow(record, path)
        return found

    def others(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """The fields that have no role."""
        taken = {path[0] for path in self._paths(tuple(record)).values()}
        return {name: value for name, value in record.items() if name not in taken}

    def _find(self, names: tuple[str, ...]) -> dict[str, Path]:
        spelled = {name.casefold(): name for name in names}
        paths: dict[str, Path] = {}
        for role, stated in self._stated.items():
            steps = (stated,) if stated.casefold() in spelled else steps_of(stated)
            if not steps or steps[0] in names:
                paths[role] = steps
            elif steps[0].casefold() in spelled:
                paths[role] = (spelled[steps[0].casefold()], *steps[1:])
        taken = set(paths.values())
        for role, usual in USUAL_NAMES.items():
            # A lone letter is a role only beside "v" or "value": elsewhere T and Q are likely sensors.
            short = "value" in paths or (
                role == "value" and "v" in names and len(names) <= 5 and "t" in names
            )
            present = [spelled[name] for name in usual if name in spelled and (short or len(name) > 1)]
            if role not in self._stated and present and (present[0],) not in taken:
                paths[role] = (present[0],)
        return paths


def steps_of(path: str) -> Path:
    """``$.data.points[0]`` is data, points, 0."""
    return tuple(re.findall(r"[^.\[\]]+", path.removeprefix("$")))


def follow(document: Any, path: Path) -> Any:
    for step in path:
        if isinstance(document, list) and step.isdecimal():
            document = document[int(step)]
        elif isinstance(document, Mapping):
            document = document[step]
        else:
            raise KeyError(step)
    return document


class DocumentReader:
    """Adds documents to a mapper. Whatever is wrong with one, it is kept with its reason."""

    def __init__(self, mapper: Mapper) -> None:
        self._mapper, self._settings = mapper, mapper.settings
        self._fields = FieldFinder(self._settings.fields)

    def read_payload(self, tag: str, payload: bytes, arrived: int | None) -> bool:
        """``tag`` is the topic or key. Returns whether a value had no time, and so was dated ``arrived``."""
        if self._mapper.ignores(tag):
            return False
        try:
            records = self._records(parse_payload(payload))
        except InputError as error:
            if self._mapper.locate(tag).asset or not self._settings.patterns or self._settings.fields.tag:
                self._mapper.reject(str(error), payload, tag)
            else:
                self._mapper.unmapped[tag] += 1
            return False
        dated = False
        for record in records:
            try:
                dated |= self.read_record(tag, record if type(record) is dict else {"": record}, arrived)
            except InputError as error:
                self._mapper.reject(str(error), payload if len(records) == 1 else {"record": record}, tag)
        return dated

    def read_record(self, tag: str, record: Mapping[str, Any], arrived: int | None) -> bool:
        """Raises InputError. A record with the one field "" is a bare value."""
        mapper, settings = self._mapper, self._settings
        found = {"value": record[""]} if "" in record else self._fields(record)
        asset, sensor, component = mapper.locate(tag)
        if "tag" in found and (not sensor or settings.fields.tag):
            tag = name_of(found["tag"])
            if mapper.ignores(tag):
                return False
            own = mapper.locate(tag)
            asset, sensor = own.asset or asset, own.sensor or tag
            component = own.component or component
        if "asset" in found and (not asset or settings.fields.asset):
            asset = name_of(found["asset"])
        if "component" in found:
            component = name_of(found["component"]) or component
        if not asset or (not sensor and "value" in found and "values" not in found):
            mapper.unmapped[tag or "(no tag)"] += 1
            return False
        good = "quality" not in found or is_good(found["quality"], settings.good_quality)
        if "value" in found and sensor:
            values = [(sensor, number_of(found["value"]) if good else math.nan)]
        else:
            values = [(name, x if good else math.nan) for name, x in self._several(record, found, sensor)]
        usage = number_of(found["usage"]) if "usage" in found else math.nan
        stamp = found.get("time")
        if stamp is None and settings.fields.time and "" not in record:
            raise InputError(f"it has no time at {settings.fields.time!r}")
        dated = stamp is None and usage != usage
        key = arrived if dated else None if stamp is None else mapper.clock.key(stamp, arrived)
        mapper.add(asset, component, values, key, usage, name_of(found["unit"]) if "unit" in found else "")
        return dated

    def _records(self, document: Any) -> list[Any]:
        if not (path := self._settings.fields.records):
            if type(document) is not list:
                return [document]
            if not all(type(record) is dict for record in document):
                raise InputError("the payload is a list, but not of objects")
            return document
        try:
            records = follow(document, steps_of(path))
        except LookupError:
            records = None
        if not isinstance(records, list) or not all(type(record) is dict for record in records):
            raise InputError(f"it has no list of objects at {path!r}")
        shared = (
            {name: value for name, value in document.items() if value is not records}
            if type(document) is dict
            else {}
        )
        return [shared | record for record in records]

    def _several(
        self, record: Mapping[str, Any], found: Mapping[str, Any], sensor: str
    ) -> list[tuple[str, float]]:
        if "values" not in found and (sensor or self._settings.fields.value or self._settings.fields.values):
            raise InputError("it has no value; say where it is in fields.value")
        fields = found["values"] if "values" in found else self._fields.others(record)
        numbers = _numbers(fields, f"{sensor}." if sensor else "", 0) if isinstance(fields, Mapping) else ()
        if not (values := [(name, x) for name, x in numbers if not self._mapper.ignores(name)]):
            raise InputError("it holds no number")
        return values


def _numbers(fields: Mapping[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, float]]:
    """Inner objects give dotted names. Text that is no number is passed over."""
    for name, value in fields.items():
        if not isinstance(value, Mapping):
            with suppress(InputError):
                yield prefix + name, number_of(value)
        elif depth < limits.NESTING:
            yield from _numbers(value, f"{prefix}{name}.", depth + 1)
