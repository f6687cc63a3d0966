"""The route of the maintenance plan."""

from collections.abc import Callable
from datetime import date

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast_services.api.context import SERVICE, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.planning.export import plan_calendar, plan_csv
from wearcast_services.planning.request import parse_request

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
    wanted = parse_request(request.query) if kind else parse_request(request.query, *paging(request))
    encode, content_type = _FORMATS[kind or "json"]
    cache = request.app[SERVICE].plans

    def query(connection: Connection, fleet: Fleet) -> bytes:
        return encode(cache.plan(connection, fleet, wanted.terms, date.today()).report(wanted))

    headers = {"Content-Disposition": f'attachment; filename="plan.{kind}"'} if kind else {}
    body = await read(request, query)
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)
