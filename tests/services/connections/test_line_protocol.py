"""InfluxDB's line protocol, as its own Python client writes it."""

import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.support.processes import serving
from wearcast_services.config.sources import LineProtocolSettings
from wearcast_services.sources.protocols import influx

NOW, USUAL = 1.75e9, LineProtocolSettings()
SOUND = ["x=1", "y=-2.5e3", "x=3i", "z=t", "u=4u", "value=.5", "w=+1"]
FAULTY = ["u=-1", "w=nan", "w=1e999", "=1", "w=", "w=1=2", "w=0x1"]
NAMES = st.text('ab ,="é#', min_size=1, max_size=4)
FIELDS = st.dictionaries(
    NAMES,
    st.floats(-1e30, 1e30) | st.integers(-(2**53), 2**53) | st.booleans() | st.text('a \n",=\\'),
    min_size=1,
)


def read(text, precision="ns", settings=USUAL):
    batch = influx.read_lines(text.encode(), precision, settings, NOW)
    return [entry.event for entry in batch.events()], {item.line: item.error for item in batch.rejections}


@given(st.lists(st.tuples(NAMES, FIELDS, st.integers(0, 1_700_000_000)), max_size=4))
def test_it_reads_what_the_client_writes(points):
    written = [
        Point.from_dict({"measurement": "m", "tags": {"asset": a}, "fields": f, "time": t}, "s")
        for a, f, t in points
    ]
    readings, errors = read("\n".join(point.to_line_protocol() for point in written), "s")
    numbers = [(a, {name: x for name, x in f.items() if not isinstance(x, str)}, t) for a, f, t in points]
    assert errors == {}
    assert [(r.asset, r.values, r.time.timestamp()) for r in readings] == [
        each for each in numbers if each[1]
    ]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                ["m,asset=a", "n,asset=b,component=c", "m", "m,asset=", ",asset=a", "m,,asset=a"]
            ),
            st.lists(
                st.sampled_from([*SOUND, *FAULTY]),
                min_size=1,
                max_size=3,
            ),
            st.sampled_from([" 5", " 5", " 1700000000", "", " -5", " 99999999999", " 1.5", " 5 6"]),
        ),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from([USUAL, LineProtocolSettings(usage_field="u", sensor="{measurement}.{field}")]),
)
def test_reading_by_columns_agrees_with_reading_each_line(parts, settings):
    lines = [f"{series} {','.join(fields)}{time}".encode() for series, fields, time in parts]
    arguments = lines, list(range(1, len(lines) + 1)), 10**9, settings, NOW
    if (columns := influx._read_columns(*arguments)) is not None:
        each = influx._read_each(*arguments)
        assert each.rejections == []
        assert [columns.event(row) for row in range(len(lines))] == [entry.event for entry in each.events()]


def test_plain_lines_are_read_by_columns_and_a_bad_line_spoils_no_other():
    plain = [
        b"heat,asset=a value=1i,on=T 1700000000000000000",
        b"m,asset=b,component=seal x=2.5 1700000000000000000",
    ]
    assert influx._read_columns(plain, [1, 2], 1, USUAL, NOW).event(0).values == {"heat": 1, "on": 1}
    readings, errors = read(
        '# note\nm,asset=a s="two\nlines",x=1\r\n\nm x=1\nm,asset=a x=one\nm,asset=a s="open\nm,asset=b x=2'
    )
    assert [(r.asset, r.time.timestamp()) for r in readings] == [("a", NOW), ("b", NOW)]
    assert list(errors) == [5, 6, 7]
    assert "no tag 'asset'" in errors[5]


def test_the_client_needs_only_the_url_and_the_write_token(tmp_path):
    tokens = {"WEARCAST_READ_TOKEN": "r" * 16, "WEARCAST_WRITE_TOKEN": "w" * 16}
    point = Point("pump").tag("asset", "p7").field("flow", 3.5).time(1_741_089_600_000, "ms")
    with serving(tmp_path / "fleet.db", env=tokens) as api:

        def write(token, record):
            with InfluxDBClient(api.url, token, org="any", enable_gzip=True) as client:
                assert client.ping()
                client.write_api(SYNCHRONOUS).write("any", record=record)

        write("w" * 16, point)
        write("w" * 16, point)
        for token, record, status in (
            ("r" * 16, point, 403),
            ("x", point, 401),
            ("w" * 16, "pump flow=1", 400),
        ):
            with pytest.raises(ApiException) as raised:
                write(token, record)
            assert raised.value.status == status
        assert raised.value.message.startswith("partial write")
        for login in {"auth": ("me", "w" * 16)}, {"params": {"p": "w" * 16}}:
            answer = requests.post(
                f"{api.url}/write?precision=s", "m,asset=p7 heat=1 1741089601", timeout=60, **login
            )
            assert answer.status_code == 204
        status = requests.get(f"{api.url}/v1/status", auth=("", "r" * 16), timeout=60).json()
    assert (status["events"]["accepted"], status["events"]["duplicates"], status["events"]["rejected"]) == (
        2,
        2,
        1,
    )
