"""Keeping out callers with no token, and web pages that the user happens to have open."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from wearcast_services.access import Tokens, is_loopback


def guard(tokens: Tokens) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        writes = request.method not in ("GET", "HEAD")
        # Browsers mark every write they make for a page, and no page of ours makes any.
        if writes and ("Origin" in request.headers or "Sec-Fetch-Site" in request.headers):
            raise web.HTTPForbidden(text="web pages may not write to this service")
        # A page can point its own domain at 127.0.0.1, but can't change the name it asks by.
        if not tokens.required and not is_loopback(_host_name(request)):
            raise web.HTTPForbidden(text="without tokens, the service answers only to localhost or 127.0.0.1")
        authorization = request.headers.get("Authorization")
        if request.path == "/write" and "p" in request.query:  # as InfluxDB 1's clients send a password
            authorization = authorization or f"Token {request.query['p']}"
        if request.path not in ("/healthz", "/ping") and not tokens.allows(authorization, writes):
            if tokens.allows(authorization):
                raise web.HTTPForbidden(text="this needs the write token")
            raise web.HTTPUnauthorized(
                text="this needs a token: Authorization: Bearer TOKEN", headers={"WWW-Authenticate": "Bearer"}
            )
        response = await handler(request)
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    return check


def _host_name(request: web.Request) -> str:
    try:
        return request.url.host or ""
    except ValueError:
        return ""
