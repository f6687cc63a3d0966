import numpy as np
import pytest
from scipy import stats

from tests.support.plans import quantiles_of, uniform
from wearcast import InputError
from wearcast.planning import Costs, decide, schedule, spares
from wearcast.reliability.rates.gamma import FailureRate


def planned(quantiles, costs, typical_life, horizon_days):
    found = decide(quantiles, costs, typical_life=typical_life)
    return found, schedule(found, 1, horizon_days=horizon_days)


def test_booked_work_needs_exactly_its_parts():
    found, plan = planned([uniform(10, 20)] * 3 + [uniform(50, 60)], Costs(1, 10), 2000, 30)
    assert (spares(found, plan).needed, spares(found, plan).covered) == (3, 1)
    assert spares(found, plan, rows=np.array([0, 3])).needed == 1


@pytest.mark.parametrize("count", [10, 5000])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
def test_parts_run_to_failure_are_binomial(count, level):
    found, plan = planned([uniform(0, 100)] * count, Costs(1, 1), 1e6, 30)
    stock = spares(found, plan, level)
    assert stock.needed == pytest.approx(stats.binom.ppf(level, count, 0.3), rel=0.001)
    assert stock.covered == pytest.approx(stats.binom.cdf(stock.needed, count, 0.3), abs=0.003)


@pytest.mark.parametrize(("count", "lives"), [(1, 3), (20, 0.3), (8, 4), (300, 2), (5, 30)])
def test_renewals_at_a_constant_hazard_are_poisson(count, lives):
    life = stats.expon(scale=300 / lives)
    stock = spares(*planned([quantiles_of(life)] * count, Costs(1, 10), life.median(), 300))
    assert stock.demand.mean == pytest.approx(count * lives, rel=0.03)
    assert stock.needed == pytest.approx(stats.poisson.ppf(0.95, count * lives), rel=0.03, abs=1)


def test_renewals_of_wearing_parts_match_a_simulation():
    found, plan = planned([uniform(low, low + 4) for low in range(2, 42, 2)], Costs(1, 10), 50, 120)
    lives = np.random.default_rng(0).gamma(1 / 0.09, 48 * 0.09, (20_000, 20, 8))
    used = 20 + (plan.day[:, None] + lives.cumsum(axis=2) < 120).sum(axis=(1, 2))
    stock = spares(found, plan)
    assert stock.demand.mean == pytest.approx(used.mean(), rel=0.005)
    assert stock.needed == np.quantile(used, 0.95)


@pytest.mark.parametrize("exposure", [100, 1e4, 1e9])
def test_a_failure_rate_adds_negative_binomial_demand(exposure):
    found, plan = planned([uniform(10, 20)] * 2, Costs(1, 10), 1e4, 30)
    stock = spares(found, plan, rate=FailureRate(4.5, 2000), exposure=exposure)
    assert stock.needed == 2 + stats.nbinom.ppf(0.95, 4.5, 2000 / (2000 + exposure))
    assert stock.demand.mean == pytest.approx(2 + 4.5 * exposure / 2000)


def test_work_with_no_room_still_needs_its_part():
    found = decide([uniform(3, 400)] * 5, Costs(1, 1000), typical_life=1e4)
    plan = schedule(found, 1, horizon_days=7, weekly_capacity=1)
    assert plan.no_room.sum() == 4 and spares(found, plan).needed == 5


def test_certainty_is_refused():
    with pytest.raises(InputError, match="service level"):
        spares(*planned([uniform(1, 2)], Costs(1, 10), 10, 30), 1.0)


def test_watched_parts_are_used_as_they_wear_out_and_not_on_their_cautious_dates():
    found, plan = planned([uniform(50, 1050)] * 100, Costs(1, 100, 10), 5000, 240)
    assert spares(found, plan).demand.mean == pytest.approx(100, abs=0.5)
    # Each is replaced in time if it would fail within the horizon and one lead time.
    stock = spares(found, plan, watched=True)
    assert stock.needed == stats.binom.ppf(0.95, 100, (240 + 10 - 50) / 1000)
