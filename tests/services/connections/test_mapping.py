"""The tag mapper, the drafts made from discovered tags, and the sources' settings."""

import json
import re
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.services.connections.rig import settings_of
from wearcast import InputError
from wearcast.io.tables.tags import tag_matcher
from wearcast_services.sources.discovery import guess_patterns
from wearcast_services.sources.mapping.documents import DocumentReader
from wearcast_services.sources.mapping.mapper import Mapper

BROKER = "type = 'mqtt'\nurl = 'mqtt://127.0.0.1'\n"
TAGGED = "topic = 'plant/{asset}/{sensor}'\n"
ARRIVED, NOON = datetime(2025, 10, 26, 1, 31, tzinfo=UTC), datetime(2025, 3, 4, 12, tzinfo=UTC)


def read(config, topic, payload):
    mapper = Mapper("s", settings_of(BROKER + config))
    body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    DocumentReader(mapper).read_payload(topic, body, int(ARRIVED.timestamp() * 1e6))
    batch = mapper.take()
    return (
        [entry.event for entry in batch.events()],
        [r.error for r in batch.rejections],
        dict(mapper.unmapped),
    )


@pytest.mark.parametrize(
    ("config", "payload", "value", "time"),
    [
        ("", b" 3.5\r\n", 3.5, ARRIVED),
        ("", b"+1e2\0", 100, ARRIVED),
        ("", b"ON", 1, ARRIVED),
        ("", b"NaN", None, ARRIVED),
        ("", {"value": "7", "time": "2025-03-04T13:00:00+01:00"}, 7, NOON),
        ("", {"v": 7, "t": 1741089600000, "q": 192}, 7, NOON),
        ("", {"Value": True, "Timestamp": 1741089600}, 1, NOON),
        ("", {"value": 7, "ts": 1741089600 * 10**9, "quality": "Bad_CommFailure"}, None, NOON),
        ("good_quality = [0]", {"value": 7, "quality": 0}, 7, ARRIVED),
        ("missing_values = [-9999]", -9999, None, ARRIVED),
        ("units = { heat = 'degC' }", {"value": 212, "unit": "°F"}, pytest.approx(100), ARRIVED),
        (
            "fields = { value = '$.d.points[1]', time = 'd.at' }",
            {"d": {"points": [1, 2], "at": 1741089600}},
            2,
            NOON,
        ),
        ("date_order = 'dmy'\ntimezone = 'Europe/Madrid'", {"value": 1, "time": "04/03/2025 13:00"}, 1, NOON),
        ("time_format = '%H%M %Y-%j'", {"value": 1, "time": "1200 2025-063"}, 1, NOON),
        (
            "timezone = 'Europe/Madrid'",
            {"value": 1, "time": "2025-10-26 02:31"},
            1,
            ARRIVED,
        ),  # its second pass
        ("", {"value": 1, "usage": 12}, 1, None),
    ],
)
def test_a_payload_gives_a_value_and_its_time(config, payload, value, time):
    (reading,), errors, unmapped = read(TAGGED + config, "plant/p7/heat", payload)
    assert (reading.asset, reading.values, reading.time, errors, unmapped) == (
        "p7",
        {"heat": value},
        time,
        [],
        {},
    )


@pytest.mark.parametrize(
    ("payload", "why"),
    [
        (b"\xff\xfe", "not UTF-8"),
        (b'{"value": ', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"3,5", "not a number"),
        ([1, 2], "not of objects"),
        ({"reading": 3}, "fields.value"),
        ({"value": {"a": 1}}, "not a number"),
        ({"value": 1, "quality": 0}, "good_quality"),
        ({"value": 1, "time": "04/03/2025 13:00"}, "date_order"),
        ({"value": 1, "time": 45000}, "can't read the time"),
        ({"value": 1, "time": [1]}, "not a number"),
        ({"value": 1, "time": "2099-01-01"}, "in the future"),
        ({"value": 1, "usage": -1}, "usage"),
        ({"value": 1, "unit": "bar"}, "can't convert"),
        ({"value": 1, "unit": "9**9**9"}, "can't convert"),
    ],
)
def test_a_bad_payload_is_kept_with_its_reason(payload, why):
    readings, (error,), _ = read(TAGGED + "units = { heat = 'degC' }", "plant/p7/heat", payload)
    assert readings == []
    assert why in error


