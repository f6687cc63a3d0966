"""How a component, a job or an alert reads in a table, wherever it is listed."""

import math

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.widgets.markup import Tone, asset_link, badge, bar, join, link, stacked, type_link
from wearcast_dashboard.words import figure

COMPONENT_HINTS = {"Life left": f"best estimate, {words.RANGE}"}
_STATES: dict[str, Tone] = {
    "proposed": "quiet",
    "ordered": "info",
    "scheduled": "info",
    "done": "good",
    "dismissed": "quiet",
}
_TELLS_NOTHING_FROM = 0.5  # an upper bound of the chance of failing
_HURRY_FROM = 0.1  # the chance of failing before the planned date


def component_cells(part: Json, unit: str) -> dict[str, str]:
    life = words.ranged(part["rul"], unit)
    if part["status"] == "running" and not life:
        life = stacked("Not known", part["reasons"].get("rul", ""))
    return {
        "Chance of failing": _risk(part, unit),
        "Life left": life or "None",
        "Based on": stacked(
            words.basis(part["rul_basis"]), "; ".join(map(words.warning, part["rul_warnings"]))
        ),
        "Age": f"{figure(part['age'])} {unit}",
        "Signs": _signs(part),
    }


def _risk(part: Json, unit: str) -> str:
    if part["status"] != "running":
        return badge("critical", "Failed") if part["status"] == "failed" else badge("quiet", "Retired")
    within = f"within {figure(part['horizon'])} {unit}"
    if bound := risk_bound(part):
        return stacked(bound, within)
    return (
        "Not known"
        if part["risk"] is None
        else stacked(bar(part["risk"], words.percent(part["risk"])), within)
    )


def risk_bound(part: Json) -> str:
    """With no forecast and no failure, the record can only bound the chance. Otherwise this is empty."""
    if part["rul"] or part["rate_bound"] is None or part["status"] != "running":
        return ""
    most = -math.expm1(-part["rate_bound"] * part["horizon"])
    return "Too early to say" if most > _TELLS_NOTHING_FROM else f"At most {math.ceil(100 * most)} %"


def _signs(part: Json) -> str:
    broken = [rule for rule, standing in part["checks"].items() if standing == "bad"]
    signs = [
        badge("critical" if rule == "remaining_life" else "warning", words.rule(rule))
        for rule in broken
        if rule != "faulty_state"  # the diagnosis says more
    ]
    if (found := part["diagnosis"]) and found["faulty"]:
        signs.append(badge("warning", f"Likely fault: {found['state']}"))
    return join(signs)


def job_date(job: Json, today: str) -> str:
    if job["date"]:
        return words.day(job["date"], today)
    return "When it fails" if job["action"] == "run_to_failure" else "Not planned yet"


def job_flag(job: Json) -> str:
    if job["action"] == "replace_failed":
        return badge("critical", "Failed")
    if job["moved"] == "no_room":
        return badge("warning", "Every week is full")
    return badge("critical", "Hurry") if job["date"] and job["failure_first"] >= _HURRY_FROM else ""


def job_when(job: Json, today: str) -> str:
    return stacked(job_date(job, today), job_flag(job))


def name_of(item: Json) -> str:
    return str(item.get("attributes", {}).get("name") or item["asset"] or "")


def full_name(item: Json) -> str:
    """Two machines may share a friendly name, but never the one that their events carry."""
    return item["asset"] if name_of(item) == item["asset"] else f"{name_of(item)} ({item['asset']})"


def asset_of(item: Json) -> str:
    """A link to the asset of a report, a job or a case, by its friendly name if it has one."""
    return asset_link(item["asset"], item.get("component"), name_of(item))


def job_part(job: Json) -> str:
    return stacked(asset_of(job), join([job.get("component", ""), tag_and_place(job)], " · "))


def tag_and_place(item: Json) -> str:
    own = "" if name_of(item) == item["asset"] else item["asset"]
    return join([own, str(item.get("attributes", {}).get("site", ""))], ", ")


def job_task(job: Json) -> str:
    return f"{job['action'].capitalize()} the {job['component'] or 'asset'}"


def job_link(job_id: str) -> str:
    return link(job_id, "jobs", job=job_id)


def state_badge(job: Json) -> str:
    return badge(_STATES[job["state"]], job["state"].capitalize())


def job_standing(item: Json) -> str:
    """Of an item of the plan."""
    if job := item["job"]:
        return stacked(state_badge(job), join([job_link(job["id"]), job["owner"]], ", "))
    return link("Proposed", "jobs", search=item["asset"]) if item["standing"] == "proposed" else "Expected"


def in_stock(part: Json) -> str:
    return f"{part['on_hand'] or 0:,} on hand" + (
        f", {part['on_order']:,} on order" if part["on_order"] else ""
    )


def order_date(job: Json, plan: Json) -> str:
    if job["order_by"] is None:
        return ""
    if job["job"] and job["job"]["state"] == "ordered":
        return "Ordered"
    spare = next(spare for spare in plan["spares"] if spare["type"] == job["type"])
    if job["standing"] != "expected" and spare["on_hand"] is not None and not spare["order_now"]:
        return "Covered by stock"
    return "Now" if job["order_by"] <= plan["today"] else words.day(job["order_by"], plan["today"])


def severity_badge(case: Json) -> str:
    tone: Tone = case["severity"]
    return badge(tone, words.rule(case["rule"]))


def case_subject(case: Json) -> str:
    if case.get("rule") == "source_down":
        return join(["Source", case["component"]])
    if case["asset"] is None:
        return join(["Every", type_link(case["type"])])
    return join([asset_of(case), case["component"]])
