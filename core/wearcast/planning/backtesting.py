"""What the plan's rule would have cost on lives that its model never saw."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import Tabular, rows_frame
from wearcast._types import Axes, Bools, DataFrame, Figure, Floats, Progress, no_progress
from wearcast.planning.decision import Costs, decide
from wearcast.prognostics import History, RulModel, Unit, train
from wearcast.prognostics.history import as_history
from wearcast.prognostics.model import assumed_birth, forecasts

_MOST_REVIEWS = 400  # in a typical life
_LEAST_FAILURES = 5
_RESAMPLES = 1000


@shown
@dataclass(frozen=True)
class PolicyResult:
    """``life_lost`` is the mean share of a life thrown away, and ``cost_rate`` the cost per unit of usage."""

    failures: int
    life_lost: float
    cost_rate: float


@shown
@dataclass(frozen=True)
class Backtest:
    """Four policies on the same ``lives``. ``interval`` is the best fixed one; infinity if none pays.

    ``saving`` is the share of the fixed interval's cost rate that the plan saves, with a 90 % bootstrap
    interval, and ``above_perfect`` the share by which the plan's exceeds that of perfect foresight.
    ``by_age`` counts the lives planned by age alone, as the sensors hadn't earned their place in training.
    """

    lives: int
    censored: int
    plan: PolicyResult
    run_to_failure: PolicyResult
    fixed_interval: PolicyResult
    perfect_foresight: PolicyResult
    interval: float
    saving: float
    saving_interval: tuple[float, float]
    above_perfect: float
    by_age: int = 0

    def to_frame(self) -> DataFrame:
        return rows_frame({k: v for k, v in vars(self).items() if isinstance(v, PolicyResult)}, "policy")

    def plot(self, ax: Axes | None = None) -> Figure:
        from wearcast.plot.planning import backtest_plot

        return backtest_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, PolicyResult)}


def backtest(
    history: History | Tabular,
    costs: Costs,
    *,
    folds: int = 4,
    learn: Callable[[History], RulModel] = train,
    progress: Progress = no_progress,
) -> Backtest:
    """Replay each failed life under a model that ``learn`` made from the other folds.

    Censored lives help to train but aren't replayed. The fixed interval is chosen with hindsight, on the
    very lives it is scored on, so the plan has to beat the best that any schedule could have done.
    """
    if any(np.ndim(value) for value in (costs.planned, costs.failure, costs.lead_time)):
        raise InputError("a backtest takes one planned cost, one failure cost and one lead time")
    history = as_history(history)
    failed = [unit for unit in history.units if unit.failed and unit.life > 0]
    if len(failed) < _LEAST_FAILURES:
        raise InputError(
            f"a backtest needs at least {_LEAST_FAILURES} failed units; this history has {len(failed)}"
        )
    if folds < 2:
        raise InputError(f"a backtest needs 2 folds or more, not {folds}")
    folds = min(folds, len(failed))
    lives, work = np.empty(len(failed)), np.empty(len(failed))
    by_age = 0
    for fold in range(folds):
        progress("Backtesting", fold, folds)
        held_out = failed[fold::folds]
        model = learn(History(history.sensors, tuple(u for u in history.units if u not in held_out)))
        units = History(history.sensors, tuple(held_out)).with_sensors(model.sensors).units
        by_age += len(units) * (model.method == "age")
        lives[fold::folds] = [unit.life for unit in units]
        work[fold::folds] = [replay(model, unit, costs) for unit in units]
    progress("Backtesting", folds, folds)
    return replace(_compare(lives, work, costs, len(history.units) - len(failed)), by_age=by_age)


def replay(model: RulModel, unit: Unit, costs: Costs) -> float:
    """The usage at which the plan would have had the unit replaced; infinity if it never ordered work.

    The plan is reviewed as readings arrive. Work is ordered at the last review that leaves the lead time
    before the best usage, and an order stands whatever is seen afterwards.
    """
    usages, scale = np.unique(np.concatenate([unit.usage, *unit.alarms.values()])), model.typical_life
    ages = usages - assumed_birth(unit.usage[0], model.longest_life)
    period = np.floor(ages * (_MOST_REVIEWS / scale)) if np.isfinite(scale) else ages
    # Each period is reviewed at its first reading or alarm, which takes no knowledge of what follows.
    reviews = np.flatnonzero(np.diff(period, prepend=-np.inf) > 0)
    lives = forecasts(model, History(model.sensors, (unit,)), [usages[reviews]])
    if not (answered := [place for place, life in enumerate(lives) if life]):
        return np.inf
    quantiles = [life.quantiles for life in lives if life]
    work_at = decide(quantiles, costs, age=np.maximum(ages[reviews][answered], 0), typical_life=scale).work_at
    # The next review is expected after as long as the last one took.
    since_review = np.diff(ages[reviews], prepend=ages[0])[answered]
    due = (work_at < costs.lead_time + since_review) | (work_at == costs.lead_time)
    return float((usages[reviews][answered] + work_at)[due][0]) if due.any() else np.inf


def _compare(lives: Floats, work: Floats, costs: Costs, censored: int) -> Backtest:
    def outcome(usage: Floats | float, fails: Bools) -> tuple[Floats, Floats]:
        return np.where(fails, costs.failure, costs.planned).astype(float), np.minimum(usage, lives)

    def result(usage: Floats | float, fails: Bools) -> PolicyResult:
        cost, used = outcome(usage, fails)
        return PolicyResult(
            int(fails.sum()), float(np.mean(1 - used / lives)), float(cost.sum() / used.sum())
        )

    everything = np.ones(len(lives), bool)
    # The cost of a fixed interval falls until the next life ends, so the best stops just short of one.
    interval = min(
        [np.inf, *np.unique(lives).tolist()], key=lambda usage: result(usage, lives < usage).cost_rate
    )
    plan, fixed = result(work, lives <= work), result(interval, lives < interval)
    perfect = result(lives, everything & (costs.failure < costs.planned))
    draws = np.random.default_rng(0).integers(len(lives), size=(_RESAMPLES, len(lives)))
    ours, theirs = (
        cost[draws].sum(axis=1) / np.maximum(used[draws].sum(axis=1), 1e-300)
        for cost, used in (outcome(work, lives <= work), outcome(interval, lives < interval))
    )
    low, high = np.quantile(1 - ours / theirs, [0.05, 0.95]).tolist()
    return Backtest(
        lives=len(lives),
        censored=censored,
        plan=plan,
        run_to_failure=result(lives, everything),
        fixed_interval=fixed,
        perfect_foresight=perfect,
        interval=interval,
        saving=1 - plan.cost_rate / fixed.cost_rate,
        saving_interval=(low, high),
        above_perfect=plan.cost_rate / perfect.cost_rate - 1,
    )
