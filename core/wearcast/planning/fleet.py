"""A plan for named machines, straight from their predictions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import frame
from wearcast._types import Axes, DataFrame, Figure, Floats
from wearcast.io.report import listing
from wearcast.planning.decision import Costs, Decisions, column, decide
from wearcast.planning.scheduling import Schedule, schedule
from wearcast.planning.stock import Spares, spares
from wearcast.prognostics import Predictions


@shown
@dataclass(frozen=True, eq=False)
class Plan:
    assets: tuple[str, ...]
    decisions: Decisions
    schedule: Schedule
    unanswered: tuple[str, ...]
    watched: bool

    def spares(self, service_level: float = 0.95) -> Spares:
        return spares(self.decisions, self.schedule, service_level, watched=self.watched)

    def to_frame(self) -> DataFrame:
        names = ("day", "best_day", "earliest_day", "failure_first", "extra_cost", "no_room")
        columns = {name: getattr(self.schedule, name) for name in names}
        table = frame({"asset": self.assets, **columns, "work_at": self.decisions.work_at}, "asset")
        return table.sort_values(["day", "best_day"], kind="stable")

    def plot(self, ax: Axes | None = None) -> Figure:
        from wearcast.plot.planning import plan_plot

        return plan_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        days = self.schedule
        return {
            "assets": len(self.assets),
            "horizon_days": days.horizon_days,
            "jobs": int((days.day < days.horizon_days).sum()),
            "no_room": int(days.no_room.sum()) or None,
            "unanswered": self.unanswered,
        }


def plan(
    predictions: Predictions,
    costs: Costs,
    usage_per_day: float | Mapping[str, float],
    *,
    horizon_days: int = 90,
    weekly_capacity: int | None = None,
) -> Plan:
    if not isinstance(predictions, Predictions):
        raise InputError(
            f"plan takes what wearcast.prognostics.predict returns, not {type(predictions).__name__}"
        )
    names, lives = predictions.assets, predictions._lives
    if not (rows := [row for row, life in enumerate(lives) if life]):
        raise InputError("no unit has a remaining life, so there is nothing to plan")

    def answered(value: Any, name: str) -> Floats:
        if not hasattr(value, "keys"):
            return column(value, len(names), name)[rows]
        if missing := [names[row] for row in rows if names[row] not in value]:
            raise InputError(f"{name} has no entry for {listing(missing, 5)}")
        return column([value[names[row]] for row in rows], len(rows), name)

    decisions = decide(
        [life.quantiles for life in lives if life],
        Costs(*(answered(getattr(costs, name), name) for name in ("planned", "failure", "lead_time"))),
        age=predictions._ages[rows],
        typical_life=predictions._typical_life,
    )
    pace = answered(usage_per_day, "usage_per_day")
    return Plan(
        tuple(names[row] for row in rows),
        decisions,
        schedule(decisions, pace, horizon_days=horizon_days, weekly_capacity=weekly_capacity),
        tuple(name for name, life in zip(names, lives, strict=True) if not life),
        any(life and life.basis != "age" for life in lives),
    )
