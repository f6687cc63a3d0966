"""The evidence behind one component's figures, on the Asset page."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.charts import life
from wearcast_dashboard.frame import Visit
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.markup import (
    Tile,
    heading,
    hint,
    link,
    notice,
    say,
    table,
    tag,
    tiles,
    type_link,
)
from wearcast_dashboard.words import figure

_JOBS_SEARCHED = 200  # the plan's search also finds longer names that hold this one


def show_part(visit: Visit, asset: Json, name: str) -> None:
    part, unit = visit.api.get("assets", asset["asset"], "components", name), visit.unit
    tiles(*_headline(part, unit, asset["usage_per_day"]))
    planned = st.container()
    with st.container():
        _caveats(part)
    panels = _panels(part, unit)
    for first in range(0, len(panels), 2):
        for column, (text, detail, chart) in zip(st.columns(2, gap="large"), panels[first:], strict=False):
            with column:
                heading(text, detail)
                chart()
    _record(part, unit)
    with planned:  # last, since a large fleet's plan may take a moment
        _planned(visit, part)


def _headline(part: Json, unit: str, usage_per_day: float | None) -> list[Tile]:
    shown = []
    if part["status"] != "running":
        shown.append(Tile("Status", part["status"].capitalize(), "record a replacement to start a new life"))
    elif rul := part["rul"]:
        shown.append(Tile("Life left", f"{figure(rul['p50'])} {unit}", f"{words.RANGE}: {words.span(rul)}"))
        if usage_per_day:
            days = words.count(round(rul["p50"] / usage_per_day), "day")
            days = days if rul["p50"] >= usage_per_day else "Under a day"
            pace = 1 / usage_per_day
            shown.append(Tile("At its usual pace", days, f"{words.RANGE}: {words.span(rul, 'days', pace)}"))
    within = f"within {figure(part['horizon'])} {unit}"
    if bound := cells.risk_bound(part):
        shown.append(Tile("Chance of failing", bound, f"{within}; it has never failed"))
    elif part["status"] == "running" and part["risk"] is not None:
        by = words.basis(part["rul_basis"]) or "its failure rate"
        shown.append(Tile("Chance of failing", words.percent(part["risk"]), f"{within}, based on {by}"))
    seen_new = part["life_history"][-1]["known_start"]
    since = "since it went in new" if seen_new else "since records began; it may be older"
    shown.append(Tile("Age", f"{figure(part['age'])} {unit}", since))
    if (found := part["diagnosis"]) and found["state"] == "unknown":
        shown.append(Tile("Readings look like", "Nothing seen before", "an inspection would tell"))
    elif found:
        sure = words.percent(found["probabilities"].get(found["state"], 0))
        shown.append(
            Tile("Likely fault" if found["faulty"] else "Readings look", found["state"], f"{sure} likely")
        )
    return shown


def _planned(visit: Visit, part: Json) -> None:
    if part["rul"] is None:
        return
    where = {"search": part["asset"], "type": part["type"]}
    plan = visit.api.get("plan", later="true", limit=_JOBS_SEARCHED, **where)
    for job in plan["items"]:
        if (job["asset"], job["component"]) == (part["asset"], part["component"]):
            advice = tag("strong", _advice(job, plan["today"]))
            say(advice, job["why"], link("See the plan", "plan", later="true", **where))


def _advice(job: Json, today: str) -> str:
    if job["action"] == "run_to_failure":
        return "Leave it running."
    if job["date"] is None:
        return "No week has room to replace it." if job["moved"] == "no_room" else "No replacement is due."
    when = cells.job_date(job, today)
    if job["standing"] == "expected":
        return f"Nothing to do yet. Expect to replace it around {when if job['days'] > 1 else 'now'}."
    return f"Replace it {f'on {when}' if job['days'] > 1 else when.lower()}."


def _caveats(part: Json) -> None:
    if part["status"] == "running" and part["rul"] is None:
        why = part["reasons"].get("rul", "no end is in sight")
        notice("quiet", "Its life left isn't known yet.", words.sentence(why))
    if part["signs"]:
        notice("warning", f"Signs of failing soon: {', and '.join(part['signs'])}.")
    for warning in part["rul_warnings"]:
        notice("warning", f"Note that {words.warning(warning)}.")
    if part["diagnosis"] and (missing := part["diagnosis"]["missing_sensors"]):
        notice("warning", f"Faults are harder to tell without these sensors: {', '.join(missing)}.")


def _panels(part: Json, unit: str) -> list[tuple[str, str, Callable[[], None]]]:
    panels = [
        (
            part["health_history"],
            "Health so far",
            "The sensors' readings, combined into one figure.",
            partial(life.health_history, part, unit),
        ),
        (
            part["rul_history"],
            "How the forecast has moved",
            "What today's model makes of the readings up to each age.",
            partial(life.forecast_fan, part, unit),
        ),
        (
            part["rul_quantiles"] and part["rul"],
            "The risk of running on",
            "The chance that it has failed after so much more use.",
            partial(life.failure_chance, part, unit),
        ),
        (
            part["sensor_shares"],
            "Which sensors show the wear",
            "Where to look first.",
            partial(life.sensor_shares, part["sensor_shares"]),
        ),
    ]
    return [(text, detail, chart) for present, text, detail, chart in panels if present]


def _record(part: Json, unit: str) -> None:
    heading(
        "Its record",
        f"{words.failures(part['failures'])} in {figure(part['exposure'])} {unit}, "
        f"over {words.count(part['lives'], 'life', 'lives')}.",
    )
    scale = words.rate_scale(part["rate"]["p50"]) if part["rate"] else 1
    per = f"failures per {scale:,.0f} {unit}"
    lasting = f"Lasts {figure(part['horizon'])} {unit} more"
    # Beside a forecast from sensors it would only confuse, unless an alert rule goes by it.
    outdone = part["rul_basis"] not in (None, "age") and "mission_reliability" not in part["checks"]
    bounded = part["rate_bound"] is not None
    if bounded:
        say(
            f"With no failure yet, its own record shows only this: {words.rate_bound(part, unit)} (95 % sure)."
        )
    row = {
        "Failure rate": words.ranged(None if bounded else part["rate"], scale=scale),
        "Recent rate": words.ranged(part["recent_rate"], scale=scale),
        "Rate, judged with its type": words.ranged(None if bounded else part["pooled_rate"], scale=scale),
        lasting: words.ranged_chance(
            None if outdone or cells.risk_bound(part) else part["mission_reliability"]
        ),
        "Works on demand": words.ranged_chance(part["reliability"]),
    }
    hints = {
        "Failure rate": per,
        "Recent rate": per,
        "Rate, judged with its type": "steadier when its own record is short",
        lasting: "by the record alone, without sensors",
        "Works on demand": f"{words.exact(part['trial_failures'])} failed of {words.exact(part['trials'])}",
    }
    if estimated := any(row.values()):
        table("Record", [row], hints)
    hint(
        f"Under each estimate is its {words.RANGE}." * estimated,
        "Compare with every",
        type_link(part["type"]) + ".",
    )
