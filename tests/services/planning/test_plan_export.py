import csv
import io
from datetime import date

import icalendar
import pytest

from wearcast_services.planning.export import plan_calendar, plan_csv

ITEM = {
    "asset": "pump-7",
    "component": "seal",
    "action": "replace",
    "date": "2030-01-11",
    "order_by": "2030-01-08",
    "usage": -3.5,
    "rul": {"p50": 12.0},
    "why": "Because.",
}


def report(*changes, as_of="2030-01-01T08:00:00Z"):
    return {"fleet": "Plant", "as_of": as_of, "items": [ITEM | change for change in changes]}


def events(content):
    return icalendar.Calendar.from_ical(plan_calendar(content)).walk("VEVENT")


def test_csv_keeps_names_and_numbers():
    text = plan_csv(report({"asset": 'Süd, "7"; a'}, {"rul": None, "date": None})).decode("utf-8-sig")
    first, second = csv.DictReader(io.StringIO(text))
    assert (first["asset"], first["usage"], first["rul_p50"]) == ('Süd, "7"; a', "-3.5", "12.0")
    assert (second["date"], second["rul_p50"]) == ("", "")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", "  =1", "\t=1", "a;=1+1", 'a;"=1', "＝1"])
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_can_be_a_formula(name, separator):
    text = plan_csv(report({"asset": name, "component": name, "usage": 1.0})).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert name in text.replace("'", "").replace('""', '"')


def test_calendar_has_an_all_day_event_for_each_dated_item():
    name = "Süd, 7; END:VEVENT \\ " + "x" * 90
    (event,) = events(report({"asset": name}, {"date": None}))
    assert event["summary"] == f"Replace seal on {name}"
    assert (event.start, event.end) == (date(2030, 1, 11), date(2030, 1, 12))
    assert event["description"] == "Because. Order by 2030-01-08."


def test_a_new_export_updates_the_same_event():
    before, other = events(report({}, {"asset": "pump-", "component": "7seal"}))
    (after,) = events(report({"date": "2030-02-01"}, as_of="2030-01-02T08:00:00Z"))
    assert before["uid"] == after["uid"] != other["uid"]
    assert before["sequence"] < after["sequence"]


def test_an_empty_plan_is_still_a_valid_calendar():
    calendar = icalendar.Calendar.from_ical(plan_calendar(report()))
    assert [component.name for component in calendar.subcomponents] == ["VTIMEZONE"]
