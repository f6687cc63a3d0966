"""What a replacement policy comes to on lives whose ends are known."""

from typing import NamedTuple

import numpy as np

from wearcast._types import Bools, Floats
from wearcast.planning.decision import Costs

_RESAMPLES = 1000


class Outcomes(NamedTuple):
    """For each life: whether it ended in failure, what its end cost, and the usage that it gave."""

    fails: Bools
    cost: Floats
    used: Floats

    @property
    def cost_rate(self) -> float:
        return float(self.cost.sum() / max(self.used.sum(), 1e-300))


def outcomes(work: Floats | float, ends: Floats, failed: Bools, costs: Costs) -> Outcomes:
    """Of replacing each at the usage ``work``, if it lasts. A censored life that ends first costs nothing."""
    replaced = work < ends
    cost = np.where(replaced, costs.planned, np.where(failed, costs.failure, 0.0))
    return Outcomes(failed & ~replaced, cost, np.minimum(work, ends))


def best_interval(ends: Floats, failed: Bools, costs: Costs) -> tuple[float, Outcomes]:
    """In hindsight. A fixed interval gets cheaper until a life fails, so the best stops just short of one."""

    def every(interval: float) -> Outcomes:
        return outcomes(np.nextafter(interval, 0), ends, failed, costs)

    interval = min([np.inf, *np.unique(ends[failed]).tolist()], key=lambda usage: every(usage).cost_rate)
    return interval, every(interval)


def resampled_savings(ours: Outcomes, theirs: Outcomes) -> Floats:
    """The share of their cost rate that ours saves, in bootstrap samples of the lives."""
    draws = np.random.default_rng(0).integers(len(ours.cost), size=(_RESAMPLES, len(ours.cost)))
    rate, other = (
        np.maximum(each.cost[draws].sum(axis=1), 1e-100) / np.maximum(each.used[draws].sum(axis=1), 1e-100)
        for each in (ours, theirs)
    )
    savings: Floats = 1 - rate / other
    return savings


def ordered_at(reviews: Floats, work_at: Floats, costs: Costs) -> float:
    """The usage of the work, given the plan's ``work_at`` at each review of a life; infinity if none.

    Work is ordered at the last review that leaves the lead time, and an order stands whatever is seen
    afterwards. The next review is expected after as long as the last one took.
    """
    due = (work_at < costs.lead_time + np.diff(reviews, prepend=reviews[:1])) | (work_at == costs.lead_time)
    return float((reviews + work_at)[due][0]) if due.any() else np.inf
