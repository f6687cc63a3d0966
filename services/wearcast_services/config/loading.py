"""Reading fleet.toml, with errors that name the key and the fix."""

import codecs
import difflib
import re
import tomllib
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from wearcast import InputError
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.sources import beside

_T = TypeVar("_T")
_PATH_KEYS = ("model", "classifier")
_WORDS = {"`float`": "a number", "`int`": "a whole number", "`str`": "text", "`bool`": "true or false"}
_WORDS |= {"`object`": "a table", "`array`": "a list", " | null": ""}


def read_toml(path: Path) -> dict[str, Any]:
    """Any TOML file of the user's, as editors on any system save it."""
    data = path.read_bytes()
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig").replace("\r\n", "\n"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def convert(document: dict[str, Any], kind: type[_T], source: object) -> _T:
    """The document as a ``Section``. An error names ``source`` and the full key."""
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        where, problem = _locate(document, inspect.type_info(kind), "") or ("", _reword(error))
        raise InputError(f"{source}: {where.lstrip('.')}{': ' if where else ''}{problem}") from None


def load_config(path: Path) -> FleetConfig:
    """Paths in the file are taken relative to it."""
    document = read_toml(path)
    for key in ("records_start", "records_end"):
        if isinstance(given := document.get(key), str):
            try:
                given = datetime.fromisoformat(given)
            except ValueError:
                raise InputError(f"{path}: {key} must be a date such as 2025-01-31") from None
        if isinstance(given, date):
            moment = given if isinstance(given, datetime) else datetime.combine(given, time())
            document[key] = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    config = convert(document, FleetConfig, path)
    types = {
        name: msgspec.structs.replace(
            settings,
            **{
                key: str((path.parent / value).resolve())
                for key in _PATH_KEYS
                if (value := getattr(settings, key, None))
            },
        )
        for name, settings in config.component_types.items()
    }
    sources = {name: beside(path.parent, settings) for name, settings in config.sources.items()}
    return msgspec.structs.replace(config, component_types=types, sources=sources)


def _locate(value: Any, info: inspect.Type, where: str) -> tuple[str, str] | None:
    """The deepest table that is wrong. msgspec's own message leaves out the keys of mappings."""
    children: list[tuple[Any, inspect.Type, str]] = []
    if isinstance(info, inspect.UnionType):
        tagged = [member for member in info.types if getattr(member, "tag", None)]
        meant = [m for m in tagged if isinstance(value, dict) and value.get("type") == m.tag]  # type: ignore[attr-defined]
        if tagged and not meant:
            return where, f"`type` must be one of {', '.join(m.tag for m in tagged)}"  # type: ignore[attr-defined]
        value = {key: item for key, item in value.items() if key != "type"} if meant else value
        children = [(value, member, where) for member in meant or info.types]
    elif isinstance(info, inspect.DictType) and isinstance(value, dict):
        children = [(item, info.value_type, f"{where}.{key}") for key, item in value.items()]
    elif isinstance(info, inspect.CollectionType) and isinstance(value, list):
        children = [(item, info.item_type, f"{where}[{place}]") for place, item in enumerate(value, 1)]
    elif isinstance(info, inspect.StructType) and isinstance(value, dict):
        fields = {field.encode_name: field.type for field in info.fields}
        for key in (key for key in value if key not in fields):
            close = difflib.get_close_matches(key, fields, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(fields)}"
            return where, f"unknown key {key!r}; {hint}"
        children = [(item, fields[key], f"{where}.{key}") for key, item in value.items()]
    for child in children:
        if found := _locate(*child):
            return found
    if isinstance(info, inspect.StructType) and isinstance(value, dict):
        try:
            msgspec.convert(value, info.cls)
        except msgspec.ValidationError as error:
            key = re.search(r" - at `\$(.*)`$", str(error))
            return where + (key[1] if key else ""), _reword(error)
    return None


def _reword(error: msgspec.ValidationError) -> str:
    text = re.sub(r" - at `.*`$", "", str(error))
    text = text.replace("Object missing required field", "missing key").replace("Invalid enum", "unknown")
    for jargon, words in sorted(_WORDS.items()):
        text = text.replace(jargon, words)
    return text[0].lower() + text[1:] if text[1:2].islower() else text
