"""Routes that take events, and show those that were rejected."""

import asyncio

from aiohttp import web

from wearcast_services import limits
from wearcast_services.api.context import SERVICE, answer, page, paging, read
from wearcast_services.engine.subject import iso_time
from wearcast_services.store.rejected import list_rejections

routes = web.RouteTableDef()


@routes.post("/v1/events")
async def post_events(request: web.Request) -> web.Response:
    service = request.app[SERVICE]
    if service.intake is None:
        raise web.HTTPConflict(
            text="Kafka workers write this store; start `serve` with --kafka to post events"
        )
    if (request.content_length or 0) > limits.BODY_BYTES:
        raise web.HTTPRequestEntityTooLarge(limits.BODY_BYTES, request.content_length or 0)
    chunks: list[bytes] = []
    size = 0
    try:
        async for chunk in request.content.iter_any():
            size += len(chunk)
            service.queued_bytes += len(chunk)
            if size > limits.BODY_BYTES:
                raise web.HTTPRequestEntityTooLarge(limits.BODY_BYTES, size)
            if service.queued_bytes > limits.QUEUED_BYTES:
                raise web.HTTPTooManyRequests(
                    text="too many events are waiting", headers={"Retry-After": "2"}
                )
            chunks.append(chunk)
        receipt = await asyncio.wrap_future(service.intake.submit(b"".join(chunks)))
    finally:
        service.queued_bytes -= size
    rejected = [{"line": item.line, "error": item.error} for item in receipt.rejections]
    return answer({"accepted": receipt.accepted, "duplicates": receipt.duplicates, "rejected": rejected})


@routes.get("/v1/rejected")
async def get_rejected(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    rows, total = await read(request, lambda connection, _: list_rejections(connection, limit, offset))
    return page(request, [row | {"received_at": iso_time(row["received_at"])} for row in rows], total)
