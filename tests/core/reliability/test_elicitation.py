import pytest
from pytest import approx
from scipy import stats

from wearcast import InputError
from wearcast.reliability import Limit, rate_from_mtbf, rate_from_points, reliability_from_points


@pytest.mark.parametrize("factor", [1.01, 1.5, 3, 10, 1000])
def test_an_mtbf_with_an_error_factor(factor):
    summary = rate_from_mtbf(1e9, factor).summary()
    assert (summary.mean * 1e9, summary.p95 / summary.p50) == approx((1, factor), rel=1e-5)


@pytest.mark.parametrize("levels", [[0.05, 0.95], [0.5, 0.6], [0.1, 0.25, 0.5, 0.9]])
@pytest.mark.parametrize(("a", "b"), [(0.6, 0.5), (40, 3), (2e6, 2), (3, 1e4)])
def test_points_on_a_curve_give_that_curve_back(levels, a, b):
    rate = rate_from_points(zip(stats.gamma.ppf(levels, a, scale=1 / b), levels, strict=True))
    assert (rate.shape, rate.rate) == approx((a, b), rel=1e-4)
    chance = reliability_from_points(zip(stats.beta.ppf(levels, a, b), levels, strict=True))
    assert (chance.successes, chance.failures) == approx((a, b), rel=1e-4)


def test_wangs_probability_encoding_and_normal_update():
    implied = Limit.from_points([(0.43, 0.082)], deviation=0.1667).mean
    assert implied == approx(0.6620, abs=1e-4)
    prior = Limit(0.5, 0.1667)
    once = prior.update([implied], 0.1667)
    assert (once.mean, once.deviation) == approx(((0.5 + implied) / 2, 0.1667 / 2**0.5))
    assert prior.update([0.6] * 5, 0.1667).deviation == approx(0.068, abs=1e-4)
    stepwise, together = once.update([0.55], 0.1667), prior.update([implied, 0.55], 0.1667)
    assert (stepwise.mean, stepwise.deviation) == approx((together.mean, together.deviation))


def test_a_survey_that_ends_in_certainty():
    """Wang 2008, table 1, subject I."""
    points = [(22, 0.1), (25, 0.16), (26, 0.4), (27, 0.55), (28, 0.75), (29, 0.9), (30, 0.95), (31, 1.0)]
    limit = Limit.from_points(points)
    assert max(abs(stats.norm.cdf(v, limit.mean, limit.deviation) - p) for v, p in points) < 0.15


def test_pass_probability():
    assert Limit(10, 3).pass_probability(5, 4) == approx(stats.norm.cdf(1))
    assert Limit(10, 3, upper=False).pass_probability(7) == approx(stats.norm.cdf(-1))
    assert [Limit(10, 0).pass_probability(value) for value in (9, 10, 11)] == [1, 1, 0]


@pytest.mark.parametrize("fit", [rate_from_points, reliability_from_points, Limit.from_points])
@pytest.mark.parametrize(
    "points",
    [
        [],
        [(0.1, 0.5)],
        [(0.1, 0.9), (0.2, 0.1)],
        [(0.1, 0.1), (0.1, 0.9)],
        [(0.1, 5), (0.2, 95)],
        [(0.1, 0), (0.2, 1)],
    ],
)
def test_points_that_are_no_cdf_are_refused(fit, points):
    with pytest.raises(InputError):
        fit(points)
