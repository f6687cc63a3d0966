from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from wearcast import InputError
from wearcast._packing import pack, unpack
from wearcast.reliability import WeibullLife, WeibullPrior, fit_weibull, weibull_maximum_likelihood

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LIVES = {
    "usage": [310, 520, 700, 400, 900],
    "failed": [1, 1, 1, 0, 0],
    "count": [1, 2, 1, 5, 2],
    "entry": [0, 100, 0, 0, 600],
}
PRIOR = WeibullPrior(2, 2.5, 1000, 4)
LEVELS = [0.05, 0.5, 0.95]


@pytest.fixture(scope="module")
def life():
    return fit_weibull(**LIVES, prior=PRIOR)


@pytest.fixture(scope="module")
def grid():
    """Weights and Weibulls on a plain grid, jittered so that its quantiles are smooth."""
    cells = np.indices((300, 400)).reshape(2, -1) + np.random.default_rng(0).random((2, 120_000))
    shape, scale = 0.3 * 40 ** (cells[0] / 300), 300 * 60 ** (cells[1] / 400)
    log = stats.norm.logpdf(np.log(shape / 2), 0, np.log(2.5) / 1.64485)
    log += stats.norm.logpdf(np.log(scale / 1000), 0, np.log(4) / 1.64485)
    models = stats.weibull_min(shape, scale=scale)
    for usage, failed, count, entry in zip(*LIVES.values(), strict=True):
        log += count * ((models.logpdf if failed else models.logsf)(usage) - models.logsf(entry))
    return special.softmax(log), shape, scale, models


def assert_summarises(row, weights, values):
    assert row[0] == approx(weights @ values, rel=0.004)
    assert [weights @ (values <= quantile) for quantile in row[1:]] == approx(LEVELS, abs=0.004)


def test_the_posterior_matches_brute_force(life, grid):
    weights, shape, scale, models = grid
    assert_summarises(astuple(life.shape), weights, shape)
    assert_summarises(astuple(life.scale), weights, scale)
    assert_summarises(astuple(life.life_by(0.1)), weights, models.ppf(0.1))
    assert_summarises(life.survival(650)[0], weights, models.sf(650))
    assert life.survival([0]).tolist() == [[1, 1, 1, 1]]


@pytest.mark.parametrize("age", [0, 333, 1200])
def test_missions_and_remaining_life_match_brute_force(life, grid, age):
    weights, *_, models = grid

    def lasting(more):
        return np.exp(models.logsf(age + more) - models.logsf(age))

    assert_summarises(life.mission_reliability(age, 120)[0], weights, lasting(120))
    levels = [0, 0.01, 0.05, 0.5, 0.95, 1]
    reached = [1 - weights @ lasting(more) for more in life.remaining_life(age, levels)[0]]
    assert reached == approx(levels, abs=0.002)


def test_draws_are_seeded_and_follow_the_posterior(life):
    shapes, scales = life.draws(20_000, seed=3)
    assert life.draws(20_000, seed=3)[1].tolist() == scales.tolist()
    assert (np.mean(shapes < life.shape.p05), np.mean(scales > life.scale.p95)) == approx(
        (0.05, 0.05), abs=0.006
    )


def test_a_posterior_packs_small_and_answers_alike_in_any_batch(life):
    together = life.mission_reliability([10, 500, 900], 50)
    assert len(pack(life)) < 4500
    assert unpack(pack(life), WeibullLife).mission_reliability(500, 50).tolist() == together[1:2].tolist()
    assert life.remaining_life([]).shape == (0, 3) and life.mission_reliability([], 5).shape == (0, 4)


def test_a_known_shape_of_one_gives_the_conjugate_answer():
    life = fit_weibull([200, 900], [1, 0], [6, 4], prior=WeibullPrior(1, 1.001, 1000, 1e6))
    assert astuple(life.scale)[1:] == approx(4800 / stats.gamma.isf(LEVELS, 6), rel=0.005)


