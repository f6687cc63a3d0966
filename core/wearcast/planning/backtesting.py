"""What the plan's rule would have cost on lives that its model never saw."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import Tabular, rows_frame
from wearcast._types import Axes, DataFrame, Figure, Floats, Progress, no_progress
from wearcast.planning.decision import Costs, decide
from wearcast.planning.fallback import fall_back, sensors_pay
from wearcast.planning.policies import Outcomes, best_interval, ordered_at, outcomes, resampled_savings
from wearcast.prognostics import History, RulModel, Unit, train
from wearcast.prognostics.history import as_history
from wearcast.prognostics.model import assumed_birth, forecasts

_MOST_REVIEWS = 400  # in a typical life
_LEAST_FAILURES = 5


@shown
@dataclass(frozen=True)
class PolicyResult:
    """What one maintenance policy would have cost in a `Backtest`.

    Attributes
    ----------
    failures : int
        The number of lives that would have ended in failure.
    life_lost : float
        The mean share of a life that would have been thrown away.
    cost_rate : float
        The cost per unit of usage.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, backtest
    >>> from wearcast.prognostics import train
    >>> result = backtest(simulated_fleet(6), Costs(1, 10), learn=lambda h: train(h, method="classic"))
    >>> result.run_to_failure.failures, result.run_to_failure.life_lost
    (6, 0.0)
    """

    failures: int
    life_lost: float
    cost_rate: float


@shown
@dataclass(frozen=True)
class Backtest:
    """What four maintenance policies would have cost on the same lives, from `backtest`.

    Attributes
    ----------
    lives : int
        The number of failed lives that were replayed.
    censored : int
        The number of other lives, which only helped to train.
    plan : PolicyResult
        Replacing when the model's remaining life says so.
    run_to_failure : PolicyResult
        Never replacing before a failure.
    fixed_interval : PolicyResult
        Replacing at the fixed age that was best in hindsight.
    perfect_foresight : PolicyResult
        Replacing just before each failure, which no real policy can beat.
    interval : float
        That best fixed age, in units of usage, or infinity if none pays.
    saving : float
        The share of the fixed interval's cost that the plan saves. It is negative if the plan costs more.
    saving_interval : (float, float)
        A 90 % bootstrap interval of the saving.
    above_perfect : float
        The share by which the plan's cost exceeds that of perfect foresight.
    by_age : int
        How many lives were planned by age, as the sensors had not earned their place in training.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, backtest
    >>> from wearcast.prognostics import train
    >>> result = backtest(simulated_fleet(6), Costs(1, 10), learn=lambda h: train(h, method="classic"))
    >>> result.to_frame().index.tolist()
    ['plan', 'run_to_failure', 'fixed_interval', 'perfect_foresight']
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
        """Set the policies side by side.

        Returns
        -------
        DataFrame
            A row for each policy, with its ``failures``, ``life_lost`` and ``cost_rate``.
        """
        return rows_frame({k: v for k, v in vars(self).items() if isinstance(v, PolicyResult)}, "policy")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each policy's cost per unit of usage.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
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
    """Find what planning by remaining life would have cost on lives that the model never saw.

    Each failed life is replayed under a model that was made from the other folds. Censored lives help to
    train but aren't replayed. The fixed interval is chosen with hindsight, on the very lives that it is
    scored on, so the plan has to beat the best that any schedule could have done.

    Parameters
    ----------
    history : History, DataFrame or path
        Past lives. A table has the columns ``asset``, ``usage`` (or ``time``) and any sensors. An optional
        column, ``failed``, is false in every row of a unit that has not failed.
    costs : Costs
        One planned cost, one failure cost and one lead time.
    folds : int
        The number of models to train, 2 or more.
    learn : callable
        Makes a model from a `History`.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.

    Returns
    -------
    Backtest
        The costs of the plan and of three other policies.

    Raises
    ------
    InputError
        If fewer than 5 units failed, or the costs differ between components.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, backtest
    >>> from wearcast.prognostics import train
    >>> result = backtest(simulated_fleet(6), Costs(1, 10), learn=lambda h: train(h, method="classic"))
    >>> result.run_to_failure.failures, result.plan.cost_rate < result.run_to_failure.cost_rate
    (6, True)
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
        by_age += len(units) * (model.method == "age" or not sensors_pay(model, costs))
        lives[fold::folds] = [unit.life for unit in units]
        work[fold::folds] = [replay(model, unit, costs) for unit in units]
    progress("Backtesting", folds, folds)
    return replace(_compare(lives, work, costs, len(history.units) - len(failed)), by_age=by_age)


def replay(model: RulModel, unit: Unit, costs: Costs) -> float:
    """The usage at which the plan would have had the unit replaced; infinity if it never ordered work.

    The plan is reviewed as readings arrive.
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
    ages = np.maximum(ages[reviews][answered], 0)
    decisions = fall_back(decide(quantiles, costs, age=ages, typical_life=scale), model, ages)
    return ordered_at(usages[reviews][answered], decisions.work_at, costs)


def _compare(lives: Floats, work: Floats, costs: Costs, censored: int) -> Backtest:
    def result(found: Outcomes) -> PolicyResult:
        return PolicyResult(int(found.fails.sum()), float(np.mean(1 - found.used / lives)), found.cost_rate)

    failed = np.ones(len(lives), bool)
    ours, (interval, theirs) = outcomes(work, lives, failed, costs), best_interval(lives, failed, costs)
    plan, fixed, left_to_fail = result(ours), result(theirs), result(outcomes(np.inf, lives, failed, costs))
    just_in_time = PolicyResult(0, 0.0, float(costs.planned / lives.mean()))
    perfect = left_to_fail if costs.failure < costs.planned else just_in_time
    low, high = np.quantile(resampled_savings(ours, theirs), [0.05, 0.95]).tolist()
    return Backtest(
        lives=len(lives),
        censored=censored,
        plan=plan,
        run_to_failure=left_to_fail,
        fixed_interval=fixed,
        perfect_foresight=perfect,
        interval=interval,
        saving=1 - plan.cost_rate / fixed.cost_rate,
        saving_interval=(low, high),
        above_perfect=plan.cost_rate / perfect.cost_rate - 1,
    )
