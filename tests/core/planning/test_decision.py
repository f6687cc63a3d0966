import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support.plans import quantiles_of, uniform
from wearcast import InputError
from wearcast.planning import Costs, decide
from wearcast.prognostics.remaining_life import LEVELS


@pytest.mark.parametrize(("shape", "failure"), [(2, 10), (3, 5), (5, 20)])
def test_a_new_part_gets_the_classic_age_replacement_optimum(shape, failure):
    life = stats.weibull_min(shape, scale=1000)

    def cost_rate(age):
        return (1 + (failure - 1) * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    exact = optimize.minimize_scalar(cost_rate, bounds=(1, 2000))
    found = decide([quantiles_of(life)], Costs(1, failure))
    assert found.best[0] == pytest.approx(exact.x, rel=0.12)
    assert cost_rate(found.best[0]) == pytest.approx(exact.fun, rel=0.01)
    assert found.cost_rate[0] == pytest.approx(exact.fun, rel=0.01)


def test_an_ageing_part_comes_due_near_that_optimum():
    life, ages = stats.weibull_min(3, scale=1000), np.arange(0, 900, 5.0)
    left = life.ppf(life.cdf(ages)[:, None] + life.sf(ages)[:, None] * LEVELS.clip(0, 0.9995)) - ages[:, None]
    best = decide(left.clip(0), Costs(1, 10), age=ages, typical_life=life.median()).best
    assert ages[np.argmax(best < 5)] == pytest.approx(382, rel=0.1)


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_a_part_that_does_not_wear_out_runs_to_failure_at_any_age(shape):
    life = stats.weibull_min(shape, scale=1000)
    assert decide([quantiles_of(life)], Costs(1, 10), age=5000, typical_life=life.median()).best[0] == np.inf


def test_costs_lead_times_and_ages_may_differ_by_row():
    costs = Costs(np.ones(3), np.array([10, 1, 10.0]), np.array([5, 5, 45.0]))
    found = decide([uniform(40, 60)] * 3, costs, age=150)
    assert found.best.tolist() == [40, np.inf, 40]
    assert found.work_at.tolist() == [40, np.inf, 45]
    assert found.cost_rate == pytest.approx([1 / 190, 1 / 200, 1 / 190])


def test_risk_and_the_cost_of_waiting_match_a_simulation():
    quantiles = quantiles_of(stats.lognorm(0.4, scale=50))
    found = decide([quantiles], Costs(100, 900), typical_life=200)
    lives = np.interp(np.random.default_rng(0).random(1_000_000), LEVELS, quantiles)

    def cost(usage):
        return 800 * (lives < usage) - found.cost_rate[0] * np.minimum(lives, usage)

    assert found.failure_before(45)[0] == pytest.approx((lives < 45).mean(), abs=0.002)
    assert found.extra_cost(52, 45)[0] == pytest.approx((cost(52) - cost(45)).mean(), rel=0.01)
    assert found.cost_of_waiting(45, 7)[0] == pytest.approx(
        (cost(52) - cost(45))[lives >= 45].mean(), rel=0.01
    )
    assert found.cost_of_waiting(1e6, 7)[0] == 800


def test_a_certain_life_is_used_to_its_end():
    found = decide([uniform(30, 30), uniform(0, 0)], Costs(1, 10), age=70)
    assert found.best.tolist() == [30, 0]
    assert found.failure_before([30, 1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Costs(0, 1), "planned cost"),
        (lambda: Costs(1, np.nan), "failure cost"),
        (lambda: Costs(1, 2, -1), "lead time"),
        (lambda: decide([[1, 2, 3]], Costs(1, 2)), "a row of 33"),
        (lambda: decide([uniform(9, 1)], Costs(1, 2)), "rising order"),
        (lambda: decide([uniform(1, np.nan)], Costs(1, 2)), "finite"),
        (lambda: decide([uniform(1, 2)], Costs(1, 2), age=[1, 2]), "one for each"),
        (lambda: decide([uniform(1, 2)], Costs(1, 2), typical_life=0), "typical life"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_work_is_never_planned_for_when_the_part_has_probably_failed():
    # Most parts fail early and the rest last long, so that the least cost lies far up the distribution.
    late = np.interp(LEVELS, [0, 0.7, 0.75, 1], [0, 10, 1000, 1001])
    found = decide([late], Costs(1, 10))
    assert found.best[0] == np.inf
    assert found.cost_rate[0] == pytest.approx(10 / np.trapezoid(late, LEVELS))
