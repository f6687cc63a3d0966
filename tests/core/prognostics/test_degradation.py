import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.plan.cold_start import laser_cases, score, simulated_cases, simulated_unit
from tests.support.requirements import public_data
from wearcast import InputError
from wearcast._packing import pack, unpack
from wearcast.planning import Costs
from wearcast.planning.backtesting import replay
from wearcast.prognostics import History, Unit, predict
from wearcast.prognostics.degradation.model import (
    NO_TREND,
    DegradationModel,
    train_degradation,
    untrained_degradation,
)
from wearcast.prognostics.model import track_units

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONE = untrained_degradation("wear", 10)
HOURS = np.arange(0, 401, 10.0)
NOISE = np.random.default_rng(0).normal(0, 0.1, len(HOURS))
WEAR = HOURS / 100 + NOISE


def history(usage, values):
    return History(("wear",), (Unit("unit", np.array(usage, float), np.array(values, float)[:, None]),))


def life_of(model, usage, values):
    return predict(model, history(usage, values))[0]


@pytest.fixture(scope="module")
def young_units():
    rng = np.random.default_rng(0)
    return History(("wear",), tuple(simulated_unit(str(n), "straight", rng).until(400) for n in range(12)))


@pytest.fixture(scope="module")
def trained(young_units):
    return train_degradation(young_units, "wear", 10)


def test_a_straight_line_is_followed_to_the_limit():
    life = life_of(ALONE, HOURS, WEAR)
    assert life.quantile(0.05) < 600 < life.quantile(0.95)
    assert life.quantile(0.5) == pytest.approx(600, rel=0.05)
    assert (life.basis, life.warnings) == ("degradation", ())
    assert life.health == pytest.approx(0.6, abs=0.03)
    assert life_of(ALONE, HOURS, HOURS / 100).quantile(0.5) == pytest.approx(600, rel=0.01)


@pytest.mark.parametrize(("stretch", "gain"), [(2.0**-20, -3e7), (2.0**30, 1e-9)])
def test_direction_and_units_make_no_difference(stretch, gain):
    life = life_of(untrained_degradation("wear", 12 * gain), HOURS * stretch, (WEAR + 2) * gain)
    np.testing.assert_allclose(life.quantiles / stretch, life_of(ALONE, HOURS, WEAR).quantiles, rtol=1e-4)


@pytest.mark.parametrize("is_trained", [False, True])
@pytest.mark.parametrize("shape", ["straight", "wandering", "accelerating", "changing pace"])
def test_intervals_hold_on_simulated_paths(shape, is_trained):
    answered, error, covered, late = score(simulated_cases(shape, is_trained, units=50))
    assert answered > 0.95 and error < 0.08
    assert 0.8 <= covered <= 0.99 and late < 0.13


@pytest.mark.parametrize("is_trained", [False, True])
def test_lasers(is_trained):
    cases = laser_cases(public_data("meeker_degradation", "gaaslaser.csv"), 10, is_trained)
    _, error, covered, _ = score(cases)
    assert error < 0.05 and covered > 0.85


def test_there_is_no_answer_until_there_is_enough(trained):
    assert life_of(ALONE, HOURS[:4], 100 * WEAR[:4]) is None
    assert life_of(ALONE, HOURS[:9], NOISE[:9]) is None
    assert life_of(ALONE, [5] * 30, WEAR[:30]) is None
    assert life_of(trained, HOURS, HOURS * np.nan) is None
    new = life_of(trained, [0], [0.0])
    assert 400 < new.quantile(0.05) < 1000 < new.quantile(0.95) < 5000


@pytest.mark.parametrize("values", [NOISE, -WEAR, HOURS * 0])
def test_no_trend_is_said_and_the_life_is_long(values):
    life = life_of(ALONE, HOURS, values)
    assert life.warnings == (NO_TREND,)
    assert life.quantile(0.5) > 10 * HOURS[-1]
    assert ALONE.explain(track_units(ALONE, history(HOURS, values))[0][0], 400).shares == {}


