"""Distributions, their calibration and their scores, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.core.prognostics.fleets import fleet, history
from wearcast import InputError
from wearcast.prognostics import RemainingLife, Unit, evaluate
from wearcast.prognostics.evaluation.scores import crps, phm08
from wearcast.prognostics.evaluation.validation import Case, fold_splits, summarise
from wearcast.prognostics.lifetimes import Lifetimes
from wearcast.prognostics.remaining_life import INNER_LEVELS, LEVELS
from wearcast.prognostics.similarity.calibration import calibrate


def test_a_uniform_distribution():
    life = RemainingLife(100 * LEVELS, "similarity")
    summary = life.summary()
    assert (summary.mean, summary.p05, summary.p50, summary.p95) == pytest.approx((50, 5, 50, 95))
    assert [life.failure_within(horizon) for horizon in (0, 33, 500)] == pytest.approx([0, 0.33, 1])
    assert life.capped_mean(33) == pytest.approx(33 - 33**2 / 200)


def test_phm08_punishes_lateness_more():
    assert phm08(np.array([87.0, 100, 110]), np.full(3, 100.0)) == pytest.approx([np.e - 1, 0, np.e - 1])


@pytest.mark.parametrize("z", [0, 0.7, -2])
def test_crps_of_a_normal(z):
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(stats.norm.ppf(INNER_LEVELS)[None], np.array([z]))[0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("age", [0, 60, 130])
def test_life_given_age_is_the_weibulls_even_with_censoring(age):
    rng, law = np.random.default_rng(0), stats.weibull_min(3, scale=100)
    lives, stops = law.rvs(4000, rng), rng.uniform(0, 200, 4000)
    lifetimes = Lifetimes(tuple(map(str, range(4000))), np.minimum(lives, stops), lives < stops)
    exact = law.isf(law.sf(age) * (1 - LEVELS[6:-6])) - age
    assert lifetimes.quantiles(np.array([age]))[0, 6:-6] == pytest.approx(exact, rel=0.09)


@pytest.mark.parametrize("censored", [False, True])
def test_calibration_mends_intervals_that_are_too_narrow_near_the_end_only(censored):
    rng = np.random.default_rng(0)
    medians = rng.choice([5.0, 90.0], 8000)
    raw = medians[:, None] * np.exp(0.15 * stats.norm.ppf(INNER_LEVELS))
    true = medians * rng.lognormal(0, np.where(medians < 10, 0.45, 0.15))
    seen = np.minimum(true, medians * rng.uniform(0, 3, 8000)) if censored else true
    mended = calibrate(100, raw, seen, seen == true, np.arange(8000))(raw)
    for band in medians < 10, medians > 10:
        assert np.mean(true[band] < mended[band, 6]) == pytest.approx(0.05, abs=0.02)
        assert np.mean(true[band] > mended[band, -7]) == pytest.approx(0.05, abs=0.02)


def test_figures_worked_out_on_paper():
    def case(name, age, median, true):
        life = RemainingLife(median + 20 * (LEVELS - 0.5), "similarity")
        return Case(Unit(name, np.array([age]), np.empty((1, 0))), life, true, typical_life=200)

    every = [case("a", 90, 20, 10), case("b", 100, 100, 100), case("c", 60, 127, 140)]
    result = summarise([*every, every[0]._replace(life=None)], cap=110)
    assert (result.units, result.predictions, result.unanswered) == (3, 3, 1)
    assert result.rmse.value == pytest.approx(((100 + 169) / 3) ** 0.5)
    assert result.rmse.p05 < result.rmse.value < result.rmse.p95 <= 13
    assert result.score.value == pytest.approx(2 * (np.e - 1))
    assert result.capped_rmse.value == pytest.approx((100 / 3) ** 0.5)
    assert result.capped_score.value == pytest.approx(np.e - 1)
    assert (result.coverage, result.width) == pytest.approx((1 / 3, 18))
    assert result.alpha_lambda == {"0.3": 1, "0.5": 1, "0.9": 0}
    assert (result.near_end, result.near_end_late) == (1, 1)


def test_folds_hold_out_each_failed_unit_once_and_show_nothing_after_the_cut():
    lives = history([*fleet(9).units, fleet(1, seed=1).units[0].until(100)])
    held, unseen = [], []
    for rest, cut, left in fold_splits(lives, 4):
        names = {unit.name for unit in cut.units}
        assert not names & {unit.name for unit in rest.units}
        unseen += [unit.name for unit in lives.units if unit not in rest.units]
        shares = [unit.life / (unit.life + true) for unit, true in zip(cut.units, left, strict=True)]
        assert shares == pytest.approx([0.3, 0.5, 0.7, 0.9] * len(names), abs=0.02)
        held += names
    assert sorted(held) == [unit.name for unit in lives.units[:9]]
    assert sorted(unseen) == [unit.name for unit in lives.units]  # the censored one too, for its risk


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "4 or more units"),
        ({"test": fleet(2)}, "both or neither"),
        ({"test": fleet(2), "truth": [1]}, "2 test units but 1"),
        ({"test": fleet(2), "truth": [1, -1]}, "zero or more"),
        ({"cap": 0}, "cap"),
        ({"folds": 1}, "2 or more folds"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        evaluate(fleet(3), **options)
