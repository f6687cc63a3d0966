from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from tests.support.processes import cli, cli_json

EXAMPLES = Path(__file__).parents[2] / "examples" / "reliability"
HEADER = "source,failures,successes"
# Huang and Jin 2011, example 5.
ROCKET = "a,0,69", "b,0,13", "model,1,999", "lab,1,4", "subscale,2,18", "full,3,147", "certification,0,120"


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "trials.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "trials.csv"

    return write


def test_the_rocket_engine(file):
    arguments = "reliability", file(HEADER, *ROCKET), "--prior", "0.5,0.5"
    plain, adjusted = cli_json(*arguments), cli_json(*arguments, "--adjust")
    assert (plain["failures"], plain["successes"]) == (7.5, 1370.5)
    assert plain["reliability"]["p05"] == approx(stats.beta.ppf(0.05, 1370.5, 7.5))
    assert (adjusted["failures"], adjusted["successes"]) == approx((2.294, 1264.416), abs=1e-3)
    assert [s["source"] for s in adjusted["sources"] if s["weight"] < 1] == ["lab", "subscale", "full"]
    assert adjusted["plain"]["reliability"] == plain["reliability"]
    assert "The sources conflict" in cli(*arguments).stderr


def test_discounting_field_failures_is_flagged_and_can_be_forbidden(file):
    path = file(HEADER + ",kind", "a,1,999,Expert", "b,1,800,", "fleet,9,91,field")
    assert "Field evidence was discounted" in cli("reliability", path, "--adjust").stderr
    protected = cli_json("reliability", path, "--adjust", "--protect-field")
    assert protected["sources"][2]["weight"] == 1 and protected["reliability"]["mean"] < 0.93


def test_a_target(file):
    arguments = "reliability", file(HEADER, "a,3,12"), "--target", 0.7
    target = cli_json(*arguments)["target"]
    assert (target["confidence_range"], target["confidence_bound"]) == approx(
        (0.75414, 1 - 0.7**16), abs=1e-5
    )
    assert "0.7541" in cli(*arguments).stdout
    fresh = cli_json("reliability", file(HEADER, "a,0,0"), "--target", 0.9, "--confidence", 0.99)
    assert fresh["target"]["trials_needed"] == 43


@pytest.mark.parametrize(
    ("prior", "statistic", "expected"),
    [
        ("1,19", "mean", 0.95),
        ("mean=0.98, trials=40", "mean", 0.98),
        ("p05=0.9, p95=0.999", "p05", 0.9),
        ("points=[[0.9, 0.1], [0.97, 0.5]]", "p50", 0.97),
    ],
)
def test_priors_as_people_state_them(file, prior, statistic, expected):
    result = cli_json("reliability", file(HEADER, "none,0,0"), "--prior", prior)
    assert result["reliability"][statistic] == approx(expected)


@pytest.mark.parametrize(
    ("limit", "mean", "deviation"),
    [
        ("mean=0.5, deviation=0.1", 0.5, 0.1),
        ("between=[0, 1], survey=[[0.43, 0.082]], scatter=0.1667", 0.581, 0.1179),
        ("points=[[0.43, 0.082]], deviation=0.1667", 0.662, 0.1667),
        ("points=[[0.5, 0.5], [0.6, 0.8413]], observed=[0.6, 0.6, 0.6]", 0.575, 0.05),
    ],
)
def test_measurements_are_fractional_trials(file, limit, mean, deviation):
    result = cli_json("reliability", file("value,deviation", "0.4,", "0.55,0.1"), "--limit", limit)
    assert (result["limit"]["mean"], result["limit"]["deviation"]) == approx((mean, deviation), abs=1e-4)
    passes = stats.norm.sf([0.4, 0.55], mean, [deviation, (deviation**2 + 0.01) ** 0.5]).sum()
    assert (result["successes"], result["failures"]) == approx((1 + passes, 3 - passes), abs=1e-3)


def test_measurements_are_grouped_by_source():
    limit = "mean=0.5, deviation=0, side='lower'"
    sources = cli_json("reliability", EXAMPLES / "closing_speeds.csv", "--limit", limit)["sources"]
    assert [(s["source"], s["successes"], s["failures"]) for s in sources] == [
        ("rig A", 1, 3),
        ("rig B", 1, 3),
    ]


def test_billions_of_trials(file):
    result = cli_json("reliability", file(HEADER, "a,1,1e9", "b,2,1e9"), "--adjust", "--target", 0.999999999)
    assert 1 - result["reliability"]["mean"] == approx(1.5e-9, rel=0.01)
    assert result["target"]["trials_needed"] > 1e9


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ([HEADER, "a,1,5", "b,-2,5"], [], "line 3 (b): failures must be"),
        ([HEADER + ",kind", "a,1,5,hunch"], [], "line 2 (a): kind must be"),
        ([HEADER, "a,1,5"], ["--prior", "0,1"], "--prior: failures"),
        ([HEADER, "a,1,5"], ["--target", "90"], "below 1"),
        (["value", "1"], ["--limit", "mean=1"], "give mean and deviation"),
        (["value,deviation", "1,-1"], ["--limit", "between=[0, 1]"], "line 2: deviation"),
    ],
)
def test_bad_input_is_explained(file, lines, flags, message):
    result = cli("reliability", file(*lines), *flags)
    assert result.exit_code != 0 and message in result.stderr


def test_a_column_that_is_not_used_is_named(file):
    assert (
        "not used: type. If one is kind" in cli("reliability", file(f"{HEADER},type", "a,1,9,field")).stderr
    )
