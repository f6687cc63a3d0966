"""Assessing a group of assets that have caught up, and writing all that follows from it."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec
from sqlalchemy import Connection

from wearcast_services.engine.alerts.cases import CaseChange
from wearcast_services.engine.alerts.review import close_outdated, review
from wearcast_services.engine.assessment import assess
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.replay import CaughtUp
from wearcast_services.engine.subject import Assessment
from wearcast_services.events.types import Rejection
from wearcast_services.runtime.notify.announcements import announce
from wearcast_services.runtime.work.jobs import settle_jobs
from wearcast_services.store import outbox
from wearcast_services.store.fleet.assessments import rewrite_records, save_assessments
from wearcast_services.store.fleet.forecasts import record_forecasts
from wearcast_services.store.shards import ShardRow

_log = logging.getLogger(__name__)


@dataclass
class Verdicts:
    """``reports`` are JSON, or None for an asset of which no event stands. ``failures`` give reasons."""

    assessed: list[CaughtUp] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)
    changes: list[CaseChange] = field(default_factory=list)
    reports: dict[str, bytes | None] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def judge(assets: Sequence[CaughtUp], fleet: Fleet, now: float, into: Verdicts) -> None:
    """Each state gets a new watch. If the group raises, it is halved until the asset to blame is alone."""
    watches = [caught.state.watch for caught in assets]
    try:
        for caught in assets:
            caught.state.watch = caught.state.watch.copy()
        assessments = assess(assets, fleet, now)
        changes = [change for assessment in assessments for change in review(assessment, fleet, now)]
        changes += [change for c in assets if c.state.empty for change in close_outdated(c.state, set())]
        reports = {a.state.name: msgspec.json.encode(a.report) for a in assessments}
    except Exception as error:
        for caught, watch in zip(assets, watches, strict=True):
            caught.state.watch = watch
        if len(assets) == 1:
            into.failures[assets[0].state.name] = blame(assets[0].state.name, error)
        for half in (assets[: len(assets) // 2], assets[len(assets) // 2 :]) if len(assets) > 1 else ():
            judge(half, fleet, now, into)
        return
    into.assessed += assets
    into.assessments += assessments
    into.changes += changes
    into.reports |= {caught.state.name: reports.get(caught.state.name) for caught in assets}


def blame(asset: str, error: Exception) -> str:
    """Logs the error, and returns it in words that any store can hold."""
    _log.error("%r can't be assessed, and is quarantined", asset, exc_info=error)
    text = f"{type(error).__name__}: {error}".removesuffix(": ").splitlines()[0][:300]
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def record(
    connection: Connection, verdicts: Verdicts, fleet: Fleet, row: ShardRow, now: float, *, publish: bool
) -> None:
    changed = [caught.state for caught in verdicts.assessed if caught.state.records_changed]
    settle_jobs(connection, changed, fleet, now)
    announce(connection, verdicts.changes, fleet.config, now, row.shard, publish)
    record_forecasts(connection, verdicts.assessments)
    rewrite_records(connection, changed, fleet)
    save_assessments(connection, row.shard, verdicts.assessments, now)
    if publish:
        messages = [
            outbox.Message(outbox.ASSESSMENTS, f"{row.shard}-{row.token}-{number}", asset, report)
            for number, (asset, report) in enumerate(verdicts.reports.items())
            if report is not None
        ]
        outbox.enqueue(connection, row.shard, messages)


def dead_letters(rejections: Sequence[Rejection]) -> list[outbox.Message]:
    bodies = [(item.source, msgspec.json.encode(item)) for item in rejections]
    return [
        outbox.Message(outbox.DEAD_LETTERS, hashlib.sha256(body).hexdigest()[:24], source, body)
        for source, body in bodies
    ]
