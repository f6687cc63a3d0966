"""What the engine relies on, whatever the method."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.prognostics import fleets
from tests.core.prognostics.fleets import fleet, history
from wearcast import InputError
from wearcast.prognostics import History, explain, load_model, predict, save_model
from wearcast.prognostics.model import track_units


@pytest.fixture(params=["stack", "bayes", "classic"], scope="module")
def model(request):
    return fleets.model(request.param, regimes=2)


def running(share=0.8, units=4):
    return history(unit.until(share * unit.life) for unit in fleet(units, seed=1, regimes=2).units)


def quantiles(model, readings):
    return np.array([life.quantiles for life in predict(model, readings)])


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), batches=st.integers(1, 60), stretch=st.sampled_from([0.05, 1, 30]))
def test_order_and_batching_do_not_matter(model, seed, batches, stretch):
    rng = np.random.default_rng(seed)
    unit = running().with_sensors(model.sensors).units[0]
    ages = np.round(unit.usage * stretch / 2) * 2  # some coincide
    values = np.where(rng.random(unit.values.shape) < 0.1, np.nan, np.round(unit.values, 1))
    values[rng.integers(len(values), size=3), 0] = 500
    whole, pieces = model.new_track(), model.new_track()
    model.update([whole], np.array([0, len(ages)]), ages, values)
    for rows in map(np.sort, np.array_split(rng.permutation(len(ages)), batches)):
        model.update([pieces], np.array([0, len(rows)]), ages[rows], values[rows])
    assert pieces == pytest.approx(whole, rel=1e-9, abs=1e-9)
    assert whole.nbytes <= (4096 if model.method == "stack" else 2560)


def test_a_batch_gives_what_each_unit_gives_alone(model):
    tracks, ages = track_units(model, running())
    for track, age, life in zip(tracks, ages, model.assess(tracks, ages), strict=True):
        assert model.assess([track], np.array([age]))[0].quantiles == pytest.approx(life.quantiles)
    assert model.assess([], np.empty(0)) == []


@pytest.mark.parametrize("later", [0, 40, 5000, 1e15])
def test_quantiles_are_positive_finite_and_ordered_however_old_the_last_reading(model, later):
    tracks, ages = track_units(model, running())
    for life, before in zip(model.assess(tracks, ages + later), model.assess(tracks, ages), strict=True):
        assert life.quantiles[0] > 0
        assert np.isfinite(life.quantiles[-1])
        assert (np.diff(life.quantiles) >= 0).all()
        if later == 40:
            assert life.quantile(0.5) == pytest.approx(before.quantile(0.5) - 40, abs=8)


def test_health_falls_from_one_to_zero(model):
    units = fleet(20, seed=1, regimes=2).with_sensors(model.sensors).units
    assert model.health(np.array([unit.values[0] for unit in units])).mean() == pytest.approx(1, abs=0.1)
    assert model.health(np.array([unit.values[-1] for unit in units])).mean() == pytest.approx(0, abs=0.1)
    assert np.isnan(model.health(np.full((1, len(model.sensors)), np.nan))).all()


def test_reasons(model):
    readings = running(0.85, units=1)
    (reasons,), (life,), age = explain(model, readings), predict(model, readings), readings.units[0].life
    weights = [unit.weight for unit in reasons.similar]
    assert weights == sorted(weights, reverse=True)
    assert 0 < sum(weights) <= 1
    best = reasons.similar[0]
    assert best.name in model.library
    assert best.ages[-1] - age == pytest.approx(life.quantile(0.5), rel=0.3)
    assert np.interp(age, best.ages, best.health) == pytest.approx(life.health, abs=0.15)
    assert sum(reasons.shares.values()) == pytest.approx(1)
    assert next(iter(reasons.shares)) == "vibration"  # the one with most wear for its noise
    assert reasons.shares.get("ambient", 0) < 0.03
    assert model.explain(model.new_track(), 10).similar == ()


def test_lives_can_be_added_and_retracted_while_tracks_carry_on(model):
    short = fleet(6, seed=2, regimes=2, life=150)
    grown = model.with_lives(short)
    assert grown.library == model.library + tuple(unit.name for unit in short.units)
    assert grown.track_key == model.track_key
    assert grown.with_lives(short).library == grown.library
    alike = history([fleet(1, seed=3, regimes=2, life=150).units[0].until(120)])
    assert explain(grown, alike)[0].similar[0].name.startswith("s2-")
    assert abs(predict(grown, alike)[0].quantile(0.5) - 30) < abs(predict(model, alike)[0].quantile(0.5) - 30)
    shrunk = grown.without_lives([unit.name for unit in short.units])
    assert shrunk.library == model.library
    assert quantiles(shrunk, running()) == pytest.approx(quantiles(model, running()))
    assert model.without_lives(model.library).library == model.library


def test_a_life_too_short_for_a_curve_changes_no_answer(model):
    stub = replace(fleet(1, seed=4).units[0].until(6), failed=True)
    assert quantiles(model.with_lives(history([stub])), running()) == pytest.approx(
        quantiles(model, running())
    )


def test_sensors_are_found_by_name(model):
    readings = running()
    shuffled = readings.with_sensors(["spare", *readings.sensors[::-1]])
    shouted = History(tuple(name.upper() for name in shuffled.sensors), shuffled.units)
    assert quantiles(model, shouted) == pytest.approx(quantiles(model, readings))
    with pytest.raises(InputError, match="none of the model's sensors"):
        predict(model, History(tuple("abcdef"), readings.units))


def test_a_meter_older_than_any_life_restarts_the_age_and_says_so(model):
    unit = running().units[0]
    (life,) = predict(model, history([replace(unit, usage=unit.usage + 50_000)]))
    assert life.quantile(0.5) == pytest.approx(predict(model, history([unit]))[0].quantile(0.5), rel=0.1)
    assert "counts from the first reading" in life.warnings[-1]


def test_a_saved_model_answers_the_same_and_a_damaged_one_is_refused(model, tmp_path):
    path = tmp_path / "model"
    save_model(model, path)
    loaded, data = load_model(path), path.read_bytes()
    assert (loaded.track_key, loaded.report) == (model.track_key, model.report)
    assert quantiles(loaded, running()) == pytest.approx(quantiles(model, running()))
    newer = data[:8] + struct.pack("<H", 999) + data[10:]
    for content, message in (data[:-9], "damaged"), (b"asset,usage", "not a Wearcast"), (newer, "newer"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            load_model(path)
