"""Keeping out callers with no token or too low a role, and web pages that the user happens to have open."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from wearcast_services.access import ANYONE, READER, Caller, Role, Tokens, is_loopback
from wearcast_services.api.context import SERVICE
from wearcast_services.store.database import Store
from wearcast_services.store.tokens import load_callers

_H = TypeVar("_H", bound=Handler)
TOKENS = web.AppKey("tokens", Tokens)
_CALLER = web.RequestKey("caller", Caller)
_ROLE = "needed_role"


def caller(request: web.Request) -> Caller:
    return request[_CALLER]


def needs(role: Role) -> Callable[[_H], _H]:
    """Marks a handler. Without it, reading takes a viewer and writing a planner."""

    def mark(handler: _H) -> _H:
        setattr(handler, _ROLE, role)
        return handler

    return mark


def refresh_tokens(tokens: Tokens, store: Store) -> None:
    with store.read() as connection:
        tokens.named = load_callers(connection)


def is_write(request: web.Request) -> bool:
    return request.method not in ("GET", "HEAD")


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    # Browsers mark every write they make for a page, and no page of ours makes any.
    if is_write(request) and ("Origin" in request.headers or "Sec-Fetch-Site" in request.headers):
        raise web.HTTPForbidden(text="web pages may not write to this service")
    who = await _identify(request)
    # A page can point its own domain at 127.0.0.1, but can't change the name it asks by.
    if who is ANYONE and not is_loopback(_host_name(request)):
        raise web.HTTPForbidden(text="without tokens, the service answers only to localhost or 127.0.0.1")
    if request.path not in ("/healthz", "/ping"):
        if who is None:
            raise web.HTTPUnauthorized(
                text="this needs a token: Authorization: Bearer TOKEN", headers={"WWW-Authenticate": "Bearer"}
            )
        role: Role = getattr(request.match_info.handler, _ROLE, "planner" if is_write(request) else "viewer")
        if not who.may(role):
            lack = "the write token" if who is READER else f"the role {role}, and {who.name} has {who.role}"
            raise web.HTTPForbidden(text=f"this needs {lack}")
        request[_CALLER] = who
    response = await handler(request)
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


async def _identify(request: web.Request) -> Caller | None:
    tokens, authorization = request.app[TOKENS], request.headers.get("Authorization")
    if request.path == "/write" and "p" in request.query:  # as InfluxDB 1's clients send a password
        authorization = authorization or f"Token {request.query['p']}"
    if authorization and tokens.identify(authorization) in (None, ANYONE):  # it may have been made just now
        with suppress(OSError):
            await asyncio.to_thread(refresh_tokens, tokens, request.app[SERVICE].store)
    return tokens.identify(authorization)


def _host_name(request: web.Request) -> str:
    try:
        return request.url.host or ""
    except ValueError:
        return ""
