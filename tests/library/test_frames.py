"""A DataFrame gives the answer that the same numbers give as arrays, or as a file to a command."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow
import pytest
from click.testing import CliRunner

from wearcast import InputError
from wearcast.datasets import simulated_machine, simulated_states
from wearcast.diagnostics import Classifier, design_network
from wearcast.io import read_history, read_lives, read_table
from wearcast.monitoring import monitor
from wearcast.planning import Costs, decide, fall_back, plan, schedule
from wearcast.prognostics import History, evaluate, predict, save_model, train
from wearcast.reliability import LifeData, combine_rates, combine_trials, fit_life, fit_rates, fit_weibull
from wearcast_services.cli.main import main
from wearcast_services.tables import read_fleet


def command(folder, *arguments):
    """The JSON of a command, with each frame saved as a file."""
    words = []
    for place, argument in enumerate(arguments):
        if isinstance(argument, pd.DataFrame):
            argument.to_csv(folder / f"{place}.csv", index=False)
            argument = folder / f"{place}.csv"
        words.append(str(argument))
    result = CliRunner().invoke(main, [*words, "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_importing_loads_no_plotting_library_and_no_pandas_and_help_loads_no_numerics():
    code = """if True:
        import sys
        from wearcast_services.cli.main import main
        main(["--help"], standalone_mode=False)
        assert not {"numpy", "scipy", "numba", "pandas", "matplotlib"} & set(sys.modules)
        import wearcast.reliability, wearcast.io, wearcast.plot, wearcast.datasets
        repr(wearcast.reliability.fit_weibull([1, 2, 3], 1))
        assert not {"matplotlib", "altair", "pandas", "pyarrow"} & set(sys.modules)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f,
        lambda f: f.set_index(["asset", "usage"]),
        lambda f: f.sample(frac=1, random_state=0),
        lambda f: f.rename(columns={"asset": "Machine ID", "usage": "Cycles"}),
        lambda f: f.convert_dtypes().astype({"asset": "category"}),
        lambda f: f.astype(object),
        pyarrow.Table.from_pandas,
    ],
)
def test_a_frame_of_any_make_is_read_to_the_last_digit(fleet, change):
    exact = fleet[:300].assign(vibration=fleet.vibration / 3, pressure=fleet.pressure.mask(fleet.usage == 5))
    untouched = exact.copy()
    found = read_history(change(exact)).to_frame().sort_values(["asset", "usage"], ignore_index=True)
    pd.testing.assert_frame_equal(found, exact, check_dtype=False, check_exact=True)
    pd.testing.assert_frame_equal(exact, untouched)


def test_a_frames_numbers_stay_as_they_are_whatever_the_text_beside_them():
    mixed = pd.DataFrame({"typed": [1.234, 2.345], "text": ["1,5", "2,5"], "unclear": ["1,234", "2,500"]})
    expected = {"typed": [1.234, 2.345], "text": [1.5, 2.5], "unclear": [1.234, 2.5]}
    assert read_table(mixed).to_dict("list") == expected
    assert read_table(mixed.drop(columns="text"), decimal="comma").unclear.tolist() == [1.234, 2.5]
    assert read_table(mixed.drop(columns="text")).unclear.tolist() == ["1,234", "2,500"]


def test_times_may_be_the_index_and_have_a_zone():
    times = pd.date_range("2026-03-29", periods=4, freq="h", tz="Europe/Madrid")  # the clocks go forward
    (unit,) = read_history(pd.DataFrame({"flow": [1, 2, 3, 5.0]}, times), running=True, asset="p").units
    assert unit.usage.tolist() == [0, 1, 2, 3] and not unit.failed
    assert unit.hours[0] * 3600 == times[0].timestamp()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: train(f.rename(columns={"asset": "who"})), r"columns=\{'asset'.*io\.read_history"),
        (lambda f: train(f.rename(columns={"failed": "broke"})), r"columns=\{'failed': 'broke'\}"),
        (lambda f: train(f[:0]), "the frame has no rows"),
        (lambda f: train(f.to_numpy()), "a DataFrame or the path of a file, not ndarray"),
        (lambda f: train(pd.concat([f, f.usage], axis=1)), "several columns named 'usage'"),
        (lambda f: predict(f, f), "a model from train"),
        (lambda f: read_history(f, colums={}), "unknown reading option 'colums'"),
        (lambda f: read_history(f, date_order="x"), "date_order: "),
        (lambda f: read_table(f, columns={"asset": "Engine"}), "no column 'Engine'"),
        (lambda f: monitor(*[f.rename(columns={"asset": "who"})] * 2), "no column 'asset'"),
        (lambda f: design_network(f), "no column 'state'"),
        (lambda f: fit_rates(f.drop(columns="failed")), "no column 'component'"),
        (lambda f: fit_weibull(f.usage), "give failed"),
        (lambda f: fit_weibull(f, f.failed), "its own failed"),
        (lambda f: fit_life(pd.DataFrame({"usage": [5, -1], "failed": 1})), "the frame, row 2: usage"),
        (lambda f: fit_life(LifeData.of([1, 2], 1), covariates=["heat"]), "given as a table"),
        (lambda f: combine_rates(f.usage), "either one table"),
    ],
)
def test_a_wrong_frame_is_told_what_to_do_in_pythons_words(fleet, call, message):
    with pytest.raises(InputError, match=message) as caught:
        call(fleet)
    assert "--" not in str(caught.value) and "wearcast-frame" not in str(caught.value)


