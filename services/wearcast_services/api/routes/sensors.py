"""Routes about an asset's sensors: their latest values and their trends."""

import math

import numpy as np
from aiohttp import web
from sqlalchemy import Connection

from wearcast import InputError
from wearcast.monitoring.silence import HOURS, REPORTS, USAGE, VALUE, silent
from wearcast_services.api.context import (
    NotFoundError,
    answer,
    bounds,
    number,
    page,
    paging,
    past_of,
    read,
)
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.monitors.baselines import in_force
from wearcast_services.engine.monitors.expected import expected_band
from wearcast_services.engine.monitors.positions import is_timed
from wearcast_services.engine.report import Json, iso_time, numbers
from wearcast_services.engine.state.histories import Past
from wearcast_services.events.alarms import is_alarm
from wearcast_services.events.samples import split_channel
from wearcast_services.store.history.trends import Trend, Window, read_trend, whole_window

routes = web.RouteTableDef()
_POINTS, _MOST_POINTS = 500, 10_000


@routes.get("/v1/assets/{asset:[^/]+}/sensors")
async def list_sensors(request: web.Request) -> web.Response:
    (limit, offset), asset = paging(request), request.match_info["asset"]

    def query(connection: Connection, fleet: Fleet) -> list[Json]:
        past = past_of(request, connection, fleet)
        present, learned = past.present(with_tracks=False), in_force(past.state, fleet)
        baseline, limits = learned and learned.baseline, fleet.sensor_limits(asset)
        roles = (
            dict.fromkeys(baseline.watched, "watched") | dict.fromkeys(baseline.conditions, "condition")
            if baseline
            else {}
        )
        levels = {channel.casefold(): limit.levels for channel, limit in limits.items()}
        rows = zip(
            present.channels,
            present.sensor_log[1:].tolist(),
            silent(present.sensor_log).tolist(),
            strict=True,
        )
        return [
            {
                "sensor": split_channel(channel)[1],
                "component": split_channel(channel)[0],
                "last": row[VALUE] if row[REPORTS] else None,
                "time": iso_time(row[HOURS] * 3600) if row[REPORTS] else None,
                "usage": row[USAGE] if row[REPORTS] else None,
                "values": int(row[REPORTS]),
                "silent": quiet,
                "role": roles.get(channel),
                "limits": levels.get(channel.casefold())
                or levels.get(split_channel(channel)[1].casefold(), {}),
            }
            for channel, row, quiet in rows
            if not is_alarm(split_channel(channel)[1])
        ]

    sensors = sorted(
        await read(request, query, asset), key=lambda item: (item["sensor"], item["component"] or "")
    )
    return page(request, sensors[offset : offset + limit], len(sensors))


@routes.get("/v1/assets/{asset:[^/]+}/sensors/{sensor:.+}")
async def get_trend(request: web.Request) -> web.Response:
    asset, sensor, component = (
        request.match_info["asset"],
        request.match_info["sensor"],
        request.query.get("component"),
    )
    points, (start, end, by_time) = (
        int(number(request, "points", 1, _MOST_POINTS) or _POINTS),
        bounds(request.query),
    )

    def query(connection: Connection, fleet: Fleet) -> Json:
        past = past_of(request, connection, fleet)
        present = past.present(with_tracks=False)
        if sensor not in (split_channel(channel)[1] for channel in present.channels):
            raise NotFoundError(f"{asset!r} has no sensor named {sensor!r}")
        whole = whole_window(past.state, present, by_time=by_time)
        if by_time and whole.start == math.inf:
            raise InputError(f"the readings of {asset!r} have no times, so `from` and `to` must be usages")
        window = whole._replace(start=max(whole.start, start), end=min(whole.end, end))
        trend = read_trend(connection, past.state, fleet, (component, sensor), window, points)
        return _expected(past, (component, sensor), trend, window) | {
            "time": [iso_time(hours * 3600) for hours in trend.hours.tolist()],
            "usage": trend.usage.tolist(),
            "min": trend.least.tolist(),
            "mean": trend.mean.tolist(),
            "max": trend.greatest.tolist(),
        }

    return answer(await read(request, query, asset))


def _expected(past: Past, channel: tuple[str | None, str], trend: Trend, window: Window) -> Json:
    """Nothing for a sensor that no baseline watches."""
    points = trend.hours if is_timed(past.state) else trend.usage
    if not len(points) or np.isnan(points).any():
        return {}
    same_scale = window.by_time == is_timed(past.state)
    span = (window.start, window.end) if same_scale else (float(points[0]), float(points[-1]))
    if (found := expected_band(past, channel, points, span)) is None:
        return {}
    mean, width = found
    return {
        "expected": numbers(mean),
        "expected_low": numbers(mean - width),
        "expected_high": numbers(mean + width),
    }
