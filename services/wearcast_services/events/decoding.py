"""From JSON Lines, or a JSON array, to checked events. One bad event never spoils the others."""

import codecs
import json
import math
import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import attrgetter, or_
from typing import Any, NamedTuple, get_args

import msgspec

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.events.types import (
    Alarm,
    Describe,
    Event,
    Evidence,
    Inspection,
    Measurement,
    MeterReset,
    Reading,
    Rejection,
    Retract,
    Trial,
    Waveform,
)

EVENT_TYPES = tuple(str(kind.__struct_config__.tag) for kind in get_args(Event))
_KEPT_BYTES = 64 * 2**10
_EARLIEST = datetime(1800, 1, 1, tzinfo=UTC)
# A trial may state its counts in several ways, which only the lenient decoder weighs against each other.
_decode_strictly = msgspec.json.Decoder(reduce(or_, [k for k in get_args(Event) if k is not Trial])).decode
_split_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_ASSET, _COMPONENT, _ID, _VALUES = map(attrgetter, ("asset", "component", "id", "values"))
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKETS = re.compile(rb"[][{}]")
_OWN_NAME: dict[type, str] = {Inspection: "state", Evidence: "source", Waveform: "sensor", Retract: "target"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class Decoded(NamedTuple):
    """``lines[i]`` is the line, or the place in the array, that ``events[i]`` came from."""

    events: list[Event]
    lines: list[int]
    rejections: list[Rejection]


def decode_events(body: bytes, now: float) -> Decoded:
    """Events dated well after ``now``, in seconds since 1970, are rejected: they would freeze an asset."""
    latest = time_limits(now)[1]
    texts = _split(body)
    if (readings := _plain_readings(body, texts, latest)) is not None:
        return Decoded(readings, list(range(1, len(texts) + 1)), [])
    decoded = Decoded([], [], [])
    for line, text in enumerate(texts, 1):
        if not text or text.isspace():
            continue
        try:
            event = _decode(text, latest)
        except InputError as error:
            decoded.rejections.append(rejection(line, str(error), text))
        else:
            decoded.events.append(event)
            decoded.lines.append(line)
    return decoded


def time_limits(now: float) -> tuple[datetime, datetime]:
    return _EARLIEST, datetime.fromtimestamp(now, UTC) + timedelta(hours=limits.FUTURE_HOURS)


def has_controls(name: str) -> bool:
    return not name.isprintable() and _CONTROL.search(name) is not None


def rejection(line: int, error: str, text: bytes) -> Rejection:
    kept = text[:_KEPT_BYTES].decode(errors="backslashreplace").replace("\0", "\\0")
    return Rejection(line, error[:500].encode(errors="backslashreplace").decode().replace("\0", "\\0"), kept)


def _plain_readings(body: bytes, texts: list[bytes], latest: datetime) -> list[Event] | None:
    """The usual batch, checked all at once. None unless ``_decode`` would pass every line as it is."""
    if len(body) > limits.LINE_BYTES or body.count(b"{") != 2 * len(texts) or body.find(b"[", 1) > 0:
        return None
    try:
        events: list[Event] = list(map(_decode_strictly, texts))
        times = [event.time for event in events if event.time is not None or event.usage is None]
        if times and not _EARLIEST <= min(times) <= max(times) <= latest:  # type: ignore[type-var,operator]
            return None
    except (msgspec.DecodeError, ValueError, TypeError, RecursionError):  # TypeError: no stamp, or no zone
        return None
    names = {*map(_ASSET, events), *map(_COMPONENT, events), *map(_ID, events)}
    plain = set(map(type, events)) == {Reading} and "".join(filter(None, names)).isprintable()
    return events if plain and are_names(set().union(*map(_VALUES, events))) else None


def are_names(sensors: Collection[str]) -> bool:
    lengths = set(map(len, sensors))
    return 0 not in lengths and max(lengths, default=0) <= limits.NAME_LENGTH and "\0" not in "".join(sensors)


def _split(body: bytes) -> list[bytes]:
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        body = body.decode("utf-16", errors="replace").encode()
    body = body.removeprefix(codecs.BOM_UTF8)
    opening = body[:4096].lstrip()
    texts = _elements(body) if opening.startswith(b"[") else None
    if texts is None:
        if body.count(b"\n") > limits.EVENTS_PER_REQUEST:
            raise InputError(f"a batch may have at most {limits.EVENTS_PER_REQUEST:,} lines")
        texts = body.splitlines()
        if len(texts) > 1 and texts[0].strip() == b"{" and _elements(b"[%b]" % body):
            texts = [body]  # one event, printed over several lines
    if len(texts) > limits.EVENTS_PER_REQUEST:
        raise InputError(f"a batch may have at most {limits.EVENTS_PER_REQUEST:,} events")
    return texts


def _elements(array: bytes) -> list[bytes] | None:
    """The text of each element; None if this isn't one JSON array."""
    try:
        return [bytes(raw) for raw in _split_array(array)]
    except (msgspec.DecodeError, RecursionError):
        pass
    try:
        return [json.dumps(element).encode() for element in json.loads(array)]  # allows NaN
    except (ValueError, RecursionError):
        return None


def _decode(text: bytes, latest: datetime) -> Event:
    if len(text) > limits.LINE_BYTES:
        raise InputError(f"an event may be at most {limits.LINE_BYTES:,} bytes long")
    if (b"[" in text or text.count(b"{") > limits.NESTING) and _too_deep(text):
        raise InputError(f"an event may be nested at most {limits.NESTING} deep")
    event: Event
    try:
        event = _decode_strictly(text)
    except (msgspec.DecodeError, UnicodeDecodeError):
        event = _decode_leniently(text)
    if event.time is not None:
        if event.time.tzinfo is None:
            event = msgspec.structs.replace(event, time=event.time.replace(tzinfo=UTC))
        if event.time and not _EARLIEST <= event.time <= latest:
            side = "in the future" if event.time > latest else "too far in the past"
            raise InputError(f"time {event.time.isoformat()} is {side}; check the sender's clock")
    elif event.usage is None and not (
        isinstance(event, Describe) or (isinstance(event, Retract) and event.target)
    ):
        raise InputError("an event needs `time`, `usage` or both")
    own = getattr(event, field) if (field := _OWN_NAME.get(type(event))) else None
    if field and own and (unpadded := own.rstrip("\0")) not in ("", own):  # as a PLC pads its strings
        event, own = msgspec.structs.replace(event, **{field: unpadded}), unpadded
    for name in (event.asset, event.component, event.id, own):
        if name is not None and has_controls(name):
            raise InputError(f"names may not contain control characters: {name!r}")
    if isinstance(event, Reading | Measurement) and not are_names(event.values):
        raise InputError(f"each name in `values` must have 1 to {limits.NAME_LENGTH} characters, and no NUL")
    if type(event) is not Reading:
        _check_meaning(event)
    return event


def _too_deep(text: bytes) -> bool:
    depth = 0
    for bracket in _BRACKETS.finditer(_STRINGS.sub(b"", text)):
        depth += 1 if bracket[0] in b"[{" else -1
        if depth > limits.NESTING:
            return True
    return False


def _decode_leniently(text: bytes) -> Event:
    """The slow path: takes what common tools write (NaN, numeric ids, bare dates), or explains."""
    try:
        fields = json.loads(text.decode())
        msgspec.json.encode(fields)  # refuses half a surrogate pair, which no store could hold
    except UnicodeError:
        raise InputError("the text is not valid UTF-8") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise InputError("an event must be a JSON object")
    if fields.get("type") not in EVENT_TYPES:
        raise InputError(f"`type` must be one of {', '.join(EVENT_TYPES)}, not {fields.get('type')!r}")
    _normalise(fields)
    try:
        event: Event = msgspec.convert(fields, Event)
    except msgspec.ValidationError as error:
        raise InputError(str(error).replace("`$.", "`")) from None
    return event


def _normalise(fields: dict[str, Any]) -> None:
    for key in ("asset", "component", "id", "target", "code"):
        if type(fields.get(key)) is int:
            fields[key] = str(fields[key])
    for key in ("usage", "trials", "failures", "successes", "exposure", "previous"):
        most = limits.LARGEST_COUNT if key in ("trials", "failures", "successes") else limits.LARGEST_NUMBER
        if isinstance(number := fields.get(key), int | float) and not 0 <= number <= most:
            raise InputError(f"`{key}` must be a finite number from 0 to {most:g}, not {number}")
    if fields["type"] == "trial":
        _complete_trial(fields)
    if (stamp := fields.get("time")) is not None:
        try:
            fields["time"] = datetime.fromisoformat(stamp.strip() if isinstance(stamp, str) else "")
        except ValueError:
            raise InputError(f"`time` must be ISO 8601, as in 2026-01-31T08:00:00Z, not {stamp!r}") from None
    if isinstance(values := fields.get("values"), dict):
        for sensor, value in values.items():
            if isinstance(value, bool):
                values[sensor] = float(value)
            elif isinstance(value, float) and not math.isfinite(value):
                values[sensor] = None
            elif isinstance(value, str | list | dict):
                raise InputError(f"sensor {sensor!r} must be a number or null, not {value!r}")
    samples = fields.get("samples")
    if isinstance(samples, list) and any(isinstance(x, float) and not math.isfinite(x) for x in samples):
        raise InputError("`samples` must all be finite")


def _complete_trial(fields: dict[str, Any]) -> None:
    """Ignoring these two fields would count every trial as passed."""
    if "failed" in fields and "failures" not in fields:
        raise InputError("a trial counts its failures in `failures`, not `failed`")
    if (successes := fields.get("successes")) is None:
        return
    if not all(isinstance(fields.get(key, 0), int | float) for key in ("trials", "failures", "successes")):
        raise InputError("`trials`, `failures` and `successes` must be numbers")
    trials = fields.setdefault("trials", successes + fields.get("failures", 0))
    if not math.isclose(fields.setdefault("failures", max(trials - successes, 0)) + successes, trials):
        raise InputError("`successes` and `failures` must add up to `trials`")


def _check_meaning(event: Event) -> None:
    if isinstance(event, Trial) and event.failures > event.trials:
        raise InputError(f"{event.failures:g} failures in only {event.trials:g} trials")
    if isinstance(event, Alarm) and has_controls(event.code):
        raise InputError("an alarm's code may not contain control characters")
    if isinstance(event, Describe):
        if any(has_controls(f"{name}{value}") for name, value in event.attributes.items()):
            raise InputError("attributes may not contain control characters")
        if not all(
            abs(x) <= limits.LARGEST_NUMBER for x in event.attributes.values() if isinstance(x, int | float)
        ):
            raise InputError(f"an attribute's number must be finite, and at most {limits.LARGEST_NUMBER:g}")
    if isinstance(event, Evidence):
        if (event.successes is None) == (event.exposure is None):
            raise InputError("evidence needs either `successes` or `exposure`")
        if event.exposure == 0:
            raise InputError("evidence needs an `exposure` above zero")
    if isinstance(event, MeterReset) and event.time is None:
        raise InputError("a meter_reset needs `time`, to tell the two meters' readings apart")
    if isinstance(event, Retract):
        if (event.target is None) == (event.of is None):
            raise InputError("a retract needs either `target` (an event's id) or `of` (an event type)")
        if event.of is not None and (event.of not in EVENT_TYPES or event.of == "retract"):
            raise InputError(f"`of` must be the type of the event to take back, not {event.of!r}")
