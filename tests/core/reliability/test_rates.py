from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from wearcast import InputError
from wearcast.reliability import FailureRate, ageing_limit
from wearcast.reliability.rates.gamma import count_summaries, rate_summaries

LEVELS = [0.05, 0.5, 0.95]


@pytest.mark.parametrize(("rate", "expected"), [(4, 0.02615), (10, 0.30000)])
def test_hans_ageing_confidence_ranges(rate, expected):
    assert FailureRate(4, rate).ageing_confidence(0.7, 10, fewer_than=4) == approx(expected, abs=1e-5)


@pytest.mark.parametrize(("segments", "expected"), [(3, 0.62207), (9, 0.91219)])
def test_hans_ageing_confidence_bounds(segments, expected):
    assert FailureRate(1, 1).ageing_bound(segments, 0.9, 10, fewer_than=5) == approx(expected, abs=1e-5)


def test_ageing_reliability_is_the_poisson_chance_over_the_posterior():
    rates = stats.gamma(4, scale=0.1)
    mean = integrate.quad(lambda rate: stats.poisson.cdf(3, 10 * rate) * rates.pdf(rate), 0, 10)[0]
    expected = (mean, *stats.poisson.cdf(3, 10 * rates.isf(LEVELS)))
    assert astuple(FailureRate(4, 10).ageing_reliability(10, fewer_than=4)) == approx(expected)
    assert ageing_limit(0.9, 100) == approx(-np.log(0.9) / 100)


def test_summaries_match_scipy_from_tiny_rates_to_huge_counts():
    rng = np.random.default_rng(0)
    shape, rate = 10 ** rng.uniform([[-1.5], [-3]], [[9.5], [12]], (2, 500))
    expected = np.column_stack([shape, stats.gamma.ppf(LEVELS, shape[:, None])]) / rate[:, None]
    rows = rate_summaries(shape, rate)
    np.testing.assert_allclose(rows, expected, rtol=1e-8)
    assert rate_summaries(shape[7:8], rate[7:8]).tolist() == rows[7:8].tolist()
    assert np.isnan(rate_summaries(np.array([0.5]), np.zeros(1))).all()
    assert rate_summaries(np.zeros(0), np.zeros(0)).shape == (0, 4)


def test_future_failures_are_negative_binomial():
    rng = np.random.default_rng(1)
    shape, horizon = 10 ** rng.uniform([[-1], [-3]], [[6], [3]], (2, 300))
    counts = stats.nbinom(shape, 1 / (1 + horizon))
    expected = np.column_stack([counts.mean(), *counts.ppf(np.array(LEVELS)[:, None])])
    np.testing.assert_allclose(count_summaries(shape, np.ones(300), horizon), expected)
    assert astuple(FailureRate(2, 100).future_failures(0)) == (0, 0, 0, 0)
    assert FailureRate(1e9, 1e9).future_failures(1e9).p95 == approx(1e9 + 1.64485 * 2e9**0.5, abs=5)


def test_the_exposure_needed_is_just_enough():
    now = FailureRate().update(2, 1000)
    for failures in (0, 1):
        needed = now.exposure_needed(0.001, 0.9, failures)
        assert now.update(failures, needed).cdf(0.001) == approx(0.9)
    assert now.exposure_needed(0.1, 0.9) == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: FailureRate().update(1, 0),
        lambda: FailureRate().update(-1, 5),
        lambda: FailureRate().summary(),
        lambda: FailureRate().future_failures(10),
        lambda: FailureRate(1, 1).ageing_reliability(10, fewer_than=0),
        lambda: FailureRate(1, 1).exposure_needed(0.1, 1.0),
    ],
)
def test_questions_with_no_answer_are_refused(call):
    with pytest.raises(InputError):
        call()
