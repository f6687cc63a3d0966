"""The route of the maintenance KPIs."""

import time
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from aiohttp import web

from wearcast import InputError
from wearcast_services.api.context import answer, attribute_filter, read, stated_time
from wearcast_services.planning.kpis.report import PERIODS, KpiRequest, kpi_report

routes = web.RouteTableDef()


@routes.get("/v1/kpis")
async def get_kpis(request: web.Request) -> web.Response:
    query = request.query
    if (period := query.get("period") or None) not in (None, *PERIODS):
        raise InputError(f"`period` must be one of {', '.join(PERIODS)}, not {period!r}")
    zone = _zone(query.get("timezone", ""))
    start, end = _moment(request, "from", zone, "-inf"), _moment(request, "to", zone, "inf")
    if start >= end:
        raise InputError("`from` must be before `to`, which is the first moment after the period")
    filters = attribute_filter(request), query.get("search", ""), query.get("type", "")
    asked = KpiRequest(start, end, period, zone, query.get("by") or None, *filters)
    return answer(await read(request, lambda c, fleet: kpi_report(c, fleet.config, asked, time.time())))


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (ValueError, KeyError, OSError):
        raise InputError(f"`timezone` must be a name such as Europe/Madrid, not {name!r}") from None


def _moment(request: web.Request, name: str, zone: tzinfo, otherwise: str) -> float:
    """In hours since 1970."""
    if not (text := request.query.get(name, "").strip()):
        return float(otherwise)
    try:
        return stated_time(text, zone).astimezone(UTC).timestamp() / 3600
    except (ValueError, OverflowError):
        raise InputError(f"`{name}` must be a date such as 2026-01-31, or a time, not {text!r}") from None
