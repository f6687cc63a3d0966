"""Alert cases, and what people add to them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, bindparam, case, func, or_, select

from wearcast_services.config.alerts import SEVERITIES, Rule
from wearcast_services.engine.alerts.cases import CaseChange, OpenCase
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.store.bulk import upsert_rows
from wearcast_services.store.fleet.queries import count
from wearcast_services.store.schema import case_notes, cases, components

_THIS = cases.update().where(cases.c.id == bindparam("case"))
_WORST_FIRST = case({name: rank for rank, name in enumerate(SEVERITIES)}, value=cases.c.severity)
_URGENCY = (
    select(components.c.urgency)
    .where(components.c.asset == cases.c.asset, components.c.component == cases.c.component)
    .scalar_subquery()
)


def apply_changes(connection: Connection, changes: Sequence[CaseChange], now: float) -> None:
    opened = []
    updated: list[dict[str, Any]] = []
    escalated: list[dict[str, Any]] = []
    closed: list[dict[str, Any]] = []
    for change, asset, item, evidence, reason in changes:
        facts = msgspec.json.encode(evidence or {})
        if change == "opened":
            where = (item.id, asset, item.component, item.type)
            opened.append((*where, item.rule, item.severity, item.summary, facts, now, *[None] * 6))
        elif change == "updated":
            updated.append({"case": item.id, "summary": item.summary, "evidence": facts})
        elif change == "escalated":  # whoever acknowledged or snoozed it saw a milder case
            worse = {"severity": item.severity, "acknowledged_at": None, "snoozed_until": None}
            escalated.append({"case": item.id, "summary": item.summary, "evidence": facts, **worse})
        else:
            closed.append({"case": item.id, "closed_at": now, "close_reason": reason})
    upsert_rows(connection, cases, opened)
    for rows in filter(None, (updated, escalated, closed)):
        connection.execute(_THIS, rows)


def in_state(state: str, now: float) -> list[ColumnElement[bool]]:
    """The state is "open", "closed", "all", or "active": open, and neither acknowledged nor snoozed."""
    is_open: ColumnElement[bool] = cases.c.closed_at.is_(None)
    awake = or_(cases.c.snoozed_until.is_(None), cases.c.snoozed_until <= now)
    active = [is_open, cases.c.acknowledged_at.is_(None), awake]
    return [] if state == "all" else {"open": [is_open], "closed": [~is_open], "active": active}[state]


def list_cases(
    connection: Connection, where: Sequence[ColumnElement[bool]], limit: int, offset: int, now: float
) -> tuple[list[Json], int]:
    """A page, and how many match. Open cases come first, by severity, urgency and then the newest."""
    matching = select(cases.c.id).where(*where)
    order = (
        cases.c.closed_at.desc().nulls_first(),
        _WORST_FIRST,
        _URGENCY.desc().nulls_last(),
        cases.c.opened_at.desc(),
        cases.c.id,
    )
    ids = connection.scalars(matching.order_by(*order).limit(limit).offset(offset)).all()
    notes = defaultdict(list)
    for note in connection.execute(select(case_notes).where(case_notes.c.case_id.in_(ids)).order_by("seq")):
        notes[note.case_id].append(
            {"time": iso_time(note.written_at), "author": note.author, "text": note.text}
        )
    rows = connection.execute(select(cases).where(cases.c.id.in_(ids)).order_by(*order))
    return [_report(row._asdict(), notes[row.id], now) for row in rows], count(connection, matching)


def type_cases(
    connection: Connection, type_name: str, now: float
) -> tuple[dict[Rule, OpenCase], int, set[Rule]]:
    """The type's own open cases, how many it has ever had, and the rules that its components cover.

    A component covers a rule while its case is open, and for a month after a replacement closed it.
    """
    own = connection.execute(select(cases).where(cases.c.asset.is_(None), cases.c.type == type_name)).all()
    acted_on = (cases.c.close_reason == "replaced") & (cases.c.closed_at > now - 30 * 86_400)
    on_components = (
        cases.c.closed_at.is_(None) | acted_on,
        cases.c.asset.is_not(None),
        cases.c.type == type_name,
    )
    return (
        {
            r.rule: OpenCase(r.id, None, r.type, r.rule, r.severity, r.summary)
            for r in own
            if r.closed_at is None
        },
        len(own),
        set(connection.scalars(select(cases.c.rule).where(*on_components).distinct())),
    )


def open_counts(connection: Connection) -> dict[tuple[str, str], int]:
    """By rule and severity."""
    keys = (cases.c.rule, cases.c.severity)
    rows = connection.execute(select(*keys, func.count()).where(cases.c.closed_at.is_(None)).group_by(*keys))
    return {(rule, severity): total for rule, severity, total in rows}


def amend(connection: Connection, case_id: str, **columns: float | str | None) -> None:
    connection.execute(_THIS, {"case": case_id, **columns})


def add_note(connection: Connection, case_id: str, text: str, author: str | None, now: float) -> None:
    connection.execute(case_notes.insert().values(case_id=case_id, written_at=now, author=author, text=text))


def _report(row: dict[str, Any], notes: list[Json], now: float) -> Json:
    snoozed = row["closed_at"] is None and (row["snoozed_until"] or 0) > now
    row["snoozed_until"] = row["snoozed_until"] if snoozed else None
    times = {
        key: iso_time(row[key])
        for key in ("opened_at", "closed_at", "acknowledged_at", "snoozed_until", "verdict_at")
    }
    state = "open" if row["closed_at"] is None else "closed"
    return row | times | {"state": state, "evidence": msgspec.json.decode(row["evidence"]), "notes": notes}