def test_past_the_limit_little_is_left():
    life = life_of(ALONE, HOURS, 3 * WEAR)
    assert "reached its limit" in life.warnings[0]
    assert 0 < life.quantile(0.95) < 5


def test_usage_without_readings_still_uses_life():
    tracks, _ = track_units(ALONE, history(HOURS, WEAR))
    now, later = ALONE.assess(tracks * 2, np.array([400.0, 700.0]))
    assert later.quantile(0.5) == pytest.approx(now.quantile(0.5) - 300, abs=3)
    assert "no reading" in later.warnings[0]
    assert ALONE.explain(tracks[0], 400).shares == {"wear": 1}


@pytest.mark.parametrize("row", [0, 20, 39])
def test_a_spike_is_passed_over(row):
    spiked = np.where(np.arange(len(HOURS)) == row, 500, WEAR)
    assert life_of(ALONE, HOURS, spiked).quantile(0.5) == pytest.approx(600, rel=0.06)


def test_a_unit_unlike_the_others_is_believed(trained):
    assert life_of(trained, HOURS[:11], HOURS[:11] / 20 + NOISE[:11]).quantile(0.5) == pytest.approx(
        100, rel=0.2
    )


def test_lives_can_be_added_and_taken_away(young_units, trained):
    assert ALONE.typical_life == math.inf and np.isnan(ALONE.health(np.ones((1, 1)))).all()
    assert (
        trained.typical_life == pytest.approx(1000, rel=0.2) and trained.longest_life > trained.typical_life
    )
    np.testing.assert_allclose(trained.health(np.array([[0.0], [10.0]])), [1, 0], atol=0.02)
    assert pack(ALONE.with_lives(young_units)) == pack(trained)
    assert trained.with_lives(young_units) is trained and trained.track_key == ALONE.track_key
    fewer = trained.without_lives({"0", "nobody"})
    assert pack(fewer) == pack(train_degradation(History(("wear",), young_units.units[1:]), "wear", 10))
    assert pack(trained.without_lives(trained.library)) == pack(ALONE)


def test_a_packed_model_answers_the_same(trained):
    for model in (ALONE, trained):
        copy = unpack(pack(model), DegradationModel)
        assert (life_of(copy, HOURS, WEAR).quantiles == life_of(model, HOURS, WEAR).quantiles).all()


@pytest.mark.parametrize("slope", [0, 0.01])
def test_noiseless_identical_units_train(slope):
    units = tuple(Unit(str(n), HOURS, slope * HOURS[:, None], failed=False) for n in range(4))
    life = life_of(train_degradation(History(("wear",), units), "wear", 10), HOURS, WEAR)
    assert life.quantile(0.5) == pytest.approx(600, rel=0.1)


@settings(deadline=None, max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 1e15), st.floats(-1e30, 1e30)), min_size=1, max_size=25))
def test_any_readings_give_a_usable_answer_or_none(trained, rows):
    for model in (ALONE, trained):
        if life := life_of(model, *zip(*sorted(rows), strict=True)):
            assert np.isfinite(life.quantiles).all() and life.quantiles[0] > 0
            assert (np.diff(life.quantiles) >= 0).all() and math.isfinite(life.health)


def test_bad_input_is_explained(young_units):
    with pytest.raises(InputError, match="no sensor 'crack'"):
        train_degradation(young_units, "crack", 10)
    with pytest.raises(InputError, match="finite"):
        untrained_degradation("wear", math.nan)
    with pytest.raises(InputError, match="starts at its limit"):
        train_degradation(history(HOURS, HOURS), "wear", 0)


def test_the_plan_does_not_scrap_young_units_on_noise():
    rng = np.random.default_rng(5)
    units = [simulated_unit("new", "accelerating", rng) for _ in range(20)]
    sparse = [Unit("new", unit.usage[::3], unit.values[::3], end=unit.life) for unit in units]
    used = np.array([replay(ALONE, unit, Costs(1, 10, 50)) / unit.life for unit in sparse])
    assert used.mean() > 0.85 and (used < 0.5).sum() <= 1 and (used >= 1).sum() <= 1
