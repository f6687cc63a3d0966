"""Assessing a group of asset states, and writing all that follows from it."""

import hashlib
import time
from collections.abc import Sequence
from functools import partial

import msgspec
from sqlalchemy import Connection

from wearcast_services.engine.alerts.review import close_outdated, review
from wearcast_services.engine.assessment import assess
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.replay import catch_up
from wearcast_services.events.types import Rejection
from wearcast_services.runtime.notify.announcements import announce
from wearcast_services.store import outbox
from wearcast_services.store.fleet.assessments import rewrite_records, save_assessments
from wearcast_services.store.fleet.forecasts import record_forecasts
from wearcast_services.store.fleet.states import save_states
from wearcast_services.store.history import log
from wearcast_services.store.shards import ShardRow


def assess_states(
    connection: Connection,
    states: Sequence[AssetState],
    fleet: Fleet,
    row: ShardRow,
    seq: int,
    *,
    publish: bool,
) -> None:
    """The states hold the log up to ``seq``."""
    now = time.time()
    for state in states:
        catch_up(state, partial(log.read_signals, connection, state.name), fleet)
    assessments = assess(states, fleet, now)
    changes = [change for assessment in assessments for change in review(assessment, fleet, now)]
    changes += [change for state in states if state.empty for change in close_outdated(state, set())]
    announce(connection, changes, fleet.config, now, row.shard, publish)
    record_forecasts(connection, assessments)
    rewrite_records(connection, [state for state in states if state.records_changed], fleet)
    for state in states:
        state.records_changed = False
    save_assessments(connection, row.shard, assessments, now)
    reports = {a.state.name: msgspec.json.encode(a.report) for a in assessments}
    save_states(connection, states, reports, seq)
    if publish:
        messages = [
            outbox.Message(outbox.ASSESSMENTS, f"{row.shard}-{row.token}-{number}", asset, report)
            for number, (asset, report) in enumerate(reports.items())
        ]
        outbox.enqueue(connection, row.shard, messages)


def dead_letters(rejections: Sequence[Rejection]) -> list[outbox.Message]:
    bodies = [(item.source, msgspec.json.encode(item)) for item in rejections]
    return [
        outbox.Message(outbox.DEAD_LETTERS, hashlib.sha256(body).hexdigest()[:24], source, body)
        for source, body in bodies
    ]
