"""Routes about the stock of spare parts."""

import asyncio
import tempfile
from pathlib import Path, PurePosixPath
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct
from sqlalchemy import Connection

from wearcast import InputError
from wearcast_services.api.authorship import write
from wearcast_services.api.bodies import small_body, whole_body
from wearcast_services.api.context import NotFoundError, answer, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.planning.stock import (
    MOST_PARTS,
    Counts,
    known_types,
    list_stock,
    read_counts,
    set_counts,
)
from wearcast_services.runtime.work.jobs import Desk
from wearcast_services.store.work import stock
from wearcast_services.store.work.journal import ConflictError

routes = web.RouteTableDef()
_Held = Annotated[int, Meta(ge=0, le=MOST_PARTS)]
_Moved = Annotated[int, Meta(ge=1, le=MOST_PARTS)]


class _Change(Struct, forbid_unknown_fields=True):
    on_hand: _Held | None = None
    on_order: _Held | None = None
    order: _Moved | None = None
    receive: _Moved | None = None
    version: int | None = None


@routes.get("/v1/stock")
async def get_stock(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    items = await read(request, list_stock)
    return page(request, items[offset : offset + limit], len(items))


@routes.post("/v1/stock")
async def post_file(request: web.Request) -> web.Response:
    name = PurePosixPath(request.query.get("name", "")).name or "upload"

    def parse(body: bytes) -> dict[str, Counts]:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "upload")).write_bytes(body)
            return read_counts(path, name)

    async with whole_body(request) as body:
        counts = await asyncio.to_thread(parse, body)
    await read(request, lambda *_: None)  # so that types which were just sent are known
    return answer(await write(request, lambda d: set_counts(d.connection, d.fleet, counts, d.author, d.now)))


@routes.post("/v1/stock/{type:[^/]+}")
async def change_stock(request: web.Request) -> web.Response:
    change, name = await small_body(request, _Change), request.match_info["type"]
    counts = Counts(change.on_hand, change.on_order)
    if sum(map(bool, (counts != Counts(), change.order, change.receive))) != 1:
        raise InputError("give either a count (`on_hand`, `on_order` or both), or `order`, or `receive`")

    def require_type(connection: Connection, fleet: Fleet) -> None:
        if name not in fleet.types and name not in known_types(connection, fleet):
            raise NotFoundError(f"no component type is named {name!r}")

    def run(desk: Desk) -> Json:
        held = stock.lock(desk.connection, name)
        if change.version not in (None, held.version):
            raise ConflictError(
                f"{held.updated_by or 'somebody'} changed the stock of {name} meanwhile; look at it again",
                held.as_json(),
            )
        if change.order:
            held, why = held._replace(on_order=held.on_order + change.order), f"{change.order:,} ordered"
        elif come := change.receive:
            held = held._replace(on_hand=held.on_hand + come, on_order=max(held.on_order - come, 0))
            why = f"{come:,} received"
        else:
            held, why = counts.applied(held, desk.now), "counted"
        return stock.save(desk.connection, held, why, desk.author, desk.now).as_json()

    await read(request, require_type)
    return answer(await write(request, run))
