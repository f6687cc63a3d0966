"""Asset: its sensors, how each component stands, the evidence behind one of them, and what has been done."""

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import paged
from wearcast_dashboard.widgets.filters import one_of, search_box, switch
from wearcast_dashboard.widgets.markup import (
    Tile,
    asset_link,
    badge,
    heading,
    hint,
    join,
    link,
    notice,
    table,
    tiles,
    title,
)
from wearcast_dashboard.widgets.part import show_part
from wearcast_dashboard.widgets.recording import record_button, show_recorded
from wearcast_dashboard.widgets.signals import show_signals
from wearcast_dashboard.widgets.timeline import show_timeline
from wearcast_dashboard.words import figure

_FINDER_PAGE, _ALERTS_SHOWN = 25, 20


def show(visit: Visit) -> None:
    name = st.query_params.get("asset")
    try:
        asset = visit.api.get("assets", name) if name else None
    except ApiError as error:
        if error.status not in (400, 404):
            raise
        asset = None
    if asset is None:
        _finder(visit, name)
        return
    title(asset["asset"], _facts(asset, visit.unit))
    with st.container():
        _alerts(visit, asset["asset"])
    with st.container():
        show_signals(visit, asset)
    with st.container():
        if asset["system"]:
            _system(asset["system"], visit.unit)
        if len(asset["components"]) > 1:
            _components(asset, visit.unit)
    if parts := asset["components"]:
        heading("A closer look")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            riskiest = max(parts, key=lambda part: parts[part]["risk"] or 0)
            component = one_of("Component", "component", list(parts), riskiest, asset["asset"])
            record_button(visit, asset, component)
        show_recorded(visit, asset)
        with st.container():
            show_part(visit, asset, component)
    else:
        hint(
            "It has no components yet. For their remaining life, name them in the fleet config or its events."
        )
    show_timeline(visit, asset)


def _finder(visit: Visit, missing: str | None) -> None:
    title("Find an asset", "Riskiest first.")
    if missing:
        notice("warning", f"No asset is named “{missing}”. Search for it below.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search = search_box()
        retired = switch("Retired assets", "retired")
    assets, pager = paged(visit.api, _FINDER_PAGE, "assets", search=search, retired="true" * retired)
    if assets["items"]:
        table("Assets", [_finder_row(asset, visit.unit) for asset in assets["items"]], cells.COMPONENT_HINTS)
        pager()
    elif search or retired:
        notice("quiet", "No asset matches.")
    else:
        explain_empty_fleet()


def _finder_row(asset: Json, unit: str) -> dict[str, str]:
    parts = asset["components"]
    worst = max(parts, key=lambda name: parts[name]["risk"] or 0, default="")
    standing = cells.component_cells(parts[worst], unit) if worst else {}
    return {
        "Asset": asset_link(asset["asset"]),
        "Type": asset["type"],
        "Riskiest component": worst,
        **{key: standing.get(key, "") for key in ("Chance of failing", "Life left")},
        "Open alerts": join(map(cells.severity_badge, asset.get("alerts", ()))),
    }


def _facts(asset: Json, unit: str) -> str:
    facts = [badge("quiet", "Retired") * asset["retired"], asset["type"]]
    metered = asset["clock"] != "calendar"
    facts.append(f"{figure(asset['usage'])} {unit} {'of use' if metered else 'by the calendar'}")
    if metered and asset["usage_per_day"]:
        facts.append(f"about {figure(asset['usage_per_day'])} a day")
    if asset["last_event_time"]:
        facts.append(f"last event {words.ago(asset['last_event_time'])}")
    return join([*facts, link("Find another asset", "asset")], " · ")


def _alerts(visit: Visit, name: str) -> None:
    cases = visit.api.get("alerts", asset=name, limit=_ALERTS_SHOWN)["items"]
    for case in cases:
        where = f"{case['component']}:" if case["component"] else ""
        verb = "Snoozed" if case["snoozed_until"] else "Acknowledged" if case["acknowledged_at"] else "Handle"
        handle = link(verb, "alerts", asset=name)
        notice(case["severity"], cells.severity_badge(case), where, case["summary"], handle)


def _system(system: Json, unit: str) -> None:
    chance, life, mission = system["mission_reliability"], system["rul"], figure(system["mission"])
    if chance is None:
        hint("The asset as a whole can't be judged:", f"{system['reasons'].get('mission_reliability')}.")
        return
    if life is not None and life["p95"] == 0:
        shown = [Tile("The asset as a whole", "Down", "it can't run until a failed component is seen to")]
    else:
        lasts = f"Chance the whole asset lasts {mission} {unit}"
        shown = [Tile(lasts, words.percent(chance["mean"]), f"{words.RANGE}: {words.chance_span(chance)}")]
        if life is not None:
            median = f"{figure(life['p50'])} {unit}"
            shown.append(Tile("Use until the asset stops", median, f"{words.RANGE}: {words.span(life)}"))
    if best := system["replace_first"]:
        after = words.percent(chance["mean"] + system["gains"][best])
        shown.append(Tile("Replacement that helps most", best, f"it lifts the chance of lasting to {after}"))
    tiles(*shown)


def _components(asset: Json, unit: str) -> None:
    heading("Components")
    ranked = sorted(asset["components"].items(), key=lambda item: -(item[1]["risk"] or 0))
    rows = [
        {
            "Component": link(name, "asset", asset=asset["asset"], component=name),
            **cells.component_cells(part, unit),
        }
        for name, part in ranked
    ]
    table("Components", rows, cells.COMPONENT_HINTS)
