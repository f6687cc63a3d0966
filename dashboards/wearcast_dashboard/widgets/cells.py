"""How a component, a job or an alert reads in a table, wherever it is listed."""

from wearcast_dashboard import words
from wearcast_dashboard.api import Json
from wearcast_dashboard.widgets.markup import Tone, asset_link, badge, bar, join, stacked, type_link
from wearcast_dashboard.words import figure

COMPONENT_HINTS = {"Life left": f"best estimate, {words.RANGE}"}
_HURRY_FROM = 0.1  # the chance of failing before the planned date


def component_cells(part: Json, unit: str) -> dict[str, str]:
    life = words.ranged(part["rul"], unit)
    if part["status"] == "running" and not life:
        life = stacked("Not known", part["reasons"].get("rul", ""))
    return {
        "Chance of failing": _risk(part, unit),
        "Life left": life or "None",
        "Going by": stacked(words.basis(part["rul_basis"]), "; ".join(part["rul_warnings"])),
        "Age": f"{figure(part['age'])} {unit}",
        "Signs": _signs(part),
    }


def _risk(part: Json, unit: str) -> str:
    if part["status"] != "running":
        return badge("critical", "Failed") if part["status"] == "failed" else badge("quiet", "Retired")
    if part["risk"] is None:
        return "Not known"
    return stacked(bar(part["risk"], words.percent(part["risk"])), f"within {figure(part['horizon'])} {unit}")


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
    return "When it fails" if job["action"] == "run_to_failure" else "No date"


def job_flag(job: Json) -> str:
    if job["action"] == "replace_failed":
        return badge("critical", "Failed")
    if job["moved"] == "no_room":
        return badge("warning", "No room")
    return badge("critical", "Hurry") if job["date"] and job["failure_first"] >= _HURRY_FROM else ""


def job_when(job: Json, today: str) -> str:
    return stacked(job_date(job, today), job_flag(job))


def name_of(item: Json) -> str:
    return str(item.get("attributes", {}).get("name") or item["asset"])


def asset_of(item: Json) -> str:
    """A link to the asset of a report, a job or a case, by its friendly name if it has one."""
    return asset_link(item["asset"], item.get("component"), name_of(item))


def job_part(job: Json) -> str:
    return stacked(asset_of(job), job["component"])


def order_date(job: Json, today: str) -> str:
    if job["order_by"] is None:
        return ""
    return "Now" if job["order_by"] <= today else words.day(job["order_by"], today)


def severity_badge(case: Json) -> str:
    tone: Tone = case["severity"]
    return badge(tone, words.rule(case["rule"]))


def case_subject(case: Json) -> str:
    if case.get("rule") == "source_down":
        return join(["Source", case["component"]])
    if case["asset"] is None:
        return join(["Every", type_link(case["type"])])
    return join([asset_of(case), case["component"]])
