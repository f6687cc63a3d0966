import gzip
import json

import pytest

from tests.support.tables import events_of, write
from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats import raw
from wearcast.io.options import ReadOptions
from wearcast.io.settings import FileSettings
from wearcast_services.sources.files.events import BATCH_BYTES, EventFile
from wearcast_services.sources.files.inventory import preview

EVENTS = [{"type": "failure", "asset": "Pümpe ] {", "usage": usage} for usage in range(40)]
LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)
SAME = {
    "lines": LINES,
    "utf-16": LINES.encode("utf-16"),
    "windows-1252": LINES.encode("cp1252"),
    "gzip": gzip.compress(LINES.encode("utf-8-sig")),
    "array": json.dumps(EVENTS),
    "indented array": json.dumps(EVENTS, indent=2),
    "array of lines": "[" + LINES.replace("}\n", "},\n").rstrip(",\n") + "]",
    "indented objects": "\n".join(json.dumps(event, indent=2) for event in EVENTS),
}


@pytest.mark.parametrize("block", [128, raw.BLOCK_BYTES])
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_container_gives_the_same_events(tmp_path, monkeypatch, content, block):
    monkeypatch.setattr(raw, "BLOCK_BYTES", block)
    assert events_of(write(tmp_path, content, "events.txt")) == EVENTS


@pytest.mark.parametrize(
    "bad", [b"{", b"[1, 2", b"not json", b'{"type": "failure", "asset": "\xff\xfe\x81"}']
)
def test_bad_lines_go_on_intact_with_their_line_numbers(tmp_path, bad):
    good = json.dumps(EVENTS[0]).encode()
    path = write(tmp_path, b"\n".join([bad, good, b"", bad, good]), "events.jsonl")
    (batch,) = EventFile(path, ReadOptions()).batches()
    assert batch.body.splitlines() == [bad, good, bad, good]
    assert [item["line"] for item in preview(path, ReadOptions())["rejected"]] == [1, 4]


def test_a_broken_array_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 4: not valid JSON"):
        events_of(write(tmp_path, '[\n{"type": "failure"},\n{"type":\n}]', "events.json"))


def test_json_with_no_type_is_a_table(tmp_path):
    path = write(
        tmp_path, '{"asset": 7, "usage": 1, "x": 1.234}\n{"asset": 7, "usage": 2, "y": 5}', "a.jsonl"
    )
    assert [event["values"] for event in events_of(path)] == [{"x": 1.234}, {"y": 5}]


def test_batches_are_a_few_megabytes(tmp_path):
    line = json.dumps(EVENTS[0] | {"note": "x" * 3000}) + "\n"
    bodies = [
        b.body for b in EventFile(write(tmp_path, line * 2000, "events.jsonl"), ReadOptions()).batches()
    ]
    assert len(bodies) == 2
    assert len(bodies[0]) < BATCH_BYTES + len(line)
    assert b"".join(bodies).decode() == line * 2000


@pytest.mark.parametrize("opening", ["asset,usage\n", LINES, '[{"note": "'])
def test_a_line_past_the_limit_is_refused(tmp_path, monkeypatch, opening):
    monkeypatch.setattr(limits, "LINE_BYTES", 2**20)
    with pytest.raises(InputError, match="longer than"):
        events_of(write(tmp_path, opening + "x" * 3 * 2**20))


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than"):
        events_of(write(tmp_path, gzip.compress(b"asset,usage,x\n" + b"a,1,1\n" * 2_000_000)))


def test_a_preview_is_plain_json_under_the_uploads_own_name(tmp_path):
    path = write(tmp_path, "Wer;Datum;x;Ort\n7;10/11/2025;1,5;N\n;11/11/2025;2;N\n", "upload.tmp")
    entries = (FileSettings(match="SITE-*.csv", columns={"asset": "Wer"}, date_order="mdy"),)
    options = ReadOptions.from_flags(
        {"date-order": "dmy", "sheet": ""}, entries=entries, shown_as="site-1.csv"
    )
    shown = json.loads(json.dumps(preview(path, options)))
    assert (shown["file"], shown["kind"], shown["rows"], shown["events"]) == ("site-1.csv", "readings", 2, 1)
    assert [column["role"] for column in shown["columns"]] == ["asset", "time", "sensor", "not used"]
    assert shown["first_events"] == [
        {"type": "reading", "asset": "7", "time": "2025-11-10T00:00:00Z", "values": {"x": 1.5}}
    ]
    assert shown["skipped"] == [{"reason": "no asset", "count": 1, "lines": [3], "example": ""}]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"colour": "red"}, "unknown reading option"),
        ({"column": "asset"}, "NAME=HEADER"),
        ({"date-order": "dym"}, "--date-order"),
        ({"header-row": "top"}, "--header-row"),
        ({"timezone": "Mars/Olympus"}, "unknown time zone"),
        ({"timezone": "../etc"}, "unknown time zone"),
        ({"encoding": "zlib"}, "unknown encoding"),
        ({"event": "PM01=broke"}, "not an event type"),
        ({"tag-pattern": "{asset}"}, "needs {asset} and {sensor}"),
    ],
)
def test_bad_flags_are_explained(flags, message):
    with pytest.raises(InputError, match=message):
        ReadOptions.from_flags(flags)
