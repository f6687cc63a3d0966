"""Routes about assets and their components."""

from functools import partial
from typing import Any

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast.prognostics.remaining_life import LEVELS, RemainingLife
from wearcast_services.api.context import NotFoundError, answer, number, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.life_charts import life_charts
from wearcast_services.engine.report import Report
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.ledger import standing
from wearcast_services.runtime.reports import ranked_components
from wearcast_services.store.fleet.queries import load_quantiles, rank_assets
from wearcast_services.store.fleet.states import load_reports, load_states
from wearcast_services.store.history.log import read_signals

routes = web.RouteTableDef()
_MOST_RUNS = 2_000  # of the log, for one life's charts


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


@routes.get("/v1/assets/{asset:[^/]+}/components/{component:[^/]+}")
async def get_component(request: web.Request) -> web.Response:
    asset, name = request.match_info["asset"], request.match_info["component"]
    within = number(request, "within", 0)

    def query(connection: Connection, fleet: Fleet) -> Report:
        state, stored = _state(connection, asset), load_reports(connection, [asset]).get(asset, b"{}")
        report = msgspec.json.decode(stored).get("components", {}).get(name)
        if report is None or name not in state.components:
            raise NotFoundError(f"{asset!r} has no component named {name!r}")
        quantiles = load_quantiles(connection, asset, name)
        life = None if quantiles is None else RemainingLife(quantiles, report["rul_basis"])
        log = partial(read_signals, connection, asset, most_runs=_MOST_RUNS)
        return {
            "asset": asset,
            "component": name,
            **report,
            "lead_time": fleet.models(report["type"]).lead_time,
            "rul_quantiles": life and {"levels": LEVELS.tolist(), "values": life.quantiles.tolist()},
            "failure_within": None if life is None or within is None else life.failure_within(within),
            "life_history": state.components[name].record.lives,
            **life_charts(state, name, log, fleet),
        }

    return answer(await read(request, query, asset))


@routes.get("/v1/assets/{asset:[^/]+}/events")
async def list_events(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    asset = request.match_info["asset"]
    state = await read(request, lambda connection, _: _state(connection, asset), asset)
    placed = [(state.meter.place_event(event), event) for event in standing(state.ledger)]
    placed.sort(key=lambda pair: pair[0])
    newest = placed[::-1][offset : offset + limit]
    return page(request, [{"at": usage, "event": event} for usage, event in newest], len(placed))


def _state(connection: Connection, asset: str) -> AssetState:
    found = load_states(connection, [asset])
    if asset not in found:
        raise NotFoundError(f"no asset is named {asset!r}")
    return found[asset][0]
