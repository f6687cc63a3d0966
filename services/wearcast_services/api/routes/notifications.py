"""Routes about messages to webhooks and people that wait, or that were refused."""

import asyncio
from collections.abc import Iterator

import msgspec
from aiohttp import web
from prometheus_client.core import GaugeMetricFamily, Metric
from sqlalchemy import Connection

from wearcast_services.api.context import SERVICE, answer, page, paging, read
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.runtime.notify.channels import REMOVED
from wearcast_services.store import outbox
from wearcast_services.store.shards import EMBEDDED

routes = web.RouteTableDef()


@routes.get("/v1/refused")
async def list_refused(request: web.Request) -> web.Response:
    def query(connection: Connection, _: Fleet) -> tuple[list[Json], int, dict[str, str]]:
        items = [
            {key: row[key] for key in ("channel", "id", "reason")}
            | {"refused_at": iso_time(row["refused_at"]), "text": msgspec.json.decode(row["body"])["text"]}
            for row in outbox.list_refused(connection, *paging(request))
        ]
        return items, sum(outbox.refused_counts(connection).values()), outbox.problems(connection)

    items, total, problems = await read(request, query, asset="")
    return page(request, items, total, problems=problems)


@routes.post("/v1/refused/retry")
async def retry_refused(request: web.Request) -> web.Response:
    return await _take(request, again=True)


@routes.delete("/v1/refused")
async def dismiss_refused(request: web.Request) -> web.Response:
    return await _take(request, again=False)


async def _take(request: web.Request, *, again: bool) -> web.Response:
    def take() -> int:
        with request.app[SERVICE].store.write() as connection:
            messages = outbox.take_refused(connection, request.query.get("channel"))
            outbox.enqueue(connection, EMBEDDED, messages if again else [])
        return len(messages)

    return answer({"messages": await asyncio.to_thread(take)})


def refusal_metrics(connection: Connection) -> Iterator[Metric]:
    family = GaugeMetricFamily(
        "wearcast_refused_messages", "Messages that were refused for good.", labels=["channel"]
    )
    for channel, total in outbox.refused_counts(connection, but_for=REMOVED).items():
        family.add_metric([channel], total)
    yield family
