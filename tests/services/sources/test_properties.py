"""Seeded property tests of the reader."""

import csv
import gzip
import io
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import events_and_report, events_of, write
from wearcast import InputError
from wearcast.io.formats import delimited, raw
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.io.tables import body
from wearcast.io.tables.table import read_table
from wearcast_services.sources.files.drafting import Surveyed, draft_config
from wearcast_services.sources.files.guessing import guess_files

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
readings = st.dictionaries(
    st.tuples(st.sampled_from(["007", "NA", "1e3", 'Pümpe "2"', "a;b,c"]), st.integers(0, 500_000)),
    st.tuples(*[st.integers(-(10**7), 10**7).map(lambda n: n / 1000) | st.floats(-1e9, 1e9)] * 2),
    min_size=1,
    max_size=12,
)
CELLS = [
    "",
    " ",
    "1",
    "2.5",
    "1,200",
    "-",
    "a",
    "NA",
    '"',
    "2025-01-13",
    "10/11/25 02:30",
    "1e999",
    "Bad",
    "é",
]
CELLS += [
    "asset",
    "usage",
    "time",
    "type",
    "tag",
    "value",
    "quality",
    "failure",
    "Total",
    "failed",
    "45000",
    "\0",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@seeded
@given(
    readings,
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%d %b %Y %H:%M"]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sets(st.sampled_from(["long", "title", "units", "blank", "quoted", "gzip", "upper"])),
)
def test_any_dialect_gives_the_readings_or_asks(folder, data, separator, mark, spelling, encoding, twists):
    def moment(minutes):
        return datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=minutes)

    header, rows = ["asset", "time", "x", "y"], []
    for (asset, minutes), values in data.items():
        stamp, (x, y) = (
            [asset, moment(minutes).strftime(spelling)],
            (repr(v).replace(".", mark) for v in values),
        )
        rows += [[*stamp, "x", x], [*stamp, "y", y]] if "long" in twists else [[*stamp, x, y]]
    header[2:] = ["tag", "value"] if "long" in twists else header[2:]
    header[:2] = [" ASSET", "Time "] if "upper" in twists else header[:2]
    above = [["Export of site 4"], []] * ("title" in twists)
    below = [["", "UTC", "", "mm/s"]] * ("units" in twists) + [[]] * ("blank" in twists)
    quoting = csv.QUOTE_ALL if "quoted" in twists else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(
        [*above, header, *below, *rows]
    )
    content = text.getvalue().encode(encoding)
    path = write(folder, gzip.compress(content) if "gzip" in twists else content)
    try:
        events = events_of(path)
    except InputError as error:
        assert "--date-order" in str(error) or "--decimal" in str(error)
        order = "mdy" if spelling.startswith("%m") else "dmy"
        events = events_of(path, date_order=order, decimal="point" if mark == "." else "comma")
    assert {
        (e["asset"], datetime.fromisoformat(e["time"])): (e["values"]["x"], e["values"]["y"]) for e in events
    } == {(asset, moment(minutes)): values for (asset, minutes), values in data.items()}


@seeded
@given(
    st.binary(max_size=60)
    | st.builds(
        lambda header, rows, separator: "\n".join([header, *map(separator.join, rows)]).encode(),
        st.sampled_from(
            ["", "asset,usage,x", "asset,time,tag,value", "type,asset,time", "asset;time;x;quality"]
        ),
        st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=5), max_size=6),
        st.sampled_from(",,; "),
    )
    | st.lists(
        st.dictionaries(st.sampled_from([*CELLS, "values"]), st.sampled_from([*CELLS, 1, None, {}]))
    ).map(lambda records: json.dumps(records).encode())
)
def test_no_content_raises_anything_but_an_input_error(folder, content):
    path, options = write(folder, content), ReadOptions()
    for read in (read_table, read_history):
        with suppress(InputError):
            read(path, options)
    with suppress(InputError):
        assert draft_config([Surveyed.read(guess) for guess in guess_files([path], options)])


@seeded
@given(
    st.lists(
        st.sampled_from(["a,{},1"] * 9 + ['"a",{},"2"', "", "a,{}", ",{},1", 'a,{},"1\n"', "asset,usage,x"])
    )
)
def test_block_sizes_change_nothing_and_every_row_is_accounted_for(folder, shapes):
    rows = ["a,0,0", "a,1,0", "a,2,0"] + [shape.format(usage) for usage, shape in enumerate(shapes * 3, 3)]
    path = write(folder, "\n".join(["asset,usage,x", *rows]))
    events, report = events_and_report(path)
    assert len(events) + report.skipped_rows == report.rows == sum(map(bool, rows))
    with (
        mock.patch.object(raw, "BLOCK_BYTES", 32),
        mock.patch.object(delimited, "_LINES_IN_A_CELL", 2),
        mock.patch.multiple(body, CHUNK_CELLS=0, SAMPLE_ROWS=3),
    ):
        assert events_and_report(path) == (events, report)
