"""Reports that span assets, for the API and the metrics alike."""

import msgspec
from sqlalchemy import Connection

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.rates import add_posteriors
from wearcast_services.engine.subject import Report
from wearcast_services.store.fleet import rank_components, type_totals
from wearcast_services.store.states import load_reports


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


def type_reports(connection: Connection, fleet: Fleet) -> dict[str, Report]:
    reports = {
        name: {"type": name, **totals, "reasons": {}} for name, totals in type_totals(connection).items()
    }
    for name, report in reports.items():
        add_posteriors([report], fleet.knowledge(name))
    return reports
