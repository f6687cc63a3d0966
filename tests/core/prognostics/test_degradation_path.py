import numpy as np
import pytest
from scipy import stats

from wearcast.prognostics.degradation import path as paths
from wearcast.prognostics.degradation.passage import first_passage
from wearcast.prognostics.degradation.track import add_readings, new_track, read_path
from wearcast.prognostics.remaining_life import LEVELS


def covariance(times, wander):
    """Of a random walk plus an integrated one, both starting at the first time."""
    early, late = np.minimum.outer(times, times) - times[0], np.maximum.outer(times, times) - times[0]
    return wander[0] * early + wander[1] * early**2 * (3 * late - early) / 2


@pytest.mark.parametrize(("w", "b"), [(0, 0), (7, 2), (11, 0), (17, 7)])
def test_filter_and_forecast_equal_dense_kriging(w, b):
    rng = np.random.default_rng(1)
    times, counts = np.append(np.sort(rng.uniform(-1, 0, 29)), 0), rng.integers(1, 9, 30).astype(float)
    values = 3 * times + rng.normal(0, 0.03, 30)
    fit = paths.fit_path(times, values, counts)

    noise = covariance(times, paths.WANDERS[w]) + np.diag(counts**-0.5)
    design, precision = np.column_stack([np.ones(30), paths.curves(times)[b]]), np.linalg.inv(noise)
    spread = np.linalg.inv(design.T @ precision @ design)
    weights = spread @ design.T @ precision @ values
    left = values - design @ weights
    assert fit.slope[w, b] == pytest.approx(weights[1])
    assert fit.information[w, b] == pytest.approx(1 / spread[1, 1])
    assert fit.residual[w, b] == pytest.approx(left @ precision @ left)
    assert fit.log_determinant[w, 0] == pytest.approx(np.linalg.slogdet(noise)[1])

    posterior = paths.own_posterior(fit)
    posterior.evidence[w, b] += 1e6  # this hypothesis alone
    passage = first_passage(fit, posterior, 1.0, 0.0, 1.0)
    for level in (0.05, 0.5, 0.95):
        ahead = passage.quantiles[np.searchsorted(LEVELS, level)]
        joint = covariance(np.append(times, ahead), paths.WANDERS[w])[-1]
        row, gain = np.array([1, paths.curves(np.array([ahead]))[b, 0]]), precision @ joint[:-1]
        lever = row - gain @ design
        variance = (joint[-1] - gain @ joint[:-1] + lever @ spread @ lever) * (left @ precision @ left) / 28
        score = (row @ weights + gain @ left - 1.0) / np.sqrt(variance)
        assert stats.t.cdf(score, 28) == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(("start", "scale"), [(0, 1e-4), (0, 1e9), (5e6, 3.0)])
def test_track_holds_trimmed_means_in_any_order(start, scale):
    rng = np.random.default_rng(0)
    ages, values = start + np.sort(rng.uniform(0, scale, 2000)), rng.normal(5, 1, 2000)
    values[[100, 900]] = 1e30, -1e30
    width = 2.0 ** next(e for e in range(-40, 99) if ages[-1] // 2.0**e - ages[0] // 2.0**e < 60)
    cells = [ages // width == cell for cell in np.unique(ages // width)]
    expected = [
        [ages[cell].mean() for cell in cells],
        [np.sort(values[cell])[1:-1].mean() if cell.sum() > 2 else values[cell].mean() for cell in cells],
        [cell.sum() for cell in cells],
    ]
    for order in (np.arange(2000), np.arange(2000)[::-1], rng.permutation(2000)):
        track = new_track()
        for batch in np.array_split(order, 7):
            add_readings(track, ages[batch], values[batch])
        np.testing.assert_allclose(read_path(track), expected, rtol=1e-11)
    assert track.nbytes < 2500
