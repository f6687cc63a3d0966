"""Routes about component types."""

from aiohttp import web

from wearcast_services.api.context import NotFoundError, answer, page, paging, read
from wearcast_services.runtime.reports import type_reports

routes = web.RouteTableDef()


@routes.get("/v1/component-types")
async def list_types(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    reports = list((await read(request, type_reports)).values())
    return page(request, reports[offset : offset + limit], len(reports))


@routes.get("/v1/component-types/{type:[^/]+}")
async def get_type(request: web.Request) -> web.Response:
    name, reports = request.match_info["type"], await read(request, type_reports)
    if name not in reports:
        raise NotFoundError(f"no component type is named {name!r}")
    return answer(reports[name])
