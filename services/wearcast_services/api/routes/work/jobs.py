"""Routes about jobs."""

import asyncio
import datetime as dt
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import msgspec
from aiohttp import web
from msgspec import UNSET, Struct, UnsetType
from sqlalchemy import ColumnElement, Connection, or_
from sqlalchemy.exc import IntegrityError

from wearcast import InputError
from wearcast_services.api.authorship import write
from wearcast_services.api.bodies import Label, Text, intake_of, small_body
from wearcast_services.api.context import NotFoundError, answer, attribute_filter, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.events.batch import Parcel
from wearcast_services.events.decoding import decode_events
from wearcast_services.events.types import Amount, LedgerEvent
from wearcast_services.planning.export import jobs_csv
from wearcast_services.runtime.work.jobs import Desk
from wearcast_services.runtime.work.orders import record_of
from wearcast_services.store import schema
from wearcast_services.store.cases import list_cases
from wearcast_services.store.fleet.queries import having_attributes
from wearcast_services.store.fleet.register import called
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.work import jobs, journal
from wearcast_services.store.work.jobs import ACCEPTED, OPEN, STATES, Action, Finding, Job
from wearcast_services.store.work.journal import ConflictError

routes = web.RouteTableDef()
_GROUPS = {"open": OPEN, "closed": STATES[len(OPEN) :], "all": STATES} | {state: (state,) for state in STATES}
_SENSOR_RULES = ("stuck_sensor", "sensor_missing")  # no new part would mend these
_MOST_YEARS = 50


class _Fields(Struct, forbid_unknown_fields=True, kw_only=True):
    state: Literal["proposed", "ordered", "scheduled", "dismissed", "done"] | UnsetType = UNSET
    owner: Label | UnsetType | None = UNSET
    date: dt.date | UnsetType | None = UNSET
    note: Text | UnsetType | None = UNSET
    work_order: Label | UnsetType | None = UNSET

    def stated(self) -> dict[str, Any]:
        if self.state == "done":
            raise InputError("a job is marked as done, with its finding, by POST /v1/jobs/{id}/done")
        if isinstance(self.date, dt.date) and abs(self.date.year - dt.date.today().year) > _MOST_YEARS:
            raise InputError(f"the `date` {self.date} is more than {_MOST_YEARS} years away")
        given = {name: getattr(self, name) for name in _Fields.__struct_fields__}
        return {name: msgspec.to_builtins(value) for name, value in given.items() if value is not UNSET}


class _New(_Fields, kw_only=True):
    asset: Label | None = None
    component: Label | None = None
    case: Label | None = None
    action: Action | None = None


class _Change(_Fields, kw_only=True):
    version: int


class _Done(Struct, forbid_unknown_fields=True):
    version: int
    finding: Finding
    found: Text | None = None
    mode: Label | None = None
    time: dt.datetime | None = None
    usage: Amount | None = None


@routes.get("/v1/jobs")
async def list_jobs(request: web.Request) -> web.Response:
    """A page; with ``format``, all the work requests as a file."""
    if (kind := request.query.get("format")) not in (None, "csv"):
        raise InputError(f"`format` must be csv, not {kind!r}")
    where, paged = _filters(request, ",".join(ACCEPTED) if kind else "open"), () if kind else paging(request)

    def query(connection: Connection, fleet: Fleet) -> tuple[list[Json], int]:
        found, total = jobs.list_jobs(connection, where, fleet.config.plan.weights, *paged)
        return jobs.reports(connection, found), total

    items, total = await read(request, query)
    if kind is None:
        return page(request, items, total)
    headers = {"Content-Disposition": 'attachment; filename="jobs.csv"'}
    return web.Response(body=jobs_csv(items), content_type="text/csv", charset="utf-8", headers=headers)


def _filters(request: web.Request, default_states: str) -> list[ColumnElement[bool]]:
    columns, query = schema.jobs.c, request.query
    names = query.get("state", default_states).split(",")
    if unknown := [name for name in names if name not in _GROUPS]:
        raise InputError(f"`state` must be among {', '.join(_GROUPS)}, not {unknown[0]!r}")
    states = {state for name in names for state in _GROUPS[name]}
    where: list[ColumnElement[bool]] = [columns.state.in_(states)]
    where += [jobs.IS_OPEN] * (states <= set(OPEN))  # the index goes by that
    where += [columns[key] == query[key] for key in ("asset", "component", "type", "case") if key in query]
    if "owner" in query:
        where.append(columns.owner == (query["owner"] or None))
    if text := query.get("search"):
        within = (
            columns[key].icontains(text, autoescape=True) for key in ("component", "note", "work_order")
        )
        where.append(or_(called(columns.asset, text), jobs.with_id(text), *within))
    return where + having_attributes(columns.asset, attribute_filter(request))


