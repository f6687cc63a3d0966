"""The HTTP application: its routes, and how errors are answered."""

import logging

from aiohttp import web
from aiohttp.typedefs import Handler

from wearcast import InputError
from wearcast_services.access import Tokens
from wearcast_services.api.authorship import journalled
from wearcast_services.api.context import SERVICE, NotFoundError, Service, answer
from wearcast_services.api.guard import TOKENS, guard
from wearcast_services.api.routes import (
    assets,
    baselines,
    component_types,
    corrections,
    events,
    files,
    imports,
    kpis,
    metrics,
    notifications,
    sensors,
    sources,
    status,
)
from wearcast_services.api.routes.work import alerts, jobs, people, plan, stock
from wearcast_services.store.work.journal import ConflictError

_log = logging.getLogger(__name__)


def create_app(service: Service, tokens: Tokens) -> web.Application:
    app = web.Application(middlewares=[_explain_errors, guard, journalled])
    app[SERVICE], app[TOKENS] = service, tokens
    for module in (
        events,
        files,
        imports,
        assets,
        sensors,
        baselines,
        corrections,
        component_types,
        alerts,
        plan,
        kpis,
        jobs,
        stock,
        people,
        sources,
        notifications,
        status,
        metrics,
    ):
        app.add_routes(module.routes)
    return app


@web.middleware
async def _explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Every error is ``{"error": "…"}``."""
    try:
        if "\0" in request.path or any("\0" in value for value in request.query.values()):
            raise InputError("names may not contain control characters")
        return await handler(request)
    except web.HTTPError as error:
        response = answer({"error": error.text}, error.status)
        for header in ("Retry-After", "WWW-Authenticate", "Allow"):
            if header in error.headers:
                response.headers[header] = error.headers[header]
        return response
    except (InputError, web.RequestPayloadError) as error:
        return answer({"error": str(error)}, 400)
    except NotFoundError as error:
        return answer({"error": str(error)}, 404)
    except ConflictError as error:
        return answer({"error": str(error), "current": error.current}, 409)
    except OSError as error:  # the store or Kafka can't be used just now
        _log.error("%s", error)
        response = answer({"error": str(error)}, 503)
        response.headers["Retry-After"] = "5"
        return response
