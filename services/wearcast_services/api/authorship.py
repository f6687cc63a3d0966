"""Every change carries its author: in its own transaction if it has one, or else as its request ends."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from wearcast_services.api.context import SERVICE
from wearcast_services.api.guard import caller, is_write
from wearcast_services.events.batch import ARROW_MARK
from wearcast_services.events.decoding import decode_events
from wearcast_services.events.types import SIGNALS
from wearcast_services.runtime.work.jobs import Desk
from wearcast_services.store import schema
from wearcast_services.store.work import journal

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_ENTRIES = web.RequestKey[list[journal.Entry]]("entries")
_FEEDS = ("/v1/events", "/write", "/api/v2/write", "/v1/sources/{source}")  # of data, and not changes
_BY_HAND_BYTES = 16_384


async def write(request: web.Request, change: Callable[[Desk], _T]) -> _T:
    """One transaction in the caller's name, off the event loop. ``change`` makes its own entries."""
    service, author = request.app[SERVICE], caller(request).name
    request[_ENTRIES] = []

    def run() -> _T:
        fleet = service.registry.refresh(max_age=1.0)
        with service.store.write() as connection:
            return change(Desk(connection, fleet, author, time.time()))

    return await asyncio.to_thread(run)


def describe_change(request: web.Request, kind: journal.Kind, text: str, asset: str | None = None) -> None:
    """In place of its method and path."""
    request[_ENTRIES] = [journal.Entry(time.time(), caller(request).name, kind, text, asset)]


def describe_events(request: web.Request, body: bytes, rejected: set[int]) -> None:
    """A few life-cycle events are somebody's record of work. ``rejected`` are the lines that were."""
    author, now = caller(request).name, time.time()
    if "file" in request.query:
        describe_change(
            request, "change", f"Sent the file {request.query.get('name') or request.query['file']}."
        )
    elif author and len(body) <= _BY_HAND_BYTES and not body.startswith(ARROW_MARK):
        events, lines, _ = decode_events(body, now)
        request[_ENTRIES] = [
            journal.of_event(event, author, now)
            for event, line in zip(events, lines, strict=True)
            if not isinstance(event, SIGNALS) and line not in rejected
        ]


@web.middleware
async def journalled(request: web.Request, handler: Handler) -> web.StreamResponse:
    response = await handler(request)
    if is_write(request) and response.status < 300:
        if _ENTRIES not in request and _is_change(request):
            name = request.query.get("name")
            text = f"Sent the file {name}." if name else f"{request.method} {request.path}"
            describe_change(request, "change", text, request.match_info.get("asset"))
        if entries := request.get(_ENTRIES):
            await asyncio.to_thread(_enter, request, entries)
    return response


def _is_change(request: web.Request) -> bool:
    resource = request.match_info.route.resource
    is_feed = request.method == "POST" and resource is not None and resource.canonical in _FEEDS
    return not is_feed and not request.path.endswith("/preview")


def _enter(request: web.Request, entries: list[journal.Entry]) -> None:
    store = request.app[SERVICE].store
    try:
        if "file" in request.query:  # a file comes in many batches
            with store.read() as connection:
                last = journal.entries(connection, [schema.journal.c.kind == "change"], 1)
            if last and last[0][1:] == entries[0][1:] and entries[0].time - last[0].time < 3600:
                return
        with store.write() as connection:
            journal.write(connection, *entries)
    except OSError as error:  # the change is made, so the caller must not be told to try again
        _log.error("the journal lacks a change by %s (%s): %s", entries[0].author, entries[0].text, error)
