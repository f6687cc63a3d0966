"""Routes about alert cases."""

import asyncio
import time
from collections.abc import Callable, Collection
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import UNSET, Meta, Struct, UnsetType
from sqlalchemy import ColumnElement, Connection, or_

from wearcast import InputError
from wearcast.io import limits
from wearcast.reliability import Reliability
from wearcast_services.api.authorship import write
from wearcast_services.api.bodies import Label, Text, intake_of, small_body
from wearcast_services.api.context import NotFoundError, answer, attribute_filter, page, paging, read
from wearcast_services.api.guard import caller
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.diagnosis import labels_of, withdrawn_labels
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import Parcel
from wearcast_services.events.types import Event
from wearcast_services.runtime.work.jobs import Desk
from wearcast_services.runtime.work.triage import Triage
from wearcast_services.store.cases import CaseRow, Judgement, in_state, list_cases, lock_cases, rule_counts
from wearcast_services.store.fleet.queries import having_attributes
from wearcast_services.store.fleet.register import called
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.schema import cases

routes = web.RouteTableDef()
_STATES = ("open", "active", "closed", "all")
_Hours = Annotated[float, Meta(ge=0, le=24 * 366)]
_Step = Callable[[Triage, CaseRow], None]


class _Snooze(Struct, forbid_unknown_fields=True):
    hours: _Hours


class _Note(Struct, forbid_unknown_fields=True):
    text: Text
    author: Label | None = None


class _Assignment(Struct, forbid_unknown_fields=True):
    owner: Label | None


class _Verdict(Struct, forbid_unknown_fields=True):
    verdict: Judgement
    note: Text | None = None
    state: Label | None = None
    component: Label | None = None


class _Bulk(Struct, forbid_unknown_fields=True):
    ids: Annotated[list[Label], Meta(min_length=1, max_length=limits.PAGE_SIZE)]
    acknowledge: bool = False
    snooze_hours: _Hours | None = None
    owner: Label | UnsetType | None = UNSET
    note: Text | None = None
    verdict: Judgement | None = None

    def apply(self, triage: Triage, case: CaseRow) -> None:
        if self.acknowledge:
            triage.acknowledge(case)
        if self.snooze_hours is not None:
            triage.snooze(case, self.snooze_hours)
        if self.owner is not UNSET:
            triage.assign(case, self.owner)
        if self.note:
            triage.note(case, self.note)
        if self.verdict:
            triage.judge(case, self.verdict)


def _filters(request: web.Request) -> list[ColumnElement[bool]]:
    where = [
        cases.c[key] == request.query[key]
        for key in ("id", "asset", "type", "rule", "severity", "verdict")
        if key in request.query
    ]
    return where + having_attributes(cases.c.asset, attribute_filter(request))


