import numpy as np
import pytest

from tests.support.tables import events_and_report, events_of, skipped, write
from wearcast import InputError
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions

WIDE = "asset,usage,heat,shake\np1,1,70,0.5\np1,2,71,\np2,1,60,0.25\n"
READINGS = [
    {"type": "reading", "asset": "p1", "usage": 1, "values": {"heat": 70, "shake": 0.5}},
    {"type": "reading", "asset": "p1", "usage": 2, "values": {"heat": 71}},
    {"type": "reading", "asset": "p2", "usage": 1, "values": {"heat": 60, "shake": 0.25}},
]
LONG = "asset,usage,tag,value\np2,1,heat,60\np1,2,heat,71\np1,1,heat,70\np1,1,shake,0.5\np2,1,shake,0.25\n"
PATTERN = {"tag_pattern": "{asset}.{sensor}"}
SHAPES = {
    "wide": (WIDE, {}),
    "unsorted": ("asset,usage,heat,shake\np2,1,60,0.25\np1,2,71,Bad\np1,1,70,0.5\n", {}),
    "usual names": (WIDE.replace("asset,usage", "Machine ID,Cycle"), {}),
    "mapped": (WIDE.replace("asset,usage,heat", "Wer,Wann,T1"), {"column": "asset=Wer\nusage=wann\nheat=T1"}),
    "flags by sensor": (
        "asset,usage,heat,shake,shake_quality\np1,1,70,0.5,192\np1,2,71,0,0\np2,1,60,0.25,192\n",
        {},
    ),
    "long": (LONG, {}),
    "assets in the tags": (
        "usage,tag,value,unit\n1,p1.heat,70,C\n1,p1.shake,.5,g\n2,p1.heat,71,C\n1,p2.heat,60,C\n1,p2.shake,.25,g\n",
        PATTERN,
    ),
    "assets in the headers": ("usage,p1.heat,p1.shake,p2.heat,p2.shake\n1,70,0.5,60,0.25\n", PATTERN),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_readings_and_history(tmp_path, shape):
    content, flags = SHAPES[shape]
    path, whole = write(tmp_path, content), shape != "assets in the headers"
    assert events_of(path, **flags) == (READINGS if whole else READINGS[::2])
    history = read_history(path, ReadOptions.from_flags(flags))
    units = {unit.name: unit for unit in history.units}
    assert history.sensors == ("heat", "shake")
    np.testing.assert_equal(units["p1"].values, [[70, 0.5], [71, np.nan]][: 1 + whole])
    np.testing.assert_equal(units["p2"].usage, [1])


def test_a_history_by_time_counts_hours_and_may_be_censored(tmp_path):
    content = "asset,time,x,failed,site\na,2025-01-02,2,1,N\na,2025-01-01,1,,N\nb,2025-02-01 06:00,5,0,S\n"
    notes = []
    history = read_history(write(tmp_path, content), ReadOptions(notify=notes.append))
    assert [(u.name, u.usage.tolist(), u.failed) for u in history.units] == [
        ("a", [0, 24], True),
        ("b", [0], False),
    ]
    assert notes[0].endswith("columns not used: site")
    assert "usage and RUL are in hours" in notes[1]


def test_a_meter_among_the_tags(tmp_path):
    path = write(tmp_path, "time,tag,value\n2025-01-01,p1.heat,70\n2025-01-01,p1.Hours,1200\n")
    (reading,) = events_of(path, column="usage=hours", **PATTERN)
    assert (reading["usage"], reading["values"]) == (1200, {"heat": 70})


def test_every_row_left_out_is_counted_with_its_reason(tmp_path):
    rows = [
        "a,1,x,1,Good",
        ",1,x,1,Good",
        "a,soon,x,1,Good",
        "a,2,x,9,Bad",
        "a,3,x,#N/A,Good",
        "a,3,$OFF$,0,Good",
    ]
    rows += ["a,1,x,1,Good", "a,1,x,2,Good", "a,4,x,1,Good,extra"]
    events, report = events_and_report(write(tmp_path, "asset,usage,tag,value,quality\n" + "\n".join(rows)))
    assert [event["values"] for event in events] == [{"x": 1}, {"x": 2}]  # neither value is lost
    assert sorted(skipped(report).values()) == [[3], [4], [5], [6], [7], [8], [10]]
    assert (report.rows, report.skipped_rows) == (9, 7)


def test_quality_codes_that_could_mean_either(tmp_path):
    content = "asset,usage,tag,value,quality\na,1,x,5,0\na,2,x,6,1\n"
    with pytest.raises(InputError, match="--good-quality"):
        events_of(write(tmp_path, content))
    assert [event["usage"] for event in events_of(write(tmp_path, content), good_quality="0")] == [1]
    assert [
        event["usage"] for event in events_of(write(tmp_path, content.replace("quality", "Validity")))
    ] == [2]


def test_sensors_that_only_sound_like_something_else(tmp_path):
    path = write(tmp_path, "asset,usage,quality,signal,value,type\na,1,97.5,0.5,3,GX2\na,2,96.1,0.7,4,GX2\n")
    assert events_of(path)[0]["values"] == {"quality": 97.5, "signal": 0.5, "value": 3}


def test_a_file_with_no_asset_needs_one_named(tmp_path):
    path = write(tmp_path, "time,running\n2025-01-01,ON\n")
    with pytest.raises(InputError, match="--asset NAME"):
        events_of(path)
    assert [(event["asset"], event["values"]) for event in events_of(path, asset="fan")] == [
        ("fan", {"running": 1})
    ]


def test_a_last_line_cut_short_is_not_taken_for_a_smaller_number(tmp_path):
    content = "asset,usage,x,y\n" + "".join(f"a,{n},1234,5\n" for n in range(30)) + "a,30,12"
    events, report = events_and_report(write(tmp_path, content))
    assert len(events) == 30
    assert skipped(report) == {"the last line is cut short": [32]}


def test_a_mistyped_mapping_stops_the_file(tmp_path):
    with pytest.raises(InputError, match="no column 'Hrs' for usage"):
        events_of(write(tmp_path, "asset,time,Hr,x\na,2025-01-01,5,1\n"), column="usage=Hrs")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("type,asset,usage,x\nreading,a,1,5\nreplacement,a,2,\n", "--work-orders"),
        ("asset,component,usage,x\na,seal,1,5\na,fan,1,6\n", "line 3: one asset has readings of 'seal' and"),
    ],
)
def test_a_history_is_one_life_of_one_part_for_each_asset(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_history(write(tmp_path, content), ReadOptions())


def test_names_that_differ_only_in_case_are_pointed_out(tmp_path):
    _, report = events_and_report(write(tmp_path, "asset,usage,x\nP-1,1,5\np-1,2,6\n"))
    assert report.notes == ["'P-1' and 'p-1' in asset differ only in case, but count as two"]


@pytest.mark.parametrize(
    ("watched", "meter"),
    [
        (lambda n, life: (5000 * (n + 1), 5000 * (n + 1) + life), True),
        (lambda n, life: (700 * n, 700 * n + life), True),
        (lambda n, life: (0.4 * life, life), False),
        (lambda n, life: (0.8 * life, life), False),
        (lambda n, life: (life - 50, life), False),
        (lambda n, life: (life - 30 - 37 * n % 200, life), False),
    ],
)
def test_a_meter_is_told_from_ages_watched_late_in_life(tmp_path, watched, meter):
    spans = [watched(n, 800 + 70 * n) for n in range(8)]
    path = write(tmp_path, "asset,usage,x\n" + "".join(f"u{n},{u},1\n" for n in range(8) for u in spans[n]))
    assert [u.life for u in read_history(path, ReadOptions()).units] == [b - a * meter for a, b in spans]
    assert [u.life for u in read_history(path, ReadOptions(), running=True).units] == [b for _, b in spans]


@pytest.mark.parametrize("sensor", [("x", "5"), ("tag,value", "x,5")])
@pytest.mark.parametrize(
    ("header", "flags"), [("failure", "0100"), ("Event", "1100"), ("censored", "0001"), ("suspended", "1011")]
)
def test_another_column_of_outcomes_stops_training_until_it_is_settled(tmp_path, sensor, header, flags):
    rows = (f"{'aabb'[n]},{n % 2},{sensor[1]},{flag}\n" for n, flag in enumerate(flags))
    path = write(tmp_path, f"asset,usage,{sensor[0]},{header}\n" + "".join(rows))
    with pytest.raises(InputError, match=f"--column failed={header}; .* --ignore-column {header}"):
        read_history(path, ReadOptions())
    for settled, failed in ({"column": f"failed={header}"}, False), ({"ignore_column": header}, True):
        history = read_history(path, ReadOptions.from_flags(settled))
        assert (history.sensors, [unit.failed for unit in history.units]) == (("x",), [True, failed])
