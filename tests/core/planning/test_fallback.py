"""The plan goes by age where following the sensors didn't pay on the training lives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.core.prognostics.fleets import fleet, history
from tests.support.plans import uniform
from wearcast.planning import Costs, backtest, decide, fall_back
from wearcast.planning.policies import best_interval, outcomes
from wearcast.prognostics import train
from wearcast.prognostics.storage import model_from_bytes, model_to_bytes

COSTS = Costs(1, 10, 25)
AGES = np.array([50.0, 50.0])
LEFT = [uniform(5, 900), uniform(20, 40)]  # wide, and sure to fail soon


@cache
def sound():
    return model_from_bytes(model_to_bytes(train(fleet(8, step=15.0))))


def jumpy():
    """On every past life it allowed a tenth of a chance of failing at once, so each was thrown away new."""
    quantiles = sound().rehearsal.quantiles.copy()
    quantiles[:, :9] = 1
    return replace(sound(), rehearsal=replace(sound().rehearsal, quantiles=np.sort(quantiles)))


def decided(costs=COSTS):
    return decide(LEFT, costs, age=AGES, typical_life=sound().typical_life)


def test_sensors_that_paid_keep_the_date():
    found = fall_back(decided(), sound(), AGES)
    assert found.best.tolist() == decided().best.tolist() and not found.by_age.any()


def test_otherwise_age_sets_the_date_but_never_past_the_median_life_left():
    lifetimes = sound().lifetimes
    by_age = decide(lifetimes.quantiles(AGES), COSTS, age=AGES, typical_life=lifetimes.typical)
    found = fall_back(decided(), jumpy(), AGES)
    assert found.best.tolist() == [by_age.best[0], 30] and by_age.best[0] != decided().best[0]
    assert found.by_age.all()
    assert found.failure_before(35).tolist() == decided().failure_before(35).tolist()
    assert fall_back(decided(), jumpy(), AGES, np.array([1])).by_age.tolist() == [False, True]


def test_each_component_is_judged_at_its_own_costs():
    """Where a failure costs no more than planned work, the sensors' plan and the interval both do nothing."""
    found = fall_back(decided(Costs(1, np.array([1.0, 10.0]), 25)), jumpy(), AGES)
    assert found.by_age.tolist() == [False, True] and found.best[0] == np.inf


def test_the_backtest_falls_back_too_and_counts_those_lives():
    lives, model = history(fleet(5, seed=1, step=15.0).units), jumpy()
    sensors, aged = (backtest(lives, COSTS, learn=lambda _, m=m: m) for m in (sound(), model))
    assert (sensors.by_age, aged.by_age) == (0, 5)
    assert aged.plan.life_lost > 1.5 * sensors.plan.life_lost


def test_a_censored_life_gives_its_usage_and_costs_nothing_unless_it_was_replaced_first():
    ends, failed = np.array([100.0, 200.0, 300.0, 400.0]), np.array([False, True, False, True])
    assert outcomes(250, ends, failed, COSTS).cost_rate == pytest.approx((0 + 10 + 1 + 1) / 800)
    interval, found = best_interval(ends, failed, COSTS)
    assert (interval, found.cost_rate) == (200, pytest.approx(3 / 700))