def test_grouped_counts_equal_repeated_rows(life):
    rows = {name: np.repeat(values, LIVES["count"]) for name, values in LIVES.items() if name != "count"}
    assert astuple(fit_weibull(**rows, prior=PRIOR).scale) == approx(astuple(life.scale))


def test_with_no_lives_the_posterior_is_the_prior():
    life = fit_weibull([], [], prior=PRIOR)
    assert astuple(life.shape)[1:] == approx((0.8, 2, 5), rel=0.003)
    assert astuple(life.scale)[1:] == approx((250, 1000, 4000), rel=0.003)
    assert life.prior_dominates


@pytest.mark.parametrize(
    ("lives", "dominated", "shapes", "scales"),
    [
        pytest.param(([100, 200, 300], 0), True, (1, 3), (300, 1e4), id="no failures"),
        pytest.param(
            ([13467, 13760, 12011, 7798, 7928], [0, 1, 0, 0, 0]), True, (1, 6), (1e4, 1e5), id="latest"
        ),
        pytest.param(
            ([500, 400, 900, 1200, 1500], [1, 0, 0, 0, 0]), True, (0.5, 2.5), (1500, 1e4), id="early"
        ),
        pytest.param(
            ([1, 2, 3, 4, 5, 6], [1] * 5 + [0], [1] * 5 + [100]), False, (1, 1.5), (50, 100), id="five"
        ),
        pytest.param(([50] * 5, 1), True, (5, 200), (49, 52), id="tied"),
        pytest.param(([50], 1, 1e9), True, (100, 200.1), (49.9, 50.1), id="a billion tied"),
        pytest.param(([1, 2, 3], [1, 1, 0], [1e9, 1e9, 1e9]), False, (1, 3), (2, 3), id="billions"),
        pytest.param((np.arange(1, 9) * 2e8, 1), False, (1, 3), (8e8, 1.3e9), id="long lives"),
        pytest.param(([1e3, 2e3, 1e3], [1, 1, 0], [1, 1, 1e9]), False, (5, 200), (1e3, 1e4), id="rare"),
    ],
)
def test_awkward_lives_give_finite_sensible_answers(lives, dominated, shapes, scales):
    life = fit_weibull(*lives)
    assert life.prior_dominates == dominated
    assert shapes[0] < life.shape.p50 < shapes[1] and scales[0] < life.scale.p50 < scales[1]
    ages = life.scale.p50 * np.array([0, 1e-12, 0.5, 1, 1e6])
    chances, left = (
        life.mission_reliability(ages, life.scale.p50 / 10),
        life.remaining_life(ages, [0, *LEVELS, 1]),
    )
    assert np.isfinite([*astuple(life.shape), *astuple(life.scale), *left.ravel()]).all()
    assert ((chances >= 0) & (chances <= 1)).all() and (np.diff(left) >= 0).all()


def test_maximum_likelihood_agrees_with_scipy_and_admits_when_there_is_none():
    censored = stats.CensoredData([1, 2, 3, 4, 5], right=[6] * 100)
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    ours = weibull_maximum_likelihood([1, 2, 3, 4, 5, 6], [1] * 5 + [0], [1] * 5 + [100])
    assert ours == approx((shape, scale), rel=1e-4)
    assert weibull_maximum_likelihood([5, 5], 1) is weibull_maximum_likelihood([5, 6], 0) is None


@pytest.mark.parametrize(
    ("lives", "message"),
    [
        (([5, -1], 1), "row 2: usage"),
        (([5, 0], 1), "row 2: a failure needs some usage"),
        (([5, 6], [1, 2]), "row 2: failed must be 0 or 1"),
        (([5, 6], 1, [1, np.nan]), "row 2: count"),
        (([5, 6], 1, 1, [6, 0]), "row 1: entry"),
        (([0], 0), "needs some usage"),
    ],
)
def test_bad_rows_are_named(lives, message):
    with pytest.raises(InputError, match=message):
        fit_weibull(*lives)
