import numpy as np
import pytest

from tests.support.plans import uniform
from wearcast import InputError
from wearcast.planning import Costs, backtest
from wearcast.prognostics import History, RemainingLife, Unit

LIVES = [100, 120, 150, 200, 230, 300]


class Gauge:
    """Reads the life left straight off the sensor, too high by ``bias``."""

    method, sensors, typical_life, longest_life = "gauge", ("left",), 180.0, 1000.0

    def __init__(self, bias=0.0):
        self.bias = bias

    def new_track(self):
        return np.zeros(1)

    def update(self, tracks, bounds, ages, values):
        for track, stop in zip(tracks, bounds[1:], strict=True):
            track[0] = values[stop - 1, 0] + self.bias

    def assess(self, tracks, ages):
        return [RemainingLife(uniform(left - 3, left + 3).clip(0), "gauge") for (left,) in tracks]


def history(step=1.0):
    usages = [np.arange(0, life + step / 2, step) for life in LIVES]
    units = [Unit(str(u[-1]), u, (u[-1] - u)[:, None]) for u in usages]
    return History(("left",), (*units, Unit("running", np.arange(50.0), np.ones((50, 1)), failed=False)))


@pytest.mark.parametrize("step", [1.0, 10.0, 0.01])
def test_each_policy_costs_what_arithmetic_says(step):
    result = backtest(history(step), Costs(1, 10, 10), learn=lambda _: Gauge())
    assert (result.lives, result.censored, result.interval) == (6, 1, 100)
    assert result.run_to_failure.cost_rate == pytest.approx(60 / 1100)
    assert result.fixed_interval.cost_rate == pytest.approx(6 / 600)
    assert result.perfect_foresight.cost_rate == pytest.approx(6 / 1100)
    assert result.plan.failures == 0
    assert result.plan.cost_rate == pytest.approx(6 / (1100 - 18), rel=1e-3)
    assert result.plan.life_lost == pytest.approx(np.mean(3 / np.array(LIVES)), rel=0.02)
    assert result.saving_interval[0] < result.saving < result.saving_interval[1]
    assert result.saving == pytest.approx(1 - 600 / 1082, rel=1e-3)


def test_an_optimistic_model_pays_for_its_failures():
    result = backtest(history(), Costs(1, 10, 10), learn=lambda _: Gauge(bias=5))
    assert result.plan == result.run_to_failure
    assert result.saving < 0 and result.above_perfect == pytest.approx(9)


def test_work_cannot_come_sooner_than_the_lead_time():
    assert backtest(history(), Costs(1, 10, 130), learn=lambda _: Gauge()).plan.failures == 2


def test_when_failure_is_cheap_nothing_is_replaced():
    result = backtest(history(), Costs(1, 1), learn=lambda _: Gauge())
    assert result.interval == np.inf and result.plan == result.run_to_failure


def test_each_life_is_held_out_exactly_once():
    shown = []
    backtest(
        history(), Costs(1, 10), folds=3, learn=lambda h: shown.append({u.name for u in h.units}) or Gauge()
    )
    assert [sum(f"{life}.0" in names for names in shown) for life in LIVES] == [2] * 6
    assert all("running" in names for names in shown)


def test_too_few_failures_are_explained():
    with pytest.raises(InputError, match="at least 5 failed units; this history has 2"):
        backtest(History(("left",), history().units[-3:]), Costs(1, 10))
