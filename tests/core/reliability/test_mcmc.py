import math
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from wearcast import InputError
from wearcast.reliability import sample_posterior
from wearcast.reliability.mcmc import effective_size, r_hat


@pytest.mark.parametrize(
    ("log_density", "start", "bounds", "exact"),
    [
        (lambda x: 2.5 * math.log(x) - 3e9 * x, 1.0, (0, math.inf), stats.gamma(3.5, scale=1 / 3e9)),
        (lambda x: 17.4408 * math.log(x) + 2.5592 * math.log1p(-x), 0.5, (0, 1), stats.beta(18.4408, 3.5592)),
        (lambda x: -(((x - 5e4) / 1e3) ** 2) / 2, 0.0, (-math.inf, math.inf), stats.norm(5e4, 1e3)),
        (lambda x: -((x - 3) ** 2) / 2, 0.0, (-math.inf, 3), stats.truncnorm(-math.inf, 0, 3)),
    ],
)
def test_the_conjugate_cases(log_density, start, bounds, exact):
    chains = sample_posterior(log_density, {"x": start}, {"x": bounds})
    mean, *quantiles = astuple(chains.summary("x"))
    assert chains.converged
    assert mean == approx(exact.mean(), abs=0.06 * exact.std())
    assert exact.cdf(quantiles) == approx([0.05, 0.5, 0.95], abs=0.025)


def test_correlated_parameters_on_very_different_scales():
    def log_density(a, b):
        x, y = a / 1e-4, b / 1e3
        return -(x**2 - 1.98 * x * y + y**2) / (2 * (1 - 0.99**2))

    chains = sample_posterior(log_density, {"a": 0, "b": 0}, draws=500)
    assert chains.converged
    assert (chains.draws["a"].std(), chains.draws["b"].std()) == approx((1e-4, 1e3), rel=0.07)


def test_a_posterior_with_no_peak_does_not_pass_for_converged():
    assert not sample_posterior(lambda x: 0.0, {"x": 0}, draws=100).converged


def test_diagnostics_see_stuck_and_slow_chains():
    noise = np.random.default_rng(0).standard_normal((4, 5000))
    assert r_hat(noise) < 1.002 and effective_size(noise) == approx(20_000, rel=0.15)
    assert r_hat(noise + np.array([[0], [0], [0], [1]])) > 1.05 < r_hat(noise * [[1], [1], [1], [4]])
    assert effective_size(signal.lfilter([1], [1, -0.9], noise)) == approx(20_000 * 0.1 / 1.9, rel=0.25)


def test_bad_starts_are_refused():
    with pytest.raises(InputError, match="strictly between"):
        sample_posterior(lambda x: 0.0, {"x": 0}, {"x": (0, 1)})
    with pytest.raises(InputError, match="finite at the start"):
        sample_posterior(lambda x: math.nan, {"x": 0})
