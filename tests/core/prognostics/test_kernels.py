"""The Bayesian model's kernels against slow, obvious versions."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from benchmarks.rul.reference import reference_quantiles
from tests.core.prognostics.fleets import fleet, history, model
from wearcast.prognostics.health.space import PATCHED, SOUND, STRANGE
from wearcast.prognostics.model import track_units
from wearcast.prognostics.similarity import lanes, matching
from wearcast.prognostics.similarity.track import CELLS_PER_LIFE
from wearcast.prognostics.similarity.tuning import cut_units, quick_will_do


def observations(units=6):
    shares = np.linspace(0.1, 0.97, units)
    cuts = history(u.until(s * u.life) for u, s in zip(fleet(units, seed=1).units, shares, strict=True))
    tracks, ages = track_units(model(), cuts)
    return model().matcher.observations(np.array(tracks), ages)


def test_missing_sensors_get_their_conditional_mean_and_variance():
    space = model().matcher.space
    values = fleet(1, seed=1).with_sensors(space.sensors).units[0].values
    values[np.random.default_rng(0).random(values.shape) < 0.3] = np.nan
    covariance, projected = np.linalg.inv(space.precision), space.project(values)
    for row, coordinates, weights in zip(values, projected.coordinates, projected.weights, strict=True):
        z, gone = (row - space.centres[0]) * space.gains[0], np.isnan(row)
        if gone.all():
            assert not weights.any()
            continue
        slope = covariance[gone][:, ~gone] @ np.linalg.inv(covariance[~gone][:, ~gone])
        z[gone] = slope @ z[~gone]
        doubt = covariance[gone][:, gone] - slope @ covariance[~gone][:, gone]
        assert coordinates == pytest.approx(space.axes @ z)
        assert 1 / weights == pytest.approx(1 + np.diag(space.axes[:, gone] @ doubt @ space.axes[:, gone].T))


def test_one_wild_sensor_is_treated_as_missing_and_a_wild_row_is_set_aside():
    space = model().matcher.space
    rows = np.repeat(fleet(1, seed=1).with_sensors(space.sensors).units[0].values[50:51], 4, axis=0)
    rows[1, 1] += 20
    rows[2, 1] = np.nan
    rows[3] = -9999
    projected = space.project(rows)
    assert projected.verdicts.tolist() == [SOUND, PATCHED, SOUND, STRANGE]
    assert projected.coordinates[1] == pytest.approx(projected.coordinates[2])
    assert not projected.weights[3].any()


@pytest.mark.parametrize("age", [20, 333, 40_000])
def test_bins_are_the_means_of_consecutive_readings_and_finer_towards_now(age):
    matcher = model().matcher
    unit = fleet(1, seed=1, life=age, step=age / 500).with_sensors(model().sensors).units[0]
    track = model().new_track()
    for row in range(len(unit.usage)):
        matcher.update([track], np.array([0, 1]), unit.usage[row : row + 1], unit.values[row : row + 1])
    found = matcher.observations(track[None], np.array([age + 7.0]))
    counts, projected = found.rows[0, : found.filled[0]].astype(int), matcher.space.project(unit.values)
    assert counts.sum() == len(unit.usage)
    for b, rows in enumerate(np.split(np.arange(len(unit.usage))[::-1], np.cumsum(counts)[:-1])):
        assert found.lags[0, b] == pytest.approx(age + 7 - unit.usage[rows].mean())
        expected = np.average(projected.coordinates[rows], axis=0, weights=projected.weights[rows])
        assert found.means[0, b] == pytest.approx(expected)
    assert found.lags[0, 0] - 7 <= matcher.scale / CELLS_PER_LIFE


@pytest.mark.parametrize(
    "changes", [{}, {"power": 3, "drift": 0.1, "window": 0.12}, {"power": 32, "softness": 4.0}]
)
@pytest.mark.parametrize("quick", [False, True])
def test_matching_agrees_with_numpy_on_every_hypothesis(changes, quick):
    matcher = replace(model().matcher, quick=quick, settings=replace(model().matcher.settings, **changes))
    found = observations()
    for unit, quantiles in enumerate(matcher.match(found).quantiles):
        expected = reference_quantiles(matcher.table, matcher.settings, found, unit)
        assert quantiles[4:-4] == pytest.approx(expected[4:-4], rel=0.02, abs=0.3)


def test_the_filter_gives_the_chi_squared_of_the_full_covariance_matrix():
    settings = replace(model().matcher.settings, dimensions=1, window=1e9, drift=0.1, age_spread=1e9)
    matcher, found, unit = replace(model().matcher, settings=settings), observations(), 4
    table, count = matcher.table, found.filled[unit]
    lags = found.lags[unit, :count]
    walk = np.minimum.outer(lags, lags) - lags[0]
    covariance = (settings.offset * table.spread[0]) ** 2 + (0.1 * table.change[0]) ** 2 * walk / table.scale
    covariance += np.diag(found.variances[unit, :count, 0] + (settings.misfit * table.change[0]) ** 2)
    curves = np.array([np.interp(table.left[:, None] + lags, table.left, one) for one in table.health[0].T])
    errors = found.means[unit, :count, 0] - curves
    squares = (errors @ np.linalg.inv(covariance) * errors).sum(axis=2)
    density = table.weights @ (1 + squares / (settings.softness * settings.power)) ** -settings.power
    below = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(table.left)))
    median = np.interp(below[-1] / 2, below, table.left)
    assert matcher.match(found).quantiles[unit, 16] == pytest.approx(median, rel=0.005)


def test_the_quick_search_is_allowed_unless_the_answers_are_very_sharp():
    matcher = model().matcher
    units = {unit.name: unit for unit in fleet(40).with_sensors(model().sensors).units}
    cuts = cut_units(matcher, units, 80)
    broad = replace(matcher.settings, power=3, softness=4.0, age_spread=0.25)
    sharp = replace(matcher.settings, power=32, softness=0.06, misfit=0.0, age_spread=0.015)
    assert [quick_will_do(replace(matcher, settings=s), cuts) for s in (broad, sharp)] == [True, False]


def test_lanes_compute_as_single_numbers_do():
    @numba.njit
    def work(x, out):
        row = lanes.load(x, 3)
        wide = lanes.filled(1.0) * lanes.at_least(1.0 / (row * row + 1.0) - row, 0.25)
        lanes.store(out, 1, lanes.fused(wide, 2.0, wide))
        return lanes.total(wide)

    x, out = np.linspace(-2, 2, lanes.LANES + 3, dtype=np.float32), np.zeros(lanes.LANES + 2)
    expected = np.maximum(1 / (x[3:] * x[3:] + 1) - x[3:], 0.25).astype(float)
    assert work(x, out) == pytest.approx(expected.sum(), rel=1e-14)
    assert out.tolist() == [0, *(3 * expected), 0]


def test_a_barred_curve_has_no_weight():
    weights = model().matcher.match(observations(2), np.array([-1, 3])).columns[0].reshape(40, -1).sum(axis=1)
    assert np.flatnonzero(weights == 0).tolist() == [3]


def test_threads_change_nothing(monkeypatch):
    alone = model().matcher.match(observations(9))
    monkeypatch.setattr(matching, "_UNITS_A_THREAD", 2)
    monkeypatch.setattr(matching, "_CORES", 4)
    for one, other in zip(alone, model().matcher.match(observations(9)), strict=True):
        assert np.array_equal(one, other)
