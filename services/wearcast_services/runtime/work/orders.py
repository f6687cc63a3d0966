"""Work orders, as the events that they become: those that record a job, and those that answer one."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from wearcast import InputError
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import component_of
from wearcast_services.engine.state.ledger import standing
from wearcast_services.events.types import Failure, Inspection, Install, LedgerEvent, Repair, Replacement
from wearcast_services.store.work.jobs import Job
from wearcast_services.store.work.journal import fingerprint

NEW_PART = (Replacement, Install)
_WORK: dict[str, tuple[type, ...]] = {
    "replace": NEW_PART,
    "repair": (Repair, *NEW_PART),
    "inspect": (Inspection, Repair, *NEW_PART),
}
_EARLY_HOURS = 24  # an order often has only a date, which stands for its first moment


def answers(job: Job, state: AssetState, fleet: Fleet) -> Iterator[LedgerEvent]:
    """The events that name the job, or that are its kind of work and came about since it was made."""
    declared, known = fleet.asset_type(state.type).component_types, job.known.splitlines()
    names = "|".join(map(re.escape, filter(None, (job.id, job.work_order))))
    named = re.compile(rf"(?<![\w.-])(?:{names})(?![\w-]|\.\d)", re.IGNORECASE)
    for event in standing(state.ledger):
        if not isinstance(event, Inspection | Repair | Replacement | Install) or fingerprint(event) in known:
            continue
        if job.component and component_of(event, declared) != job.component:
            continue
        if named.search(f"{event.id or ''} {event.note or ''}"):
            yield event
        elif isinstance(event, _WORK[job.action]) and _is_since(job, event, state):
            is_label = (event.id or "").startswith("case ")  # from a verdict; nobody went to look
            if not is_label and (job.component or isinstance(event, Inspection) or event.component is None):
                yield event


def _is_since(job: Job, event: LedgerEvent, state: AssetState) -> bool:
    if event.hours is not None:
        return event.hours >= job.created_at / 3600 - _EARLY_HOURS
    return (state.scale.place(event) or 0.0) >= job.usage


def is_own(job: Job, event: LedgerEvent) -> bool:
    return (event.id or "").startswith(f"{job.id}/")


def record_of(
    job: Job, state: AssetState, time: datetime | None, usage: float | None, mode: str | None, now: float
) -> list[LedgerEvent]:
    """What a job with a finding adds to the asset's events. Their ids make a second try harmless."""
    scale = state.scale
    timed = scale.newest > -math.inf
    if time is None and timed and (usage is None or scale.course.resets):
        time, wants_meter = datetime.fromtimestamp(now, UTC), not scale.on_calendar
    else:
        wants_meter = not timed
    if usage is None and wants_meter:
        usage = state.latest - scale.course.offset(math.inf)
    part = state.components.get(job.component)
    note = " ".join(filter(None, (f"Job {job.id}, found {job.finding}.", job.found)))
    where: dict[str, Any] = {
        "asset": job.asset,
        "component": job.component or None,
        "time": time,
        "usage": usage,
    }
    events: list[LedgerEvent] = []
    if job.finding == "failed" and not (part and part.record.status == "failed"):
        if not job.component and len(state.components) > 1:
            raise InputError("this job names no component, so record the failure of the one that failed")
        events.append(Failure(**where, id=f"{job.id}/failure", mode=mode))
    if job.action != "inspect":
        kind = Replacement if job.action == "replace" else Repair
        events.append(kind(**where, id=f"{job.id}/{job.action}", note=note))
    return events
