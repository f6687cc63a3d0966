"""One case for a source that is down, in place of one for each of its silent assets."""

import time

import msgspec
from sqlalchemy import Connection, select

from wearcast_services.engine.alerts.cases import CaseChange, OpenCase, case_id
from wearcast_services.engine.fleet import UNHEARD, Fleet
from wearcast_services.engine.report import iso_time
from wearcast_services.runtime.learning.registry import FLEET
from wearcast_services.runtime.notify.announcements import announce
from wearcast_services.store import versions
from wearcast_services.store.cases import STILL_WATCHED
from wearcast_services.store.database import Store
from wearcast_services.store.schema import cases
from wearcast_services.store.shards import EMBEDDED, written_by_workers
from wearcast_services.store.sources import SourceStatus, load_statuses

_STILL_DOWN = 1e11  # in seconds since 1970: later than any real time


class OutageReview:
    """A job. The time for which the service itself was away doesn't count against a source."""

    def __init__(self) -> None:
        self._started = time.time()

    def __call__(self, store: Store, fleet: Fleet) -> None:
        now = time.time()
        with store.read() as connection:
            statuses = load_statuses(connection)
            down = {
                name: now - max(since, self._started)
                for name, status in statuses.items()
                if (since := status.down_since(now)) is not None
            }
            changes = _changes(connection, statuses, down, fleet, now)
            unheard = _unheard(connection, statuses, down, fleet, now)
        if changes or unheard != fleet.unheard:
            with store.write() as connection:
                announce(connection, changes, fleet.config, now, EMBEDDED, written_by_workers(connection))
                if unheard != fleet.unheard:
                    body = msgspec.json.encode(unheard)
                    versions.publish(connection, FLEET, UNHEARD, body, origin="", note="", now=now)


def _changes(
    connection: Connection,
    statuses: dict[str, SourceStatus],
    down: dict[str, float],
    fleet: Fleet,
    now: float,
) -> list[CaseChange]:
    alerts, changes = fleet.config.alerts, []
    watched = {} if "source_down" in alerts.disabled else statuses
    rows = connection.execute(select(cases).where(STILL_WATCHED, cases.c.rule == "source_down"))
    opened = {r.component: OpenCase(r.id, r.component, None, r.rule, r.severity, r.summary) for r in rows}
    for name, case in opened.items():
        if name not in watched or name not in down:
            reason = "recovered" if name in watched else "no longer checked"
            changes.append(CaseChange("closed", None, case, reason=reason))
    for name, status in watched.items():
        if name not in opened and down.get(name, -1) >= status.down_seconds:
            problem = "its process has stopped reporting" if status.connected else status.problem
            count = len(status.assets)
            summary = f"The source is down: {problem or 'it has yet to connect'}."
            summary += f" It feeds {count:,} asset{'s' * (count != 1)}." * bool(count)
            identity, severity = (
                case_id("source", name, status.down_since(now)),
                alerts.severity_of("source_down"),
            )
            evidence = {"source": name, "assets": count, "last_heard": iso_time(status.last_message_at)}
            case = OpenCase(identity, name, None, "source_down", severity, summary)
            changes.append(CaseChange("opened", None, case, evidence))
    return changes


def _unheard(
    connection: Connection,
    statuses: dict[str, SourceStatus],
    down: dict[str, float],
    fleet: Fleet,
    now: float,
) -> dict[str, float]:
    """By asset, when its source came back. Its silence counts only from then."""
    alerts, excused = fleet.config.alerts, set[str]()
    soonest = alerts.silent_hours * 1800 if alerts.silent_hours else _STILL_DOWN
    for name, seconds in down.items() if "source_down" not in alerts.disabled else ():
        assets = statuses[name].assets
        already = any(fleet.unheard.get(asset) == _STILL_DOWN for asset in assets)
        if already or seconds >= min(statuses[name].down_seconds, soonest):
            excused |= assets
    if excused:  # those that fell silent by themselves still are
        silent = select(cases.c.asset).where(cases.c.closed_at.is_(None), cases.c.rule == "silent_asset")
        excused -= set(connection.scalars(silent))
    back = {asset: now if at == _STILL_DOWN else at for asset, at in fleet.unheard.items()}
    return back | dict.fromkeys(excused, _STILL_DOWN)
