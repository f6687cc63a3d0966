"""Routes about who works with the fleet, and what they have done."""

import bisect
import math

from aiohttp import web
from sqlalchemy import Connection, select

from wearcast_services.api.context import answer, page, paging, past_of, read
from wearcast_services.api.guard import TOKENS, caller
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.types import Describe
from wearcast_services.store import schema
from wearcast_services.store.tokens import list_tokens
from wearcast_services.store.work import journal

routes = web.RouteTableDef()


@routes.get("/v1/me")
async def get_caller(request: web.Request) -> web.Response:
    return answer(caller(request)._asdict() | {"tokens_required": request.app[TOKENS].required})


@routes.get("/v1/people")
async def list_people(request: web.Request) -> web.Response:
    def query(connection: Connection, _: Fleet) -> list[Json]:
        owners = connection.scalars(select(schema.jobs.c.owner).union(select(schema.cases.c.owner)))
        roles = dict.fromkeys(filter(None, owners)) | {t["name"]: t["role"] for t in list_tokens(connection)}
        return [{"name": name, "role": roles[name]} for name in sorted(roles, key=str.casefold)]

    limit, offset = paging(request)
    people = await read(request, query, "")
    return page(request, people[offset : offset + limit], len(people))


@routes.get("/v1/changes")
async def list_changes(request: web.Request) -> web.Response:
    keys = [key for key in ("asset", "job", "case", "author", "kind") if key in request.query]
    where = [schema.journal.c[key] == request.query[key] for key in keys]

    def query(connection: Connection, _: Fleet) -> tuple[list[Json], int]:
        found = journal.entries(connection, where, *paging(request))
        return list(map(journal.as_json, found)), journal.count_entries(connection, where)

    return page(request, *await read(request, query))


@routes.get("/v1/assets/{asset:[^/]+}/timeline")
async def get_timeline(request: web.Request) -> web.Response:
    limit, offset = paging(request)
    asset = request.match_info["asset"]

    def query(connection: Connection, fleet: Fleet) -> list[Json]:
        state = past_of(request, connection, fleet).state
        return _timeline(state, journal.entries(connection, [schema.journal.c.asset == asset]))

    items = await read(request, query, asset)
    return page(request, items[offset : offset + limit], len(items))


def _timeline(state: AssetState, entries: list[journal.Entry]) -> list[Json]:
    """Events keep their order on the meter. An entry goes before the first that is known to be later."""
    recorded = {entry.event: entry for entry in entries if entry.event}  # the oldest stands
    placed = [
        (usage, event)
        for event in standing(state.ledger)
        if not isinstance(event, Describe) and (usage := state.scale.place(event)) is not None
    ]
    items: list[Json] = []
    times: list[float] = []
    for usage, event in sorted(placed, key=lambda pair: pair[0]):
        entry = recorded.get(journal.fingerprint(event))
        when = event.time.timestamp() if event.time else entry and entry.time
        times.append(max(when or -math.inf, *times[-1:], -math.inf))
        about = {"component": event.component, "case": None, "job": entry and entry.job}
        items.append(
            {
                "time": iso_time(when),
                "at": usage,
                "kind": "event",
                "author": entry and entry.author,
                "text": None,
            }
            | about
            | {"event": event, "meter_doubted": state.scale.contradicts(event)}
        )
    order = [(place, 1, 0.0) for place in range(len(items))]
    for entry in reversed(entries):
        if entry.kind != "event":
            order.append((bisect.bisect_right(times, entry.time), 0, entry.time))
            shown = {name: value for name, value in journal.as_json(entry).items() if name != "asset"}
            items.append(shown | {"at": None, "event": None, "meter_doubted": False})
    return [items[place] for place in sorted(range(len(items)), key=order.__getitem__)[::-1]]
