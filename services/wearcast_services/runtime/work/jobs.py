"""A job's way from proposal to finding, with all that each step entails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
from sqlalchemy import Connection

from wearcast import InputError
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import iso_time
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.runtime.notify.channels import WORK_REQUESTS
from wearcast_services.runtime.work.orders import NEW_PART, answers, is_own
from wearcast_services.runtime.work.triage import Triage
from wearcast_services.store import outbox, schema
from wearcast_services.store.cases import lock_cases
from wearcast_services.store.shards import EMBEDDED
from wearcast_services.store.work import jobs, journal, stock
from wearcast_services.store.work.jobs import ACCEPTED, Job
from wearcast_services.store.work.journal import ConflictError, fingerprint

BY_ORDER = "work order"
_FIELD_WORDS = {"owner": "owner", "date": "date", "work_order": "work order", "note": "note"}


@dataclass(frozen=True)
class Desk:
    """One author's changes to jobs, in one transaction. Each job comes from a query that locks it."""

    connection: Connection
    fleet: Fleet
    author: str | None
    now: float

    def create(self, state: AssetState, component: str, stated: Mapping[str, Any]) -> Job:
        """``stated`` has the job's action and state, and whatever else was given."""
        part = state.components.get(component)
        if state.retired or (part and part.record.status == "retired"):
            raise InputError(f"{component or state.name!r} is retired")
        if part is None and (component or stated["action"] == "replace"):
            raise InputError(
                f"say which `component` of {state.name!r}: {', '.join(state.components) or 'it has none'}"
            )
        columns = {"asset": state.name, "component": component, "type": part and part.type, **stated}
        columns |= {"created_at": self.now, "created_by": self.author, "usage": state.latest, "known": ""}
        made = jobs.insert(self.connection, **columns, updated_at=self.now)
        if made is None:
            raise self._taken(jobs.rival_of(self.connection, state.name, component, stated["action"]))
        known = "\n".join(map(fingerprint, answers(made, state, self.fleet)))
        for case in lock_cases(self.connection, [made.case] if made.case else []):
            if case.acknowledged_at is None:
                self.triage.acknowledge(case)
        return self._step(None, made._replace(known=known, version=0))

    def require_version(self, job: Job, version: int) -> None:
        if job.version != version:
            who, when = job.updated_by or "somebody", iso_time(job.updated_at)
            message = f"{who} changed {job.id} at {when}, so your change was not made; look at it again"
            raise ConflictError(message, jobs.reports(self.connection, [job])[0])

    def change(self, job: Job, changes: Mapping[str, Any]) -> Job:
        changed = job._replace(**changes)
        if job.state == "done" and (changed.state, changed.date) != (job.state, job.date):
            raise InputError(f"{job.id} is done; make a new job for further work")
        if job.state == "dismissed" != changed.state and (
            rival := jobs.rival_of(self.connection, job.asset, job.component, job.action)
        ):
            raise self._taken(rival)
        return job if changed == job else self._step(job, changed)

    def finish(self, job: Job, part_used_at: float | None) -> Job:
        """Its finding, if it has one, is the verdict on its case."""
        done = self._step(job, job._replace(state="done"))
        for case in lock_cases(self.connection, [job.case] if job.case and job.finding else []):
            if case.verdict is None:
                self.triage.judge(case, "false_alarm" if job.finding == "sound" else "real_fault")
        if part_used_at is not None and job.type:
            stock.take_one(self.connection, job.type, part_used_at, job.id, self.author, self.now)
        return done

    def dismiss(self, job: Job, why: str) -> None:
        self._step(job, job._replace(state="dismissed"), why)

    @property
    def triage(self) -> Triage:
        return Triage(self.connection, self.fleet.config, self.author, self.now)

    def _taken(self, rival: Job | None) -> ConflictError:
        if rival is None:
            return ConflictError("somebody else has just made a job for that work")
        message = f"there is a job to {rival.task} already: {rival.id}, which is {rival.state}"
        return ConflictError(message, jobs.reports(self.connection, [rival])[0])

    def _step(self, before: Job | None, job: Job, why: str = "") -> Job:
        if job.state == "scheduled" and job.date is None:
            raise InputError("a scheduled job needs a `date`")
        job = job._replace(
            version=job.version + 1,
            updated_at=self.now,
            updated_by=self.author,
            accepted_at=job.accepted_at or self.now if job.state in ACCEPTED else None,
            closed_at=None if job.state in jobs.OPEN else job.closed_at or self.now,
        )
        jobs.save(self.connection, job)
        text = f"Job {job.id}, to {job.task}: {'; '.join(filter(None, [*_differences(before, job), why]))}."
        about = job.asset, job.component or None, job.case, job.id
        journal.write(self.connection, journal.Entry(self.now, self.author, "job", text, *about))
        if (was_accepted := bool(before and before.state in ACCEPTED)) or job.state in ACCEPTED:
            ended = "done" if job.state == "done" else "withdrawn"
            self._request(
                job, ended if job.state not in ACCEPTED else "changed" if was_accepted else "requested"
            )
        return job

    def _request(self, job: Job, change: str) -> None:
        config, identity = self.fleet.config, f"{job.id}-{job.version}"
        if not config.plan.webhooks:
            return
        content = {"id": identity, "change": change, "time": iso_time(self.now), "fleet": config.name}
        text = f"{job.id} ({change}): {job.task} on {job.asset}" + f", on {job.date}" * bool(job.date)
        body = msgspec.json.encode(content | {"text": text, "job": jobs.reports(self.connection, [job])[0]})
        messages = [
            outbox.Message(WORK_REQUESTS + to, identity, job.asset, body) for to in config.plan.webhooks
        ]
        outbox.enqueue(self.connection, EMBEDDED, messages)


