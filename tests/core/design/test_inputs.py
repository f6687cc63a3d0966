import numpy as np
import pytest
from scipy import stats

from wearcast import InputError
from wearcast.design import Gumbel, Inputs, Lognormal, Normal, Uniform, Weibull

KINDS = [Normal, Lognormal, Uniform, Gumbel, Weibull]


@pytest.mark.parametrize("kind", KINDS)
def test_a_distribution_has_the_moments_it_was_made_from(kind):
    distribution = kind.from_moments(10, 3)
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    values = distribution.from_normal(z)
    assert (distribution.mean, distribution.sd) == pytest.approx((10, 3))
    assert np.average(values, weights=weights) == pytest.approx(10)
    assert np.average((values - 10) ** 2, weights=weights) == pytest.approx(9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(1, 2), stats.norm(1, 2)),
        (Lognormal(stats.lognorm.mean(0.5), stats.lognorm.std(0.5)), stats.lognorm(0.5)),
        (Uniform(1, 3), stats.uniform(1, 2)),
        (Gumbel(stats.gumbel_r.mean(), stats.gumbel_r.std()), stats.gumbel_r()),
        (Weibull(1.5, 4), stats.weibull_min(1.5, scale=4)),
    ],
)
def test_tails_and_draws_match_scipy(ours, theirs):
    z = np.array([0.3, 2, 7])
    assert ours.from_normal(z) == pytest.approx(theirs.isf(stats.norm.sf(z)))
    assert ours.from_normal(-z) == pytest.approx(theirs.ppf(stats.norm.sf(z)))
    assert stats.kstest(ours.draw(np.random.default_rng(0), 20_000), theirs.cdf).pvalue > 0.01


def test_correlation_is_that_of_the_values_themselves():
    inputs = Inputs(
        {"a": Lognormal(1, 0.6), "free": Normal(0, 1), "b": Uniform(0, 1), "c": Weibull(1.2, 1)},
        {("a", "b"): 0.7, ("c", "a"): -0.3},
    )
    expected = [[1, 0, 0.7, -0.3], [0, 1, 0, 0], [0.7, 0, 1, 0], [-0.3, 0, 0, 1]]
    draws = inputs._draw(np.random.default_rng(0), 400_000)
    np.testing.assert_allclose(np.corrcoef(list(draws.values())), expected, atol=0.006)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(0, 0), "sd must"),
        (lambda: Gumbel(np.nan, 1), "mean must"),
        (lambda: Lognormal(-1, 1), "mean must"),
        (lambda: Uniform(2, 1), "low must be below"),
        (lambda: Weibull(1e-3, 1), "Weibull shape"),
        (lambda: Weibull.from_moments(1, 1e-9), "no Weibull"),
        (lambda: Inputs({"a": "1"}), "distribution or a finite number"),
    ],
)
def test_bad_distributions_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "z"): 0.1}, "unknown random input 'z'"),
        ({("a", "a"): 0.1}, "with itself"),
        ({("a", "b"): 0.1, ("b", "a"): 0.2}, "twice"),
        ({("a", "b"): 1.0}, "below 1"),
        ({("a", "skewed"): -0.9}, "can't have a correlation"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "contradict"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    with pytest.raises(InputError, match=message):
        Inputs(dict.fromkeys("abc", Normal(0, 1)) | {"skewed": Lognormal(1, 3)}, correlation)