def test_a_payload_may_hold_many_sensors_or_many_records():
    (one,), *_ = read(
        "topic = 'plant/{asset}'", "plant/p7", {"T": 1, "de": {"x": 2}, "mode": "run", "ts": 1741089600}
    )
    assert (one.values, one.time) == ({"T": 1, "de.x": 2}, NOON)
    config = "tag_pattern = 'plc.{asset}.{sensor}'\nfields = { records = 'values', tag = 'id', value = 'v' }"
    records = [{"id": "plc.p7.flow", "v": 1}, {"id": "plc.p8.flow", "v": "x"}, {"id": "clock", "v": 3}]
    (one,), errors, unmapped = read(config, "gateway", {"timestamp": 1741089600, "values": records})
    assert (one.asset, one.values, one.time, len(errors), unmapped) == (
        "p7",
        {"flow": 1},
        NOON,
        1,
        {"clock": 1},
    )


def test_listed_tags_win_and_the_rest_are_ignored_or_counted():
    config = (
        TAGGED
        + "ignore = '*/status'\n"
        + "tags = { 'plant/x/TT1' = { asset = 'p7', sensor = 'heat', component = 'seal' } }"
    )
    (one,), *_ = read(config, "plant/x/TT1", 5)
    assert (one.asset, one.component, one.values) == ("p7", "seal", {"heat": 5})
    assert read(config, "plant/p7/status", b"up") == ([], [], {})
    assert read(config, "office/door", b"shut") == ([], [], {"office/door": 1})


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=12),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["value", "values", "time", "usage", "quality", "asset", "tag", "x", ""]), inner
        )
    ),
    max_leaves=6,
)


@given(JSON, st.sampled_from([TAGGED, "topic = 'plant/{asset}/+'", ""]))
def test_no_payload_stops_a_source(document, config):
    readings, errors, unmapped = read(config, "plant/p7/heat", document)
    assert readings or errors or unmapped or document == []


@given(st.lists(st.sampled_from(["*", ".", "a", "{asset}"]), max_size=5), st.text("a.b", max_size=9))
def test_a_pattern_matches_as_the_plain_regular_expression_does(pieces, tag):
    plain = re.fullmatch("".join({"*": ".*?", ".": r"\.", "{asset}": "(.+?)"}.get(p, p) for p in pieces), tag)
    place = tag_matcher(["".join(pieces)])(tag)
    assert (place and place.asset) == (plain and "/".join(plain.groups()))


@pytest.mark.parametrize(
    ("tags", "patterns"),
    [
        ("plant/p1/flow plant/p1/heat", ["plant/{asset}/{sensor}"]),
        ("plant/p1/flow plant/p2/flow", ["plant/{asset}/{sensor}"]),
        ("a/p1/flow b/p2/flow b/p2/heat", ["*/{asset}/{sensor}"]),
        ("a/pump/flow b/pump/flow b/fan/heat", ["{asset}/{asset}/{sensor}"]),
        ("P1.flow.PV P2.heat.PV", ["{asset}.{sensor}.PV"]),
    ],
)
def test_a_drafted_pattern_keeps_the_tags_apart(tags, patterns):
    assert guess_patterns(tags.split()) == patterns
    assert len(set(map(tag_matcher(patterns), tags.split()))) == len(tags.split())


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("type = 'mqtt'\nurl = 'mqtt://me:hunter2@broker'", "sources.s: url may not hold a password"),
        ("type = 'modbus'", "sources.s: `type` must be one of mqtt"),
        (BROKER + "topics = 'a'", "did you mean 'topic'"),
        (BROKER + "topic = 'a/#/b'", "is no topic"),
        (BROKER + "topic = 'a/{machine}'", "{machine} means nothing"),
        ("type = 'sql'\nurl = 'sqlite:///a'\nquery = 'x > :cursor'\ncursor = 'x'", "needs start"),
    ],
)
def test_a_wrong_setting_is_named(text, why):
    with pytest.raises(InputError, match=re.escape(why)) as raised:
        settings_of(text)
    assert "hunter2" not in str(raised.value)
