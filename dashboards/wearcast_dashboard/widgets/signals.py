"""An asset's sensors: how it stands against its normal behaviour, and each one's latest value and trend."""

from datetime import datetime, timedelta

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import ApiError, Json
from wearcast_dashboard.charts.trend import trend_chart
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, show_outcome
from wearcast_dashboard.widgets.filters import any_of, switch, view_of
from wearcast_dashboard.widgets.markup import Tone, badge, heading, hint, join, say, table, tag
from wearcast_dashboard.words import figure

_PLACE, _MOST_SENSORS, _CHARTS, _SISTERS, _POINTS = "signals", 1000, 4, 4, 240
_DAYS = {"All": None, "Year": 365, "Month": 30, "Week": 7, "Day": 1}
_SHARES = {"All": None, "Last half": 0.5, "Last tenth": 0.1}
_WORK = {"failure": "Failure", "repair": "Repair", "replacement": "Replacement"}
_STATES: dict[str, tuple[Tone, str]] = {
    "learning": ("info", "Learning"),
    "unable": ("quiet", "Not watched"),
    "paused": ("quiet", "Paused"),
    "normal": ("good", "Normal"),
    "abnormal": ("warning", "Abnormal"),
}


def show_signals(visit: Visit, asset: Json) -> None:
    sensors = visit.api.get("assets", asset["asset"], "sensors", limit=_MOST_SENSORS)["items"]
    if not (sensors := [sensor for sensor in sensors if sensor["values"]]):
        return
    heading("Its sensors")
    if asset["normal"]:
        _standing(visit, asset["asset"], asset["normal"])
    departures = ((asset["normal"] or {}).get("episode") or {}).get("departures", [])
    troubled = [_label(each) for each in (*asset["limits"], *departures)]
    sensors.sort(key=lambda s: ([*troubled, _label(s)].index(_label(s)), s["role"] == "condition"))
    _trends(visit, asset, sensors)
    with st.container(height=330 if len(sensors) > 8 else "content", border=False):
        table("Latest values", [_row(sensor, asset["limits"], departures, visit.unit) for sensor in sensors])


def departure_text(departure: Json) -> str:
    by = departure["by"]
    return "erratic" if by is None else f"{figure(abs(by))} {'above' if by > 0 else 'below'} expected"


def _label(sensor: Json) -> str:
    return " ".join(filter(None, (sensor["component"], sensor["sensor"])))


def _standing(visit: Visit, name: str, normal: Json) -> None:
    def declare() -> str:
        visit.api.post("assets", name, "new-normal", body={})
        return "It is learning its new normal from the readings to come."

    with st.container(horizontal=True, vertical_alignment="center"):
        say(
            badge(*_STATES[normal["state"]]),
            "" if normal["state"] in ("normal", "abnormal") else normal["summary"],
            _basis(normal),
        )
        if normal["baseline"] and visit.api.can_write:
            with st.popover("This is the new normal"):
                hint("Its case closes, and the machine isn't watched until it has learned again.")
                st.button("Learn it again", type="primary", on_click=attempt, args=(_PLACE, declare))
    show_outcome(_PLACE)


def _basis(normal: Json) -> str:
    if not (baseline := normal["baseline"]):
        return ""
    whose = "its sisters'" if baseline["shared"] else "its own"
    given = f", for its {', '.join(baseline['conditions'])}" * bool(baseline["conditions"])
    share = normal["watched_share"]
    watched = "" if share is None else f" It was watched {100 * share:.0f} % of the time."
    young = " The baseline is young, so it is slower to see a drift." * baseline["young"]
    return f"Compared with {baseline['rows']:,} of {whose} readings{given}.{watched}{young}"


