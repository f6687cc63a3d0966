"""A draft of a source's config, from the tags that it is seen to have."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import msgspec

from wearcast import InputError
from wearcast_services.config.sources import MqttSettings, SourceBase, SqlSettings
from wearcast_services.sources.base import Link
from wearcast_services.sources.mapping.documents import USUAL_NAMES, FieldFinder
from wearcast_services.sources.mapping.mapper import Mapper
from wearcast_services.sources.mapping.values import Clock
from wearcast_services.sources.running import open_source

_MOST_TAGS, _SHOWN = 100_000, 12
_SEPARATORS = "/.:_"
_OTHER_NAMES = {
    "asset": ("asset", "machine", "equipment", "device", "deviceid", "machineid", "assetid", "equipmentid"),
    "tag": (*USUAL_NAMES["tag"], "name", "metric", "signal", "point"),
    "time": (*USUAL_NAMES["time"], "date", "eventtime", "measuredat", "createdat", "sourcetimestamp"),
    "value": (*USUAL_NAMES["value"], "reading"),
}


def draft_source(name: str, settings: SourceBase, seconds: float) -> str:
    """TOML for ``[sources.NAME]``: the settings as they are, with what they lack, and what was found."""
    link = Link(name, settings, lambda batch: None)
    found: dict[str, Any] = {}
    try:
        for tag, sample in open_source(settings).discover(link, seconds):
            if len(found) < _MOST_TAGS and not link.mapper.ignores(tag):
                found[tag] = sample
    except OSError as error:
        raise InputError(f"source {name}: {link.redacted(str(error))}") from None
    if not found:
        raise InputError(f"source {name}: found no tag in {seconds:g} s; try a longer --seconds")
    drafted = _completed(settings, found)
    mapper = Mapper(name, drafted)
    notes = [f"Found {len(found):,} tag{'s' * (len(found) != 1)}. Check what becomes of them:"]
    for tag in sorted(found)[:: -(-len(found) // _SHOWN)]:
        asset, sensor, _ = mapper.locate(tag)
        notes.append(f"  {tag[:80]!r} -> asset {asset or '?'!r}, sensor {sensor or 'each field'!r}")
    table = {
        key: value
        for key, value in msgspec.to_builtins(drafted, builtin_types=[datetime]).items()
        if value != []
    }
    lines = [*(f"# {note}" for note in notes), f"[sources.{_key(name)}]"]
    return "\n".join([*lines, *(f"{key} = {_toml(value)}" for key, value in table.items())]) + "\n"


def guess_patterns(tags: Sequence[str], with_sensor: bool = True) -> list[str]:
    """One for each depth of tag. The last part that varies is the sensor, and the one before it the asset.

    >>> guess_patterns(["north/pump-1/flow/pv", "north/pump-2/flow/pv", "north/pump-2/heat/pv"])
    ['north/{asset}/{sensor}/pv']
    """
    separator = next((mark for mark in _SEPARATORS if 2 * sum(mark in tag for tag in tags) > len(tags)), "/")
    patterns: list[tuple[int, str]] = []
    for depth, _ in Counter(tag.count(separator) + 1 for tag in tags).most_common(5):
        rows = [parts for tag in tags if len(parts := tag.split(separator)) == depth]
        if depth <= with_sensor:
            continue
        varying = [level for level in range(depth) if len({row[level] for row in rows}) > 1]
        parts = [
            "*" if level in varying or re.search("[{}]", part) else part for level, part in enumerate(rows[0])
        ]
        if with_sensor:
            sensor = varying.pop() if len(varying) > 1 else depth - 1
            varying = [level for level in varying if level < sensor] or [sensor - 1]
            parts[sensor] = "{sensor}"
        # The asset is named by as many levels as it takes to keep apart two machines of one name.
        last = first = (varying or [depth - 1])[-1]
        machines = len({tuple(row[: last + 1]) for row in rows})
        while len({tuple(row[first : last + 1]) for row in rows}) < machines:
            first -= 1
        parts[first : last + 1] = ["{asset}"] * (last + 1 - first)
        patterns.append((depth, separator.join(parts)))
    return [pattern for _, pattern in sorted(patterns, reverse=True)]


def _completed(settings: SourceBase, found: Mapping[str, Any]) -> SourceBase:
    records = [
        record for sample in found.values() for record in (sample if isinstance(sample, list) else [sample])
    ]
    records = [record for record in records if isinstance(record, dict)]
    fields = (
        {}
        if isinstance(settings, SqlSettings) and (settings.event or settings.events)
        else _guess_fields(records[:200], settings)
    )
    settings = msgspec.structs.replace(settings, fields=msgspec.structs.replace(settings.fields, **fields))
    finder = FieldFinder(settings.fields)
    roles = [finder(record) for record in records]
    if (
        settings.patterns
        or settings.tags
        or settings.asset
        or (roles and all("asset" in each for each in roles))
    ):
        return settings
    with_sensor = 2 * sum("value" not in each for each in roles) <= len(found)
    tags = [str(each["tag"]) for each in roles if "tag" in each and "value" in each]
    if tags and not isinstance(settings, SqlSettings) and not guess_patterns(tags):
        tags, with_sensor = [], False  # the payload names the sensor, and the topic the asset
    patterns = guess_patterns(tags or list(filter(None, found)), with_sensor)
    stated = patterns[0] if len(patterns) == 1 else tuple(patterns)
    if isinstance(settings, MqttSettings) and patterns and not tags and all("/" in each for each in patterns):
        return msgspec.structs.replace(settings, topic=stated)
    return msgspec.structs.replace(settings, tag_pattern=stated)


def _guess_fields(records: Sequence[Mapping[str, Any]], settings: SourceBase) -> dict[str, str]:
    """Those that aren't where they are looked for anyway."""
    finder, guesses = FieldFinder(settings.fields), {}
    for record in records:
        known = finder(record)
        for path, value in _leaves(record, "", 0):
            word = re.sub(r"[\W_]", "", path.rpartition(".")[2]).casefold()
            for role, names in _OTHER_NAMES.items():
                if (
                    word in names
                    and role not in known
                    and role not in guesses
                    and getattr(settings.fields, role) is None
                ):
                    with suppress(InputError):
                        if role == "time":
                            Clock(settings).key(value)
                        guesses[role] = path
    if "value" not in guesses and not any("value" in finder(record) for record in records):
        guesses.pop("tag", None)
    return guesses


def _leaves(record: Mapping[str, Any], prefix: str, depth: int) -> Iterable[tuple[str, Any]]:
    for name, value in record.items():
        if not isinstance(value, dict | list):
            yield prefix + name, value
        elif isinstance(value, dict) and depth < 4:
            yield from _leaves(value, f"{prefix}{name}.", depth + 1)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
