"""What route handlers are given, and the helpers they share."""

import asyncio
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.engine.fleet import Fleet
from wearcast_services.planning.cache import PlanCache
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.intake import Intake
from wearcast_services.store.database import Store

_T = TypeVar("_T")
_FRESHEN_SECONDS = 5.0


class NotFoundError(Exception):
    pass


@dataclass
class Service:
    """``lag`` gives the messages not yet processed, by Kafka topic and partition."""

    store: Store
    registry: ModelRegistry
    plans: PlanCache
    intake: Intake | None = None
    lag: Callable[[], dict[tuple[str, int], int]] | None = None
    queued_bytes: int = field(default=0, init=False)


SERVICE = web.AppKey("service", Service)


async def read(
    request: web.Request, query: Callable[[Connection, Fleet], _T], asset: str | None = None
) -> _T:
    """Run a query off the event loop, after events already acknowledged are assessed, if that is quick."""
    service = request.app[SERVICE]
    if service.intake is not None and (pending := service.intake.freshen(asset)) is not None:
        with suppress(Exception):  # an older answer is better than none, and says when it was made
            await asyncio.wait_for(asyncio.wrap_future(pending), _FRESHEN_SECONDS)

    def run() -> _T:
        fleet = service.registry.refresh(max_age=1.0)
        with service.store.read() as connection:
            return query(connection, fleet)

    return await asyncio.to_thread(run)


def answer(content: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(content), status=status, content_type="application/json")


def number(request: web.Request, name: str, low: float, high: float = 1e15) -> float | None:
    """A query parameter."""
    if name not in request.query:
        return None
    try:
        value = float(request.query[name])
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"`{name}` must be a number from {low:g} to {high:g}, not {request.query[name]!r}")
    return value


def paging(request: web.Request) -> tuple[int, int]:
    """The limit and the offset."""
    return int(number(request, "limit", 1, limits.PAGE_SIZE) or 100), int(number(request, "offset", 0) or 0)


def page(request: web.Request, items: Sequence[Any], total: int, **more: Any) -> web.Response:
    limit, offset = paging(request)
    following = offset + limit if offset + limit < total else None
    return answer({"items": items, "total": total, "next_offset": following, **more})