def _row(sensor: Json, breaches: list[Json], departures: list[Json], unit: str) -> dict[str, str]:
    marks = [
        *(
            badge(b["severity"], f"{b['side'].capitalize()} its limit")
            for b in breaches
            if b["sensor"] == sensor["sensor"]
        ),
        *(
            badge("warning", departure_text(d).capitalize())
            for d in departures
            if _label(d) == _label(sensor)
        ),
        badge("quiet", "Silent") * sensor["silent"],
    ]
    return {
        "Sensor": _label(sensor),
        "Latest": words.reading(sensor["last"]),
        "Read": words.ago(sensor["time"]) if sensor["time"] else f"at {figure(sensor['usage'])} {unit}",
        "Standing": join(marks),
        "Role": (sensor["role"] or "").capitalize(),
        "Limits": ", ".join(
            f"{key.replace('_', ' ')} {words.reading(level)}" for key, level in sensor["limits"].items()
        ),
    }


def _trends(visit: Visit, asset: Json, sensors: list[Json]) -> None:
    along = "time" if all(sensor["time"] for sensor in sensors) else "usage"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        span = view_of(
            "Span", "span", list(_DAYS if along == "time" else _SHARES), "Up to its latest reading."
        )
        chosen = any_of(
            "Sensor", "sensor", list(map(_label, sensors)), f"The first {min(len(sensors), _CHARTS)}"
        )
        compare = switch("Compare with sister machines", "sisters")
    end, window = max(sensor[along] for sensor in sensors), {}
    if along == "time" and (days := _DAYS[span]):
        window = {"from": (datetime.fromisoformat(end) - timedelta(days=days)).isoformat()}
    elif along == "usage" and (share := _SHARES[span]):
        window = {"from": end * (1 - share)}
    names = _sisters(visit, asset) if compare else {}
    shown = [sensor for sensor in sensors if _label(sensor) == chosen] or sensors[:_CHARTS]
    marks, columns = _marks(visit, asset["asset"], along), st.columns(min(len(shown), 2), gap="large")
    for place, sensor in enumerate(shown):
        trends = {name: _trend(visit, name, sensor, window) for name in (asset["asset"], *names)}
        own = trends.pop(asset["asset"])
        with columns[place % 2]:
            say(tag("strong", _label(sensor)), words.reading(sensor["last"]))
            if own and own["mean"]:
                sisters = {
                    names[name]: trend for name, trend in trends.items() if trend and None not in trend[along]
                }
                trend_chart(own, along, visit.unit, sensor["limits"], marks, sisters)
            else:
                hint("It has no values in this span.")
    if compare:
        hint(f"Compared with {', '.join(names.values())}." if names else "No other asset is of its type.")


def _trend(visit: Visit, asset: str, sensor: Json, window: Json) -> Json | None:
    try:
        return visit.api.get(
            "assets",
            asset,
            "sensors",
            sensor["sensor"],
            component=sensor["component"],
            points=_POINTS,
            **window,
        )
    except ApiError as error:
        if error.status not in (400, 404):  # a sister may lack the sensor, or times
            raise
        return None


def _sisters(visit: Visit, asset: Json) -> dict[str, str]:
    """What to call each."""
    found = visit.api.get("assets", type=asset["type"], limit=_SISTERS + 1)["items"]
    names = {each["asset"]: cells.full_name(each) for each in found if each["type"] == asset["type"]}
    names.pop(asset["asset"], None)
    return dict(sorted(names.items())[:_SISTERS])  # so that each keeps its colour as their ranks change


def _marks(visit: Visit, name: str, along: str) -> list[Json]:
    """Work orders, and where each case's trouble began."""
    marks = [
        {"series": "Work", "at": item["event"].get("time") if along == "time" else item["at"], "what": what}
        for item in visit.api.get("assets", name, "events", limit=200)["items"]
        if (what := _WORK.get(item["event"]["type"]))
    ]
    for case in visit.api.get("alerts", asset=name, state="all", limit=50)["items"]:
        began: Json = case["evidence"].get("episode") or next(iter(case["evidence"].get("limits", ())), {})
        at = began.get("since") or case["opened_at"] if along == "time" else began.get("since_usage")
        marks.append({"series": "Alert", "at": at, "what": words.rule(case["rule"])})
    return marks
