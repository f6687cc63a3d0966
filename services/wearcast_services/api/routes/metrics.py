"""/metrics. Series are built from the store at each scrape, so what is retired is simply gone."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, get_args

from aiohttp import web
from msgspec.structs import asdict
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection

import wearcast
from wearcast_services.api.context import SERVICE, read
from wearcast_services.api.routes.notifications import refusal_metrics
from wearcast_services.api.routes.sources import source_metrics
from wearcast_services.config.alerts import Rule
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Behaviour, Distribution, Json
from wearcast_services.runtime.reports import pipeline_report, ranked_components, type_reports
from wearcast_services.store import cases, outbox
from wearcast_services.store.fleet.asset_models import watch_counts
from wearcast_services.store.fleet.queries import rank_assets
from wearcast_services.store.fleet.states import load_reports

routes = web.RouteTableDef()

# (metric name, key in the report, help). Usage is in the unit that wearcast_fleet_info names.
_SHARED = (
    ("failures", "failures", "Failures on record. A retraction lowers it."),
    ("exposure", "exposure", "Usage in service."),
    ("failure_rate", "rate", "Posterior failures per unit of usage."),
    ("reliability_ratio", "reliability", "Posterior chance of passing a trial."),
)
_OF_TYPE = (
    ("components", "components", "Components in service."),
    ("failed_components", "failed", "Components that have failed and wait for work."),
    ("recent_failure_rate", "recent_rate", "Failure rate with older usage discounted."),
    ("model_version", "model_version", "Version of the remaining-life model in use."),
)
_OF_COMPONENT = (
    ("remaining_life", "rul", "Remaining useful life, in units of usage."),
    ("risk_ratio", "risk", "Chance of failing within the type's horizon."),
    ("health_ratio", "health", "Health index: about 1 when new, 0 at failure."),
    ("age", "age", "Usage since the part was fitted."),
    ("mission_reliability_ratio", "mission_reliability", "Chance of lasting the horizon, by age alone."),
)
_OF_ASSET = (
    ("usage", "usage", "The asset's usage."),
    ("last_event_timestamp_seconds", "last_event", "Time of the asset's latest event."),
    (
        "mission_reliability_ratio",
        "mission_reliability",
        "Chance that the asset's structure lasts its mission.",
    ),
    ("remaining_life", "rul", "Remaining life of the asset's structure, in units of usage."),
    ("abnormality_ratio", "score", "Departure from normal behaviour; 1 is the limit."),
    ("watched_ratio", "watched_share_running", "Share of its running rows that its baseline could judge."),
    ("baseline_progress_ratio", "progress", "How far it is towards having a baseline."),
)


@routes.get("/metrics")
async def get_metrics(request: web.Request) -> web.Response:
    lag = request.app[SERVICE].lag
    text = await read(
        request, lambda c, fleet: generate_latest(_FleetCollector(c, fleet, lag() if lag else {}))
    )
    return web.Response(body=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})


@dataclass
class _FleetCollector(Collector):
    connection: Connection
    fleet: Fleet
    lag: Mapping[tuple[str, int], int]

    def collect(self) -> Iterator[Metric]:
        config = self.fleet.config
        about = (wearcast.__version__, config.name, config.usage_unit, str(config.simulated).lower())
        labels = ("version", "fleet", "usage_unit", "simulated")
        yield _gauge("fleet_info", "What this service watches.", labels, {about: 1})
        yield from self._pipeline()
        yield from source_metrics(self.connection)
        yield from refusal_metrics(self.connection)
        types = map(asdict, type_reports(self.connection, self.fleet).values())
        yield from _families("type", ("type",), (*_SHARED, *_OF_TYPE), types)
        yield from self._riskiest(config.metrics_budget)
        yield from self._alerts(config.metrics_budget)

    def _pipeline(self) -> Iterator[Metric]:
        pipeline = pipeline_report(self.connection, self.fleet, time.time())
        events = CounterMetricFamily("wearcast_events", "Events by outcome.", labels=["outcome"])
        for outcome in ("accepted", "duplicates", "rejected"):
            events.add_metric([outcome.removesuffix("s")], pipeline["events"][outcome])
        yield events
        late = "Accepted readings of a life that had already ended."
        yield CounterMetricFamily("wearcast_late_readings", late, pipeline["events"]["late"])
        for name, value, description in (
            ("assets_waiting", pipeline["assets_waiting"], "Assets with events that aren't assessed yet."),
            ("assets_quarantined", pipeline["assets_quarantined"], "Assets whose assessment keeps failing."),
            (
                "values_set_aside",
                pipeline["set_aside"],
                "Times and meter values that an asset's course contradicts.",
            ),
            ("assessment_delay_seconds", pipeline["assessment_delay_seconds"], "The longest such wait."),
            (
                "last_event_timestamp_seconds",
                _seconds(pipeline["last_event_at"]),
                "When an event last arrived.",
            ),
        ):
            yield _gauge(name, description, (), {(): value})
        yield _gauge("kafka_lag_messages", "Messages not yet in the store.", ("topic", "partition"), self.lag)
        waiting = {(channel,): total for channel, total in outbox.backlog(self.connection).items()}
        yield _gauge("outbox_messages", "Messages waiting to be delivered.", ("channel",), waiting)

    def _riskiest(self, budget: int) -> Iterator[Metric]:
        ranked, total = ranked_components(self.connection, budget)
        components = [each.as_json() for each in ranked]
        labels = ("asset", "component", "type")
        yield from _families("component", labels, (*_SHARED, *_OF_COMPONENT), components)
        states = {
            (asset, component, report.type, report.diagnosis.state): 1
            for asset, component, report, _ in ranked
            if report.diagnosis
        }
        yield _gauge("component_state_info", "The diagnosed health state.", (*labels, "state"), states)
        left_out = {(): total - len(components)}
        yield _gauge("components_omitted", "Components that the series budget left out.", (), left_out)
        reports = load_reports(self.connection, rank_assets(self.connection, budget, 0)[0]).values()
        assets = [
            asdict(report)
            | (asdict(report.system) if report.system else {})
            | (asdict(report.normal) if report.normal else {})
            | {"last_event": _seconds(report.last_event_time)}
            for report in reports
        ]
        yield from _families("asset", ("asset",), _OF_ASSET, assets)
        counts = dict.fromkeys(get_args(Behaviour), 0) | watch_counts(self.connection)
        behaviour = {(state,): total for state, total in counts.items()}
        yield _gauge(
            "assets_by_behaviour", "Assets by how they stand against their baseline.", ("state",), behaviour
        )

    def _alerts(self, budget: int) -> Iterator[Metric]:
        now, settings = time.time(), self.fleet.config.alerts
        counts = {(rule, settings.severity_of(rule)): 0 for rule in get_args(Rule)} | cases.open_counts(
            self.connection
        )
        yield _gauge("alerts_open", "Open cases.", ("rule", "severity"), counts)
        active, total = cases.list_cases(self.connection, cases.in_state("active", now), budget, 0, now)
        labels = ("asset", "component", "type", "rule", "severity")
        series = {tuple(case[label] or "" for label in labels): 1 for case in active}
        yield _gauge("alert_open", "An open case that is neither acknowledged nor snoozed.", labels, series)
        yield _gauge(
            "alerts_omitted", "Such cases that the series budget left out.", (), {(): total - len(active)}
        )


def _families(
    scope: str, labels: Sequence[str], fields: Iterable[tuple[str, str, str]], reports: Iterable[Json]
) -> Iterator[Metric]:
    """A distribution becomes four series, told apart by the label ``stat``."""
    labelled = [({label: report[label] for label in labels}, report) for report in reports]
    for name, key, description in fields:
        family = GaugeMetricFamily(f"wearcast_{scope}_{name}", description)
        for names, report in labelled:
            if isinstance(value := report.get(key), Distribution):
                for stat, figure in asdict(value).items():
                    family.add_sample(family.name, {**names, "stat": stat}, figure)
            elif value is not None:
                family.add_sample(family.name, names, value)
        yield family


def _gauge(name: str, description: str, labels: Sequence[str], series: Mapping[Any, float | None]) -> Metric:
    family = GaugeMetricFamily(f"wearcast_{name}", description, labels=labels)
    for names, value in series.items():
        if value is not None:
            family.add_metric([str(part) for part in names], value)
    return family


def _seconds(iso: str | None) -> float | None:
    return None if iso is None else datetime.fromisoformat(iso).timestamp()
