"""Reports that span assets, for the API, the metrics and the alerts alike."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec import json
from msgspec.structs import asdict
from sqlalchemy import Connection

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import ComponentReport, Json, iso_time
from wearcast_services.engine.type_report import Totals, TypeReport, report_type
from wearcast_services.events.types import Attribute
from wearcast_services.store.cases import judged_cases
from wearcast_services.store.fleet.lives import evidence
from wearcast_services.store.fleet.queries import (
    Wanted,
    quarantined_assets,
    rank_components,
    total_set_aside,
    type_totals,
)
from wearcast_services.store.fleet.states import load_reports, report_texts
from wearcast_services.store.shards import EMBEDDED, all_shards


class Ranked(NamedTuple):
    asset: str
    component: str
    report: ComponentReport
    attributes: Mapping[str, Attribute]

    def as_json(self) -> Json:
        return {
            "asset": self.asset,
            "component": self.component,
            "attributes": self.attributes,
            **asdict(self.report),
        }


def ranked_components(
    connection: Connection,
    limit: int,
    offset: int = 0,
    search: str = "",
    type_name: str = "",
    wanted: Wanted | None = None,
) -> tuple[list[Ranked], int]:
    """A page of components in service, most urgent first, and how many match."""
    keys, total = rank_components(connection, limit, offset, search, type_name, wanted)
    assets = load_reports(connection, list({asset for asset, _ in keys}))
    return [
        Ranked(asset, name, assets[asset].components[name], assets[asset].attributes)
        for asset, name in keys
        if asset in assets and name in assets[asset].components  # unless it went between the two queries
    ], total


def shown_reports(connection: Connection, names: Sequence[str]) -> dict[str, bytes]:
    """Assets' reports as JSON, without the cases that a person has closed."""
    texts = report_texts(connection, names)
    for asset, judged in judged_cases(connection, list(texts)).items():
        report = json.decode(texts[asset])
        texts[asset] = json.encode(
            report | {"alerts": [c for c in report["alerts"] if c["id"] not in judged]}
        )
    return texts


def type_reports(
    connection: Connection, fleet: Fleet, only: str | None = None, wanted: Wanted | None = None
) -> dict[str, TypeReport]:
    """With ``wanted``, the counts and what follows from them are of those assets alone."""
    declared = {
        name: Totals() for name in ([only] if only else () if wanted else fleet.config.component_types)
    }
    confidence = fleet.config.alerts.confidence
    return {
        name: report_type(name, totals, evidence(connection, name), fleet.models(name), confidence)
        for name, totals in sorted((declared | type_totals(connection, only, wanted)).items())
    }


def pipeline_report(connection: Connection, fleet: Fleet, now: float) -> Json:
    shards = all_shards(connection)
    live = {shard.shard for shard in shards if shard.shard != EMBEDDED} or {EMBEDDED}
    counters = ("accepted", "duplicates", "rejected", "late")
    oldest = min((shard.waiting_since for shard in shards if shard.waiting_since), default=now)
    return {
        "events": {name: sum(getattr(shard, name) for shard in shards) for name in counters},
        "last_event_at": iso_time(max(filter(None, (shard.last_event_at for shard in shards)), default=None)),
        "assets_waiting": sum(shard.waiting for shard in shards),
        "assets_quarantined": quarantined_assets(connection, 0, 0)[1],
        "set_aside": total_set_aside(connection),
        "reassessing": any(
            shard.swept != fleet.revision for shard in shards if shard.accepted and shard.shard in live
        ),
        "assessment_delay_seconds": max(now - oldest, 0.0),
    }
