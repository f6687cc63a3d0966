"""The fleet's plan as arrays: decided, scheduled and put in order."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats, Ints
from wearcast.planning import Costs, Decisions, Schedule, decide, schedule
from wearcast.planning.scheduling import WEEK
from wearcast_services.config.plan import CostSettings, PlanSettings
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.planning.request import Terms
from wearcast_services.store.fleet.plan import Installed

ASSUMED_USAGE_PER_DAY = 24.0


@dataclass(frozen=True, eq=False)
class Draft:
    """Arrays have an entry for each component that has failed or has a remaining life.

    ``rows`` finds them in ``installed``, and ``order`` lists them as a planner would take them up.
    Work is ``due`` if it must be done, or ordered, within the horizon.
    """

    installed: Installed
    fleet: Fleet
    today: date
    settings: PlanSettings
    costs: list[CostSettings]
    asset_pace: Floats
    rows: Ints
    decisions: Decisions
    schedule: Schedule
    order_day: Floats
    due: Bools
    order: Ints

    @property
    def this_week(self) -> Bools:
        """Work booked in the next seven days, or that would be but for the lead time or the capacity."""
        return np.minimum(self.schedule.day, self.schedule.best_day) < WEEK


def typical_life(models: TypeModels) -> float | None:
    """Lives told from age alone are weighed against the same life model, however little it rests on."""
    life = models.population.life
    if models.typical_life is None and models.model is None and life is not None:
        return life.life_by(0.5).p50
    return models.typical_life


def draft_plan(installed: Installed, fleet: Fleet, terms: Terms, today: date) -> Draft:
    if unknown := terms.types - {*installed.type_names, *fleet.types}:
        raise InputError(f"no component type is named {min(unknown)!r}")
    settings = terms.settings(fleet)
    costs = [terms.costs(fleet, name) for name in installed.type_names]
    by_type = [
        (*cost.amounts(), cost.lead_time, typical_life(fleet.models(name)))
        for name, cost in zip(installed.type_names, costs, strict=True)
    ]
    rows = np.flatnonzero(installed.failed | installed.predicted)
    asset, failed = installed.asset[rows], installed.failed[rows]
    planned, failure, lead_time, typical = np.array(by_type, float).reshape(-1, 4).T[:, installed.type[rows]]
    decisions = decide(
        installed.quantiles if len(rows) == len(installed.age) else installed.quantiles[rows],
        Costs(planned, failure, lead_time),
        age=np.where(failed, 0.0, np.maximum(installed.age[rows], 0.0)),
        typical_life=typical,
    )
    asset_pace = np.nan_to_num(installed.asset_usage_per_day, nan=ASSUMED_USAGE_PER_DAY).clip(0, 1e100)
    plan = schedule(
        decisions,
        asset_pace[asset],
        horizon_days=settings.horizon_days,
        weekly_capacity=settings.weekly_capacity,
        failed=failed,
        asset=asset,
        grouping_saving=settings.grouping_saving,
    )
    day = np.where(plan.no_room, plan.wanted_day, plan.day)
    order_day = np.subtract(
        day, plan.earliest_day, where=np.isfinite(day), out=np.full(len(day), np.inf)
    ).clip(0)
    due = np.minimum(order_day, plan.wanted_day) < settings.horizon_days
    # Within a day the riskiest asset comes first, with all its work together.
    asset_risk = np.zeros(len(installed.asset_names))
    np.maximum.at(asset_risk, asset, np.where(due, plan.failure_first, 0.0))
    asset_rank = np.argsort(np.argsort(-asset_risk, kind="stable"))
    section = np.select([failed, due & ~plan.no_room, due], [0, 1, 2], 3)
    key = (section * 2**16 + np.minimum(day, 2**16 - 1).astype(np.int64)) * 2**32 + asset_rank[asset]
    order = np.argsort(key, kind="stable")
    return Draft(
        installed, fleet, today, settings, costs, asset_pace, rows, decisions, plan, order_day, due, order
    )
