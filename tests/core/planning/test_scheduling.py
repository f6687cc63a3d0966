import numpy as np
import pytest

from tests.support.plans import uniform
from wearcast import InputError
from wearcast.planning import Costs, decide, schedule

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def decisions(*ranges, failure=10.0, lead_time=0.0):
    costs = Costs(1, np.array(failure, float), np.array(lead_time, float))
    return decide([uniform(*each) for each in ranges], costs, typical_life=200)


def test_usage_becomes_days_that_respect_the_lead_time():
    found = decisions((45, 60), (45, 60), (2, 30), (45, 60), (0, 0), lead_time=15)
    plan = schedule(found, [1, 10, 10, 0, 10], failed=[0, 0, 0, 0, 1])
    assert plan.day.tolist() == [45, 4, 2, np.inf, 0]
    assert plan.failure_first == pytest.approx([0, 0, 18 / 28, 0, 1])
    assert not plan.extra_cost.any() and not plan.no_room.any()


def test_a_full_week_keeps_failures_and_then_the_costliest_to_delay():
    found = decisions((1, 41), (1, 41), (0, 0), (1, 41), failure=[5, 50, 2, 20])
    plan = schedule(found, 1, weekly_capacity=1, horizon_days=21, failed=[0, 0, 1, 0])
    assert plan.day.tolist() == [np.inf, 7, 0, 14]
    assert plan.no_room.tolist() == [True, False, False, False]
    assert plan.extra_cost[1] == pytest.approx(49 * 6 / 40 - found.cost_rate[1] * (6 - 6**2 / 80))
    assert plan.failure_first[0] == pytest.approx(0.5)


def test_work_that_is_sure_to_be_late_is_not_sent_to_the_back():
    plan = schedule(decisions((8, 90), (1, 3), lead_time=8), 1, weekly_capacity=1)
    assert plan.day.tolist() == [14, 8]


def test_a_free_earlier_week_is_used_if_the_lead_time_allows():
    plan = schedule(decisions((8, 12), (9, 13), lead_time=[7, 0]), 1, weekly_capacity=1)
    assert plan.day.tolist() == [8, 6]
    assert plan.extra_cost[1] == pytest.approx(3 / 198)


def test_work_joins_a_stop_of_its_own_asset_when_that_is_cheap():
    found = decisions((10, 20), (20, 30), (80, 90), (20, 30), (20, 30), lead_time=[0, 0, 0, 0, 15])
    plan = schedule(found, 1, asset=["a", "a", "a", "b", "a"])
    assert plan.day.tolist() == [10, 10, 80, 20, 20]
    assert plan.grouped.tolist() == [False, True, False, False, False]
    assert plan.extra_cost[1] == pytest.approx(10 / 195)
    assert not schedule(found, 1, asset=list("aaaba"), grouping_saving=0).grouped.any()


@pytest.mark.parametrize("capacity", [1, 12, 25, 1000])
def test_every_limit_holds_on_a_random_fleet(capacity):
    rng = np.random.default_rng(capacity)
    low, lead_time, pace = rng.uniform(0, 150, 400), rng.uniform(0, 20, 400), rng.uniform(0.5, 3, 400)
    found = decisions(*zip(low, low + rng.uniform(1, 60, 400), strict=True), lead_time=lead_time)
    failed, asset = rng.random(400) < 0.02, rng.integers(0, 100, 400)
    plan = schedule(found, pace, horizon_days=91, weekly_capacity=capacity, failed=failed, asset=asset)
    assert np.bincount(plan.day[plan.day < 91].astype(int) // 7).max() <= capacity
    assert (plan.day * pace >= lead_time)[~failed].all()
    assert plan.day[failed].max() // 7 <= max(plan.day[~failed].min() // 7, 0)
    assert np.isfinite(plan.day[~plan.no_room & np.isfinite(found.best)]).all()
    for job in np.flatnonzero(plan.grouped):
        assert ((asset == asset[job]) & (plan.day == plan.day[job])).sum() > 1
    assert capacity < 25 or plan.grouped.any()


def test_an_empty_fleet_has_an_empty_schedule():
    assert not len(schedule(decide(np.empty((0, 33)), Costs(1, 2)), 1, weekly_capacity=1, asset=[]).day)


@pytest.mark.parametrize(
    "bad",
    [
        {"usage_per_day": -1},
        {"weekly_capacity": 0},
        {"horizon_days": 0},
        {"asset": [1, 2]},
        {"grouping_saving": 2},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad)).replace("_", ".")):
        schedule(decisions((1, 2)), **{"usage_per_day": 1} | bad)
