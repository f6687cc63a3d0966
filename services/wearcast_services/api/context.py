"""What route handlers are given, and the helpers they share."""

import asyncio
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Any, TypeVar

import msgspec
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.histories import Past
from wearcast_services.planning.cache import PlanCache
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.intake import Intake
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.states import load_states
from wearcast_services.store.history.blocks import StoredLog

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
    training: tuple[float, bool] = field(default=(0.0, False), init=False)  # until when it holds, and what


SERVICE = web.AppKey("service", Service)


async def read(
    request: web.Request, query: Callable[[Connection, Fleet], _T], asset: str | None = None
) -> _T:
    """Run a query off the event loop, after events already acknowledged are assessed, if that is quick."""
    service = request.app[SERVICE]
    with suppress(Exception):  # an older answer is better than none, and says when it was made
        async with asyncio.timeout(_FRESHEN_SECONDS):
            while service.intake is not None and (pending := service.intake.freshen(asset)) is not None:
                await asyncio.wrap_future(pending)

    def run() -> _T:
        fleet = service.registry.refresh(max_age=1.0)
        with service.store.read() as connection:
            return query(connection, fleet)

    return await asyncio.to_thread(run)


def past_of(request: web.Request, connection: Connection, fleet: Fleet) -> Past:
    """Of the asset that the path names."""
    asset = request.match_info["asset"]
    state, _ = load_states(connection, [asset]).get(asset, (None, 0))
    if state is None or state.is_new:
        raise NotFoundError(f"no asset is named {asset!r}")
    return Past(state, StoredLog(request.app[SERVICE].store, asset, fleet.config), fleet)


def bounds(stated: Mapping[str, str]) -> tuple[float, float, bool | None]:
    """``from`` and ``to`` as hours since 1970 or as usages, and whether they are times, if given."""
    found, kinds = {"from": -math.inf, "to": math.inf}, set()
    for name in (name for name in found if stated.get(name)):
        try:
            found[name], is_time = float(stated[name]), False
        except ValueError:
            try:
                found[name], is_time = stated_time(stated[name]).timestamp() / 3600, True
            except (ValueError, OverflowError):
                found[name], is_time = math.nan, True
        if not math.isfinite(found[name]):
            raise InputError(
                f"`{name}` must be a usage, or a time such as 2026-01-31T08:00Z, not {stated[name]!r}"
            )
        kinds.add(is_time)
    if len(kinds) > 1 or found["from"] > found["to"]:
        raise InputError("`from` and `to` must both be times or both be usages, with `from` the earlier")
    return found["from"], found["to"], next(iter(kinds), None)


def stated_time(text: str, zone: tzinfo = UTC) -> datetime:
    """In a query, the plus of an offset turns into a space. ValueError if it is no time."""
    moment = datetime.fromisoformat(re.sub(r"(:\S+) (\d\d:?\d\d)$", r"\1+\2", text.strip()))
    return moment.replace(tzinfo=moment.tzinfo or zone)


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


def attribute_filter(request: web.Request) -> dict[str, list[str]]:
    """From ``attribute.NAME=VALUE``. One name given twice means either value."""
    names = (key for key in request.query if key.startswith("attribute."))
    return {key.removeprefix("attribute."): request.query.getall(key) for key in names}


def paging(request: web.Request) -> tuple[int, int]:
    """The limit and the offset."""
    return int(number(request, "limit", 1, limits.PAGE_SIZE) or 100), int(number(request, "offset", 0) or 0)


def page(request: web.Request, items: Sequence[Any], total: int, **more: Any) -> web.Response:
    limit, offset = paging(request)
    following = offset + limit if offset + limit < total else None
    return answer({"items": items, "total": total, "next_offset": following, **more})
