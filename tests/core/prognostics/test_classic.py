import numpy as np
import pytest

from tests.core.prognostics.fleets import fleet, model, record
from wearcast import InputError
from wearcast.prognostics import History, Unit, train
from wearcast.prognostics.classic.model import interpolate
from wearcast.prognostics.classic.track import TrackLayout
from wearcast.prognostics.health.index import fit_health_index


def test_the_virtual_index_is_least_squares_from_sensors_to_one_and_zero():
    history = fleet(10)
    healthy = [unit.values[: len(unit.usage) // 10] for unit in history.units]
    failing = [unit.values[-max(1, len(unit.usage) // 50) :] for unit in history.units]
    rows = np.concatenate(healthy + failing)
    target = np.arange(len(rows)) < sum(map(len, healthy))
    design = np.column_stack([rows, np.ones(len(rows))])
    expected = design @ np.linalg.lstsq(design, target, rcond=None)[0]
    assert fit_health_index(history)(rows) == pytest.approx(expected, abs=1e-3)


def test_the_index_runs_from_one_to_zero_in_every_regime_and_survives_a_missing_sensor():
    history = fleet(30, regimes=3)
    index = fit_health_index(history)
    first, last = (np.array([unit.values[row] for unit in history.units]) for row in (0, -1))
    assert index(first) == pytest.approx(1, abs=0.2)
    assert index(last) == pytest.approx(0, abs=0.2)
    last[:, 1] = np.nan
    assert index(last) == pytest.approx(0, abs=0.3)
    assert np.isnan(index(np.full((1, 6), np.nan))).all()


def test_a_physical_index_is_that_sensor_rescaled():
    history = fleet(10)
    values = history.units[0].values
    assert np.corrcoef(fit_health_index(history, "flow")(values), values[:, 3])[0, 1] == pytest.approx(1)


def test_interpolation_matches_the_equations_written_out():
    rng = np.random.default_rng(0)
    lives = rng.uniform(40, 90, 12)
    curves = (1 - (np.arange(93) / lives[:, None]) ** 2).astype(np.float32)
    offsets = np.arange(20.0)[::-1].copy()
    health = 1 - ((offsets + 15) / 60) ** 2 + rng.normal(0, 0.02, 20)
    errors, lefts = [], []
    for curve, life in zip(curves, lives, strict=True):
        squares = [((health - curve[offsets.astype(int) + s]) ** 2).sum() for s in range(int(life - 19) + 1)]
        errors.append(min(squares))
        lefts.append(life - 19 - np.argmin(squares))
    left, _, each = interpolate(np.array([curves, curves]), lives, offsets, np.ones(20), health, 0.0)
    assert each == pytest.approx(lefts)
    assert left[0] == pytest.approx(np.average(lefts, weights=1 / np.array(errors)), rel=1e-5)


def test_bins_cover_the_history_once():
    layout, ages = TrackLayout(1.0, 7, 10, 1), np.random.default_rng(0).uniform(0, 300, 1000)
    track = layout.new()
    layout.add(track, ages, ages[:, None] ** 2)
    count, age, square = layout.bins(track).T
    assert [count.sum(), count @ age, count @ square] == pytest.approx([1000, ages.sum(), ages @ ages])


def test_predicts_well_late_in_life():
    assert record(model("classic"), fleet(20, seed=1).units, shares=(0.8, 0.9))[0] < 25


def test_too_little_to_learn_from():
    with pytest.raises(InputError, match="at least 2 units"):
        train(fleet(1), method="classic")
    flat = tuple(Unit(name, np.arange(9.0), np.ones((9, 1))) for name in "abc")
    with pytest.raises(InputError, match="no sensor changes"):
        train(History(("x",), flat), method="classic")
