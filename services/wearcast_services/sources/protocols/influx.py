"""InfluxDB's line protocol, as readings.

Lines with no quote or backslash, which is nearly all, are split as whole columns by Arrow. The others,
and all of them if any is faulty, are read one at a time.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.config.sources import LineProtocolSettings, SourceBase
from wearcast_services.events.batch import NO_READINGS, Batch, Readings, joined_readings
from wearcast_services.events.decoding import rejection, time_limits
from wearcast_services.events.samples import Samples
from wearcast_services.sources.mapping.mapper import Mapper, checked_channel
from wearcast_services.sources.mapping.values import key_of

NANOSECONDS = {
    "ns": 1,
    "n": 1,
    "us": 10**3,
    "u": 10**3,
    "ms": 10**6,
    "s": 10**9,
    "m": 60 * 10**9,
    "h": 3600 * 10**9,
}
_SOURCE = "line protocol"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|-?\d+i|\d+u"
_TRUE, _FALSE = ("t", "T", "true", "True", "TRUE"), ("f", "F", "false", "False", "FALSE")
_NAME, _STRING = r"(?:[^\\, =\n]|\\.)++", r'"(?:[^"\\]|\\[\s\S])*+"'
_FIELD = re.compile(rf"({_NAME})=({_STRING}|[^, \n]++)")
_SERIES = r"(?:[^\\ \n]|\\.)++"
_FIELDS = rf"{_NAME}=(?:{_STRING}|[^, \n]++)(?:,{_NAME}=(?:{_STRING}|[^, \n]++))*+"
_LINE = re.compile(rf"({_SERIES}) ++({_FIELDS})(?: ++(-?\d{{1,19}}))?", re.ASCII)
# A line runs on past a newline only inside a field's string.
_RECORD = re.compile(rf"(?:[ \t]*+(?!#){_SERIES} ++{_FIELDS})?+[^\n]*+\n?".encode())
_PIECE, _TAG = re.compile(r"(?:[^\\,]|\\.)+"), re.compile(rf"({_NAME})=((?:[^\\]|\\.)+)")
_IS_NUMBER = re.compile(_NUMBER, re.ASCII).fullmatch
_CHUNK = 10_000  # lines, which bounds both the memory and the cost of one faulty line


def read_lines(body: bytes, precision: str, settings: LineProtocolSettings, now: float) -> Batch:
    """``precision`` is the unit of the times, such as ``ns`` or ``s``. A line with none is dated ``now``.

    >>> read_lines(b"pump,asset=p7 flow=3.5 1700000000", "s", LineProtocolSettings(), 2e9).assets
    ['p7']
    """
    if precision not in NANOSECONDS:
        raise InputError(f"`precision` must be ns, us, ms, s, m or h, not {precision!r}")
    if body.count(b"\n") > limits.EVENTS_PER_REQUEST:
        raise InputError(f"a batch may have at most {limits.EVENTS_PER_REQUEST:,} lines")
    unit, parts, rejections = NANOSECONDS[precision], [], []
    for lines, numbers, plain in _chunks(body.removeprefix(b"\xef\xbb\xbf")):
        if plain and (readings := _read_columns(lines, numbers, unit, settings, now)) is not None:
            parts.append(readings)
        else:
            batch = _read_each(lines, numbers, unit, settings, now)
            parts.append(batch.readings)
            rejections += batch.rejections
    return Batch(joined_readings(parts), (), sorted(rejections, key=lambda item: item.line))


def _chunks(body: bytes) -> Iterator[tuple[list[bytes], list[int], bool]]:
    """Lines with their numbers, and whether they are plain."""
    groups: dict[bool, tuple[list[bytes], list[int]]] = {True: ([], []), False: ([], [])}
    if any(mark in body for mark in (b'"', b"\\", b"#", b"\r", b"\n\n")):
        number = 1
        for record in _RECORD.findall(body) if b'"' in body else body.splitlines(keepends=True):
            if (line := record.strip()) and not line.startswith(b"#"):
                lines, numbers = groups[b'"' not in line and b"\\" not in line]
                lines.append(line)
                numbers.append(number)
            number += record.count(b"\n")
    elif body:
        lines = body.removesuffix(b"\n").split(b"\n")
        groups[True] = lines, list(range(1, len(lines) + 1))
    for plain, (lines, numbers) in groups.items():
        for start in range(0, len(lines), _CHUNK):
            yield lines[start : start + _CHUNK], numbers[start : start + _CHUNK], plain


def _read_columns(
    lines: list[bytes], numbers: list[int], unit: int, settings: LineProtocolSettings, now: float
) -> Readings | None:
    """None unless ``_read_each`` would take every line, and make the same of it."""
    try:
        words = pc.split_pattern(pa.array(lines, pa.string()), " ")
        width = len(words[0])
        if width not in (2, 3) or (np.diff(words.offsets.to_numpy()) != width).any():
            return None
        series = pc.list_element(words, 0).dictionary_encode()
        fields = pc.split_pattern(pc.list_element(words, 1), ",")
        pairs = pc.split_pattern(fields.values, "=")
        if (np.diff(pairs.offsets.to_numpy()) != 2).any():
            return None
        names, value = pc.list_element(pairs, 0).dictionary_encode(), _values(pc.list_element(pairs, 1))
        keys = (
            _keys(pc.list_element(words, 2), unit, now) if width == 3 else np.full(len(lines), int(now * 1e6))
        )
        if value is None or keys is None:
            return None
        starts, field = fields.offsets.to_numpy().astype(np.int64), names.indices.to_numpy()
        row, field_names = np.repeat(np.arange(len(lines)), np.diff(starts)), names.dictionary.to_pylist()
        if "" in field_names or np.diff(starts).max() > limits.SENSORS_PER_READING:
            return None
        usage = np.full(len(lines), np.nan)
        if settings.usage_field in field_names:
            meter = field == field_names.index(settings.usage_field)
            usage[row[meter]] = value[meter]
            if (
                len(np.unique(row[meter])) < meter.sum()
                or (usage < 0).any()
                or (usage > limits.LARGEST_NUMBER).any()
            ):
                return None
            row, field, value = row[~meter], field[~meter], value[~meter]
            starts = np.searchsorted(row, np.arange(len(lines) + 1))
        places = [_series(text, settings) for text in series.dictionary.to_pylist()]
        which = series.indices.to_numpy()
        channel, channels = _channels(places, which[row], field, field_names)
    except (pa.ArrowException, InputError):
        return None
    cells = row * len(channels) + channel
    if not (np.diff(cells) > 0).all() and not np.diff(np.sort(cells)).all():  # a sensor twice in a line
        return None
    assets = {name: code for code, name in enumerate(dict.fromkeys(asset for asset, _ in places))}
    asset = np.array([assets[name] for name, _ in places], np.int64)[which]
    samples = Samples(keys, usage, np.zeros(len(lines), np.int64), starts, channel, value, channels)
    return Readings(samples, asset, list(assets), np.array(numbers, np.int64))


def _values(texts: Any) -> Any:
    try:
        values = texts.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:  # there are integers or booleans
        if not pc.all(pc.match_substring_regex(texts, f"^({_NUMBER}|{'|'.join(_TRUE + _FALSE)})$")).as_py():
            return None
        for words, digit in (_TRUE, "1"), (_FALSE, "0"):
            texts = pc.if_else(pc.is_in(texts, pa.array(words)), digit, texts)
        values = pc.ascii_rtrim(texts, "iu").cast(pa.float64()).to_numpy()
    return values.copy() if np.isfinite(values).all() else None


def _keys(texts: Any, unit: int, now: float) -> Any:
    if not pc.all(pc.ascii_is_decimal(texts)).as_py() or pc.max(pc.binary_length(texts)).as_py() > 19:
        return None
    ticks = texts.cast(pa.int64()).to_numpy()
    if int(ticks.max()) * unit // 1000 > key_of(time_limits(now)[1]):
        return None
    return ticks // 1000 if unit == 1 else ticks * (unit // 1000)


_Naming = tuple[str, str, tuple[str, ...]]  # the component, the measurement, and the text around each field


def _channels(
    places: Sequence[tuple[str, _Naming]], series: Any, field: Any, fields: list[str]
) -> tuple[Any, tuple[str, ...]]:
    """Each value's channel, and their names. Many series name their fields alike."""
    namings = {naming: code for code, naming in enumerate(dict.fromkeys(naming for _, naming in places))}
    code = np.array([namings[naming] for _, naming in places], np.int64)[series] * len(fields) + field
    distinct, listed = pa.array(code).dictionary_encode(), list(namings)
    names = [
        checked_channel(
            "asset",
            listed[each // len(fields)][0],
            _sensor(listed[each // len(fields)], fields[each % len(fields)]),
        )
        for each in distinct.dictionary.to_pylist()
    ]
    channels = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return np.array([channels[name] for name in names], np.int32)[distinct.indices.to_numpy()], tuple(
        channels
    )


def _read_each(
    lines: list[bytes], numbers: list[int], unit: int, settings: LineProtocolSettings, now: float
) -> Batch:
    mapper, taken, rejections = Mapper(_SOURCE, SourceBase()), [], []
    for line, number in zip(lines, numbers, strict=True):
        try:
            if line.strip() and _read_line(mapper, line.strip(), unit, settings, now):
                taken.append(number)
        except InputError as error:
            rejections.append(msgspec.structs.replace(rejection(number, str(error), line), source=_SOURCE))
    readings = mapper.take().readings._replace(line=np.array(taken, np.int64)) if taken else NO_READINGS
    return Batch(readings, (), rejections)


def _read_line(mapper: Mapper, line: bytes, unit: int, settings: LineProtocolSettings, now: float) -> bool:
    """False if all its fields are strings."""
    try:
        parts = _LINE.fullmatch(line.decode())
    except UnicodeError:
        raise InputError("the text is not valid UTF-8") from None
    if parts is None:
        raise InputError("not line protocol, which is: measurement,tag=text field=1.5 time")
    asset, naming = _series(parts[1], settings)
    fields = {
        _unescaped(name): _value(text) for name, text in _FIELD.findall(parts[2]) if not _is_string(text)
    }
    if not fields:
        return False
    usage = fields.pop(settings.usage_field or "", math.nan)
    key = int(parts[3]) * unit // 1000 if parts[3] else int(now * 1e6)
    mapper.add(asset, naming[0], [(_sensor(naming, name), x) for name, x in fields.items()], key, usage)
    return True


def _is_string(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] == '"'


def _value(text: str) -> float:
    if text in _TRUE or text in _FALSE:
        return float(text in _TRUE)
    if not _IS_NUMBER(text) or not math.isfinite(value := float(text.rstrip("iu"))):
        raise InputError(f"{text[:40]!r} is not a number, a boolean or a quoted string")
    return value


@lru_cache(100_000)
def _series(text: str, settings: LineProtocolSettings) -> tuple[str, _Naming]:
    """The asset, and how its fields are named."""
    pieces = _PIECE.findall(text)
    pairs = [_TAG.fullmatch(piece) for piece in pieces[1:]]
    if not pieces or ",".join(pieces) != text or None in pairs or text.startswith(("#", "\t")):
        raise InputError("a line starts with a measurement, and then its tags as ,name=text")
    tags = {_unescaped(pair[1]): _unescaped(pair[2]) for pair in pairs if pair}
    tags["measurement"] = _unescaped(pieces[0])
    if settings.asset_tag not in tags:
        raise InputError(f"it has no tag {settings.asset_tag!r}; name the asset's in line_protocol.asset_tag")
    checked_channel(tags[settings.asset_tag], tags.get(settings.component_tag, ""), "sensor")
    try:
        around = [
            re.sub(r"\{([^{}]+)\}", lambda name: tags[name[1]], piece)
            for piece in settings.sensor.split("{field}")
        ]
    except KeyError as error:
        raise InputError(f"it has no tag {error}, which line_protocol.sensor needs") from None
    return tags[settings.asset_tag], (
        tags.get(settings.component_tag, ""),
        tags["measurement"],
        tuple(around),
    )


def _sensor(naming: _Naming, field: str) -> str:
    """A field that is only called "value" takes its measurement's name, or all such would be one sensor."""
    _, measurement, around = naming
    return measurement if field == "value" and around == ("", "") else field.join(around)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([, =])", r"\1", text) if "\\" in text else text
