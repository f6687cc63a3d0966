"""Jobs: what the plan proposes, to accept or dismiss, and the jobs that there are."""

from datetime import date
from functools import partial

import streamlit as st

from wearcast_dashboard import words
from wearcast_dashboard.api import READ_ONLY, Api, Json
from wearcast_dashboard.frame import Visit, explain_empty_fleet
from wearcast_dashboard.views.job import show_job
from wearcast_dashboard.widgets import cells
from wearcast_dashboard.widgets.controls import attempt, paged, people, toast_outcome
from wearcast_dashboard.widgets.filters import owner_filter, search_box, view_of
from wearcast_dashboard.widgets.markup import badge, heading, hint, join, notice, stacked, table, tag, title

_PAGE, _PROPOSALS, _PLACE = 25, 5, "jobs"
_STATES = {"Open": "open", "Done": "done", "Dismissed": "dismissed", "All": "all"}
_NOTHING = {
    "Open": "No job is open. Accept a proposal, or make a job from an alert or on an asset's page.",
    "Done": "No job has been done yet.",
    "Dismissed": "No job has been dismissed.",
    "All": "There have been no jobs.",
}


def show(visit: Visit) -> None:
    if job_id := st.query_params.get("job"):
        show_job(visit, job_id)
        return
    title("Jobs", "A job closes by itself when its work order comes back.")
    if not visit.status["assets"]:
        explain_empty_fleet()
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        state = view_of("Show", "show", list(_STATES), "Open: proposed, ordered or scheduled.")
        filters = {"search": search_box(), "owner": owner_filter(people(visit.api)), **visit.scope}
        st.download_button(
            "Work requests (CSV)",
            partial(visit.api.download, "jobs", format="csv", **filters),
            f"work-requests-{date.today()}.csv",
            "text/csv",
            help="The ordered and scheduled jobs, for your maintenance system.",
            on_click="ignore",
            icon=":material/download:",
        )
    with st.container():
        if not visit.api.can_write:
            hint(READ_ONLY)
        toast_outcome(_PLACE)
    with st.container():
        if state == "Open" and not filters["owner"]:
            _proposals(visit, filters["search"])
    heading(f"{state} jobs", "Open one to order its part, change its owner or date, or mark it as done.")
    jobs, pager = paged(visit.api, _PAGE, "jobs", state=_STATES[state], **filters)
    if jobs["items"]:
        table("Jobs", list(map(_row, jobs["items"])))
    else:
        notice("quiet", "No job matches the filters." if any(filters.values()) else _NOTHING[state])
    pager()


def _row(job: Json) -> dict[str, str]:
    when = words.day(job["date"]) if job["date"] else ""
    return {
        "Job": stacked(cells.job_link(job["id"]), job["action"].capitalize()),
        "Where": cells.job_part(job),
        "State": join([cells.state_badge(job), badge("warning", "Overdue") * job["overdue"]]),
        "Date": words.moment(job["closed_at"]) if job["closed_at"] else when or "Not fixed",
        "Owner": job["owner"],
        "Work order": job["work_order"],
        "Found": stacked(words.FINDINGS.get(job["finding"], ""), job["found"] or ""),
    }


def _proposals(visit: Visit, search: str | None) -> None:
    plan, pager = paged(visit.api, _PROPOSALS, "plan", standing="proposed", search=search, **visit.scope)
    if not plan["items"]:
        return
    heading(
        "Proposed by the plan",
        "Accepting one fixes its date and sends it out as a work request. "
        "Dismissing one hides it for four weeks.",
    )
    for item in plan["items"]:
        key = repr((item["asset"], item["component"]))
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            what = [tag("strong", cells.job_date(item, plan["today"])), cells.job_flag(item)]
            what += [cells.case_subject(item), item["job"] and cells.job_link(item["job"]["id"])]
            why = join([cells.tag_and_place(item), item["why"]], " · ")
            st.html(tag("p", join(what), kind="wc-text wc-proposal") + tag("p", why, kind="wc-hint"))
            if visit.api.can_write:
                day = item["date"] or max(item["best_date"] or "", plan["today"])
                accept = partial(_decide, visit.api, item, state="scheduled", date=day)
                dismiss = partial(_decide, visit.api, item, state="dismissed")
                st.button("Accept", f"accept {key}", on_click=attempt, args=(_PLACE, accept))
                st.button("Dismiss", f"dismiss {key}", on_click=attempt, args=(_PLACE, dismiss))
    pager()


def _decide(api: Api, item: Json, **change: str) -> str:
    if job := item["job"]:
        job = api.post("jobs", job["id"], body={"version": job["version"], **change})
    else:
        job = api.post("jobs", body={"asset": item["asset"], "component": item["component"], **change})
    return f"{job['id']} is {job['state']}."
