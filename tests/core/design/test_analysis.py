import math

import numpy as np
import pytest
from scipy import stats

from wearcast import InputError
from wearcast.design import (
    Gumbel,
    Inputs,
    Lognormal,
    Moments,
    Normal,
    Uniform,
    Weibull,
    edr,
    failure_modes,
    form,
    monte_carlo,
    pass_probabilities,
    sorm,
)
from wearcast.design.analysis.dimension_reduction import pearson_above
from wearcast.systems import cim, series

STANDARD = dict.fromkeys("uvw", Normal(0, 1))
MIXED = {"a": Lognormal(10, 3), "b": Gumbel(5, 1), "c": Uniform(1, 2), "d": Weibull(2, 3)} | STANDARD


@pytest.mark.parametrize("method", [form, sorm, edr, lambda *given: edr(*given, per_axis=2)])
@pytest.mark.parametrize("margin", [-5, 0, 4, 25])
def test_a_linear_function_of_correlated_normals_is_exact(method, margin):
    inputs = Inputs({"load": Normal(10, 3), "strength": Normal(10 + margin, 4)}, {("load", "strength"): 0.4})
    estimate = method(lambda load, strength: load - strength, inputs)
    assert estimate.index == pytest.approx(margin / math.sqrt(25 - 2 * 0.4 * 12), abs=1e-5)


def test_form_is_exact_for_a_ratio_of_lognormals():
    estimate = form("load / strength <= 1", {"load": Lognormal(10, 3), "strength": Lognormal(30, 3)})
    load, strength = math.log1p(0.3**2), math.log1p(0.1**2)
    assert estimate.index == pytest.approx((math.log(3) + (load - strength) / 2) / math.sqrt(load + strength))
    assert estimate.design_point["load"] == pytest.approx(estimate.design_point["strength"])
    assert estimate.importance["load"] == pytest.approx(load / (load + strength))


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_corrects_for_curvature_on_either_side(sign):
    text = f"{sign} * (u - 3 - 0.15 * v^2 + 0.1 * v * w)"
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    exact = weights @ stats.norm.sf(3 + 0.15 * z[:, None] ** 2 - 0.1 * z[:, None] * z) @ weights / (2 * np.pi)
    first, second = (
        min(e.failure_probability, e.reliability) for e in (form(text, STANDARD), sorm(text, STANDARD))
    )
    assert second == pytest.approx(exact, rel=0.02)
    assert first > 1.25 * exact


def test_form_leaves_the_ridge_of_a_symmetric_problem():
    assert form("u + v^2 <= 4", STANDARD).index == pytest.approx(math.sqrt(3.75), abs=1e-5)


@pytest.mark.parametrize(
    ("method", "text", "message"),
    [
        (form, "c <= 3", "did not converge"),
        (form, "u^2 >= -1", "did not converge"),
        (form, "0 * u - 1", "did not converge"),
        (sorm, "u^2 + v^2 <= 9", "too strongly curved"),
        (edr, "u * v <= 1", "flat along every axis"),
        (edr, "sqrt(u)", "not a finite number at u = -"),
        (monte_carlo, "log(u + 3)", "not a finite number at u = -"),
        (monte_carlo, "1 + 1", "no input that has a distribution"),
        (form, lambda uu: uu, "unknown name 'uu'; did you mean 'u'"),
        (form, lambda u: u > 1, "must give numbers"),
        (edr, lambda u: math.exp(u), "must take arrays"),
        (edr, lambda u: max(u, 0), "must take arrays"),
        (edr, lambda u: u[:2], "gave 2 values for 5 points"),
    ],
)
def test_no_number_is_given_where_a_method_breaks_down(method, text, message):
    with pytest.raises(InputError, match=message):
        method(text, MIXED)


def test_a_scalar_function_works_through_vectorize():
    @np.vectorize
    def excess(u, limit=2):
        return math.exp(u) - math.exp(limit)

    assert form(excess, MIXED).index == pytest.approx(2)


def test_monte_carlo_is_seeded_and_its_interval_covers():
    runs = [monte_carlo("u <= 2", STANDARD, draws=2000, seed=seed) for seed in range(400)]
    assert runs[0] == monte_carlo("u <= 2", STANDARD, draws=2000) != runs[1]
    assert 0.94 < np.mean([run.interval[0] < stats.norm.sf(2) < run.interval[1] for run in runs]) < 0.99
    assert monte_carlo("u <= 9", STANDARD, draws=1000).interval == pytest.approx((0, 1 - 0.025**0.001))


