"""Alert cases, and what people add to them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

import msgspec
from sqlalchemy import ColumnElement, Connection, bindparam, case, func, or_, select

from wearcast_services.config.alerts import SEVERITIES, Rule, Severity
from wearcast_services.engine.alerts.cases import CaseChange, OpenCase
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.store.bulk import in_groups, upsert_rows
from wearcast_services.store.fleet.queries import count
from wearcast_services.store.fleet.register import criticality_weight, load_attributes
from wearcast_services.store.schema import case_notes, cases, components
from wearcast_services.store.work.jobs import latest_of_cases

Judgement = Literal["real_fault", "false_alarm", "expected"]
BY_VERDICT = "verdict"
"""The reason of a case that a person has closed, for as long as its rule would keep it open."""
STILL_WATCHED = cases.c.closed_at.is_(None) | (cases.c.close_reason == BY_VERDICT)
_SEEN = ("acknowledged_at", "acknowledged_by", "snoozed_until")
_JUDGED = ("closed_at", "close_reason", "verdict", "verdict_at", "verdict_by")
_THIS = cases.update().where(cases.c.id == bindparam("case"))
_WORST_FIRST = case({name: rank for rank, name in enumerate(SEVERITIES)}, value=cases.c.severity)
_LEAST_URGENCY = 1e-12  # of a case with no risk to go by, so that criticality still orders those
_URGENCY = (
    select(components.c.urgency)
    .where(components.c.urgency > _LEAST_URGENCY)
    .where(components.c.asset == cases.c.asset, components.c.component == cases.c.component)
    .scalar_subquery()
)


class CaseRow(NamedTuple):
    id: str
    asset: str | None
    component: str | None
    type: str | None
    rule: Rule
    severity: Severity
    summary: str
    closed_at: float | None
    close_reason: str | None
    acknowledged_at: float | None
    verdict: Judgement | None
    owner: str | None


def lock_cases(connection: Connection, ids: Collection[str]) -> list[CaseRow]:
    """Those that exist. Nobody else can change them until the transaction ends."""
    query = select(*(cases.c[name] for name in CaseRow._fields)).order_by(cases.c.id).with_for_update()
    return [
        CaseRow(*row)
        for group in in_groups(sorted(ids))
        for row in connection.execute(query.where(cases.c.id.in_(group)))
    ]


def apply_changes(connection: Connection, changes: Sequence[CaseChange], now: float) -> list[CaseChange]:
    """Returns those that are news. A case that a person has closed stays so, unless it gets worse."""
    ending = [each.case.id for each in changes if each.change in ("closed", "escalated")]
    judged = {
        row.id: row.closed_at for row in lock_cases(connection, ending) if row.close_reason == BY_VERDICT
    }
    revived: list[dict[str, Any]] = []
    opened = []
    updated: list[dict[str, Any]] = []
    escalated: list[dict[str, Any]] = []
    closed: list[dict[str, Any]] = []
    for change, asset, item, evidence, reason in changes:
        facts = msgspec.json.encode(evidence or {})
        if change == "opened":
            where = (item.id, asset, item.component, item.type)
            opened.append((*where, item.rule, item.severity, item.summary, facts, now, *[None] * 9))
        elif change == "updated":
            updated.append({"case": item.id, "summary": item.summary, "evidence": facts})
        elif change == "escalated":  # whoever acknowledged or snoozed it saw a milder case
            worse = {"severity": item.severity, **dict.fromkeys(_SEEN)}
            revived += [{"case": item.id, **dict.fromkeys(_JUDGED)}] * (item.id in judged)
            escalated.append({"case": item.id, "summary": item.summary, "evidence": facts, **worse})
        else:
            closed.append({"case": item.id, "closed_at": judged.get(item.id, now), "close_reason": reason})
    upsert_rows(connection, cases, opened)
    for rows in filter(None, (updated, escalated, revived, closed)):
        connection.execute(_THIS, rows)
    return [each for each in changes if not (each.change == "closed" and each.case.id in judged)]


def judged_cases(connection: Connection, assets: Sequence[str]) -> dict[str, set[str]]:
    """By asset, the cases that a person has closed and that its stored report still lists."""
    found = defaultdict(set)
    for group in in_groups(assets):
        where = (cases.c.asset.in_(group), cases.c.close_reason == BY_VERDICT)
        for asset, case_id in connection.execute(select(cases.c.asset, cases.c.id).where(*where)):
            found[asset].add(case_id)
    return found


def in_state(state: str, now: float) -> list[ColumnElement[bool]]:
    """The state is "open", "closed", "all", or "active": open, and neither acknowledged nor snoozed."""
    is_open: ColumnElement[bool] = cases.c.closed_at.is_(None)
    awake = or_(cases.c.snoozed_until.is_(None), cases.c.snoozed_until <= now)
    active = [is_open, cases.c.acknowledged_at.is_(None), awake]
    return [] if state == "all" else {"open": [is_open], "closed": [~is_open], "active": active}[state]


def list_cases(
    connection: Connection,
    where: Sequence[ColumnElement[bool]],
    limit: int,
    offset: int,
    now: float,
    weights: Mapping[str, float] | None = None,
) -> tuple[list[Json], int]:
    """A page, and how many match. Open cases come first, by severity, urgency and then the newest.

    ``weights`` multiply the urgency, by the asset's criticality.
    """
    matching = select(cases.c.id).where(*where)
    order = (
        cases.c.closed_at.desc().nulls_first(),
        _WORST_FIRST,
        (func.coalesce(_URGENCY, _LEAST_URGENCY) * criticality_weight(cases.c.asset, weights or {})).desc(),
        cases.c.opened_at.desc(),
        cases.c.id,
    )
    ids = connection.scalars(matching.order_by(*order).limit(limit).offset(offset)).all()
    notes = defaultdict(list)
    for note in connection.execute(select(case_notes).where(case_notes.c.case_id.in_(ids)).order_by("seq")):
        notes[note.case_id].append(
            {"time": iso_time(note.written_at), "author": note.author, "text": note.text}
        )
    rows = connection.execute(select(cases).where(cases.c.id.in_(ids)).order_by(*order)).all()
    described = load_attributes(connection, {row.asset for row in rows if row.asset})
    jobs = latest_of_cases(connection, ids)
    return [
        _report(row._asdict(), notes[row.id], now)
        | {"attributes": described.get(row.asset, {}), "job": jobs.get(row.id)}
        for row in rows
    ], count(connection, matching)


def type_cases(
    connection: Connection, type_name: str, now: float
) -> tuple[dict[Rule, OpenCase], int, set[Rule]]:
    """The type's own open cases, how many it has ever had, and the rules that its components cover.

    A component covers a rule while its case is open, and for a month after a replacement closed it.
    """
    own = connection.execute(select(cases).where(cases.c.asset.is_(None), cases.c.type == type_name)).all()
    acted_on = (cases.c.close_reason == "replaced") & (cases.c.closed_at > now - 30 * 86_400)
    on_components = (
        STILL_WATCHED | acted_on,
        cases.c.asset.is_not(None),
        cases.c.type == type_name,
    )
    return (
        {
            r.rule: OpenCase(r.id, None, r.type, r.rule, r.severity, r.summary)
            for r in own
            if r.closed_at is None or r.close_reason == BY_VERDICT
        },
        len(own),
        set(connection.scalars(select(cases.c.rule).where(*on_components).distinct())),
    )


def open_counts(connection: Connection, *where: ColumnElement[bool]) -> dict[tuple[str, str], int]:
    """By rule and severity."""
    keys = (cases.c.rule, cases.c.severity)
    query = select(*keys, func.count()).where(cases.c.closed_at.is_(None), *where).group_by(*keys)
    return {(rule, severity): total for rule, severity, total in connection.execute(query)}


def rule_counts(connection: Connection, where: Sequence[ColumnElement[bool]]) -> list[Json]:
    """For each rule that has had a case: how many, how many are open, and how many got each verdict."""
    counts = [func.count().label("cases"), func.count().filter(cases.c.closed_at.is_(None)).label("open")]
    counts += [func.count().filter(cases.c.verdict == name).label(name) for name in get_args(Judgement)]
    query = select(cases.c.rule, *counts).where(*where).group_by(cases.c.rule).order_by(cases.c.rule)
    return [row._asdict() for row in connection.execute(query)]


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
    more = {"state": state, "can_reopen": row["close_reason"] == BY_VERDICT, "notes": notes}
    return row | times | more | {"evidence": msgspec.json.decode(row["evidence"])}
