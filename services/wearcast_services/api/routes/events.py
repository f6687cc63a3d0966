"""Routes that take events, and show those that were rejected."""

import asyncio

from aiohttp import web

from wearcast_services.api.bodies import intake_of, whole_body
from wearcast_services.api.context import answer, page, paging, read
from wearcast_services.engine.report import iso_time
from wearcast_services.store.history.rejected import list_rejections

routes = web.RouteTableDef()


@routes.post("/v1/events")
async def post_events(request: web.Request) -> web.Response:
    intake = intake_of(request)
    async with whole_body(request) as body:
        receipt = await asyncio.wrap_future(intake.submit(body))
    return answer(receipt.as_json())


@routes.get("/v1/rejected")
async def get_rejected(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    rows, total = await read(request, lambda connection, _: list_rejections(connection, limit, offset))
    return page(request, [row | {"received_at": iso_time(row["received_at"])} for row in rows], total)