@pytest.mark.parametrize("per_axis", [2, 4])
def test_edr_counts_its_evaluations_and_gets_additive_moments_right(per_axis):
    seen = []

    def additive(u, b, c):
        seen.append(len(u))
        return u**2 + 2 * b - 3 * c

    estimate = edr(additive, MIXED, per_axis=per_axis)
    assert sum(seen) == estimate.evaluations == 3 * per_axis + 1
    skewness, excess = stats.gumbel_r.stats(moments="sk")
    variance = 2 + 4 + 0.75
    expected = (
        6.5,
        variance**0.5,
        (8 + 8 * skewness) / variance**1.5,
        3 + (48 + 16 * excess - 0.675) / variance**2,
    )
    moments = estimate.moments
    assert (moments.mean, moments.sd, moments.skewness, moments.kurtosis) == pytest.approx(expected, rel=1e-5)


def test_more_points_follow_a_curved_axis_better():
    text = "exp(0.4 * u) + v^3 / 10 + d <= 8"
    simulated = monte_carlo(text, MIXED).failure_probability
    coarse, fine = (abs(edr(text, MIXED, per_axis=n).failure_probability / simulated - 1) for n in (2, 4))
    assert fine < 0.04 and fine < coarse


@pytest.mark.parametrize(
    "member",
    [
        *(stats.norm(), stats.uniform(), stats.beta(2, 5), stats.beta(5, 0.5), stats.gamma(3)),
        *(stats.invgamma(9), stats.betaprime(4, 12), stats.t(7), stats.t(1e5), stats.gamma(1e8)),
    ],
    ids=lambda member: f"{member.dist.name}{member.args}",
)
def test_pearson_recovers_each_member_of_its_family(member):
    mean, variance, skewness, excess = map(float, member.stats("mvsk"))
    for tail in (0.99, 0.6, 0.1, 1e-4):
        above = pearson_above(Moments(mean, variance**0.5, skewness, 3 + excess), member.isf(tail))
        assert above == pytest.approx(tail, rel=1e-5 if variance < 1e7 else 3e-3)


def test_pearson_type_four_has_the_moments_it_was_given():
    edges = np.sinh(np.linspace(-5, 5, 801))
    masses = -np.diff([pearson_above(Moments(0, 1, -0.5, 4.2), x) for x in edges])
    middles = (edges[1:] + edges[:-1]) / 2
    assert [masses @ middles**power for power in range(5)] == pytest.approx([1, 0, 1, -0.5, 4.2], abs=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "a * c - b * d + 25 >= 0",
        "abs(u + v - 0.3) >= 0.05",  # a band that is narrower than the steps along a line
        "u^2 + v^2 <= 9",
        "u * v <= 3",
        "max(u, v, w) <= 2.5",
        "c + u^2 <= 8",
        "abs(a - b * c) <= 12",
        "sqrt(a + u + 3) <= 4",  # undefined only far out in a tail
        "abs(d - 3) <= 0.01",
    ],
)
def test_line_sampling_matches_monte_carlo(text):
    inputs = Inputs(MIXED, {("a", "b"): 0.5})
    simulated = monte_carlo(text, inputs, draws=500_000).failure_probability
    assert 1 - pass_probabilities(text, inputs, {})[0] == pytest.approx(simulated, rel=0.05)


def test_line_sampling_is_exact_with_one_random_input():
    measured = np.linspace(0.01, 12, 40)
    passes = pass_probabilities("log(d) <= log(m)", MIXED, {"m": measured})
    assert passes == pytest.approx(stats.weibull_min.cdf(measured, 2, scale=3), abs=1e-9)


@pytest.mark.parametrize("method", ["form", "edr"])
def test_a_matrix_without_simulation_is_exact_for_linear_modes(method):
    modes = {"first": "u <= 1.5", "second": "0.6 * u + 0.8 * v <= 1"}
    structure = series(*modes)
    exact = stats.multivariate_normal.cdf([1.5, 1], cov=[[1, 0.6], [0.6, 1]])
    found = failure_modes(structure, modes, STANDARD, method=method)
    assert cim(structure, found.matrix).reliability == pytest.approx(exact, abs=2e-5)
    assert found.monte_carlo is None