@routes.get("/v1/alerts")
async def list_alerts(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    now, state = time.time(), request.query.get("state", "open")
    if state not in _STATES:
        raise InputError(f"`state` must be one of {', '.join(_STATES)}, not {state!r}")
    where = in_state(state, now) + _filters(request)
    if "owner" in request.query or request.query.get("unassigned") == "true":
        where.append(cases.c.owner == (request.query.get("owner") or None))
    if text := request.query.get("search"):
        within = (cases.c[key].icontains(text, autoescape=True) for key in ("component", "summary"))
        where.append(or_(called(cases.c.asset, text), *within))
    found = await read(
        request, lambda c, fleet: list_cases(c, where, limit, offset, now, fleet.config.plan.weights)
    )
    return page(request, *found)


@routes.get("/v1/alert-rules")
async def list_rules(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    rules = await read(request, lambda connection, _: rule_counts(connection, _filters(request)))
    for rule in rules:
        true, untrue = rule["real_fault"], rule["false_alarm"] + rule["expected"]
        rule["true_share"] = Reliability().update(true + untrue, untrue).summary() if true + untrue else None
    return page(request, rules[offset : offset + limit], len(rules))


@routes.post("/v1/alerts")
async def change_many(request: web.Request) -> web.Response:
    bulk = await small_body(request, _Bulk)
    if bulk == _Bulk(bulk.ids):
        raise InputError("say what to do: `acknowledge`, `snooze_hours`, `owner`, `note` or `verdict`")
    ids = set(bulk.ids)
    if bulk.verdict:
        await _relabel(request, ids, _Verdict(bulk.verdict))
    await write(request, lambda desk: _apply(desk.triage, ids, bulk.apply))
    return answer({"changed": len(ids)})


@routes.get("/v1/alerts/{id}")
async def get_alert(request: web.Request) -> web.Response:
    return answer(await read(request, lambda connection, _: _case(connection, request.match_info["id"])))


@routes.post("/v1/alerts/{id}/acknowledge")
async def acknowledge(request: web.Request) -> web.Response:
    return await _change(request, Triage.acknowledge)


@routes.post("/v1/alerts/{id}/snooze")
async def snooze(request: web.Request) -> web.Response:
    hours = (await small_body(request, _Snooze)).hours
    return await _change(request, lambda triage, case: triage.snooze(case, hours))


@routes.post("/v1/alerts/{id}/assign")
async def assign(request: web.Request) -> web.Response:
    owner = (await small_body(request, _Assignment)).owner
    return await _change(request, lambda triage, case: triage.assign(case, owner))


@routes.post("/v1/alerts/{id}/notes")
async def annotate(request: web.Request) -> web.Response:
    """Those who share a token may sign a note. A named token signs for itself."""
    note = await small_body(request, _Note)
    signed = None if caller(request).named else note.author
    return await _change(request, lambda triage, case: triage.note(case, note.text, signed))


@routes.post("/v1/alerts/{id}/verdict")
async def give_verdict(request: web.Request) -> web.Response:
    given, ids = await small_body(request, _Verdict), [request.match_info["id"]]
    if given.state and given.verdict != "real_fault":
        raise InputError("`state` names a fault, so it goes only with the verdict real_fault")
    await _relabel(request, ids, given)
    return await _change(request, _Bulk(ids, note=given.note, verdict=given.verdict).apply)


@routes.post("/v1/alerts/{id}/reopen")
async def reopen(request: web.Request) -> web.Response:
    case = await read(request, lambda connection, _: _case(connection, request.match_info["id"]))
    if case["can_reopen"]:
        await _relabel(request, [case["id"]], None)
    return await _change(request, Triage.reopen)


async def _relabel(request: web.Request, ids: Collection[str], given: _Verdict | None) -> None:
    """Labels that an earlier verdict gave to readings are taken back, and a named fault gives new ones."""
    (fault, component), now = (given.state, given.component) if given else (None, None), time.time()

    def events(connection: Connection, fleet: Fleet) -> list[Event]:
        found, _ = list_cases(connection, [cases.c.id.in_(ids)], len(ids), 0, now)
        _require_all(ids, [case["id"] for case in found])
        sent: list[Event] = []
        for case in (case for case in found if fault or case["verdict"] == "real_fault"):
            state, _ = load_states(connection, [case["asset"] or ""]).get(case["asset"], (None, 0))
            labelled = labels_of(case, state, fleet, fault, component, now) if state else []
            if fault and not labelled:
                raise InputError("only an `abnormal` case can be given a `state`")
            sent += [*(withdrawn_labels(case, state) if state else ()), *labelled]
        return sent

    if sent := await read(request, events):
        parcel = Parcel(msgspec.json.Encoder().encode_lines(sent))
        if (receipt := await asyncio.wrap_future(intake_of(request).submit(parcel))).rejections:
            raise InputError(receipt.rejections[0].error)


async def _change(request: web.Request, step: _Step) -> web.Response:
    def run(desk: Desk) -> Json:
        _apply(desk.triage, [request.match_info["id"]], step)
        return _case(desk.connection, request.match_info["id"])

    return answer(await write(request, run))


def _apply(triage: Triage, ids: Collection[str], step: _Step) -> None:
    found = lock_cases(triage.connection, ids)
    _require_all(ids, [case.id for case in found])
    for case in found:
        step(triage, case)


def _require_all(ids: Collection[str], found: Collection[str]) -> None:
    if missing := set(ids) - set(found):
        raise NotFoundError(f"no case has the id {min(missing)!r}")


def _case(connection: Connection, case_id: str) -> Json:
    found, _ = list_cases(connection, [cases.c.id == case_id], 1, 0, time.time())
    _require_all([case_id], [case["id"] for case in found])
    return found[0]