def _differences(before: Job | None, job: Job) -> list[str]:
    told: list[str] = [] if before and before.state == job.state else [job.state]
    for name, words in _FIELD_WORDS.items():
        if (value := getattr(job, name)) != (before and getattr(before, name)):
            told.append(f"{words} {value.rstrip('.')}" if value else f"no {words}")
    if told[:1] == ["done"]:
        told += [f"found {job.finding}" if job.finding else "", (job.found or "").rstrip(".")]
    return told


def settle_jobs(connection: Connection, states: Sequence[AssetState], fleet: Fleet, now: float) -> None:
    """For assets whose ledger changed: close the jobs whose work has come back, or whose part has gone."""
    by_name, desk = {state.name: state for state in states}, Desk(connection, fleet, BY_ORDER, now)
    for job in jobs.open_on(connection, list(by_name)):
        state = by_name[job.asset]
        part = state.components.get(job.component)
        found = list(answers(job, state, fleet))
        if event := next((each for each in found if isinstance(each, NEW_PART)), next(iter(found), None)):
            new_part = isinstance(event, NEW_PART)
            if is_own(job, event):  # it is being marked as done just now, or that was cut short
                replace(desk, author=job.updated_by).finish(job, now if new_part else None)
                continue
            failed = (
                new_part and part and any(life.failed_at is not None for life in part.record.lives[-2:-1])
            )
            told = job._replace(
                finding="failed" if failed else None, found=event.note, work_order=job.work_order or event.id
            )
            desk.finish(told, (now if event.hours is None else event.hours * 3600) if new_part else None)
        elif state.retired or (part and part.record.status == "retired"):
            desk.dismiss(job, "it is retired")


def follow_asset(connection: Connection, asset: str, name: str | None, fleet: Fleet, now: float) -> None:
    """Its jobs and its journal go to the new ``name``. With none, its jobs are dismissed."""
    desk = Desk(connection, fleet, None, now)
    for job in jobs.open_on(connection, [asset]):
        if name is None:
            desk.dismiss(job, "the asset was deleted")
        elif rival := jobs.rival_of(connection, name, job.component, job.action):
            desk.dismiss(job, f"the asset was joined to {name}, which has {rival.id} for this work")
    for table in (schema.jobs, schema.journal) if name else ():
        connection.execute(table.update().where(table.c.asset == asset).values(asset=name))
