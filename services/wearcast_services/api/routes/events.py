"""Routes that take events, and show those that were rejected."""

import asyncio

from aiohttp import web

from wearcast_services.api.authorship import describe_events
from wearcast_services.api.bodies import intake_of, whole_body
from wearcast_services.api.context import answer, page, paging, read
from wearcast_services.engine.report import iso_time
from wearcast_services.events.batch import ARROW_STREAM, Parcel
from wearcast_services.store.history.rejected import list_rejections

routes = web.RouteTableDef()


@routes.post("/v1/events")
async def post_events(request: web.Request) -> web.Response:
    intake, query = intake_of(request), request.query
    file = (query["file"], query.get("name", "")) if "file" in query else None
    async with whole_body(request) as body:
        receipt = await asyncio.wrap_future(intake.submit(Parcel(body, file)))
        if receipt.accepted:
            describe_events(request, body, {rejection.line for rejection in receipt.rejections})
    response = answer(receipt.as_json())
    response.headers["Accept-Post"] = f"application/x-ndjson, application/json, {ARROW_STREAM}"
    return response


@routes.get("/v1/rejected")
async def get_rejected(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    rows, total = await read(request, lambda connection, _: list_rejections(connection, limit, offset))
    return page(request, [row | {"received_at": iso_time(row["received_at"])} for row in rows], total)
