from dataclasses import replace

import numpy as np
import pytest

from tests.core.prognostics.fleets import SENSORS, fleet, history, model, record, with_values
from wearcast import InputError
from wearcast.prognostics import History, Unit, load_model, predict, save_model, train

pytestmark = pytest.mark.slow


def with_columns(lives, columns):
    rng = np.random.default_rng(0)
    units = (
        replace(unit, values=np.column_stack([unit.values, *(make(unit, rng) for make in columns.values())]))
        for unit in lives.units
    )
    return History(lives.sensors + tuple(columns), tuple(units))


def test_reports_what_it_found_and_how_it_did():
    report = model(regimes=2).report
    assert (report.failed, report.censored, report.regimes, report.warnings) == (40, 0, 2, ())
    assert report.ignored == {"ambient": "no clear change with wear"}
    assert 0.86 <= report.validated.coverage <= 0.95
    assert report.validated.crps < 0.5 * report.age_only.crps
    assert {"dimensions", "window", "stretch", "power"} <= set(report.chosen)


def test_screens_out_sensors_that_would_mislead():
    columns = {
        "constant": lambda unit, rng: np.full(len(unit.usage), 3.3),
        "empty": lambda unit, rng: np.full(len(unit.usage), np.nan),
        "fahrenheit": lambda unit, rng: unit.values[:, 1] * 1.8 + 32,
        "wandering": lambda unit, rng: rng.normal(size=len(unit.usage)).cumsum().cumsum(),
    }
    trained = train(with_columns(fleet(40), columns))
    assert trained.report.ignored["fahrenheit"] == "a copy of temperature"
    assert not set(columns) & set(trained.sensors)
    assert trained.report.validated.rmse < 1.1 * model().report.validated.rmse


def test_a_varying_load_is_cancelled_by_the_sensor_that_measures_it():
    rng = np.random.default_rng(0)
    units = []
    for unit in fleet(40).units:
        load = rng.normal(size=len(unit.usage))
        values = unit.values + np.outer(load, [0.6, 2.4, 0.4, -8, -0.16, 0])  # along the wear itself
        units.append(replace(unit, values=np.column_stack([values, load])))
    trained = train(History((*SENSORS, "load"), tuple(units)))
    assert "load" in trained.sensors
    assert trained.report.validated.rmse < 1.25 * model().report.validated.rmse


def test_spoilt_training_data_costs_little():
    rng = np.random.default_rng(0)

    def spoil(unit):
        chance = rng.random(unit.values.shape)
        unit = with_values(unit, chance < 0.01, unit.values[chance < 0.01] * 3)
        return with_values(with_values(unit, chance > 0.8, np.nan), chance < 0.002, -9999)

    others = fleet(40, seed=1).units
    assert record(train(history(map(spoil, fleet(40).units))), others)[0] < 1.2 * record(model(), others)[0]


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_of_measure_do_not_matter(factor):
    lives = fleet(10)
    scaled = history(
        replace(unit, usage=unit.usage * factor, values=unit.values * factor) for unit in lives.units
    )
    assert train(scaled).report.validated.rmse / factor == pytest.approx(
        train(lives).report.validated.rmse, rel=0.05
    )


@pytest.mark.parametrize("sensors", [["ambient"], []])
def test_with_no_telling_sensor_it_answers_from_age_and_warns(sensors, tmp_path):
    save_model(train(fleet(40).with_sensors(sensors)), tmp_path / "model")
    trained = load_model(tmp_path / "model")
    assert "age alone" in trained.report.warnings[0]
    _, coverage, lives = record(trained, fleet(60, seed=1).units)
    assert {life.basis for life in lives} == {"age"}
    assert coverage > 0.8
    grown = trained.with_lives(fleet(20, seed=2, life=2000, step=100))
    assert grown.typical_life > 1.3 * trained.typical_life
    assert grown.without_lives(grown.library[40:]).typical_life == trained.typical_life


def test_warns_when_a_sensor_only_repeats_the_age():
    clock = {"hours": lambda unit, rng: unit.usage + rng.normal(size=len(unit.usage))}
    lives = with_columns(fleet(40).with_sensors([]), clock)
    assert train(lives, method="bayes").report.warnings == ("the sensors don't clearly beat age alone",)
    assert train(lives).method == "age"


@pytest.mark.parametrize("units", [2, 3, 5])
@pytest.mark.parametrize("rows", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_tiny_histories_give_a_model_and_a_warning(units, rows, noise):
    rng, ramp = np.random.default_rng(0), np.arange(1.0, rows + 1)
    lives = (
        Unit(
            str(n),
            ramp * (10 + n * noise),
            np.column_stack([ramp, -ramp]) + rng.normal(size=(rows, 2)) * noise,
        )
        for n in range(units)
    )
    lives = History(("a", "b"), tuple(lives))
    trained = train(lives)
    assert f"only {units} failed units" in " ".join(trained.report.warnings)
    for life in predict(trained, History(lives.sensors, tuple(unit.until(10) for unit in lives.units))):
        assert 0 < life.quantiles[0] <= life.quantiles[-1] < 2000


def test_a_limit_stands_in_for_failures_only_while_they_are_few():
    running = history(unit.until(0.7 * unit.life) for unit in fleet(6).units)
    assert train(running, index="Vibration", limit=5).method == "degradation"
    assert train(fleet(10), index="vibration", limit=5).method == "bayes"


@pytest.mark.parametrize(
    ("lives", "options", "message"),
    [
        (fleet(1), {}, "at least 2 units that ran to failure"),
        (history([]), {}, "has 0"),
        (history(unit.until(200) for unit in fleet(5).units), {}, "--limit"),
        (history(fleet(1).units * 3), {}, "name of its own"),
        (fleet(3), {"method": "deep"}, "unknown method"),
        (fleet(3), {"index": "noise"}, "no sensor 'noise'"),
        (fleet(3).with_sensors(["flow", "spare"]), {"index": "spare"}, "constant or empty"),
        (fleet(3), {"limit": 3}, "needs an index"),
    ],
)
def test_bad_input(lives, options, message):
    with pytest.raises(InputError, match=message):
        train(lives, **options)


def test_rows_in_any_order_become_units():
    lives = History.from_rows(["b", "a", "b"], [2, 5, 1], [20, np.inf, 10], ["x"], failed=[1, 0, 0])
    assert [(u.name, u.usage.tolist(), u.failed) for u in lives.units] == [
        ("b", [1, 2], True),
        ("a", [5], False),
    ]
    assert lives.units[0].values.tolist() == [[10], [20]]
    assert np.isnan(lives.units[1].values).all()
    with pytest.raises(InputError, match="usage must be"):
        History.from_rows(["a"], [-1], [1], ["x"])
