"""Reprs, HTML and pictures."""

import copy

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

from wearcast.datasets import simulated_fleet, simulated_machine, simulated_states
from wearcast.io import read_history
from wearcast.monitoring import monitor
from wearcast.planning import Costs, plan
from wearcast.prognostics import History, explain, predict, save_model, train
from wearcast.reliability import FailureRate, combine_rates, fit_life, fit_rates, fit_repairs, fit_weibull
from wearcast_services.cli.main import main

PNG = b"\x89PNG"


def test_a_repr_stays_short_however_large_the_result(model, fleet):
    rows = simulated_fleet(300, running=True)
    history = History.from_rows(rows.asset, rows.usage, rows[["vibration"]], ["vibration"])
    lives = predict(model, history)
    made = plan(lives, Costs(1, 10), 2)
    for result in (
        model,
        train(fleet, method="classic"),
        history,
        history.units[0],
        lives,
        made,
        made.schedule,
    ):
        assert len(repr(result)) < 700 and len(result._repr_html_()) < 10_000
    assert repr(copy.deepcopy(lives)) == repr(lives)


def test_a_result_shows_the_warning_that_its_command_gives(fleet):
    assert "too narrow" in repr(train(fleet, method="classic"))
    assert "lower bound" in repr(fit_weibull([1000], 0, 20))
    assert fit_weibull([410, 620], 1).to_frame().columns[0] == "p50"


def test_names_are_never_taken_for_html_or_formulas(counts):
    rates = fit_rates(counts.assign(component=["<b>", r"$\x$", "c", "d"]))
    history = History.from_rows(["<b>"], [1], [2.0], ["<i>"])
    for html in rates._repr_html_(), history._repr_html_():
        assert "&lt;b&gt;" in html and "<b>" not in html and "<i>" not in html
    assert rates.plot()._repr_png_().startswith(PNG)


def test_the_picture_of_predictions_has_each_units_own_figures(model, running):
    lives, axes = predict(model, running), Figure().add_subplot()
    assert lives.plot(axes) is axes.figure
    table = lives.to_frame().sort_values("p05")
    assert [label.get_text() for label in axes.get_yticklabels()] == table.index.tolist()
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), table.p50)
    np.testing.assert_array_equal(
        np.array(axes.collections[0].get_segments())[:, :, 0], table[["p05", "p95"]]
    )


def test_a_fit_draws_its_failures_as_if_in_its_own_conditions(seals):
    fit = fit_life(seals, covariates=["site"])
    mild, harsh = (fit.at({"site=b": b}).plot().axes[0].lines[1].get_xdata() for b in (0, 1))
    assert {900, 1300, 1700} < set(mild) and {210, 330, 380, 520} < set(harsh)


def test_results_with_little_in_them_can_be_shown(model, running):
    rows = simulated_machine(21)
    quiet = monitor(rows[480:], rows[:480])
    assert quiet.to_frame().empty
    no_exposure = fit_rates(pd.DataFrame({"component": ["a"], "failures": [0], "exposure": [0]}))
    for result in (
        quiet,
        no_exposure,
        predict(model, running)[0],
        explain(model, running[:1])[0],
        plan(predict(model, running), Costs(1, 1), 0),
        read_history(running, running=True),
        fit_repairs(["a"], [100], [0]),
        combine_rates([0], [100]),
    ):
        assert type(result).__name__ in result._repr_html_()
        assert result.plot().axes
    assert FailureRate().update(0, 100).plot().axes
    assert "units=0" in repr(predict(model, History(model.sensors, ())))


@pytest.mark.parametrize(
    "words",
    [
        "predict model running",
        "evaluate fleet --method classic --folds 2",
        "backtest fleet --method classic --folds 2",
        "monitor readings --learn history",
        "rates counts",
        "reliability trials --adjust",
        "sensors states --target 0.7",
    ],
    ids=lambda words: words.split()[0],
)
def test_commands_draw_their_results(words, model, fleet, running, counts, trials, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    machine = simulated_machine(fault_day=24).assign(asset="pump")
    tables = {"fleet": fleet, "running": running, "counts": counts, "trials": trials}
    tables |= {"history": machine[:480], "readings": machine[480:], "states": simulated_states(20)}
    for name in tables.keys() & words.split():
        tables[name].to_csv(name, index=False)
    save_model(model, "model")
    refused = CliRunner().invoke(main, [*words.split(), "--plot", "out.doc"])
    assert refused.exit_code == 2 and "--plot takes" in refused.output
    result = CliRunner().invoke(main, [*words.split(), "--plot", "out.png"])
    assert result.exit_code == 0, result.output
    assert (tmp_path / "out.png").read_bytes().startswith(PNG)
