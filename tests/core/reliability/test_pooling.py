import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

from benchmarks.reliability import backblaze
from tests.support.requirements import public_data
from wearcast import InputError
from wearcast._packing import pack, unpack
from wearcast.reliability import FailureRate, Pool, fit_kreinovich, fit_pool
from wearcast.reliability.rates.mixtures import Mixtures
from wearcast.reliability.rates.population import MeanPrior, _Posterior

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def brute_force(failures, exposure, prior):
    """Weights, shapes and means on a plain, dense grid."""
    spread, mean = np.meshgrid(np.arange(0.01, 5, 0.02), np.geomspace(0.02, 40, 300))
    shape, mean, spread = spread.ravel() ** -2, mean.ravel(), spread.ravel()
    log = stats.gamma.logpdf(spread, 2, scale=0.4) + stats.gamma.logpdf(
        mean, prior.shape + 1, scale=1 / prior.rate
    )
    for n, t in zip(failures, exposure, strict=True):
        log += stats.nbinom.logpmf(n, shape, shape / (shape + mean * t))
    weights = special.softmax(log)
    return weights[weights > 1e-9], shape[weights > 1e-9], mean[weights > 1e-9]


@pytest.mark.parametrize(("size", "shape"), [(3, 1), (10, 3), (10, 1000), (150, 1)])
def test_the_pool_matches_brute_force(size, shape):
    rng = np.random.default_rng(size)
    exposure = rng.uniform(0.5, 6, size)
    failures, prior = rng.poisson(rng.gamma(shape, 1 / shape, size) * exposure), FailureRate(1, 0.7)
    pool, (weights, shapes, means) = (
        fit_pool(failures, exposure, prior=prior),
        brute_force(failures, exposure, prior),
    )
    for n, t in ((failures[0], exposure[0]), (failures[1], exposure[1]), (0, 0)):
        exact = stats.gamma(shapes + n, scale=1 / (shapes / means + t))
        mean, *quantiles = pool.summaries(n, t)[0]
        assert mean == approx(weights @ exact.mean(), rel=0.01)
        assert [weights @ exact.cdf(q) for q in quantiles] == approx([0.05, 0.5, 0.95], abs=0.005)
        assert pool.probability_above(n, t, 1.2)[0] == approx(weights @ exact.sf(1.2), abs=0.005)
        assert pool.probability_above_fleet(n, t, 1.5)[0] == approx(
            weights @ exact.sf(1.5 * weights @ means), abs=0.005
        )


def test_the_pumps_of_gaver_and_omuircheartaigh():
    _, failures, exposure = pd.read_csv(public_data("failure_counts", "pumps.csv")).to_numpy().T
    posterior = _Posterior(failures, exposure, MeanPrior(0))

    def cost(log):
        shape, rate = np.exp(log)
        return -posterior.log_likelihood(np.array([shape]), np.array([[shape / rate]]))[0, 0]

    shape, rate = np.exp(optimize.minimize(cost, [0, 0], method="Nelder-Mead", tol=1e-9).x)
    assert (shape, rate) == approx((0.8230, 1.2617), abs=1e-4)
    assert ((shape + failures) / (rate + exposure))[[0, 9]] == approx([0.0609, 1.9405], abs=1e-4)
    assert fit_pool(failures, exposure).summaries(failures, exposure)[[0, 9], 0] == approx(
        [0.0609, 1.9405], rel=0.03
    )


def test_pooling_predicts_backblaze_better_than_each_model_alone():
    scores = backblaze.predictions(public_data("backblaze", "periods.csv")).groupby("method").log_score
    assert scores.mean()["pooled"] > scores.mean()["alone"]


@pytest.mark.parametrize("size", [8, 100, 10_000])
def test_a_bad_actor_stands_out_of_a_uniform_fleet_of_any_size(size):
    failures = np.append(25, np.random.default_rng(0).poisson(2, size))
    pool = fit_pool(failures, 1000)
    bad = pool.probability_above_fleet(failures, 1000)
    assert bad[0] > 0.9 and (bad[1:] > 0.9).sum() <= size / 2000
    assert pool.summary(25, 1000).mean > 0.015
    assert pool.summary().p05 < 0.002 < pool.summary().p95


