import numpy as np
import pytest
from pytest import approx
from scipy import stats

from wearcast import InputError
from wearcast.reliability import Limit, Reliability, confidence_bound
from wearcast.reliability.evidence.trials import reliability_summaries

# Wang 2008, table 2.
SAMPLES = [2.9277, 2.7605, 2.775, 3.1006, 2.8175, 2.5933, 3.1047, 2.9604, 3.1706, 2.9354]
SAMPLES += [3.4741, 2.9575, 2.9029, 2.9430, 2.8196, 2.9706, 2.7157, 2.6738, 2.8869, 2.8185]


def test_wangs_twenty_samples_are_fractional_trials():
    passes = [Limit(2.0, 0.05).pass_probability(3 - x**2 * 2.8 / 20, x**2 * 0.2 / 20) for x in SAMPLES]
    assert passes[0] == approx(0.97807, abs=2e-5)
    assert sum(passes) == approx(17.4408, abs=3e-4)
    posterior = Reliability().update(20, 20 - 17.4408)
    assert (posterior.successes, posterior.failures) == approx((18.4408, 3.5592))
    assert posterior.bayesian_reliability() == approx(0.67701, abs=1e-5)


@pytest.mark.parametrize(
    ("posterior", "confidence", "expected"),
    [
        (Reliability(53.524, 3.476, 55), None, 0.84992),
        (Reliability(77.1869, 3.8131, 79), None, 0.88131),
        (Reliability().update(50, 0), 0.95, 0.94295),
        (Reliability().update(50, 0), None, 0.91940),
    ],
)
def test_bayesian_reliability(posterior, confidence, expected):
    assert posterior.bayesian_reliability(confidence) == approx(expected, abs=1e-5)


@pytest.mark.parametrize(("trials", "expected"), [(15, 0.75414), (30, 0.99284)])
def test_hans_confidence_ranges(trials, expected):
    assert Reliability().update(trials, 3).confidence_range(0.7) == approx(expected, abs=1e-5)


def test_the_bound_is_the_range_of_a_flawless_run():
    assert confidence_bound(15, 0.7) == approx(Reliability().update(15, 0).confidence_range(0.7))


def test_trials_needed():
    assert Reliability().trials_needed(0.9, 0.99) == 43
    assert Reliability().update(40, 0).trials_needed(0.9, 0.99) == 3
    assert Reliability().update(50, 0).trials_needed(0.9, 0.99) == 0
    assert Reliability().trials_needed(1 - 1e-9, 0.9) == approx(np.log(10) * 1e9, rel=1e-6)
    slow = next(n for n in range(2, 999) if stats.beta.sf(0.9, n - 1, 3) >= 0.95)
    assert Reliability().trials_needed(0.9, 0.95, failures=2) == slow


def test_summaries_match_scipy_whether_or_not_rows_repeat():
    a, b = np.array([[1, 3.5, 1, 1e9, 1e9, 0.5], [1, 0.2, 1, 3, 1e9, 1e9]])
    expected = np.column_stack([a / (a + b), *stats.beta.ppf([[0.05], [0.5], [0.95]], a, b)])
    assert reliability_summaries(a, b) == approx(expected, rel=1e-9)


def test_a_billion_trials():
    summary = Reliability().update(1e9, 1e6).summary()
    assert summary.p95 - summary.p05 == approx(2 * 1.64485 * (0.999 * 0.001 / 1e9) ** 0.5, rel=1e-3)


@pytest.mark.parametrize(("trials", "failures"), [(3, 4), (-1, 0), (5, np.nan), (np.inf, 0)])
def test_impossible_trials_are_refused(trials, failures):
    with pytest.raises(InputError):
        Reliability().update(trials, failures)
