"""Routes about assets and their components."""

from typing import Any

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast_services.api.context import NotFoundError, answer, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.runtime.reports import ranked_components
from wearcast_services.store.fleet import rank_assets
from wearcast_services.store.states import load_reports

routes = web.RouteTableDef()


@routes.get("/v1/assets")
async def list_assets(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    search, type_name = request.query.get("search", ""), request.query.get("type", "")

    def query(connection: Connection, _: Fleet) -> tuple[list[Any], int]:
        retired = request.query.get("retired") == "true"
        names, total = rank_assets(connection, limit, offset, search, type_name, retired)
        reports = load_reports(connection, names)
        return [msgspec.Raw(reports[name]) for name in names if name in reports], total

    return page(request, *await read(request, query))


@routes.get("/v1/components")
async def list_components(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    search, type_name = request.query.get("search", ""), request.query.get("type", "")
    found = await read(request, lambda c, _: ranked_components(c, limit, offset, search, type_name))
    return page(request, *found)


@routes.get("/v1/assets/{asset:[^/]+}")
async def get_asset(request: web.Request) -> web.Response:
    asset = request.match_info["asset"]
    reports = await read(request, lambda connection, _: load_reports(connection, [asset]), asset)
    if asset not in reports:
        raise NotFoundError(f"no asset is named {asset!r}")
    return answer(msgspec.Raw(reports[asset]))
