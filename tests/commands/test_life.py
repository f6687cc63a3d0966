from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from scipy import special

from tests.support.processes import cli, cli_json
from tests.support.requirements import public_data

EXAMPLES = Path(__file__).parents[2] / "examples" / "reliability"


@pytest.fixture
def file(tmp_path):
    def write(*lines, name="lives.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


def against_lifelines(lives, file):
    from lifelines import WeibullFitter

    peer = WeibullFitter().fit(
        lives.usage, lives.failed, entry=lives.get("entry"), weights=lives.get("count")
    )
    ours, theirs = (
        cli_json("life", file(lives.to_csv(index=False))),
        {"shape": peer.rho_, "scale": peer.lambda_},
    )
    assert ours["maximum_likelihood"] == approx(theirs, rel=1e-3)
    assert all(ours[name]["p05"] < value < ours[name]["p95"] for name, value in theirs.items())
    assert not ours["prior_dominates"]
    return ours, theirs


def test_bearingcage(file):
    lives = pd.read_csv(public_data("failure_counts", "bearingcage.csv"))
    lives = lives.assign(usage=lives.hours, failed=(lives.event != "Censored").astype(int))
    ours, theirs = against_lifelines(lives[["usage", "failed", "count"]], file)
    assert ours["maximum_likelihood"] == approx({"shape": 2.0353, "scale": 11792}, rel=5e-5)
    assert ours["shape"]["p50"] == approx(theirs["shape"], rel=0.1)


def test_power_transformer(file):
    lives = pd.read_csv(public_data("failure_counts", "power_transformer.csv"))
    ours, theirs = against_lifelines(lives.rename(columns={"time": "usage", "event": "failed"}), file)
    assert {name: ours[name]["p50"] for name in theirs} == approx(theirs, rel=0.01)


def test_a_stated_prior_and_a_unit_of_some_age(file):
    prior = "shape=2, shape_error_factor=1.001, scale_p05=999, scale_p95=1001"
    arguments = (
        "life",
        file("usage,failed", "100,0"),
        "--prior",
        prior,
        "--age",
        0,
        "--age",
        500,
        "--mission",
        100,
    )
    result = cli_json(*arguments)
    new, used = result["ages"]
    assert result["prior_dominates"] and result["maximum_likelihood"] is None
    assert new["rul"]["mean"] == approx(1000 * special.gamma(1.5), rel=0.003)
    assert used["mission_reliability"]["mean"] == approx(0.895834, rel=1e-4)  # exp(0.5² − 0.6²)
    assert used["survival"]["p50"] == approx(0.778801, rel=1e-4)
    table = cli(*arguments)
    assert "0.8958" in table.stdout and "The prior dominates" in table.stderr


def test_no_failures_give_a_lower_bound_and_say_so(file):
    path = file("usage,failed,count", "1000,0,20", "0,0,")
    assert cli_json("life", path)["scale"]["p05"] > 1000
    assert "only a lower bound" in cli("life", path).stderr


def test_a_likelihood_of_ones_own(file):
    model = file(
        "from math import inf, log",
        "START, BOUNDS = {'rate': 1.0}, {'rate': (0, inf)}",
        "def log_density(usage, failed, count, entry, rate):",
        "    return (count @ failed - 0.5) * log(rate) - rate * (count @ (usage - entry))",
        name="exponential.py",
    )
    result = cli_json(
        "life", file("usage,failed,count,entry", "200,1,6,0", "900,0,4,200"), "--likelihood", model
    )
    assert result["converged"] and result["parameters"]["rate"]["mean"] == approx(6.5 / 4000, rel=0.03)
    broken = cli("life", EXAMPLES / "bearings.csv", "--likelihood", file("START = 1 / 0", name="broken.py"))
    assert broken.exit_code == 1 and "broken.py: ZeroDivisionError" in broken.stderr


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        (["usage,failed", "5,1", "-5,0"], [], "line 3: usage must be"),
        (["usage,failed", "5,1", "0,1"], [], "line 3: a failure needs some usage"),
        (["usage,failed,entry", "5,1,6"], [], "line 2: entry must not be later"),
        (["usage,failed,count", "5,1,-1"], [], "line 2: count must be"),
        (["usage,failed", "5,1"], ["--prior", "shape=2"], "give shape and shape_error_factor"),
        (["usage,failed", "5,1"], ["--prior", "scale_points=[[-1, 0.1], [5, 0.9]]"], "above zero"),
    ],
)
def test_bad_input_is_explained(file, lines, flags, message):
    result = cli("life", file(*lines), *flags)
    assert result.exit_code != 0 and message in result.stderr


def test_a_column_that_is_not_used_is_named(file):
    path = file("usage,failed,pieces", "100,1,2", "200,0,3")
    assert "not used: pieces. If one is count or entry or" in cli("life", path).stderr
    assert "not used" not in cli("life", path, "--column", "count=pieces").stderr


def test_the_median_leads_and_a_mean_in_the_tail_is_noted(file):
    path = file("usage,failed,count", "13760,1,1", "14000,0,30")
    result, scale = cli("life", path), cli_json("life", path)["scale"]
    first = next(line.split()[1] for line in result.stdout.splitlines() if line.startswith("scale"))
    assert float(first) == approx(scale["p50"], rel=1e-3)
    assert "driven by its long upper tail" in result.stderr
