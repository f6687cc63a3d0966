"""90 % intervals hold the truth 87 to 93 % of the time, in seeded simulations."""

import pytest
from pytest import approx

from benchmarks.reliability import coverage as simulate

pytestmark = pytest.mark.slow

NINETY = approx(0.9, abs=0.03)


def test_conjugate_and_recent_posteriors():
    assert [*simulate.conjugate(5000).values(), simulate.recent(1500)] == [NINETY] * 4


def test_pooled_siblings_and_newcomers():
    assert list(simulate.siblings(200, 10).values()) == [NINETY] * 2


def test_corrected_experts_beat_both_data_and_experts():
    coverage, corrected, data_alone, expert_alone = simulate.experts(150)
    assert coverage == approx(0.9, abs=0.03)
    assert corrected < 0.19 and data_alone > 0.28 and expert_alone > 0.5


def test_the_published_iteration_collapses():
    collapsed, coverage = simulate.kreinovich(500)
    assert collapsed > 0.97 and coverage < 0.02


def test_weibull_with_two_failures():
    *shares, _ = simulate.weibull(500, units=5, watched=1, stated=True).values()
    assert shares == [NINETY] * 4
