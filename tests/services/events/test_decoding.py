import json
from datetime import UTC, datetime

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fleets import event
from wearcast import InputError
from wearcast.io import limits
from wearcast_services.events.decoding import EVENT_TYPES, decode_events

NOW = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
GOOD = event("reading", 1, values={"x": 1.5})


def decode(*lines):
    texts = [line if isinstance(line, bytes) else json.dumps(line).encode() for line in lines]
    return decode_events(b"\n".join(texts), NOW)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (b"{not json", "not valid JSON"),
        (b'{"type": "install", "asset": "\xff", "usage": 1}', "UTF-8"),
        (b'{"type": "install", "asset": "\\ud800", "usage": 1}', "UTF-8"),
        (b'{"type": "install", "asset": "a", "usage": 1e999}', "finite"),
        (b'{"type": "install", "asset": "a", "usage": ' + b"9" * 5000 + b"}", "JSON"),
        (b'{"x": ' + b"[" * 100_000, "nested"),
        (b"17", "JSON object"),
        (event("explosion", 1), "must be one of reading"),
        ({"type": "install", "usage": 1}, "asset"),
        (event("install"), "`time`, `usage` or both"),
        *((event("install", usage), "finite number") for usage in (float("nan"), float("inf"), -1)),
        (event("install", True), "usage"),
        (event("install", time="yesterday"), "ISO 8601"),
        (event("install", time="2099-01-01T00:00:00Z"), "in the future"),
        (event("install", time="0001-01-01T00:00:00+05:00"), "in the past"),
        (event("install", 1, asset="a\0b"), "control characters"),
        (event("install", 1, asset="x" * 201), "length <= 200"),
        (event("trial", 1, "valve", trials=2, failures=3), "3 failures in only 2 trials"),
        (event("reading", 1, values={"x": "Bad"}), "sensor 'x'"),
        (event("reading", 1, values={str(n): 1 for n in range(2001)}), "length <= 2000"),
        (event("evidence", 1, "valve", source="lab", failures=1), "`successes` or `exposure`"),
        (event("meter_reset", 0), "needs `time`"),
        (event("retract", 1), "`target`"),
        (event("waveform", 1, sensor="x", sample_rate=1, samples=[float("nan")] * 64), "finite"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_event_is_rejected_with_its_line_and_the_rest_are_kept(bad, reason):
    events, lines, rejections = decode(GOOD, b"", bad, GOOD)
    assert (len(events), lines, [r.line for r in rejections]) == (2, [1, 4], [3])
    assert reason in rejections[0].error
    assert rejections[0].text


@pytest.mark.parametrize("kind", ["reading", "measurement"])
def test_a_sensors_name_is_checked_in_a_batch_of_readings_too(kind):
    names = "", "x" * limits.NAME_LENGTH, "x" * (limits.NAME_LENGTH + 1)
    for name, kept in zip(names, (False, True, False), strict=True):
        events, _, rejections = decode(GOOD, event(kind, 2, values={"x": 1, name: 1}))
        assert (len(events), ["1 to 200" in r.error for r in rejections]) == (1 + kept, [True] * (not kept))


def test_a_missing_or_non_finite_sensor_does_not_discard_the_reading():
    (reading,) = decode(event("reading", 1, values={"a": None, "b": float("nan"), "c": 2, "d": True})).events
    assert reading.values == {"a": None, "b": None, "c": 2.0, "d": 1.0}


@pytest.mark.parametrize(
    "body",
    [
        json.dumps([GOOD]).encode(),
        json.dumps([GOOD], indent=2).encode(),
        json.dumps(GOOD, indent=2).encode(),
        json.dumps(GOOD).encode("utf-8-sig") + b"\r\n",
        json.dumps(GOOD).encode("utf-16"),
    ],
)
def test_each_way_of_writing_a_batch_gives_the_same_event(body):
    assert decode_events(body, NOW) == decode(GOOD)


def test_an_array_reports_the_place_of_its_bad_element():
    decoded = decode([GOOD, event("install", float("nan")), GOOD])
    assert (decoded.lines, decoded.rejections[0].line) == ([1, 3], 2)


def test_spellings_of_one_time_and_name_are_the_same_event():
    spellings = ("2025-03-01T00:00:00Z", "2025-03-01 01:00:00+01:00", "2025-03-01T00:00:00", "2025-03-01")
    events = decode(*(event("install", time=t, asset=a) for t in spellings for a in (7, "7"))).events
    assert len(events) == 8
    assert all(each == events[0] for each in events)


def test_too_long_a_line_or_batch_is_refused(monkeypatch):
    assert "bytes long" in decode(b"x" * (limits.LINE_BYTES + 1)).rejections[0].error
    monkeypatch.setattr(limits, "EVENTS_PER_REQUEST", 3)
    with pytest.raises(InputError, match="at most 3"):
        decode([GOOD] * 4)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=6,
)
FIELDS = (
    "asset",
    "usage",
    "time",
    "component",
    "id",
    "values",
    "trials",
    "failures",
    "samples",
    "target",
    "of",
)


@given(st.sampled_from(EVENT_TYPES), st.dictionaries(st.sampled_from(("type", *FIELDS)), JSON, max_size=3))
def test_any_object_is_accepted_or_rejected_and_can_be_stored(kind, changes):
    events, _, rejections = decode({**GOOD, "type": kind, **changes})
    assert len(events) + len(rejections) == 1
    assert msgspec.msgpack.encode([events, rejections])


@given(st.binary(max_size=60), st.integers(0, 70))
def test_any_bytes_in_one_line_leave_the_next_line_alone(noise, place):
    text = json.dumps(GOOD).encode()
    assert decode(GOOD, text[:place] + noise + text[place:], GOOD).events[-1] == decode(GOOD).events[0]


def test_a_trial_may_give_its_successes():
    given = [{"trials": 20, "successes": 12}, {"failures": 8, "successes": 12}, {"trials": 2, "successes": 3}]
    events, _, rejections = decode(*(event("trial", 1, **each) for each in [*given, {"failed": True}]))
    assert [(each.trials, each.failures) for each in events] == [(20, 8), (20, 8)]
    assert [each.line for each in rejections] == [3, 4]
