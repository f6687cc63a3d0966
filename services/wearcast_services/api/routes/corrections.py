"""Routes that show what is wrong with the data, and put it right."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast._settings import Name
from wearcast_services.api.authorship import describe_change
from wearcast_services.api.bodies import small_body
from wearcast_services.api.context import SERVICE, NotFoundError, answer, bounds, page, paging, read
from wearcast_services.api.guard import needs
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import origin_of
from wearcast_services.events.decoding import has_controls
from wearcast_services.events.samples import key_at
from wearcast_services.runtime.writer.corrections import Corrector, Span, UnknownError
from wearcast_services.store.fleet.queries import assets_with_set_aside, quarantined_assets
from wearcast_services.store.fleet.states import load_reports
from wearcast_services.store.history.files import list_files
from wearcast_services.store.shards import written_by_workers

_T = TypeVar("_T")
routes = web.RouteTableDef()


class _Rename(msgspec.Struct, forbid_unknown_fields=True):
    name: Name
    join: bool = False


class _Span(msgspec.Struct, forbid_unknown_fields=True, rename={"start": "from", "end": "to"}):
    start: str | float
    end: str | float


@routes.get("/v1/set-aside")
async def list_set_aside(request: web.Request) -> web.Response:
    def query(connection: Connection, _: Fleet) -> tuple[list[Json], int]:
        names, total = assets_with_set_aside(connection, *paging(request))
        reports = load_reports(connection, names)
        return [
            {"asset": n, **msgspec.structs.asdict(reports[n].set_aside)} for n in names if n in reports
        ], total

    return page(request, *await read(request, query))


@routes.get("/v1/quarantine")
async def list_quarantine(request: web.Request) -> web.Response:
    found, total = await read(request, lambda connection, _: quarantined_assets(connection, *paging(request)))
    return page(request, [{"asset": asset, "reason": reason} for asset, reason in found], total)


@routes.get("/v1/files")
async def get_files(request: web.Request) -> web.Response:
    return page(
        request, *await read(request, lambda connection, _: list_files(connection, *paging(request)), "")
    )


@routes.post("/v1/files/{file}/undo")
@needs("admin")
async def undo_file(request: web.Request) -> web.Response:
    origin = origin_of(request.match_info["file"])
    undone = await _correct(request, lambda corrector: corrector.undo_file(origin))
    describe_change(request, "correction", f"Undid the file {request.match_info['file']}: {undone:,} events.")
    return answer({"undone": undone})


@routes.post("/v1/assets/{asset:[^/]+}/undo")
@needs("admin")
async def undo_readings(request: web.Request) -> web.Response:
    stated = await small_body(request, _Span)
    start, end, by_time = bounds({"from": str(stated.start), "to": str(stated.end)})
    span = Span(key_at(start), key_at(end)) if by_time else Span(usages=(start, end))
    asset = request.match_info["asset"]
    undone = await _correct(request, lambda corrector: corrector.undo_span(asset, span))
    text = f"Deleted {undone:,} readings, from {stated.start} to {stated.end}."
    describe_change(request, "correction", text, asset)
    return answer({"undone": undone})


@routes.post("/v1/assets/{asset:[^/]+}/rename")
@needs("admin")
async def rename_asset(request: web.Request) -> web.Response:
    stated, asset = await small_body(request, _Rename), request.match_info["asset"]
    if has_controls(stated.name):
        raise InputError("names may not contain control characters")
    await _correct(request, lambda corrector: corrector.rename(asset, stated.name, stated.join))
    describe_change(request, "correction", f"Renamed {asset} to {stated.name}.", stated.name)
    return answer({"asset": stated.name})


@routes.delete("/v1/assets/{asset:[^/]+}")
@needs("admin")
async def delete_asset(request: web.Request) -> web.Response:
    asset = request.match_info["asset"]
    await _correct(request, lambda corrector: corrector.delete(asset))
    describe_change(request, "correction", f"Deleted {asset}.", asset)
    return answer({"deleted": asset})


async def _correct(request: web.Request, correct: Callable[[Corrector], _T]) -> _T:
    service = request.app[SERVICE]

    def run() -> _T:
        service.registry.refresh()
        with service.store.read() as connection:
            on_kafka = written_by_workers(connection)
        if not on_kafka:
            return correct(Corrector(service.store, service.registry))
        from wearcast_services.kafka.layout import asset_shards  # only then is Kafka's client needed

        return correct(Corrector(service.store, service.registry, asset_shards(service.store)))

    try:
        return await asyncio.to_thread(run)
    except UnknownError as error:
        raise NotFoundError(str(error)) from None
    finally:
        if service.intake is not None and (reloaded := service.intake.reload()) is not None:
            await asyncio.wrap_future(reloaded)
