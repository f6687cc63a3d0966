"""Routes about an asset's normal behaviour."""

import asyncio
from datetime import datetime
from functools import partial

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast_services.api.authorship import describe_change
from wearcast_services.api.bodies import intake_of, small_body
from wearcast_services.api.context import answer, page, past_of, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.baselines import BASELINE, NORMAL_SINCE
from wearcast_services.engine.monitors.positions import latest_position, stated_position, time_and_usage
from wearcast_services.engine.report import Json
from wearcast_services.events.batch import Parcel
from wearcast_services.events.types import Amount, Describe
from wearcast_services.store.fleet import asset_models

routes = web.RouteTableDef()


class _NewNormal(msgspec.Struct, forbid_unknown_fields=True):
    since: datetime | Amount | None = None


@routes.get("/v1/assets/{asset:[^/]+}/baselines")
async def list_baselines(request: web.Request) -> web.Response:
    def query(connection: Connection, fleet: Fleet) -> list[Json]:
        state = past_of(request, connection, fleet).state
        return [
            version | {"in_use": version["digest"] == state.models.get(BASELINE)}
            for version in asset_models.versions(connection, state.name, BASELINE)
        ]

    found = await read(request, query, request.match_info["asset"])
    return page(request, found, len(found))


@routes.post("/v1/assets/{asset:[^/]+}/new-normal")
async def declare_new_normal(request: web.Request) -> web.Response:
    """It is sent as a ``describe`` event, so that it reaches the asset's writer and outlasts a rebuild."""
    intake, since = intake_of(request), (await small_body(request, _NewNormal)).since
    state = (await read(request, partial(past_of, request), request.match_info["asset"])).state
    if not state.readings:
        raise InputError(f"{state.name!r} has no readings")
    time, usage = time_and_usage(latest := latest_position(state), state)
    value = since.isoformat() if isinstance(since, datetime) else (time or usage) if since is None else since
    if (position := stated_position(value, state)) is None:
        raise InputError(f"the readings of {state.name!r} have no times, so `since` must be a usage")
    if position > latest + 1 / 3600:
        raise InputError(f"`since` is after the last reading, at {time or usage}")
    event = Describe(asset=state.name, attributes={NORMAL_SINCE: value})
    await asyncio.wrap_future(intake.submit(Parcel(msgspec.json.encode(event))))
    describe_change(request, "correction", f"Declared a new normal, from {value}.", state.name)
    return answer({"asset": state.name, NORMAL_SINCE: value})
