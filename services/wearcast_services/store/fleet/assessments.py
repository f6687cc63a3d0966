"""Writing assessments into the tables that the fleet is ranked, summed and learned from."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection

from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import ComponentReport
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.components import component_of
from wearcast_services.engine.state.ledger import standing
from wearcast_services.engine.subject import Assessment, Subject
from wearcast_services.events.types import Evidence, Inspection, attribute_text
from wearcast_services.store import schema
from wearcast_services.store.bulk import in_groups, insert_rows, upsert_rows
from wearcast_services.store.fleet.work import coverage, write_work


def save_assessments(
    connection: Connection, shard: int, assessments: Sequence[Assessment], now: float
) -> None:
    upsert_rows(connection, schema.assets, [_asset_row(a, shard, now) for a in assessments])
    upsert_rows(connection, schema.components, [_component_row(s) for a in assessments for s in a.subjects])


def rewrite_records(connection: Connection, states: Sequence[AssetState], fleet: Fleet) -> None:
    """For assets whose ledger changed: their rows go, and their ended lives and findings are written anew."""
    for group in in_groups([state.name for state in states]):
        for table in (
            schema.assets,
            schema.components,
            schema.lives,
            schema.findings,
            schema.attributes,
            schema.work,
        ):
            connection.execute(table.delete().where(table.c.asset.in_(group)))
    described = [
        (s.name, name, attribute_text(value)) for s in states for name, value in s.attributes.items()
    ]
    insert_rows(connection, schema.attributes, described)
    insert_rows(connection, schema.lives, [row for state in states for row in _life_rows(state)])
    insert_rows(connection, schema.findings, [row for state in states for row in _finding_rows(state, fleet)])
    write_work(connection, states, fleet)


def _asset_row(assessment: Assessment, shard: int, now: float) -> tuple[Any, ...]:
    state, report, normal = assessment.state, assessment.report, assessment.report.normal
    last_event = state.scale.newest * 3600 if math.isfinite(state.scale.newest) else None
    return (
        *(state.name, shard, state.type, state.latest, report.usage_per_day, state.retired),
        *(report.risk, last_event, now, assessment.review_at, report.set_aside.total),
        *(normal and normal.state, normal and normal.episode and normal.score, assessment.wants_learning),
        coverage(state, report),
        max((_urgency(subject.report) for subject in assessment.subjects), default=None),
    )


def _urgency(report: ComponentReport) -> float:
    urgency = 2.0 if report.status == "failed" else -1.0 if report.risk is None else report.risk
    if report.rul is not None:
        urgency += 1e-6 / (1 + report.rul.p50 / report.horizon)
    return urgency


def _component_row(subject: Subject) -> tuple[Any, ...]:
    report, record = subject.report, subject.component.record
    return (
        *(subject.state.name, subject.name, report.type, report.status, report.age),
        max(record.recorded_from - record.life.start, 0.0),
        *(report.failures, report.exposure, report.trials, report.trial_failures),
        *(report.recent_failures, report.recent_exposure),
        _urgency(report),
        None if subject.quantiles is None else subject.quantiles.astype("<f4").tobytes(),
    )


def _life_rows(state: AssetState) -> list[tuple[Any, ...]]:
    rows = []
    for name, component in state.components.items():
        for number, life in enumerate(component.record.lives):
            if (stop := life.stop) is not None:
                entry = max(component.record.recorded_from - life.start, 0.0)
                failed = life.failed_at is not None
                rows.append(
                    (state.name, name, number, component.type, life.start, stop, entry, failed, life.mode)
                )
    return rows


def _finding_rows(state: AssetState, fleet: Fleet) -> list[tuple[Any, ...]]:
    declared = fleet.asset_type(state.type).component_types
    rows = []
    for number, event in enumerate(standing(state.ledger)):
        name = component_of(event, declared) if isinstance(event, Evidence | Inspection) else None
        if name and (usage := state.scale.place(event)) is not None:
            kind, text = state.components[name].type, msgspec.json.encode(event)
            rows.append((state.name, number, name, kind, event.kind_name, usage, text))
    return rows
