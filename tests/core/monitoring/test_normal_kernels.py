"""The kernels of normal behaviour, against a slow version written straight from the method's description."""

import numpy as np
import pytest

from tests.support.machines import OIL, SENSORS, VIBRATION, healthy, shifted
from wearcast.monitoring import Run, learn_baseline
from wearcast.monitoring.normal.scoring import SPANS, impute_rows

ROWS = 2400


@pytest.fixture(scope="module")
def baseline():
    return learn_baseline(SENSORS, [Run(np.arange(ROWS, dtype=float), healthy(ROWS))])


def in_order(baseline, values):
    return values[:, [SENSORS.index(name) for name in baseline.sensors]]


def slow_terms(duty, conditions):
    z = (conditions - duty.centre) / duty.scale
    plain = np.column_stack([z, *(z[:, i] * z[:, j] for i in range(z.shape[1]) for j in range(i + 1))])
    lagged = []
    for span in duty.lags:
        means = [plain[0]]
        for row in plain[1:]:
            means.append(means[-1] + (row - means[-1]) / span)
        lagged.append(means)
    return np.column_stack([np.ones(len(z)), plain, *lagged])


def slow_scores(b, values):
    """For complete rows with no gap or stop."""
    width, fast = len(b.watched), len(b.precisions) - 1
    terms, level = slow_terms(b.duty, values[:, width:]), b.precisions[-1]
    residuals = (values[:, :width] - terms @ b.coefficients) / b.by_sensor[0]
    means, drift, season, noise = np.zeros((fast, width)), np.zeros(width), np.zeros(2), 0.0
    scores, before = [], None
    for x, r in zip(terms, residuals, strict=True):
        if x @ b.leverage @ b.leverage.T @ x > b.settings[0]:
            scores.append(np.nan)
            before = None
            continue
        ratios = []
        if before is not None:
            e = r - np.r_[before, 1] @ b.dynamics
            single = e @ b.precisions[0] @ e
            noise += (min(single, b.limits[0]) - noise) / 8
            ratios = [single / b.limits[0], noise / b.limits[fast]]
            noise, paused = min(noise, 1.5 * b.limits[fast]), False
            for k in range(1, fast):
                if not paused:
                    means[k] += (e * min(1, (b.limits[0] / single) ** 0.5) - means[k]) / SPANS[k]
                ratios.append(ratio := means[k] @ b.precisions[k] @ means[k] / b.limits[k])
                paused |= ratio > 1
                means[k] *= min(1, (1.5 / ratio) ** 0.5)
        season += (x[1:3] - season) / b.settings[1]
        beyond = season - np.clip(season, *b.seasons)
        limits = b.limits[fast + 1 :] * (1 + ((beyond / 0.15) ** 2).sum())
        cap, z = np.sqrt(1.5 * limits), level @ r / np.sqrt(np.diag(level))
        drift += (np.clip(z, -np.maximum(cap, 6), np.maximum(cap, 6)) - drift) / b.settings[1]
        scores.append(max(*ratios, *(drift**2 / limits)))
        drift, before = np.clip(drift, -cap, cap), r
    return np.array(scores)


def faulty():
    values = shifted(shifted(healthy(600, 1), OIL, 6, 100, 200), VIBRATION, 0.2, 350)
    values[300, 0] = 400
    return values


def test_the_scores_are_those_of_the_slow_version(baseline):
    values = in_order(baseline, faulty())
    found = baseline.score(np.arange(600.0), values)
    assert len(baseline.duty.lags) == 2
    assert np.isnan(found.score[300])
    assert np.nanmax(found.score) > 2
    np.testing.assert_allclose(found.score, slow_scores(baseline, values), rtol=1e-7)


def test_batching_changes_nothing(baseline):
    values, positions = in_order(baseline, faulty()), np.cumsum(np.where(np.arange(600) % 97, 1.0, 30.0))
    values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
    whole, pieces = baseline.new_track(), baseline.new_track()
    once = baseline.score(positions, values, whole)
    parts = [baseline.score(positions[i : i + 7], values[i : i + 7], pieces) for i in range(0, 600, 7)]
    np.testing.assert_array_equal(whole, pieces)
    np.testing.assert_array_equal(once.score, np.concatenate([part.score for part in parts]))
    assert once.episodes == [episode for part in parts for episode in part.episodes] != []


def test_a_missing_value_takes_its_conditional_mean():
    rng = np.random.default_rng(0)
    covariance, row = np.cov(rng.normal(size=(6, 9))), rng.normal(size=6)
    absent, present = [1, 2, 5], [0, 3, 4]
    expected = covariance[np.ix_(absent, present)] @ np.linalg.solve(
        covariance[np.ix_(present, present)], row[present]
    )
    row[absent] = np.nan
    impute_rows(np.linalg.inv(covariance), row[None])
    np.testing.assert_allclose(row[absent], expected)
