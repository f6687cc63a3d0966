"""Pushing a batch command's results to a Prometheus Pushgateway."""

import math
from collections.abc import Iterable, Mapping
from http.client import HTTPException
from typing import NamedTuple

import click

from wearcast import InputError

push_option = click.option(
    "--push", "gateway", metavar="URL", help="Also push the results to this Pushgateway."
)


class Gauge(NamedTuple):
    """One sample of the metric ``wearcast_JOB_NAME``. Samples of one name have the same label names."""

    name: str
    help: str
    value: float | None
    labels: Mapping[str, str] | None = None


def push(gateway: str | None, job: str, gauges: Iterable[Gauge]) -> None:
    """Replaces the job's earlier samples. Does nothing without a gateway."""
    if gateway is None:
        return
    import prometheus_client

    registry = prometheus_client.CollectorRegistry()
    metrics: dict[str, prometheus_client.Gauge] = {}
    for name, description, value, labels in gauges:
        if value is None or math.isnan(value):
            continue
        if name not in metrics:
            full_name = f"wearcast_{job}_{name}"
            metrics[name] = prometheus_client.Gauge(
                full_name, description, list(labels or ()), registry=registry
            )
        (metrics[name].labels(**labels) if labels else metrics[name]).set(value)
    try:
        prometheus_client.push_to_gateway(gateway, f"wearcast_{job}", registry, timeout=10)
    except (OSError, ValueError, HTTPException) as error:
        raise InputError(f"the results stand, but the Pushgateway didn't take them: {error}") from error
