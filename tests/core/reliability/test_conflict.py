import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from wearcast import InputError
from wearcast.reliability import FailureRate, Reliability, combine_rates, combine_trials

ROCKET = np.array([(0, 69), (0, 13), (1, 999), (1, 4), (2, 18), (3, 147), (0, 120)]).T
JEFFREYS = Reliability(0.5, 0.5)
CURVES = {"field": (1, 19), "test": (1, 19), "similarity": (2, 2), "simulation": (1, 1), "expert": (3, 1.29)}


@pytest.mark.parametrize(
    ("sets", "expected"),
    [(2, (0.5, 82.5)), (3, (1, 1081)), (4, (1, 1081)), (6, (2.294, 1144.416)), (7, (2.294, 1264.416))],
)
def test_the_rocket_engine(sets, expected):
    adjusted = combine_trials(*ROCKET[:, :sets], prior=JEFFREYS).adjusted
    assert (adjusted.failures, adjusted.successes) == approx(expected, abs=1e-3)


def test_the_rocket_engine_without_adjustment():
    result = combine_trials(*ROCKET, prior=JEFFREYS)
    assert (result.plain.failures, result.plain.successes, result.conflict) == (7.5, 1370.5, True)


def test_consistency_is_pearsons_p_value():
    trials = combine_trials([3, 9], [97, 110], prior=Reliability(48, 2))
    assert trials.consistency == approx(stats.chi2_contingency([[2, 3, 9], [48, 97, 110]]).pvalue)
    rates = combine_rates([3, 9, 4], [100, 200, 100])
    assert rates.consistency == approx(stats.chisquare([3, 9, 4], [4, 8, 4]).pvalue)
    assert rates.weights == (1, 1, 1) and rates.adjusted == rates.plain == FailureRate(16.5, 400)


@pytest.mark.parametrize("kind", CURVES)
def test_each_kind_follows_its_curve(kind):
    table, weight = np.array([[5.0, 95], [5, 95], [14, 55]]), 1.0
    while (chance := stats.chi2_contingency(table * [[1], [1], [weight]]).pvalue) < 0.05:
        weight *= stats.beta.cdf(chance / 0.05, *CURVES[kind])
    result = combine_trials(*table[1:].T, [None, kind], Reliability(95, 5))
    assert weight < 1 and result.weights == approx((1, weight), rel=1e-3)


def test_nothing_is_adjusted_with_one_set_or_no_failure():
    for result in (combine_trials([9], [1], prior=Reliability(99, 1)), combine_trials([0, 0], [500, 900])):
        assert result.adjusted == result.plain


def test_protected_field_failures_outweigh_the_optimists():
    sources = [8, 1, 1], [1000, 50_000, 40_000], ["field", "expert", "simulation"]
    assert combine_rates(*sources).weights[0] < 0.01
    protected = combine_rates(*sources, protect_field=True)
    assert protected.conflict and protected.weights[0] == 1
    assert protected.adjusted.summary().mean == approx(0.008, rel=0.15)


def test_field_failures_alone_can_overturn_a_prior():
    result = combine_rates([12], [1000], ["field"], FailureRate(3, 30_000), protect_field=True)
    assert result.conflict and result.weights == (1,) and result.prior_weight < 0.01


def test_field_sources_at_odds_do_not_drag_the_others_down():
    result = combine_trials([0, 40, 20], [1000, 960, 980], ["field", "field", "test"], protect_field=True)
    assert result.conflict and result.weights == (1, 1, 1)


def test_a_vague_prior_is_no_conflict():
    assert not combine_trials([1, 2], [999, 1998]).conflict


counts = st.sampled_from([0, 0.3, 1, 2, 30, 1000, 1e9])


@settings(max_examples=100)
@given(
    st.lists(st.tuples(counts, counts, st.sampled_from([None, *CURVES])), min_size=1, max_size=6),
    st.booleans(),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_sources_give_a_usable_answer(sources, protect):
    failures, sizes, kinds = zip(*sources, strict=True)
    for result in (
        combine_trials(failures, sizes, kinds, protect_field=protect),
        combine_rates(failures, np.add(sizes, 1), kinds, protect_field=protect),
    ):
        summary = result.adjusted.summary()
        assert 0 < summary.p05 <= summary.p95 < np.inf and 0 <= result.consistency <= 1
        for kind, weight in zip(kinds, result.weights, strict=True):
            assert weight == 1 if protect and kind == "field" else 0 <= weight <= 1


def test_errors_name_the_row():
    with pytest.raises(InputError, match="row 2: kind must be one of"):
        combine_trials([1, 1], [5, 5], ["test", "rumour"])
    with pytest.raises(InputError, match="row 2: failures need some exposure"):
        combine_rates([1, 1], [5, 0])
