"""Going by age, where following the sensors didn't pay on past lives.

A model may predict better than age and still plan worse. With few failures its lower tail is long, and a
plan that heeds it throws away most of each life.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from wearcast._types import Ints
from wearcast.planning.decision import Costs, Decisions, column, decide
from wearcast.planning.policies import best_interval, ordered_at, outcomes, resampled_savings
from wearcast.prognostics.model import RulModel
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.prognostics.stack.model import Rehearsal, StackModel

WHY_BY_AGE = "On past lives, following the sensors was not clearly cheaper than a fixed interval"
_OFTEN_ENOUGH = 0.8  # of the bootstrap samples
_MEDIAN = len(LEVELS) // 2
_MOST_TERMS = 16  # distinct sets of costs; of more, the median ones stand for all


def fall_back(decisions: Decisions, model: RulModel, age: ArrayLike, rows: Ints | None = None) -> Decisions:
    """Decide by age instead, wherever following the model's sensors didn't pay on past lives.

    Training keeps what the model said of each past life while that life was held out. The plan is replayed on
    those forecasts at each component's costs and lead time, and the sensors keep the date only if they beat
    the best fixed interval in four of five bootstrap samples of the lives. Otherwise the date is the
    age-replacement rule's, but no later than the median remaining life. `plan` does this for you.

    Parameters
    ----------
    decisions : Decisions
        The result of `decide`.
    model : RulModel
        The model that gave the remaining lives. Only a stack keeps the forecasts that this needs, and with
        any other the decisions stand.
    age : array_like, shape (components,)
        Each component's age, in units of usage.
    rows : ndarray of int
        The places of the components that ``model`` is for. By default, all of them.

    Returns
    -------
    Decisions
        The decisions, with ``by_age`` true for those that went by age. The ``quantiles``, and so every chance
        of failure, stay the model's.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, decide, fall_back
    >>> from wearcast.prognostics import predict, train
    >>> model = train(simulated_fleet(6))
    >>> lives = predict(model, simulated_fleet(2, running=True))
    >>> ages = lives.to_frame().usage
    >>> decisions = decide([life.quantiles for life in lives], Costs(planned=1, failure=10), age=ages)
    >>> fall_back(decisions, model, ages).by_age.shape
    (2,)
    """
    rows = np.arange(len(decisions)) if rows is None else rows
    if not isinstance(model, StackModel) or model.rehearsal is None or not len(rows):
        return decisions
    terms = np.column_stack([decisions.planned[rows], decisions.failure[rows], decisions.lead_time[rows]])
    kinds, kind = terms[:1], np.zeros(len(rows), np.int64)
    if (terms != kinds).any():
        kinds, kind = np.unique(terms, axis=0, return_inverse=True)
        if len(kinds) > _MOST_TERMS:
            kinds, kind = np.median(terms, axis=0)[None], 0 * kind
    earned = np.array([sensors_pay(model, Costs(*each)) for each in kinds.tolist()])[kind.ravel()]
    if not len(rows := rows[~earned]):
        return decisions
    ages, lifetimes = column(age, len(decisions), "age")[rows], (model.similarity or model).lifetimes
    aged = decide(
        lifetimes.quantiles(ages), Costs(*terms[~earned].T), age=ages, typical_life=lifetimes.typical
    )
    latest = np.where(np.isfinite(decisions.best[rows]), decisions.quantiles[rows, _MEDIAN], np.inf)
    best, cost_rate, cycle, spread = np.array(
        [decisions.best, decisions.cost_rate, decisions.cycle, decisions.spread]
    )
    best[rows], cost_rate[rows] = np.minimum(aged.best, latest), aged.cost_rate
    cycle[rows], spread[rows] = aged.cycle, aged.spread
    by_age = np.resize(decisions.by_age, len(decisions))
    by_age[rows] = True
    return replace(decisions, best=best, cost_rate=cost_rate, cycle=cycle, spread=spread, by_age=by_age)


def sensors_pay(model: RulModel, costs: Costs) -> bool:
    """False if the plan falls back at these costs, which are single numbers."""
    if not isinstance(model, StackModel) or model.rehearsal is None:
        return True
    terms = (float(value) for value in (costs.planned, costs.failure, costs.lead_time))
    return _pays(model.rehearsal, model.lifetimes.typical, *terms)


@lru_cache(64)
def _pays(lives: Rehearsal, typical_life: float, planned: float, failure: float, lead_time: float) -> bool:
    costs = Costs(planned, failure, lead_time)
    work_at = decide(lives.quantiles, costs, age=lives.ages, typical_life=typical_life).work_at
    reviews = zip(np.split(lives.ages, lives.starts[1:]), np.split(work_at, lives.starts[1:]), strict=True)
    work = np.array([ordered_at(*life, costs) for life in reviews])
    _, fixed = best_interval(lives.ends, lives.failed, costs)
    savings = resampled_savings(outcomes(work, lives.ends, lives.failed, costs), fixed)
    return bool(np.mean(savings >= 0) >= _OFTEN_ENOUGH)
