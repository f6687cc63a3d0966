import numpy as np
import pytest

from wearcast import InputError
from wearcast.prognostics import fit_sparse_curve
from wearcast.prognostics.sbl import maximise_evidence

X = np.linspace(-10, 10, 100)
SINC = np.sinc(X / np.pi)


def noisy(seed=0):
    return SINC + np.random.default_rng(seed).normal(0, 0.1, len(X))


@pytest.mark.parametrize("kernel", ["gaussian", "laplace", "cauchy", "spline"])
def test_recovers_the_sinc_function_and_its_noise_with_few_kernels(kernel):
    curve = fit_sparse_curve(X, noisy(), kernel=kernel, width=2)
    assert np.sqrt(np.mean((curve.mean(X) - SINC) ** 2)) < 0.06
    assert curve.noise == pytest.approx(0.1, rel=0.2)
    assert len(curve.centres) <= 12


def test_ends_at_a_maximum_of_the_marginal_likelihood_computed_the_slow_way():
    basis = np.exp(-0.5 * ((X - X[::4, None]) / 2) ** 2)
    basis /= np.linalg.norm(basis, axis=1)[:, None]
    target = noisy() / noisy().std()
    active, mean, covariance, variance = maximise_evidence(basis, target)
    kept = basis[active]
    prior = np.linalg.inv(covariance) - kept @ kept.T / variance
    assert prior == pytest.approx(np.diag(np.diag(prior)), abs=1e-6)
    assert mean == pytest.approx(covariance @ kept @ target / variance)

    def observations(variances):
        total = variance * np.eye(len(X)) + basis.T * variances @ basis
        return -0.5 * (np.linalg.slogdet(total)[1] + target @ np.linalg.solve(total, target))

    best = np.zeros(len(basis))
    best[active] = 1 / np.diag(prior)
    for function in range(len(basis)):
        for other in 0, 0.01, 1, 100, best[function] / 2, best[function] * 2:
            assert (
                observations(np.where(np.arange(len(basis)) == function, other, best))
                < observations(best) + 0.01
            )


def test_draws_follow_the_posterior():
    curve = fit_sparse_curve(X, noisy(), width=2)
    draws = curve.sample(X, 4000, np.random.default_rng(0))
    assert draws.mean(axis=0) == pytest.approx(curve.mean(X), abs=0.005)
    assert draws.std(axis=0) == pytest.approx(curve.std(X), rel=0.06)


@pytest.mark.parametrize("kernel", ["gaussian", "cauchy", "spline"])
@pytest.mark.parametrize("noise", [0, 1e-4, 2e-3])
def test_smooth_data_does_not_break_the_algebra(kernel, noise):
    x = np.linspace(0, 1, 80)
    for seed in range(10):
        y = x ** (2 + seed) + np.random.default_rng(seed).normal(0, 1, 80) * noise
        assert np.abs(fit_sparse_curve(x, y, kernel=kernel).mean(x) - y).max() < 0.08


def test_degenerate_data_gives_a_sensible_curve():
    assert fit_sparse_curve(X, np.full(100, 7.0)).mean([0, 50]) == pytest.approx(7)
    assert 1 <= fit_sparse_curve([0, 1], [1, 3]).mean(0.5)[0] <= 3
    pruned = fit_sparse_curve(X, 5 + (-1.0) ** np.arange(100))
    assert len(pruned.centres) == 0
    assert pruned.mean(X) == pytest.approx(5)
    assert np.isfinite(fit_sparse_curve(X, np.where(X > 0, np.nan, SINC)).mean(X)).all()


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 1], [1, 2], {}, "different places"),
        ([1, 2], [1], {}, "one length"),
        ([1, 2], [1, 2], {"kernel": "cubic"}, "unknown kernel"),
        ([1, 2], [1, 2], {"width": 0}, "width"),
    ],
)
def test_bad_input(x, y, options, message):
    with pytest.raises(InputError, match=message):
        fit_sparse_curve(x, y, **options)
