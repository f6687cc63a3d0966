"""Routes about alert cases."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
from aiohttp import web
from sqlalchemy import Connection, or_

from wearcast import InputError
from wearcast._settings import Name
from wearcast.io import limits
from wearcast_services.api.bodies import intake_of, small_body
from wearcast_services.api.context import SERVICE, NotFoundError, answer, attribute_filter, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.diagnosis import labels_of, withdrawn_labels
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import Parcel
from wearcast_services.events.types import Event
from wearcast_services.store.cases import add_note, amend, in_state, list_cases
from wearcast_services.store.fleet.queries import having_attributes
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.schema import cases

routes = web.RouteTableDef()
_STATES = ("open", "active", "closed", "all")


class _Snooze(msgspec.Struct, forbid_unknown_fields=True):
    hours: Annotated[float, msgspec.Meta(ge=0, le=24 * 366)]


class _Note(msgspec.Struct, forbid_unknown_fields=True):
    text: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.NOTE_LENGTH)]
    author: Name | None = None


class _Verdict(msgspec.Struct, forbid_unknown_fields=True):
    verdict: Literal["real_fault", "false_alarm", "expected"]
    state: Name | None = None
    component: Name | None = None


@routes.get("/v1/alerts")
async def list_alerts(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    now, state = time.time(), request.query.get("state", "open")
    if state not in _STATES:
        raise InputError(f"`state` must be one of {', '.join(_STATES)}, not {state!r}")
    where = in_state(state, now)
    where += [
        cases.c[key] == request.query[key]
        for key in ("id", "asset", "type", "rule", "severity", "verdict")
        if key in request.query
    ]
    where += having_attributes(cases.c.asset, attribute_filter(request))
    if text := request.query.get("search"):
        where.append(
            or_(*(cases.c[key].icontains(text, autoescape=True) for key in ("asset", "component", "summary")))
        )
    return page(request, *await read(request, lambda c, _: list_cases(c, where, limit, offset, now)))


@routes.get("/v1/alerts/{id}")
async def get_alert(request: web.Request) -> web.Response:
    return answer(await read(request, lambda connection, _: _case(connection, request.match_info["id"])))


@routes.post("/v1/alerts/{id}/acknowledge")
async def acknowledge(request: web.Request) -> web.Response:
    return await _change(request, lambda connection, id_: amend(connection, id_, acknowledged_at=time.time()))


@routes.post("/v1/alerts/{id}/snooze")
async def snooze(request: web.Request) -> web.Response:
    until = time.time() + 3600 * (await small_body(request, _Snooze)).hours
    return await _change(request, lambda connection, id_: amend(connection, id_, snoozed_until=until))


@routes.post("/v1/alerts/{id}/notes")
async def annotate(request: web.Request) -> web.Response:
    note = await small_body(request, _Note)
    if "\0" in note.text + (note.author or ""):
        raise InputError("a note may not contain a NUL character")
    return await _change(request, lambda c, id_: add_note(c, id_, note.text, note.author, time.time()))


@routes.post("/v1/alerts/{id}/verdict")
async def give_verdict(request: web.Request) -> web.Response:
    """It also acknowledges the case. Labels that an earlier verdict gave are taken back."""
    given, now = await small_body(request, _Verdict), time.time()
    if given.state and given.verdict != "real_fault":
        raise InputError("`state` names a fault, so it goes only with the verdict real_fault")

    def events(connection: Connection, fleet: Fleet) -> list[Event]:
        case = _case(connection, request.match_info["id"])
        state, _ = load_states(connection, [case["asset"] or ""]).get(case["asset"], (None, 0))
        labelled = labels_of(case, state, fleet, given.state, given.component, now) if state else []
        if given.state and not labelled:
            raise InputError("only an `abnormal` case can be given a `state`")
        return [*(withdrawn_labels(case, state) if state else ()), *labelled]

    if sent := await read(request, events):
        parcel = Parcel(msgspec.json.Encoder().encode_lines(sent))
        if (receipt := await asyncio.wrap_future(intake_of(request).submit(parcel))).rejections:
            raise InputError(receipt.rejections[0].error)
    return await _change(
        request, lambda c, id_: amend(c, id_, verdict=given.verdict, verdict_at=now, acknowledged_at=now)
    )


async def _change(request: web.Request, change: Callable[[Connection, str], None]) -> web.Response:
    def run() -> Json:
        with request.app[SERVICE].store.write() as connection:
            change(connection, request.match_info["id"])
            return _case(connection, request.match_info["id"])

    return answer(await asyncio.to_thread(run))


def _case(connection: Connection, case_id: str) -> Json:
    found, _ = list_cases(connection, [cases.c.id == case_id], 1, 0, time.time())
    if not found:
        raise NotFoundError(f"no case has the id {case_id!r}")
    return found[0]
