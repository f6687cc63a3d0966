"""Routes about the service itself."""

import time

from aiohttp import web
from sqlalchemy import Connection

import wearcast
from wearcast_services.api.context import SERVICE, answer, read
from wearcast_services.config.alerts import SEVERITIES
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json
from wearcast_services.runtime.learning.training import is_training
from wearcast_services.runtime.reports import pipeline_report
from wearcast_services.store import cases, outbox
from wearcast_services.store.fleet import asset_models
from wearcast_services.store.fleet.queries import fleet_counts
from wearcast_services.store.shards import all_shards

routes = web.RouteTableDef()


@routes.get("/healthz")
async def get_health(request: web.Request) -> web.Response:
    if (intake := request.app[SERVICE].intake) is not None and (trouble := intake.trouble()):
        return answer({"error": trouble}, 503)
    await read(request, lambda connection, _: all_shards(connection), asset="")
    return answer({"status": "ok"})


@routes.get("/v1/status")
async def get_status(request: web.Request) -> web.Response:
    lag = request.app[SERVICE].lag

    def query(connection: Connection, fleet: Fleet) -> Json:
        open_cases: dict[str, int] = dict.fromkeys(SEVERITIES, 0)
        for (_, severity), total in cases.open_counts(connection).items():
            open_cases[severity] += total
        pipeline = pipeline_report(connection, fleet, time.time())
        return {
            "version": wearcast.__version__,
            "fleet": fleet.config.name,
            "usage_unit": fleet.config.usage_unit,
            "simulated": fleet.config.simulated,
            **fleet_counts(connection),
            "behaviour": asset_models.watch_counts(connection),
            "open_alerts": open_cases,
            **pipeline,
            "learning": asset_models.is_learning(connection)
            or is_training(connection, fleet, time.time(), reassessing=pipeline["reassessing"]),
            "kafka_lag": None if lag is None else sum(lag().values()),
            "undelivered": outbox.backlog(connection),
        }

    return answer(await read(request, query))
