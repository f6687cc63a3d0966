"""Asset: its sensors, how each component stands, the evidence behind one of them, and what has been done."""

from datetime import UTC, datetime, timedelta

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, paged
from wearcast_dashboard.widgets.filters import one_of, search_box, switch
from wearcast_dashboard.widgets.markup import (
    SCOPE,
    Tile,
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
from wearcast_dashboard.widgets.recording import place_of, record_button, show_recorded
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
    title(cells.name_of(asset), _facts(asset, visit.unit))
    with st.container():
        _staleness(visit, asset)
        _alerts(visit, asset["asset"])
        _jobs(visit, asset["asset"])
    with st.container():
        show_signals(visit, asset)
    with st.container():
        if asset["system"]:
            _system(asset, visit.unit)
        if len(asset["components"]) > 1:
            _components(asset, visit.unit)
    if parts := asset["components"]:
        heading("A closer look")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            riskiest = max(parts, key=lambda part: parts[part]["risk"] or 0)
            component = one_of("Component", "component", list(parts), riskiest, asset["asset"])
            record_button(visit, asset, component)
            _job_button(visit, asset, component)
        show_recorded(visit, asset)
        with st.container():
            show_part(visit, asset, component)
    else:
        hint(
            "It has no components yet. For their remaining life, name them in the fleet config or its events."
        )
        _job_button(visit, asset, None)
        show_recorded(visit, asset)
    show_timeline(visit, asset)


def _finder(visit: Visit, missing: str | None) -> None:
    title("Find an asset", "Riskiest first.")
    if missing:
        notice("warning", f"No asset is named “{missing}”. Search for it below.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search = search_box()
        retired = switch("Retired assets", "retired")
    assets, pager = paged(
        visit.api, _FINDER_PAGE, "assets", search=search, retired="true" * retired, **visit.scope
    )
    if assets["items"]:
        table("Assets", [_finder_row(asset, visit.unit) for asset in assets["items"]], cells.COMPONENT_HINTS)
        pager()
    elif search or retired or visit.chosen:
        notice("quiet", "No asset matches.")
    else:
        explain_empty_fleet()


def _finder_row(asset: Json, unit: str) -> dict[str, str]:
    parts = asset["components"]
    worst = max(parts, key=lambda name: parts[name]["risk"] or 0, default="")
    standing = cells.component_cells(parts[worst], unit) if worst else {}
    return {
        "Asset": cells.job_part(asset),
        "Type": asset["type"],
        "Line": asset["attributes"].get("line", ""),
        "Criticality": asset["attributes"].get("criticality", ""),
        "Riskiest component": worst,
        **{key: standing.get(key, "") for key in ("Chance of failing", "Life left")},
        "Open alerts": join(map(cells.severity_badge, asset.get("alerts", ()))),
    }


def _facts(asset: Json, unit: str) -> str:
    facts = [badge("quiet", "Retired") * asset["retired"]]
    facts += [asset["asset"] * (cells.name_of(asset) != asset["asset"]), asset["type"]]
    facts += [
        words.attribute(name, asset["attributes"][name]) for name in SCOPE if name in asset["attributes"]
    ]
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


def _staleness(visit: Visit, asset: Json) -> None:
    if (last := asset["last_event_time"]) is None or asset["retired"]:
        return
    if datetime.now(UTC) - datetime.fromisoformat(last) > timedelta(hours=visit.status["stale_after_hours"]):
        notice("warning", f"Its data ends on {words.moment(last)}. The figures below are as they stood then.")


def _jobs(visit: Visit, name: str) -> None:
    for job in visit.api.get("jobs", asset=name, limit=_ALERTS_SHOWN)["items"]:
        facts = [cells.job_task(job), job["date"] and words.day(job["date"]), job["owner"]]
        notice("info", cells.state_badge(job), join(facts, " · "), cells.job_link(job["id"]))


def _job_button(visit: Visit, asset: Json, component: str | None) -> None:
    def make() -> str:
        action = st.session_state["new job"].split()[-1]
        job = visit.api.post("jobs", body={"asset": asset["asset"], "component": component, "action": action})
        return join(
            ["Made the job", cells.job_link(job["id"]) + ".", "Open it to give it an owner and a date."]
        )

    if visit.api.can_write:
        choices = ["To replace"] * bool(component) + ["To repair", "To inspect"]
        st.menu_button("Make a job", choices, key="new job", on_click=attempt, args=(place_of(asset), make))


def _system(asset: Json, unit: str) -> None:
    system = asset["system"]
    chance, life, mission = system["mission_reliability"], system["rul"], figure(system["mission"])
    heading("The asset as a whole")
    if chance is None:
        hint("It can't be judged:", f"{system['reasons'].get('mission_reliability')}.")
        return
    untried = [name for name, part in asset["components"].items() if cells.risk_bound(part)]
    if life is not None and life["p95"] == 0:
        shown = [Tile("Status", "Down", "it can't run until a failed component is seen to")]
    elif untried:
        hint(f"It can't be judged yet, because these have no failure and no forecast: {', '.join(untried)}.")
        return
    else:
        lasts = f"Chance that it lasts {mission} {unit}"
        shown = [Tile(lasts, words.percent(chance["mean"]), f"{words.RANGE}: {words.chance_span(chance)}")]
        if life is not None:
            median = f"{figure(life['p50'])} {unit}"
            shown.append(Tile("Life left", median, f"{words.RANGE}: {words.span(life)}"))
    if (best := system["replace_first"]) and not untried:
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
