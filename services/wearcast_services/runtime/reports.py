"""Reports that span assets, for the API, the metrics and the alerts alike."""

import msgspec
from sqlalchemy import Connection

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import Report, iso_time
from wearcast_services.engine.type_report import report_type
from wearcast_services.store.fleet.lives import evidence
from wearcast_services.store.fleet.queries import no_totals, rank_components, type_totals
from wearcast_services.store.fleet.states import load_reports
from wearcast_services.store.shards import EMBEDDED, all_shards


def ranked_components(
    connection: Connection, limit: int, offset: int = 0, search: str = "", type_name: str = ""
) -> tuple[list[Report], int]:
    """A page of components in service, most urgent first, and how many match."""
    keys, total = rank_components(connection, limit, offset, search, type_name)
    stored = load_reports(connection, list({asset for asset, _ in keys}))
    assets = {asset: msgspec.json.decode(report) for asset, report in stored.items()}
    return [
        {"asset": asset, "component": name, **assets[asset]["components"][name]}
        for asset, name in keys
        if name in assets.get(asset, {}).get("components", ())  # unless it went between the two queries
    ], total


def type_reports(connection: Connection, fleet: Fleet, only: str | None = None) -> dict[str, Report]:
    declared = {name: no_totals() for name in (fleet.config.component_types if only is None else [only])}
    confidence = fleet.config.alerts.confidence
    return {
        name: report_type(name, totals, evidence(connection, name), fleet.models(name), confidence)
        for name, totals in sorted((declared | type_totals(connection, only)).items())
    }


def pipeline_report(connection: Connection, fleet: Fleet, now: float) -> Report:
    shards = all_shards(connection)
    live = {shard.shard for shard in shards if shard.shard != EMBEDDED} or {EMBEDDED}
    counters = ("accepted", "duplicates", "rejected", "late")
    oldest = min((shard.waiting_since for shard in shards if shard.waiting_since), default=now)
    return {
        "events": {name: sum(getattr(shard, name) for shard in shards) for name in counters},
        "last_event_at": iso_time(max(filter(None, (shard.last_event_at for shard in shards)), default=None)),
        "assets_waiting": sum(shard.waiting for shard in shards),
        "reassessing": any(
            shard.swept != fleet.revision for shard in shards if shard.accepted and shard.shard in live
        ),
        "assessment_delay_seconds": max(now - oldest, 0.0),
    }
