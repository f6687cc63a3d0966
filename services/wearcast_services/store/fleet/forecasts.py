"""Predictions as they were made, and how they compare with the failures that followed."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import astuple
from sqlalchemy import Connection, Select, Text, case, func, select

from wearcast_services.engine.report import Json
from wearcast_services.engine.subject import Assessment
from wearcast_services.store.bulk import upsert_rows
from wearcast_services.store.schema import forecasts, lives

_PER_LIFE = 20


def record_forecasts(connection: Connection, assessments: Sequence[Assessment]) -> None:
    """About twenty a life, evenly spread, so that a densely sampled unit counts no more than another."""
    rows = []
    for assessment in assessments:
        state = assessment.state
        for subject in assessment.subjects:
            rul, last = subject.report.rul, state.watch.forecast_at.get(subject.name)
            if rul and (
                last is None or abs(state.latest - last) > (subject.report.age + rul.p50) / _PER_LIFE
            ):
                state.watch.forecast_at[subject.name] = state.latest
                rows.append((state.name, subject.name, state.latest, subject.report.rul_basis, *astuple(rul)))
    upsert_rows(connection, forecasts, rows)


def live_quality(connection: Connection, type_name: str) -> list[Json]:
    """Error and coverage for each basis of prediction."""
    scored = _scored(type_name).subquery()
    error, truth = scored.c.mean - scored.c.truth, scored.c.truth
    query = select(
        scored.c.basis,
        func.count(),
        func.count(func.distinct(scored.c.life)),
        func.avg(error * error),
        func.avg(error),
        func.sum(case((truth.between(scored.c.p05, scored.c.p95), 1), else_=0)),
        func.sum(case((truth < scored.c.p05, 1), else_=0)),
        func.avg(scored.c.p95 - scored.c.p05),
    ).group_by(scored.c.basis)
    return [
        {
            "basis": basis,
            "predictions": total,
            "failures": failures,
            "rmse": squared**0.5,
            "bias": bias,
            "coverage": inside / total,
            "failed_before_p05": early / total,
            "mean_width": width,
        }
        for basis, total, failures, squared, bias, inside, early, width in connection.execute(
            query.order_by("basis")
        )
    ]


def latest_scored(connection: Connection, type_name: str, limit: int) -> list[Json]:
    query = _scored(type_name).order_by(lives.c.number.desc(), lives.c.asset, forecasts.c.usage).limit(limit)
    keys = ("asset", "component", "usage", "basis", "mean", "p05", "p50", "p95", "truth")
    return [{key: row[key] for key in keys} for row in connection.execute(query).mappings()]


def _scored(type_name: str) -> Select[*tuple[Any, ...]]:
    same_life = (
        (forecasts.c.asset == lives.c.asset)
        & (forecasts.c.component == lives.c.component)
        & (forecasts.c.usage >= lives.c.start)
        & (forecasts.c.usage < lives.c.stop)
    )
    life = lives.c.asset + "/" + lives.c.component + "/" + lives.c.number.cast(Text)
    return (
        select(forecasts, (lives.c.stop - forecasts.c.usage).label("truth"), life.label("life"))
        .join_from(lives, forecasts, same_life)
        .where(lives.c.type == type_name, lives.c.failed)
    )
