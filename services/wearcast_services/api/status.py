"""Routes about the service itself."""

from aiohttp import web
from sqlalchemy import Connection

import wearcast
from wearcast_services.api.context import SERVICE, answer, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.subject import Report
from wearcast_services.store.shards import all_shards

routes = web.RouteTableDef()


@routes.get("/healthz")
async def get_health(request: web.Request) -> web.Response:
    await read(request, lambda connection, _: all_shards(connection), asset="")
    return answer({"status": "ok"})


@routes.get("/v1/status")
async def get_status(request: web.Request) -> web.Response:
    def query(connection: Connection, fleet: Fleet) -> Report:
        shards = all_shards(connection)
        counters = ("accepted", "duplicates", "rejected", "late")
        lag = request.app[SERVICE].lag
        return {
            "version": wearcast.__version__,
            "fleet": fleet.config.name,
            "events": {name: sum(getattr(shard, name) for shard in shards) for name in counters},
            "assets_waiting": sum(shard.waiting for shard in shards),
            "kafka_lag": None if lag is None else sum(lag().values()),
        }

    return answer(await read(request, query))
