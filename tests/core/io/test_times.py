from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow
import pyarrow.parquet
import pytest

from tests.support.tables import events_and_report, events_of, skipped, write
from wearcast import InputError


def table(folder, *times):
    rows = "".join(f"a;{time};{number}\n" for number, time in enumerate(times))
    return write(folder, "asset;timestamp;n\n" + rows)


def times_of(folder, *times, **flags):
    events = events_of(table(folder, *times), **flags)
    return [event["time"] for event in sorted(events, key=lambda event: event["values"]["n"])]


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-14T15:30:00Z",
        "2025-03-14 15:30",
        "2025-03-14T17:30:00+02:00",
        "2025-03-14 15:30:00.000000000 UTC",
        "2025-03-14 16:30:00 CET",
        "2025/3/14 15:30",
        "14/03/2025 15:30:00",
        "14/03/25 15:30 +0000",
        "3/14/2025 3:30 PM",
        "3/14/2025, 3:30:00 p.m.",
        "14.03.2025 15:30:00,000",
        "14-Mar-25 15:30:00",
        "14 März 2025 15:30",
        "March 14th, 2025 3:30pm",
        "Fri, 14 Mar 2025 10:30:00 -0500",
        "2025年3月14日 15:30",
        "20250314T153000",
        "20250314153000",
        "1741966200",
        "1741966200000",
        "1741966200000000",
        "1741966200000000000",
        "45730,6458333333",
    ],
)
def test_each_spelling_is_the_same_moment(tmp_path, text):
    later = text.replace("14", "15", 1) if "/25" in text else text
    assert times_of(tmp_path, text, later)[0] == "2025-03-14T15:30:00Z"


def test_a_date_and_a_time_in_two_columns(tmp_path):
    path = write(tmp_path, "Asset,Date,Time,x\na,14/03/2025,3:30 PM,1\n")
    assert events_of(path)[0]["time"] == "2025-03-14T15:30:00Z"
    for header in ("asset date time x", "asset timestamp x"):
        (event,) = events_of(write(tmp_path, f"{header}\na 2025-03-14 15:30:00 1\n"))
        assert (event["time"], event["values"]) == ("2025-03-14T15:30:00Z", {"x": 1})


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet_timestamps(tmp_path, zone):
    times = pyarrow.array([1741966200 * 10**9], pyarrow.timestamp("ns", zone))
    columns = {"asset": ["a"], "time": times, "x": pyarrow.array([0.1], pyarrow.float32())}
    pyarrow.parquet.write_table(pyarrow.table(columns), path := tmp_path / "a.parquet")
    (event,) = events_of(path, decimal="comma")
    assert (event["time"], event["values"]) == ("2025-03-14T15:30:00Z", {"x": 0.1})


def test_day_or_month_first_is_proved_or_asked(tmp_path):
    with pytest.raises(
        InputError, match=r"line 2: .* 11 October 2025 or 10 November 2025\? Give --date-order"
    ):
        times_of(tmp_path, "10/11/2025", "11/11/2025")
    assert times_of(tmp_path, "10/11/2025", date_order="mdy") == ["2025-10-11T00:00:00Z"]
    assert times_of(tmp_path, *["10/11/2025"] * 26_000, "13/11/2025")[0] == "2025-11-10T00:00:00Z"
    assert times_of(tmp_path, "10.11.2025") == ["2025-11-10T00:00:00Z"]
    with pytest.raises(InputError, match="mixes date orders: line 3 has '11/14/2025' but line 2"):
        times_of(tmp_path, "13/11/2025", "11/14/2025")
    with pytest.raises(InputError, match="--date-order ymd"):
        times_of(tmp_path, "25/01/13", "25/01/14")


def test_numbers_that_may_not_be_dates(tmp_path):
    assert events_of(write(tmp_path, "asset,time,x\na,0.5,1\n"))[0]["usage"] == 0.5
    path = write(tmp_path, "asset,time,x\na,45730,1\n")
    with pytest.raises(InputError, match="--time-format excel, or --column usage=time"):
        events_of(path)
    assert events_of(path, time_format="excel")[0]["time"] == "2025-03-14T00:00:00Z"
    assert events_of(path, column="usage=time")[0]["usage"] == 45730


def test_a_pattern_of_the_users(tmp_path):
    assert times_of(tmp_path, "073 of 2025", time_format="%j of %Y") == ["2025-03-14T00:00:00Z"]


def test_an_abbreviation_of_several_zones(tmp_path):
    with pytest.raises(InputError, match=r"which zone is CST.*--timezone"):
        times_of(tmp_path, "2025-01-14 09:00 CST")
    assert times_of(tmp_path, "2025-01-14 09:00 CST", timezone="America/Chicago") == ["2025-01-14T15:00:00Z"]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    "start", [datetime(2025, 3, 29, 22, tzinfo=UTC), datetime(2025, 10, 25, 22, tzinfo=UTC)]
)
def test_local_times_across_a_change_of_the_clocks(tmp_path, start, direction, minutes):
    moments = [start + timedelta(minutes=step) for step in range(0, 360, minutes)][::direction]
    local = [f"{moment.astimezone(ZoneInfo('Europe/Madrid')):%d/%m/%Y %H:%M}" for moment in moments]
    assert times_of(tmp_path, *local, timezone="Europe/Madrid") == [
        f"{m:%Y-%m-%dT%H:%M:%SZ}" for m in moments
    ]


def test_a_repeated_hour_that_the_order_does_not_settle(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*--repeated-hour"):
        times_of(tmp_path, "2025-10-26 02:30", timezone="Europe/Madrid")
    flags = {"timezone": "Europe/Madrid", "repeated_hour": "later"}
    assert times_of(tmp_path, "2025-10-26 02:30", **flags) == ["2025-10-26T01:30:00Z"]


def test_rows_with_no_real_time_are_counted(tmp_path):
    path = table(tmp_path, "2025-03-30 01:30", "2025-03-30 02:30", "2025-02-30 10:00", "", "2025-03-30 03:30")
    events, report = events_and_report(path, timezone="Europe/Madrid")
    assert len(events) == 2
    assert [(reason[:18], lines) for reason, lines in skipped(report).items()] == [
        ("the clocks skipped", [3]),
        ("the time can't be ", [4]),
        ("no time", [5]),
    ]
