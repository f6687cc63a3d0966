"""The fleet's plan as arrays: decided, scheduled and put in order."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats, Ints
from wearcast.planning import Costs, Decisions, Schedule, decide, fall_back, schedule
from wearcast.planning.scheduling import WEEK
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.config.plan import CostSettings, PlanSettings
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.planning.booking import Bookings, bookings_of
from wearcast_services.planning.calendar import Calendar
from wearcast_services.planning.dates import Work
from wearcast_services.planning.request import Terms
from wearcast_services.store.fleet.plan import Installed
from wearcast_services.store.fleet.register import CRITICALITY
from wearcast_services.store.work.jobs import Job

ASSUMED_USAGE_PER_DAY = 24.0
_QUARTILE, _MEDIAN, _SURE = np.searchsorted(LEVELS, np.array([0.25, 0.5, 0.95]) - 1e-9).tolist()
_IN_SIGHT = 4  # times the usage until next week's order could be carried out
_LEAST_RISK = 1e-9  # so that criticality also orders work that has no risk


@dataclass(frozen=True, eq=False)
class Draft:
    """Arrays have an entry for each component that has failed, or has a remaining life or a job.

    ``rows`` finds them in ``installed``, and ``order`` lists them as a planner would take them up. One that
    has only a job is ``blind``. Work is ``committed`` once a job is accepted, and ``proposed`` if it must be
    decided on this week. It is ``due`` if it is either, or sure to be needed within the horizon.
    It is ``waiting``, with no date, if only assumed costs speak for ordering it.
    ``free`` is the schedule before calendar and capacity, and ``work_day`` is when the part is needed.
    """

    installed: Installed
    fleet: Fleet
    calendar: Calendar
    costs: list[CostSettings]
    bookings: Bookings
    asset_pace: Floats
    rows: Ints
    weight: Floats
    decisions: Decisions
    free: Schedule
    schedule: Schedule
    work_day: Floats
    order_day: Floats
    blind: Bools
    spent: Bools
    waiting: Bools
    in_shutdown: Bools
    committed: Bools
    proposed: Bools
    dismissed: Bools
    due: Bools
    order: Ints

    @property
    def today(self) -> date:
        return self.calendar.today

    @property
    def settings(self) -> PlanSettings:
        return self.calendar.settings

    @cached_property
    def firm(self) -> Bools:
        return self.committed | self.proposed

    @cached_property
    def fixed(self) -> Bools:
        """A person has given it a date."""
        return ~np.isnan(self.bookings.fixed_day[self.rows])

    @property
    def this_week(self) -> Bools:
        """Work booked in the next seven days, or that would be but for the lead time or the capacity."""
        wanted = np.where(self.fixed, np.inf, self.schedule.best_day)
        return self.due & (np.minimum(self.schedule.day, wanted) < WEEK)


def is_watched(models: TypeModels) -> bool:
    """Readings will narrow its remaining life, so a distant date for it is sure to move."""
    return bool(models.model and models.model.sensors)


def typical_life(models: TypeModels) -> float | None:
    """Lives told from age alone are weighed against the same life model, however little it rests on."""
    life = models.population.life
    if models.typical_life is None and models.model is None and life is not None:
        return life.life_by(0.5).p50
    return models.typical_life


def draft_plan(installed: Installed, fleet: Fleet, terms: Terms, today: date, jobs: tuple[Job, ...]) -> Draft:
    if unknown := terms.types - {*installed.type_names, *fleet.types}:
        raise InputError(f"no component type is named {min(unknown)!r}")
    calendar, bookings = Calendar(today, terms.settings(fleet)), bookings_of(installed, jobs, today)
    horizon = calendar.settings.horizon_days
    costs = [terms.costs(fleet, name) for name in installed.type_names]
    rows = np.flatnonzero(installed.failed | installed.predicted | bookings.open)
    asset, failed, has_job = installed.asset[rows], installed.failed[rows], bookings.open[rows]
    blind, dismissed = ~failed & ~installed.predicted[rows], bookings.dismissed[rows]
    asset_pace = np.nan_to_num(installed.asset_usage_per_day, nan=ASSUMED_USAGE_PER_DAY).clip(0, 1e100)
    pace, weight = asset_pace[asset], _weights(installed, calendar.settings)[asset]
    decisions = _decide(installed, fleet, costs, rows)

    # A part that will hardly last the day can't wait for any notice, and an accepted job has had some of its.
    spent = installed.predicted[rows] & (decisions.quantiles[:, _MEDIAN] < pace) & np.isfinite(decisions.best)
    lead_time = np.where(spent, 0.0, (decisions.lead_time - bookings.notice_given[rows] * pace).clip(0))
    # Somebody wants a job done though the plan sees no need within the horizon, so it is done when it can be.
    best = np.where(has_job & (decisions.best >= horizon * pace), 0.0, decisions.best)
    decisions = replace(decisions, best=best, lead_time=lead_time)
    free = schedule(decisions, pace, horizon_days=horizon, failed=failed)
    work = Work(decisions, free, calendar, asset, failed | spent)
    earliest, wanted = work.working_days()

    watched = np.array([is_watched(fleet.models(n)) for n in installed.type_names], bool)[
        installed.type[rows]
    ]
    sure = ~watched | (decisions.by_age & (decisions.best < decisions.quantiles[:, _MEDIAN]))
    sure |= decisions.quantiles[:, _SURE] < horizon * pace + lead_time
    to_order = _order_days(work, wanted) < WEEK
    # Costs that nobody gave are no ground for stopping a machine whose sensors give no cause.
    guessed = watched & ~np.array([cost.is_given for cost in costs], bool)[installed.type[rows]]
    waiting = guessed & to_order & ~(has_job | failed | _in_sight(decisions, lead_time + WEEK * pace))
    counts = has_job | ~(dismissed | waiting) & (sure | to_order)
    by_hand = bookings.fixed_day[rows]
    fixed = np.where(np.isnan(by_hand) & counts, work.shutdown_days(installed, wanted), by_hand)
    plan = work.levelled(earliest, wanted, fixed, counts & np.isnan(fixed), ~np.isnan(by_hand), weight)
    plan.failure_first[blind], plan.extra_cost[blind | waiting] = 0.0, 0.0
    plan.day[waiting], undated = np.inf, np.flatnonzero(waiting)
    plan.failure_first[undated] = decisions.failure_before(horizon * pace[undated], undated)

    day = np.where(plan.no_room, wanted, plan.day)
    order_day, committed = _order_days(work, day), bookings.accepted[rows]
    proposed = counts & ~committed & (has_job | failed | (order_day < WEEK))
    due = committed | proposed | (counts & sure & (day < horizon))
    # Within a day the asset with the most at stake comes first, with all its work together.
    asset_risk = np.zeros(len(installed.asset_names))
    np.maximum.at(asset_risk, asset, np.where(due, weight * (plan.failure_first + _LEAST_RISK), 0.0))
    asset_rank = np.argsort(np.argsort(-asset_risk, kind="stable"))
    section = np.select([failed, due & ~plan.no_room, due], [0, 1, 2], 3)
    key = (section * 2**16 + np.minimum(day, 2**16 - 1).astype(np.int64)) * 2**32 + asset_rank[asset]
    return Draft(
        *(installed, fleet, calendar, costs, bookings, asset_pace, rows, weight, decisions, free, plan),
        work_day=day,
        order_day=order_day,
        blind=blind,
        spent=spent,
        waiting=waiting,
        in_shutdown=~np.isnan(fixed) & np.isnan(by_hand),
        committed=committed,
        proposed=proposed,
        dismissed=dismissed,
        due=due,
        order=np.argsort(key, kind="stable"),
    )


def _decide(installed: Installed, fleet: Fleet, costs: list[CostSettings], rows: Ints) -> Decisions:
    by_type = [
        (*cost.amounts(), cost.lead_time, typical_life(fleet.models(name)))
        for name, cost in zip(installed.type_names, costs, strict=True)
    ]
    planned, failure, lead_time, typical = np.array(by_type, float).reshape(-1, 4).T[:, installed.type[rows]]
    age = np.where(installed.failed[rows], 0.0, np.maximum(installed.age[rows], 0.0))
    decisions = decide(
        installed.quantiles if len(rows) == len(installed.age) else installed.quantiles[rows],
        Costs(planned, failure, lead_time),
        age=age,
        typical_life=typical,
    )
    kinds = np.where(installed.predicted[rows], installed.type[rows], -1)
    for number, name in enumerate(installed.type_names):
        if (model := fleet.models(name).model) and costs[number].is_given:
            decisions = fall_back(decisions, model, age, np.flatnonzero(kinds == number))
    return decisions


def _in_sight(decisions: Decisions, usage: Floats) -> Bools:
    """The failure may well come within that usage, or is all but sure to come not long after it."""
    return (decisions.quantiles[:, _QUARTILE] < usage) | (decisions.quantiles[:, _SURE] < _IN_SIGHT * usage)


def _order_days(work: Work, day: Floats) -> Floats:
    """The last working day that leaves the lead time, or else today."""
    latest = np.subtract(day, work.free.earliest_day, where=np.isfinite(day), out=np.full(len(day), np.inf))
    return work.calendar.on_or_before(latest.clip(0)).clip(0)


def _weights(installed: Installed, settings: PlanSettings) -> Floats:
    """For each asset, by its criticality."""
    weights, by_value = np.ones(len(installed.asset_names)), settings.weights
    for value, assets in installed.attributes.get(CRITICALITY, {}).items():
        weights[assets] = by_value.get(value.lower(), 1.0)
    return weights
