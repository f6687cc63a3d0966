import pytest

from tests.support.tables import events_and_report, events_of, skipped, write
from wearcast import InputError

LOG = """WO,Date,Equipment,Part,Order Type,Cost
1,2025-01-13,007,seal,BRK,100
2,2025-01-14,007,NA,plan,50
3,2025-01-15,007,seal,lube,5
"""


def test_the_contract_as_a_table(tmp_path):
    content = """type,asset,component,usage,trials,failures,heat
install,p,seal,0,,,
Reading,p,,10,,,70.5
trial,p,valve,20,20,1,
FAILED,p,seal,30,,,
trial,p,valve,40,many,1,
"""
    events, report = events_and_report(write(tmp_path, content))
    assert events == [
        {"type": "install", "asset": "p", "component": "seal", "usage": 0},
        {"type": "reading", "asset": "p", "usage": 10, "values": {"heat": 70.5}},
        {"type": "trial", "asset": "p", "component": "valve", "usage": 20, "trials": 20, "failures": 1},
        {"type": "failure", "asset": "p", "component": "seal", "usage": 30},
    ]
    assert skipped(report) == {"trials is not a number": [6]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", LOG),
        ("a.csv", "asset,date,action,crew\na,2025-01-13,Replace seal,2\n"),
        ("a.csv", "asset,date,Hours,Cost (EUR)\na,2025-01-13,2.5,100\n"),
        ("failures.csv", "asset,date,component,crew\na,2025-01-13,seal,2\n"),
        ("failures.csv", "asset,date,usage\na,2025-01-13,900\n"),
    ],
)
def test_work_orders_never_pass_for_readings(tmp_path, name, content):
    with pytest.raises(InputError, match="--event TYPE"):
        events_of(write(tmp_path, content, name))


def test_the_files_own_words_are_mapped(tmp_path):
    events, report = events_and_report(write(tmp_path, LOG), event="brk=failure+repair\nPlan=replacement")
    assert [(event["type"], event.get("component"), event["note"]) for event in events] == [
        ("failure", "seal", "1"),
        ("repair", "seal", "1"),
        ("replacement", None, "2"),
    ]
    assert skipped(report) == {"type 'lube' has no meaning (see --event)": [4]}


def test_one_meaning_for_every_row(tmp_path):
    events = events_of(
        write(tmp_path, "asset,date,Hours\na,2025-01-13,2.5\n"), event="failure", event_component="fan"
    )
    assert events == [{"type": "failure", "asset": "a", "time": "2025-01-13T00:00:00Z", "component": "fan"}]


def test_different_rows_stay_different_events_in_any_order(tmp_path):
    rows = ["failure,a,5,100", "failure,a,5,200", "failure,a,5,100"]

    def distinct(rows):
        return {
            str(event) for event in events_of(write(tmp_path, "\n".join(["type,asset,usage,cost", *rows])))
        }

    assert len(distinct(rows)) == 2
    assert distinct(rows) == distinct(rows[1:]) == distinct([row.replace("200", "250") for row in rows])


def test_ids_are_kept_unless_they_are_row_numbers_or_shared(tmp_path):
    def ids(*given):
        rows = "".join(f"{name},failure,a,{usage}\n" for usage, name in enumerate(given))
        return [event.get("id") for event in events_of(write(tmp_path, "id,type,asset,usage\n" + rows))]

    assert ids("W7", "W8", "W7") == ["W7", "W8", "W7 #2"]
    assert ids("1", "2", "3") == [None] * 3


def test_a_cancelled_order_is_no_failure(tmp_path):
    path = write(tmp_path, "type,asset,usage,Status\nfailure,a,1,Closed\nfailure,a,2,Cancelled\n")
    assert skipped(events_and_report(path)[1]) == {"the work order was cancelled": [3]}