def test_an_answer_does_not_depend_on_the_batch_or_on_packing():
    rng = np.random.default_rng(1)
    failures, exposure = (
        np.append(rng.poisson(2, 30), [0, 2.5, 400]),
        np.append(rng.uniform(1, 3, 30), [0, 1, 300]),
    )
    pool = fit_pool(failures, exposure)
    copy = unpack(pack(pool), Pool)
    single = [copy.summaries(n, t)[0] for n, t in zip(failures, exposure, strict=True)]
    np.testing.assert_allclose(pool.summaries(failures, exposure), single, rtol=1e-12)
    direct = Mixtures(pool.weights, *pool.gammas(failures, exposure)).summaries()
    np.testing.assert_allclose(single, direct, rtol=1e-3)
    assert len(pack(pool)) < 11_000 and pool.summaries([], []).shape == (0, 4)


def test_the_unit_of_usage_does_not_matter():
    failures, exposure = [0, 3, 1, 9], np.array([1.0, 2, 3, 2])
    small = fit_pool(failures, exposure * 1e9).summaries(failures, exposure * 1e9)
    np.testing.assert_allclose(
        small * 1e9, fit_pool(failures, exposure).summaries(failures, exposure), rtol=2e-3
    )


@pytest.mark.parametrize("failures", [[1e9, 1e9, 1e9], [1e9, 2e9, 4e9], [1e9 + 2e4, 1e9, 1e9 - 3e4]])
def test_huge_counts_speak_for_themselves(failures):
    rows = fit_pool(failures, 1e6).summaries(failures, 1e6)
    assert rows[:, 0] == approx(np.array(failures) / 1e6, rel=1e-4)
    assert (rows[:, 3] - rows[:, 1]) == approx(3.29 * np.sqrt(failures) / 1e6, rel=0.45)


def test_with_no_failures_the_whole_fleets_exposure_counts():
    pool = fit_pool([0] * 20, 1000)
    assert (
        0
        < pool.summary(0, 1000).p05
        < pool.summary(0, 1000).p95
        < FailureRate().update(0, 5000).quantile(0.95)
    )
    assert pool.mean == approx(0.5 / 20_000, rel=0.3)


def test_experts_who_are_twice_too_cautious_are_corrected():
    expert = np.geomspace(1e-9, 1e-3, 30)
    pool = fit_pool([5] * 30, 10 / expert, expert)
    assert pool.mean == approx(0.5, rel=0.03)
    assert pool.summary(expert_rate=1e-4).p50 == approx(5e-5, rel=0.05)
    with pytest.raises(InputError, match="expert_rate"):
        pool.summary()


def test_the_exposure_a_pooled_component_needs_is_enough():
    failures, exposure = np.array([1, 0, 4, 2, 7]), np.full(5, 1000.0)
    pool = fit_pool(failures, exposure)
    exposure[0] += Mixtures(pool.weights, *pool.gammas(1, 1000)).exposure_needed(0.001, 0.9)[0]
    assert fit_pool(failures, exposure).probability_above(1, exposure[0], 0.001)[0] == approx(0.1, abs=0.01)


def test_kreinovichs_iteration_stops_where_his_equations_hold():
    failures, exposure, expert = (
        np.array([40, 90, 25, 60]),
        np.array([200, 100, 300, 90]),
        np.array([1, 2, 1, 1]),
    )
    fit = fit_kreinovich(failures, exposure, expert)
    k = fit.rates / expert
    assert fit.converged and not fit.collapsed
    assert -failures / k + exposure * expert + (k - k.mean()) / k.var() == approx(0, abs=1e-5)
    assert fit.high == approx(fit.rates * (1 + 2 / np.sqrt(failures + k**2 / k.var())))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_pool([1, 2, 3], [5, 0, 5]), "row 2: failures need some exposure"),
        (lambda: fit_pool([1, 2, -3], 5), "row 3: failures must be"),
        (lambda: fit_pool([1, 2], 5, [1, 0]), "row 2: expert_rate"),
        (lambda: fit_pool([1, 2], [1, 2, 3]), "one number for each row"),
        (lambda: fit_pool([0, 0], 0), "needs some exposure"),
        (lambda: fit_kreinovich([1, 0], 5, 1), "row 2: Kreinovich"),
    ],
)
def test_bad_rows_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