def test_guesses_are_logged_and_the_obvious_is_not(fleet, caplog):
    read_history(fleet)
    assert not caplog.messages
    read_history(fleet.drop(columns="failed"))
    assert "each unit is taken to fail at its last row" in caplog.text


def test_read_table_types_each_column_and_loses_nothing(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text(
        "Pump report\n\nSerial;Datum;Druck;Starts;Mixed\n007;13.01.2026 08:00;1,5;3;1\n"
        "012;02.02.2026 09:30;Bad;4;2\n013;03.02.2026 09:30;2,25;5;worn\n"
    )
    found = read_table(path, columns={"asset": "Serial"}, timezone="+01:00")
    assert found.asset.tolist() == ["007", "012", "013"]
    assert found.Datum[1] == pd.Timestamp("2026-02-02 08:30Z")
    np.testing.assert_array_equal(found.Druck, [1.5, np.nan, 2.25])
    assert found.Starts.dtype == np.int64 and found.Mixed.tolist() == ["1", "2", "worn"]


def test_predictions_are_the_commands_and_keep_their_names(model, running, tmp_path):
    save_model(model, tmp_path / "model")
    said = command(tmp_path, "predict", tmp_path / "model", running, "--within", "40", "--cap", "90")
    lives = predict(model, running)
    lives.reverse()
    table = lives.to_frame(within=40, cap=90)
    for answer in said:
        row = table.loc[answer["asset"]]
        assert row[list(answer["rul"])].to_dict() == answer["rul"]
        assert row.failure_within_40 == answer["failure_within"]["40"]
        assert row.capped_mean == answer["capped_mean"]


def test_truth_is_matched_by_name(fleet, running):
    truth = pd.Series([30.0, 110, 40, 45], running.asset.unique(), name="rul").rename_axis("asset")
    for given in truth[::-1], truth[::-1].to_frame(), truth.tolist():
        result = evaluate(fleet, test=running, truth=given, method="classic")
        cases = result.cases()
        assert cases.set_index("asset").true.to_dict() == truth.to_dict()
    assert result.to_frame().value.rmse == pytest.approx(((cases["mean"] - cases.true) ** 2).mean() ** 0.5)


def test_a_plan_is_decide_and_schedule_with_names(fleet, model, running):
    blind = pd.DataFrame({"asset": ["new"], "usage": [3]})
    classic = train(fleet, method="classic")
    assert plan(predict(classic, pd.concat([blind, running])), Costs(1, 10), 2).unanswered == ("new",)
    lives, costs = predict(model, running), Costs(1, 10, 4)
    pace = pd.Series([1.0, 2, 3, 4], lives.assets)
    decisions = decide([life.quantiles for life in lives], costs, typical_life=model.typical_life)
    expected = schedule(decisions, pace.to_numpy(), weekly_capacity=1).day
    found = plan(lives, costs, pace[::-1], weekly_capacity=1).to_frame()
    assert found.day[list(lives.assets)].tolist() == expected.tolist()
    with pytest.raises(InputError, match="no entry for pump-101"):
        plan(lives, costs, pace[1:])


def test_a_plan_goes_by_age_where_the_service_would(fleet, running, monkeypatch):
    stack, costs = train(fleet[fleet.asset < "pump-7"]), Costs(1, 10)
    lives = predict(stack, running)
    monkeypatch.setattr("wearcast.planning.fallback.sensors_pay", lambda model, costs: False)
    ages = lives.to_frame().usage
    decisions = decide([life.quantiles for life in lives], costs, age=ages, typical_life=stack.typical_life)
    table = plan(lives, costs, 1).to_frame().loc[ages.index]
    assert table.by_age.all() and table.work_at.tolist() == fall_back(decisions, stack, ages).work_at.tolist()


def test_alarms_with_times_are_placed_on_the_meter():
    times = pd.date_range("2026-01-01", periods=10, freq="D")
    readings = pd.DataFrame({"asset": "a", "time": times, "usage": range(10, 110, 10), "heat": 1.5})
    alarms = pd.DataFrame({"asset": ["a"], "time": times[[3]], "code": ["E12"]})
    (unit,) = read_fleet(readings, alarms=alarms, running=True).units
    assert unit.alarms["E12"].tolist() == [40] and not unit.failed


def test_life_data(seals):
    assert fit_weibull(seals).shape == fit_weibull(seals.Hours, seals.failed).shape
    by_arrays = fit_life(LifeData.of(seals.Hours, seals.failed), covariates={"site=b": seals.site == "b"})
    assert fit_life(seals, covariates=["site"]).effects == by_arrays.effects
    inspected = LifeData.of([500, 1000, 1000], [1, 1, 0], [2, 5, 33], last_good=[0, 500, np.nan])
    pd.testing.assert_frame_equal(read_lives(inspected.to_frame()).to_frame(), inspected.to_frame())
    with pytest.raises(InputError, match="fit_life"):
        fit_weibull(inspected.to_frame())
    dates = {"installed": ["2025-01-01", "2025-03-01"], "failure date": ["2025-01-31", None]}
    dated = read_lives(pd.DataFrame(dates).apply(pd.to_datetime), until="2025-03-11")
    assert (dated.usage.tolist(), dated.failed.tolist()) == ([30, 10], [1, 0])


def test_rates_and_trials_are_the_commands(counts, trials, tmp_path):
    table = fit_rates(counts, horizon=500).to_frame()
    for answer in command(tmp_path, "rates", counts, "--horizon", "500"):
        row = table.loc[answer["component"]]
        assert row[list(answer["rate"])].to_dict() == answer["rate"]
        assert (row.bad_actor, row.future_p95) == (answer["bad_actor"], answer["future_failures"]["p95"])
    weights = {each["source"]: each["weight"] for each in command(tmp_path, "reliability", trials)["sources"]}
    assert combine_trials(trials).to_frame().weight.to_dict() == weights


def test_monitoring_is_the_commands(tmp_path):
    rows = simulated_machine(40, fault_day=22)
    past, present = rows[:480], rows[480:]
    repairs = pd.DataFrame({"time": [pd.Timestamp("2026-01-28 12:30")]})
    orders = repairs.assign(asset="machine", type="repair")
    named = (part.assign(asset="machine") for part in (present, past))
    said = command(tmp_path, "monitor", next(named), "--learn", next(named), "--work-orders", orders)
    found = monitor(present.set_index("time"), past, repairs=repairs)
    episodes = found.to_frame()
    assert episodes.opened.tolist() == [pd.Timestamp(case["opened"]) for case in said]
    assert episodes.closed[0] == pd.Timestamp("2026-01-28 13:00Z") and episodes.sensors[0] == "temperature"
    assert found.scores().query("alerting").time.iloc[0] == episodes.opened[0]


def test_a_classifier_finds_its_columns_by_name():
    rows = simulated_states(20)
    sensors = list(rows.columns[1:])
    classifier, values = Classifier.fit(rows), rows[sensors].to_numpy()
    expected = Classifier.fit(rows.state, values, sensors).distances(values)
    np.testing.assert_array_equal(classifier.distances(rows.iloc[:, ::-1]), expected)
    np.testing.assert_array_equal(classifier.distances(pd.DataFrame(values)), expected)
    with pytest.raises(InputError, match="no column for pressure"):
        classifier.classify(rows.drop(columns="pressure"))


def test_work_orders_cut_a_fleets_telemetry_into_lives(caplog):
    readings = pd.DataFrame({"asset": np.repeat(["a", "b"], 100), "usage": [*range(1, 101)] * 2})
    readings["heat"] = np.random.default_rng(0).normal(size=200)
    orders = pd.DataFrame({"asset": list("aab"), "usage": [30, 70, 55], "component": "seal"})
    orders["type"] = "failure"
    told = {"work_orders": orders, "events": {"failure": "failure+replacement"}}
    history = read_fleet(readings, equipment=pd.DataFrame({"asset": list("ab"), "model": list("XY")}), **told)
    assert isinstance(history, History) and history.units[-1].attributes == {"model": "Y"}
    assert sorted(unit.life for unit in history.units if unit.failed) == [30, 40, 55]
    ages = {unit.name: unit.life for unit in read_fleet(readings, running=True, **told).units}
    assert ages == {"a/seal": 30, "b/seal": 45}
    assert "wearcast-frame" not in caplog.text