@routes.get("/v1/jobs/{job}")
async def get_job(request: web.Request) -> web.Response:
    def query(connection: Connection, _: Fleet) -> Json:
        job = _job(request, connection)
        history = journal.entries(connection, [schema.journal.c.job == job.id])
        return jobs.reports(connection, [job])[0] | {"history": list(map(journal.as_json, history))}

    return answer(await read(request, query))


@routes.post("/v1/jobs")
async def create_job(request: web.Request) -> web.Response:
    new = await small_body(request, _New)
    stated = new.stated()
    case = await read(
        request, lambda connection, _: _case(connection, new.case) if new.case else {}, new.asset
    )
    if (asset := new.asset or case.get("asset")) is None:
        raise InputError("say which `asset` the job is for")
    if case.get("asset") not in (None, asset):
        raise InputError(f"that case is about {case['asset']!r}, not {asset!r}")
    component = new.component or (case.get("asset") and case["component"]) or ""
    looks_only = not component or case.get("rule") in _SENSOR_RULES
    usual = {
        "action": new.action or ("inspect" if looks_only else "replace"),
        "state": "scheduled" if stated.get("date") else "proposed",
        "case": new.case,
        "owner": case.get("owner"),
        "note": case.get("summary"),
    }
    return await _answer(
        request, lambda desk: desk.create(_state(desk.connection, asset), component, usual | stated)
    )


@routes.post("/v1/jobs/{job}")
async def change_job(request: web.Request) -> web.Response:
    change = await small_body(request, _Change)
    return await _answer(
        request, lambda desk: desk.change(_held(request, desk, change.version), change.stated())
    )


@routes.post("/v1/jobs/{job}/done")
async def finish_job(request: web.Request) -> web.Response:
    """The job is claimed before its events are sent, so that of two people only one records the work.

    If we are stopped after that, the writer closes the job when it meets those events.
    """
    done = await small_body(request, _Done)
    if done.mode and done.finding != "failed":
        raise InputError("`mode` says how it failed, so it goes only with the finding failed")
    moment = done.time and done.time.replace(tzinfo=done.time.tzinfo or dt.UTC)
    asset = (await read(request, lambda connection, _: _job(request, connection), "")).asset
    state = await read(request, lambda connection, _: _state(connection, asset), asset)

    def claim(desk: Desk) -> tuple[Job, Job, bytes, list[LedgerEvent]]:
        job = _held(request, desk, done.version)
        if job.state not in OPEN:
            raise InputError(f"{job.id} is {job.state} already")
        claimed = job._replace(finding=done.finding, found=done.found, version=job.version + 1)
        claimed = claimed._replace(updated_at=desk.now, updated_by=desk.author)
        events = record_of(claimed, state, moment, done.usage, done.mode, desk.now)
        body = msgspec.json.Encoder().encode_lines(events)
        if rejections := decode_events(body, desk.now).rejections:
            raise InputError(rejections[0].error)
        jobs.save(desk.connection, claimed)
        return job, claimed, body, events

    before, claimed, body, events = await write(request, claim)

    def release(desk: Desk) -> None:
        if _job(request, desk.connection, lock=True) == claimed:
            jobs.save(desk.connection, before)

    def finish(desk: Desk) -> Job:
        job = _job(request, desk.connection, lock=True)
        journal.write(desk.connection, *(journal.of_event(e, desk.author, desk.now, job.id) for e in events))
        return job if job.state == "done" else desk.finish(job, desk.now if job.action == "replace" else None)

    try:
        if body and (
            refused := (await asyncio.wrap_future(intake_of(request).submit(Parcel(body)))).rejections
        ):
            raise InputError(refused[0].error)
    except Exception:
        with suppress(OSError):
            await write(request, release)
        raise
    return await _answer(request, finish)


async def _answer(request: web.Request, change: Callable[[Desk], Job]) -> web.Response:
    try:
        return answer(await write(request, lambda desk: jobs.reports(desk.connection, [change(desk)])[0]))
    except IntegrityError:  # a dismissed job was opened again just as another was made
        raise ConflictError("somebody else has just made a job for that work") from None


def _job(request: web.Request, connection: Connection, *, lock: bool = False) -> Job:
    if not (found := jobs.find(connection, jobs.with_id(request.match_info["job"]), lock=lock)):
        raise NotFoundError(f"no job has the id {request.match_info['job']!r}")
    return found[0]


def _held(request: web.Request, desk: Desk, version: int) -> Job:
    desk.require_version(job := _job(request, desk.connection, lock=True), version)
    return job


def _state(connection: Connection, asset: str) -> AssetState:
    state, _ = load_states(connection, [asset]).get(asset, (None, 0))
    if state is None or state.empty:
        raise NotFoundError(f"no asset is named {asset!r}")
    return state


def _case(connection: Connection, case_id: str) -> Json:
    found, _ = list_cases(connection, [schema.cases.c.id == case_id], 1, 0, time.time())
    if not found:
        raise NotFoundError(f"no case has the id {case_id!r}")
    return found[0]
