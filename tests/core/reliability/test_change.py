import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.reliability import change
from wearcast import InputError
from wearcast.reliability import FailureRate, fleet_change, rate_change


def test_recent_failures_and_laplaces_statistic():
    change = rate_change([190, 120, 150, 175], 100, 200, window=30)
    assert change == rate_change([120, 150, 175, 190], 100, 200, window=30)
    assert change.recent_rate() == FailureRate(2.5, 30)
    assert change.trend == approx((np.mean([20, 50, 75, 90]) - 50) / (100 / (12 * 4) ** 0.5))
    assert change.trend_p_value == approx(2 * stats.norm.sf(change.trend))


def test_a_failure_that_ends_the_watch_is_no_evidence_of_a_trend():
    assert rate_change([25, 50, 75, 100], 0, 100).trend == 0


def test_units_with_little_to_tell():
    assert rate_change([], 0, 100).recent_exposure == 25
    assert rate_change([], 5, 5).trend is None
    assert rate_change([0], 0, 10, window=50).recent_failures == 1
    assert not rate_change([100] * 6, 0, 100).rising


def test_a_fleet_shows_a_rise_that_no_unit_does():
    changes = [rate_change([30, 90], 0, 100, window=20) for _ in range(20)]
    fleet = fleet_change(changes)
    assert fleet.rising and not changes[0].rising
    assert fleet.rise_p_value == approx(stats.binom.sf(19, 40, 0.2))
    assert fleet.trend == approx(changes[0].trend * 20**0.5)


def test_false_alarms_are_rare_and_a_tripled_rate_is_seen():
    assert change.false_alarms(200, 50)[1] < 5
    assert np.median(change.delays(100, 30)[:, 0]) <= 16
    assert change.trend_test(3000, 1) == approx(0.05, abs=0.012)


@pytest.mark.parametrize("arguments", [([5], 0, 4), ([], 4, 0), ([3], 3, 3), ([np.nan], 0, 1), ([], 0, 1, 0)])
def test_impossible_spans_are_refused(arguments):
    with pytest.raises(InputError):
        rate_change(*arguments)
