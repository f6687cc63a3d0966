"""The routes of the maintenance plan."""

import asyncio
from collections.abc import Callable
from datetime import date

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast_services.api.authorship import write
from wearcast_services.api.bodies import small_body
from wearcast_services.api.context import SERVICE, answer, attribute_filter, paging, read
from wearcast_services.config.saved import SAVED, merged, with_saved
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.planning.export import plan_calendar, plan_csv
from wearcast_services.planning.request import parse_request
from wearcast_services.planning.stock import known_types
from wearcast_services.runtime.learning.registry import FLEET
from wearcast_services.runtime.work.jobs import Desk
from wearcast_services.store import versions
from wearcast_services.store.work import journal
from wearcast_services.store.work.journal import ConflictError

routes = web.RouteTableDef()

_FORMATS: dict[str, tuple[Callable[[Json], bytes], str]] = {
    "json": (msgspec.json.encode, "application/json"),
    "csv": (plan_csv, "text/csv"),
    "ics": (plan_calendar, "text/calendar"),
}


@routes.get("/v1/plan")
async def get_plan(request: web.Request) -> web.Response:
    """A page of the plan; with ``format``, all of it as a file."""
    kind = request.query.get("format")
    if kind is not None and kind not in _FORMATS:
        raise InputError(f"`format` must be one of {', '.join(_FORMATS)}, not {kind!r}")
    limit, offset = (None, 0) if kind else paging(request)
    wanted = parse_request(request.query, limit, offset, attribute_filter(request))
    encode, content_type = _FORMATS[kind or "json"]
    cache = request.app[SERVICE].plans

    def query(connection: Connection, fleet: Fleet) -> bytes:
        return encode(cache.plan(connection, fleet, wanted.terms, date.today()).report(connection, wanted))

    headers = {"Content-Disposition": f'attachment; filename="plan.{kind}"'} if kind else {}
    body = await read(request, query)
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)


@routes.get("/v1/plan/settings")
async def get_settings(request: web.Request) -> web.Response:
    return answer(await read(request, lambda connection, _: _saved(connection), ""))


@routes.post("/v1/plan/settings")
async def save_settings(request: web.Request) -> web.Response:
    """They go into the model registry, so the alert rules and every worker take up the same costs."""
    changes = await small_body(request, Json)
    version = changes.pop("version", None)

    def run(desk: Desk) -> Json:
        before = _saved(desk.connection)
        stale = ConflictError(
            "somebody else has saved the plan's settings meanwhile; look at them again", before
        )
        if version not in (None, before["version"]):
            raise stale
        if (saved := merged(before["saved"], changes)) == before["saved"]:
            return before
        with_saved(desk.fleet.config, saved)
        priced = set(saved.get("costs", ())) - set(before["saved"].get("costs", ()))
        if unknown := priced - set(known_types(desk.connection, desk.fleet)):
            raise InputError(f"no component type is named {min(unknown)!r}")
        body, author = msgspec.json.encode(saved), desk.author or ""
        if (
            versions.publish(desk.connection, FLEET, SAVED, body, origin="", note=author, now=desk.now)
            != before["version"] + 1
        ):
            raise stale
        text = f"Saved the plan's settings: {msgspec.json.encode(changes).decode()}"
        journal.write(desk.connection, journal.Entry(desk.now, desk.author, "settings", text))
        return _saved(desk.connection)

    saved = await write(request, run)
    await asyncio.to_thread(request.app[SERVICE].registry.refresh)
    return answer(saved)


def _saved(connection: Connection) -> Json:
    latest = next(iter(versions.entries(connection, FLEET, SAVED)), None)
    return {
        "version": latest.version if latest else 0,
        "saved_by": latest and (latest.note or None),
        "saved_at": latest and iso_time(latest.created_at),
        "saved": msgspec.json.decode(versions.latest_body(connection, FLEET, SAVED) or b"{}"),
    }
