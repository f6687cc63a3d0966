"""Routes about the service itself."""

import time
from datetime import date

from aiohttp import web
from sqlalchemy import Connection

import wearcast
from wearcast_services.api.context import SERVICE, Service, answer, attribute_filter, read
from wearcast_services.config.alerts import SEVERITIES
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.runtime.learning.training import is_training
from wearcast_services.runtime.reports import pipeline_report
from wearcast_services.store import cases, outbox, schema
from wearcast_services.store.fleet import asset_models
from wearcast_services.store.fleet.queries import count_components, fleet_counts, freshness, having_attributes
from wearcast_services.store.shards import all_shards
from wearcast_services.store.work.jobs import job_counts

routes = web.RouteTableDef()
_LARGE_FLEET, _KEPT_SECONDS = 20_000, 5.0


@routes.get("/healthz")
async def get_health(request: web.Request) -> web.Response:
    if (intake := request.app[SERVICE].intake) is not None and (trouble := intake.trouble()):
        return answer({"error": trouble}, 503)
    await read(request, lambda connection, _: all_shards(connection), asset="")
    return answer({"status": "ok"})


@routes.get("/v1/status")
async def get_status(request: web.Request) -> web.Response:
    lag, wanted = request.app[SERVICE].lag, attribute_filter(request)

    def query(connection: Connection, fleet: Fleet) -> Json:
        open_cases: dict[str, int] = dict.fromkeys(SEVERITIES, 0)
        for (_, severity), total in cases.open_counts(
            connection, *having_attributes(schema.cases.c.asset, wanted)
        ).items():
            open_cases[severity] += total
        pipeline = pipeline_report(connection, fleet, time.time())
        stale_since = time.time() - 3600 * fleet.config.alerts.stale_hours
        until, stale_assets = freshness(connection, stale_since, wanted)
        return {
            "version": wearcast.__version__,
            "fleet": fleet.config.name,
            "usage_unit": fleet.config.usage_unit,
            "simulated": fleet.config.simulated,
            **fleet_counts(connection, wanted),
            "data_until": iso_time(until),
            "stale": until is not None and until < stale_since,
            "stale_assets": stale_assets,
            "stale_after_hours": fleet.config.alerts.stale_hours,
            "jobs": job_counts(connection, having_attributes(schema.jobs.c.asset, wanted), date.today()),
            "behaviour": asset_models.watch_counts(connection, wanted),
            "open_alerts": open_cases,
            **pipeline,
            "learning": asset_models.is_learning(connection)
            or _is_training(request.app[SERVICE], connection, fleet, reassessing=pipeline["reassessing"]),
            "kafka_lag": None if lag is None else sum(lag().values()),
            "undelivered": outbox.backlog(connection),
        }

    return answer(await read(request, query))


def _is_training(service: Service, connection: Connection, fleet: Fleet, *, reassessing: bool) -> bool:
    """That counts every life which has ended, and each page asks, so a large fleet's answer is kept."""
    until, training = service.training
    if time.monotonic() >= until:
        training = is_training(connection, fleet, time.time(), reassessing=reassessing)
        if count_components(connection) > _LARGE_FLEET:
            service.training = time.monotonic() + _KEPT_SECONDS, training
    return training
