"""A worker's /metrics and /healthz."""

from collections.abc import Callable

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from wearcast_services.access import Tokens


def create_endpoint(
    registry: CollectorRegistry, tokens: Tokens, trouble: Callable[[], str]
) -> web.Application:
    """``trouble`` says why the worker can't work, or is empty."""

    async def metrics(request: web.Request) -> web.Response:
        if not tokens.allows(request.headers.get("Authorization")):
            error = {"error": "send the read token as `Authorization: Bearer TOKEN`"}
            return web.json_response(error, status=401, headers={"WWW-Authenticate": "Bearer"})
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(request: web.Request) -> web.Response:
        if reason := trouble():
            return web.json_response({"error": reason}, status=503)
        return web.json_response({"status": "ok"})

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", health)])
    return app
