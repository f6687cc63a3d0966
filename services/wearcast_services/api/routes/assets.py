"""Routes about assets and their components."""

from functools import partial
from typing import Any

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast.prognostics.remaining_life import LEVELS, RemainingLife
from wearcast_services.api.context import (
    NotFoundError,
    answer,
    attribute_filter,
    number,
    page,
    paging,
    past_of,
    read,
)
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.baselines import NORMAL_SINCE
from wearcast_services.engine.monitors.life_charts import life_charts
from wearcast_services.engine.report import Json
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.types import Describe
from wearcast_services.runtime.reports import ranked_components, shown_reports
from wearcast_services.store.fleet.queries import load_quantiles, rank_assets
from wearcast_services.store.fleet.register import attribute_values
from wearcast_services.store.fleet.states import load_reports

routes = web.RouteTableDef()


@routes.get("/v1/assets")
async def list_assets(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    search, type_name = request.query.get("search", ""), request.query.get("type", "")

    def query(connection: Connection, _: Fleet) -> tuple[list[Any], int]:
        retired = request.query.get("retired") == "true"
        names, total = rank_assets(
            connection,
            limit,
            offset,
            search,
            type_name,
            retired,
            attribute_filter(request),
            request.query.get("behaviour", ""),
        )
        reports = shown_reports(connection, names)
        return [msgspec.Raw(reports[name]) for name in names if name in reports], total

    return page(request, *await read(request, query))


@routes.get("/v1/components")
async def list_components(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    search, type_name = request.query.get("search", ""), request.query.get("type", "")
    found, total = await read(
        request,
        lambda c, _: ranked_components(c, limit, offset, search, type_name, attribute_filter(request)),
    )
    return page(request, [ranked.as_json() for ranked in found], total)


@routes.get("/v1/attributes")
async def list_attributes(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    found = await read(request, lambda connection, _: attribute_values(connection))
    found = [each for each in found if each["name"] != NORMAL_SINCE]  # which is ours, and not the plant's
    return page(request, found[offset : offset + limit], len(found))


@routes.get("/v1/assets/{asset:[^/]+}")
async def get_asset(request: web.Request) -> web.Response:
    asset = request.match_info["asset"]
    reports = await read(request, lambda connection, _: shown_reports(connection, [asset]), asset)
    if asset not in reports:
        raise NotFoundError(f"no asset is named {asset!r}")
    return answer(msgspec.Raw(reports[asset]))


@routes.get("/v1/assets/{asset:[^/]+}/components/{component:[^/]+}")
async def get_component(request: web.Request) -> web.Response:
    asset, name = request.match_info["asset"], request.match_info["component"]
    within = number(request, "within", 0)

    def query(connection: Connection, fleet: Fleet) -> Json:
        past, stored = past_of(request, connection, fleet), load_reports(connection, [asset]).get(asset)
        if stored is None or name not in stored.components or name not in past.state.components:
            raise NotFoundError(f"{asset!r} has no component named {name!r}")
        report = stored.components[name]
        quantiles = load_quantiles(connection, asset, name)
        life = None if quantiles is None else RemainingLife(quantiles, report.rul_basis or "")
        return {
            "asset": asset,
            "component": name,
            **msgspec.structs.asdict(report),
            "lead_time": fleet.models(report.type).lead_time,
            "rul_quantiles": life and {"levels": LEVELS.tolist(), "values": life.quantiles.tolist()},
            "failure_within": None if life is None or within is None else life.failure_within(within),
            "life_history": past.state.components[name].record.lives,
            **life_charts(past, name),
        }

    return answer(await read(request, query, asset))


@routes.get("/v1/assets/{asset:[^/]+}/events")
async def list_events(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    asset = request.match_info["asset"]
    state = (await read(request, partial(past_of, request), asset)).state
    dated = (event for event in standing(state.ledger) if not isinstance(event, Describe))
    placed = [(usage, event) for event in dated if (usage := state.scale.place(event)) is not None]
    placed.sort(key=lambda pair: pair[0])
    newest = placed[::-1][offset : offset + limit]
    items = [
        {"at": usage, "event": event, "meter_doubted": state.scale.contradicts(event)}
        for usage, event in newest
    ]
    return page(request, items, len(placed))
