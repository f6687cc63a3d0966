from pathlib import Path

import pytest

from tests.support.processes import cli, cli_json

PUMPS = Path(__file__).parents[2] / "examples/planning/simulated-pumps.csv"


def test_the_plan_lands_between_foresight_and_running_to_failure():
    flags = ["--planned-cost", 400, "--failure-cost", 4000, "--lead-time", 100, "--folds", 2]
    result = cli_json("backtest", PUMPS, *flags)
    rates = [result[policy]["cost_rate"] for policy in ("perfect_foresight", "plan", "run_to_failure")]
    assert rates[0] < rates[1] < rates[2] / 3
    assert rates[2] == pytest.approx(10 * rates[0])
    assert result["lives"] == result["run_to_failure"]["failures"] == 24


def test_the_table_names_each_policy():
    text = cli("backtest", PUMPS, "--method", "classic", "--folds", 2).stdout
    assert all(
        words in text for words in ("run to failure", "fixed interval", "perfect foresight", "The plan")
    )


def test_bad_costs_are_refused():
    assert "lead time must be" in cli("backtest", PUMPS, "--lead-time", -1).stderr
    assert "cost must be a finite number" in cli("backtest", PUMPS, "--failure-cost", "inf").stderr
