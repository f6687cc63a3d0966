"""A plan's report as a spreadsheet and as a calendar, and jobs as work requests."""

import csv
import io
import json
import uuid
from datetime import date, datetime, timedelta
from typing import Any

import icalendar

from wearcast_services.engine.report import Json

_COLUMNS = (
    *("date", "asset", "component", "type", "action", "order_by", "best_date", "usage", "rul_p05", "rul_p50"),
    *("rul_p95", "failure_first", "cost", "cost_of_waiting", "moved", "extra_cost", "why"),
    *("standing", "job", "owner", "name", "site", "line", "criticality"),
)
_JOB_COLUMNS = (
    *("id", "asset", "name", "site", "line", "criticality", "component", "type", "action", "state", "date"),
    *("owner", "note", "case", "work_order", "finding", "found", "created_at", "created_by", "closed_at"),
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_UID_NAMESPACE = uuid.UUID("c4b1f0de-6a53-4f0b-9d0c-5f6e2a7d8b31")
_FIRST_MINUTE = 28_000_000  # since 1970; keeps a sequence number well inside 32 bits
_UTC_ZONE = (
    "BEGIN:VTIMEZONE\nTZID:UTC\nBEGIN:STANDARD\nDTSTART:19700101T000000\n"
    "TZOFFSETFROM:+0000\nTZOFFSETTO:+0000\nEND:STANDARD\nEND:VTIMEZONE\n"
)


def plan_csv(report: Json) -> bytes:
    rows = []
    for item in report["items"]:
        job = item.get("job") or {}
        lives = {f"rul_{name}": value for name, value in (item["rul"] or {}).items()}
        rows.append(item | lives | {"job": job.get("id"), "owner": job.get("owner")})
    return _csv(_COLUMNS, rows)


def jobs_csv(jobs: list[Json]) -> bytes:
    return _csv(_JOB_COLUMNS, jobs)


def _csv(columns: tuple[str, ...], rows: list[Json]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in rows:
        cells = row.get("attributes", {}) | row
        writer.writerow([_cell(cells.get(name)) for name in columns])
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 2) if abs(value) >= 1e4 else float(f"{value:.6g}")
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(f"'{piece}" if _could_be_formula(piece) else piece for piece in value.split(";"))


def _could_be_formula(text: str) -> bool:
    return text.startswith(("\t", "\r", "\n")) or text.lstrip().lstrip('"').startswith(_FORMULA_STARTS)


def plan_calendar(report: Json) -> bytes:
    """An all-day event for each dated item. A component keeps its UID, so a new export moves its event."""
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//Wearcast//Maintenance plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", f"{report['fleet']} maintenance")
    stamp = datetime.fromisoformat(report["as_of"])
    for item in report["items"]:
        if item["date"] is None:
            continue
        event, day = icalendar.Event(), date.fromisoformat(item["date"])
        identity = json.dumps([report["fleet"], item["asset"], item["component"]])
        failed = " (failed)" if item["action"] == "replace_failed" else ""
        event.add("uid", str(uuid.uuid5(_UID_NAMESPACE, identity)))
        event.add("dtstamp", stamp)
        event.add("sequence", max(int(stamp.timestamp()) // 60 - _FIRST_MINUTE, 0))
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(days=1))
        event.add("summary", f"Replace {item['component']} on {item['asset']}{failed}")
        event.add("description", f"{item['why']} Order by {item['order_by']}.")
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    if not calendar.subcomponents:  # RFC 5545 asks for at least one, and this one shows nothing
        calendar.add_component(icalendar.Timezone.from_ical(_UTC_ZONE))
    return bytes(calendar.to_ical())
