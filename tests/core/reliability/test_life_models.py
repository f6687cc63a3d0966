import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

from benchmarks.reliability.life import inspected, plain
from wearcast import InputError
from wearcast.reliability import (
    LifeData,
    Reliability,
    WeibullPrior,
    combine_trials,
    compare_distributions,
    fit_life,
    fit_repairs,
    fit_weibull,
    fraction_failed,
    log_rank,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:wearcast")
EARLY = [0.2, 1, 3, 8, 25, 70, 200, 450, 900, 1000], [1] * 9 + [0], [3, 3, 2, 2, 2, 2, 2, 2, 2, 5000]
WORN = [410, 620, 750, 880, 900], [1, 1, 1, 1, 0], [2, 5, 6, 4, 3]
INSPECTED = LifeData.of(
    [500, 1000, 1500, 2000, 2000], [1, 1, 1, 1, 0], [2, 5, 8, 6, 19], 0, [0, 500, 1000, 1500, 0]
)


def test_early_failures_in_a_large_fleet_outweigh_the_default_prior():
    life = fit_weibull(*EARLY)
    assert astuple(life.shape)[1:] == approx((0.16, 0.235, 0.33), abs=0.006)  # the profile likelihood's
    assert life.mission_reliability(1000, 8760)[0, 2] == approx(0.9972, abs=1e-4)
    assert not life.prior_dominates and not life.prior_conflict


@pytest.mark.parametrize("shape", [0.3, 8])
def test_intervals_cover_under_heavy_censoring(shape):
    assert all(85 <= share <= 95 for share in plain(300, shape, 4000, 0.995))


def test_no_failures_give_the_weibayes_bound():
    life = fit_weibull([1000], 0, 10, prior=WeibullPrior(2, 1.001))
    assert life.scale.p05 == approx(np.sqrt(10 * 1000**2 / -np.log(0.05)), rel=0.002)
    assert fit_weibull([1000], 0, 10).survival(1000)[0, 1] == approx(0.05 ** (1 / 10), abs=0.002)


@pytest.mark.parametrize(
    ("lives", "prior", "conflict"),
    [
        (EARLY, WeibullPrior(3, 1.3), ("shape",)),
        (WORN, WeibullPrior(4, 2, 9000, 1.5), ("scale",)),
        (WORN, WeibullPrior(4, 2, 900, 1.5), ()),
        (([1000], [0], [10]), WeibullPrior(2, 1.5, 300, 1.5), ("scale",)),
        (([1000], [0], [10]), WeibullPrior(2, 1.5, 1e7, 1.5), ()),
    ],
)
def test_a_prior_that_the_data_contradict_is_named(lives, prior, conflict):
    assert fit_weibull(*lives, prior=prior).prior_conflict == conflict
    if any(lives[1]):
        assert fit_life(LifeData.of(*lives), prior=prior).prior_conflict == conflict


@pytest.mark.parametrize("prior", [None, WeibullPrior(2, 2.5, 1000, 4)])
def test_sampling_agrees_with_the_exact_posterior(prior):
    lives = [310, 520, 700, 400, 900], [1, 1, 1, 0, 0], [1, 2, 1, 5, 2], [0, 100, 0, 0, 600]
    exact, sampled = fit_weibull(*lives, prior=prior), fit_life(LifeData.of(*lives), prior=prior)
    for name in ("shape", "scale", "mean_life"):
        assert astuple(getattr(sampled, name))[1:] == approx(astuple(getattr(exact, name))[1:], rel=0.04)
    assert sampled.hazard([500])[:, 1:] == approx(exact.hazard([500])[:, 1:], rel=0.04)
    assert sampled.mission_reliability(500, 100) == approx(exact.mission_reliability(500, 100), abs=0.01)
    assert sampled.remaining_life([0, 500]) == approx(exact.remaining_life([0, 500]), rel=0.05)


def test_left_and_interval_censoring_agree_with_scipy():
    bounds = np.repeat([[500, 1000], [1000, 1500], [1500, 2000]], [5, 8, 6], axis=0)
    data = stats.CensoredData(left=[500] * 2, interval=bounds, right=[2000] * 19)
    fits = {fit.distribution: fit for fit in compare_distributions(INSPECTED)}
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    assert (fits["weibull"].shape, fits["weibull"].scale) == approx((shape, scale), rel=1e-3)
    assert (1 / fits["lognormal"].shape, fits["lognormal"].scale) == approx((sigma, median), rel=1e-3)
    assert fits["exponential"].scale == approx(stats.expon.fit(data, floc=0)[1], rel=1e-3)
    assert fraction_failed(INSPECTED)[1] == approx(np.array([2, 7, 15, 21]) / 40)


@pytest.mark.parametrize(
    ("name", "peer"),
    [("weibull", stats.weibull_min(2, scale=900)), ("lognormal", stats.lognorm(0.5, scale=900))],
)
def test_a_large_sample_gives_the_distributions_own_figures(name, peer):
    fit = fit_life(LifeData.of(peer.ppf((np.arange(20_000) + 0.5) / 20_000), 1), name)
    assert (fit.mean_life.p50, fit.life_by(0.01).p50) == approx((peer.mean(), peer.ppf(0.01)), rel=0.003)
    assert fit.hazard(700)[0, 2] == approx(peer.pdf(700) / peer.sf(700), rel=0.003)
    assert fit.remaining_life(700, [0.5])[0, 0] == approx(peer.isf(peer.sf(700) / 2) - 700, rel=0.003)


@pytest.mark.parametrize(
    ("name", "fitter", "part"), [("weibull", "Weibull", "lambda_"), ("lognormal", "LogNormal", "mu_")]
)
def test_covariates_agree_with_lifelines(name, fitter, part):
    import lifelines

    lives, covariates = inspected(np.random.default_rng(1), 3000)
    bounds = {"low": lives.last_good.clip(1e-9), "high": np.where(lives.failed, lives.usage, np.inf)}
    peer = getattr(lifelines, f"{fitter}AFTFitter")().fit_interval_censoring(
        pd.DataFrame(covariates | bounds), "low", "high"
    )
    (best,) = (fit for fit in compare_distributions(lives, covariates) if fit.distribution == name)
    assert best.log_likelihood == approx(peer.log_likelihood_, abs=0.01)
    for term, effect in fit_life(lives, name, covariates).effects.items():
        assert best.effects[term] == approx(peer.params_[part][term], abs=1e-3)
        assert effect.p95 - effect.p05 == approx(3.29 * peer.standard_errors_[part][term], rel=0.02)


def test_an_effect_that_the_failures_cannot_show_is_refused():
    with pytest.raises(InputError, match="the effect of hot can't be estimated"):
        fit_life(LifeData.of([5, 6, 7, 9, 9], [1, 1, 1, 0, 0]), covariates={"hot": [1, 1, 1, 0, 0]})


def test_kaplan_meier_and_log_rank_agree_with_lifelines():
    from lifelines import KaplanMeierFitter
    from lifelines.statistics import multivariate_logrank_test

    rng = np.random.default_rng(2)
    usage, failed, groups = rng.integers(5, 40, 90), rng.random(90) < 0.7, rng.choice(list("abc"), 90)
    ages, fractions = fraction_failed(LifeData.of(usage, failed))
    assert fractions == approx(1 - KaplanMeierFitter().fit(usage, failed).predict(ages).to_numpy())
    assert log_rank(LifeData.of(usage, failed), groups) == approx(
        multivariate_logrank_test(usage, groups, failed).p_value
    )


def test_overlapping_intervals_agree_with_a_direct_maximum():
    low, high = np.array([0, 1, 0, 2, 3, 1, 2]), np.array([2, 3, 1, 4, 4, 2, 3])
    inside = (np.arange(1, 5) > low[:, None]) & (np.arange(1, 5) <= high[:, None])
    best = optimize.minimize(lambda x: -np.log(inside @ special.softmax(x)).sum(), np.zeros(4)).x
    ours = fraction_failed(LifeData.of(high, 1, last_good=low))[1]
    assert ours == approx(np.cumsum(special.softmax(best)), abs=1e-3)


def test_the_power_law_process_has_crows_closed_form():
    ages = {"a": [120, 480, 700, 910], "b": [650, 980], "c": []}
    rows = [(name, age, 1) for name, own in ages.items() for age in own] + [(name, 1000, 0) for name in ages]
    fit = fit_repairs(*zip(*rows, strict=True))
    shape = 6 / sum(np.log(1000 / age) for own in ages.values() for age in own)
    assert fit.maximum_likelihood == approx((shape, 1000 / 2 ** (1 / shape)), rel=1e-5)
    assert astuple(fit.expected_failures(0, 1000))[1:] == approx(
        stats.gamma.ppf([0.05, 0.5, 0.95], 6.5) / 3, rel=0.01
    )
    # With equal watches the mean and its variance are those of the machines' counts.
    factor = np.exp(1.64485 * np.std([4, 2, 0]) / np.sqrt(3) / 2)
    assert fit.mean_cumulative[-1] == approx([980, 2, 2 / factor, 2 * factor], rel=1e-4)


def test_a_discount_curve_of_ones_own():
    trials = [0, 1, 9], [200, 300, 20]
    papers = combine_trials(*trials, ["expert"] * 3)
    assert combine_trials(*trials, ["vendor"] * 3, curves={"vendor": (3, 1.29)}) == papers
    assert combine_trials(*trials, ["expert"] * 3, curves={"expert": (1, 19)}).weights != papers.weights


def test_the_library_loads_no_plotting():
    code = "import sys, wearcast.reliability, wearcast.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_only_about_half_the_orderings_of_huang_and_jins_fourth_example_gain():
    """They report that all 100 end nearer the true 0.1 than the plain mean."""
    sets = np.array([(2, 12), (3, 47), (3, 38), (7, 45), (2, 9), (6, 57), (1, 6), (2, 13), (2, 10), (1, 99)])
    rng, nearer = np.random.default_rng(0), 0
    for _ in range(100):
        result = combine_trials(*rng.permutation(sets).T, prior=Reliability(0.5, 0.5))
        adjusted, plain = (1 - both.summary().mean for both in (result.adjusted, result.plain))
        nearer += abs(adjusted - 0.1) < abs(adjusted - plain)
    assert 40 <= nearer <= 60
