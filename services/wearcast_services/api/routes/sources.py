"""Routes about live sources, and the one that takes InfluxDB's line protocol."""

import asyncio
import time
from collections.abc import Iterator

import msgspec
from aiohttp import web
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import Connection

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.api.bodies import intake_of, whole_body
from wearcast_services.api.context import SERVICE, NotFoundError, answer, read
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.events.batch import Batch
from wearcast_services.events.decoding import has_controls, rejection
from wearcast_services.events.prepared import Prepared
from wearcast_services.sources.forwarding import SourceReport
from wearcast_services.store.sources import SourceStatus, load_statuses, remove_status, save_status

routes = web.RouteTableDef()
_COUNTERS = {
    "messages": "Messages, changes or rows that it has read.",
    "unreadable": "Those that were set aside.",
    "unmapped_values": "Values whose tag maps to nothing.",
}


@routes.post("/api/v2/write")
@routes.post("/write")
async def write_lines(request: web.Request) -> web.Response:
    from wearcast_services.sources.protocols.influx import read_lines  # Arrow's kernels are slow to load

    intake, settings = intake_of(request), request.app[SERVICE].registry.fleet.config.line_protocol
    async with whole_body(request) as body:
        precision = request.query.get("precision") or "ns"
        batch = await asyncio.to_thread(read_lines, body, precision, settings, time.time())
        receipt = await asyncio.wrap_future(intake.submit(Prepared.of(batch)))
    if not receipt.rejections:
        return web.Response(status=204)
    # By these first words, Telegraf knows that the other lines are in, and doesn't send them again.
    first, count = receipt.rejections[0], len(receipt.rejections)
    text = f"partial write: line {first.line}: {first.error} dropped={count}"
    return answer({"code": "invalid", "message": text, "error": text, **receipt.as_json()}, 400)


@routes.get("/ping")
async def ping(request: web.Request) -> web.Response:
    """InfluxDB's clients ask this before they write."""
    return web.Response(status=204)


@routes.get("/v1/sources")
async def list_sources(request: web.Request) -> web.Response:
    statuses = await read(request, lambda connection, _: load_statuses(connection), asset="")
    items = [_shown(name, status, time.time()) for name, status in statuses.items()]
    return answer({"items": items, "total": len(items)})


@routes.post("/v1/sources/{source}")
async def report_source(request: web.Request) -> web.Response:
    """For ``wearcast connect``."""
    name = request.match_info["source"]
    if has_controls(name) or len(name) > limits.NAME_LENGTH:
        raise InputError(
            f"a source's name may have {limits.NAME_LENGTH} characters, and no control character"
        )
    async with whole_body(request) as body:
        try:
            report = msgspec.json.decode(body, type=SourceReport)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise InputError(str(error)) from None

    def save(status: SourceStatus) -> None:
        late = time.time() - status.reported_at  # by the sender's clock, which may be wrong
        status.since, status.reported_at, status.runner = max(status.since + late, 0), time.time(), "connect"
        with request.app[SERVICE].store.write() as connection:
            save_status(connection, name, status)

    if report.rejections:
        kept = [
            msgspec.structs.replace(rejection(1, r.error, r.text.encode()), source=name)
            for r in report.rejections
        ]
        await asyncio.wrap_future(intake_of(request).submit(Prepared.of(Batch(rejections=kept))))
    if report.status is not None:
        await asyncio.to_thread(save, report.status)
    return answer({"source": name})


@routes.delete("/v1/sources/{source}")
async def forget_source(request: web.Request) -> web.Response:
    def remove() -> bool:
        with request.app[SERVICE].store.write() as connection:
            return remove_status(connection, request.match_info["source"])

    if not await asyncio.to_thread(remove):
        raise NotFoundError(f"no source is named {request.match_info['source']!r}")
    return answer({"source": request.match_info["source"]})


def source_metrics(connection: Connection) -> Iterator[Metric]:
    statuses, now = load_statuses(connection), time.time()
    up = GaugeMetricFamily(
        "wearcast_source_connected", "Whether its values can flow.", labels=["source", "type"]
    )
    last = GaugeMetricFamily(
        "wearcast_source_last_message_timestamp_seconds", "When it last had a message.", labels=["source"]
    )
    tags = GaugeMetricFamily(
        "wearcast_source_unmapped_tags", "Tags that map to nothing, up to 100.", labels=["source"]
    )
    counters = {
        field: CounterMetricFamily(f"wearcast_source_{field}", text, labels=["source"])
        for field, text in _COUNTERS.items()
    }
    counters["gap_count"] = CounterMetricFamily(
        "wearcast_source_gaps", "Times in which values may have been lost.", labels=["source"]
    )
    for name, status in statuses.items():
        up.add_metric([name, status.type], status.down_since(now) is None)
        tags.add_metric([name], len(status.unmapped))
        if status.last_message_at is not None:
            last.add_metric([name], status.last_message_at)
        for field, family in counters.items():
            family.add_metric([name], getattr(status, field))
    yield from (up, last, tags, *counters.values())


def _shown(name: str, status: SourceStatus, now: float) -> Json:
    down_since = status.down_since(now)
    return {
        "name": name,
        "type": status.type,
        "runner": status.runner,
        "connected": down_since is None,
        "since": iso_time(down_since or status.since),
        "problem": "its process has stopped reporting" if down_since and status.connected else status.problem,
        "last_message_at": iso_time(status.last_message_at),
        **{field: getattr(status, field) for field in (*_COUNTERS, "unmapped", "gap_count")},
        "assets": len(status.assets),
        "gaps": [
            {"from": iso_time(g.start), "to": iso_time(g.end), "reason": g.reason} for g in status.gaps[::-1]
        ],
    }
