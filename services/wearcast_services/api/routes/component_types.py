"""Routes about component types."""

import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import msgspec
import numpy as np
from aiohttp import web
from msgspec import to_builtins as as_json
from sqlalchemy import Connection

from wearcast_services.api.context import NotFoundError, answer, attribute_filter, page, paging, read
from wearcast_services.engine.fleet import MODEL, Fleet, TypeModels
from wearcast_services.engine.monitors.diagnosis import SENSOR_DESIGN
from wearcast_services.engine.report import Json, distribution, iso_time
from wearcast_services.runtime.learning.training import standings
from wearcast_services.runtime.reports import type_reports
from wearcast_services.store import versions
from wearcast_services.store.fleet import forecasts, lives
from wearcast_services.store.fleet.queries import Wanted, has_type

routes = web.RouteTableDef()
_BAD_ACTOR_MULTIPLE, _BAD_ACTOR_CHANCE = 2.0, 0.5


@routes.get("/v1/component-types")
async def list_types(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    reports = list((await read(request, partial(type_reports, wanted=attribute_filter(request)))).values())
    return page(request, reports[offset : offset + limit], len(reports))


async def _about_type(query: Callable[[Connection, Fleet, str], Json], request: web.Request) -> web.Response:
    name = request.match_info["type"]

    def run(connection: Connection, fleet: Fleet) -> Json:
        if name not in fleet.types and not has_type(connection, name):
            raise NotFoundError(f"no component type is named {name!r}")
        return query(connection, fleet, name)

    return answer(await read(request, run))


@routes.get("/v1/component-types/{type:[^/]+}")
async def get_type(request: web.Request) -> web.Response:
    return await _about_type(partial(_type, attribute_filter(request)), request)


def _type(wanted: Wanted, connection: Connection, fleet: Fleet, name: str) -> Json:
    known = fleet.models(name)
    report = type_reports(connection, fleet, name, wanted)[name]
    return msgspec.structs.asdict(report) | {
        "bad_actors": _bad_actors(connection, known, name, wanted),
        "survival": _survival(known),
    }


def _bad_actors(connection: Connection, known: TypeModels, name: str, wanted: Wanted) -> list[Json]:
    """The components that more likely than not fail twice as often as their siblings."""
    pool = known.population.pool
    rows = lives.most_failed(connection, name, pool.mean, wanted) if pool else []
    if pool is None or not rows:
        return []
    counts = [row.failures for row in rows], [row.exposure for row in rows]
    chances, rates = pool.probability_above_fleet(*counts, _BAD_ACTOR_MULTIPLE), pool.summaries(*counts)
    found = [
        row._asdict() | {"pooled_rate": distribution(rate), "probability": chance}
        for row, chance, rate in zip(rows, chances.tolist(), rates.tolist(), strict=True)
        if chance >= _BAD_ACTOR_CHANCE
    ]
    return sorted(found, key=lambda actor: -actor["probability"])


def _survival(known: TypeModels) -> list[Json] | None:
    if (life := known.population.life) is None:
        return None
    ages = np.linspace(0, min(life.life_by(0.99).p50, 3 * life.reference if life.units else np.inf), 50)
    rows = zip(ages.tolist(), life.survival(ages).tolist(), strict=True)
    return [{"age": age, **(as_json(distribution(row)) or {})} for age, row in rows]


def _model(connection: Connection, fleet: Fleet, name: str) -> Json:
    model = fleet.models(name).model
    return {
        "type": name,
        "method": model and model.method,
        "version": fleet.models(name).model_version,
        "sensors": model and model.sensors,
        "library": model and len(model.library),
        "training": asdict(model.report) if model and model.report else None,
        "self_training": standings(connection, fleet, time.time(), name)[name].as_json(),
        "versions": [
            {"version": entry.version, "created_at": iso_time(entry.created_at), "note": entry.note}
            for entry in versions.entries(connection, name, MODEL)
        ],
        "live": forecasts.live_quality(connection, name),
        "scored": forecasts.latest_scored(connection, name, 500),
    }


def _sensors(connection: Connection, fleet: Fleet, name: str) -> Json:
    classifier, body = (
        fleet.models(name).classifier,
        versions.latest_body(connection, name, SENSOR_DESIGN),
    )
    report: Json = {
        "type": name,
        "classifier": classifier
        and {
            "sensors": classifier.sensors,
            "rows": classifier.rows,
            "detectability": classifier.detectability(),
        },
        "design": None,
        "reason": "no inspection has labelled any readings yet",
        "designed_at": None,
        "basis": None,
    }
    if body is not None:
        entry = versions.entries(connection, name, SENSOR_DESIGN)[0]
        report |= {
            **msgspec.json.decode(body),
            "designed_at": iso_time(entry.created_at),
            "basis": entry.note,
        }
    return report


for _suffix, _query in (("/model", _model), ("/sensors", _sensors)):
    routes.get("/v1/component-types/{type:[^/]+}" + _suffix)(partial(_about_type, _query))
