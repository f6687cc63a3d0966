from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from tests.support.processes import cli, cli_json

EXAMPLES = Path(__file__).parents[2] / "examples" / "reliability"
HEADER = "component,failures,exposure"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (tmp_path / "rates.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "rates.csv"

    return write


def test_two_rows_get_jeffreys_posterior(file):
    first, second = cli_json("rates", file(HEADER, "a,3,1000", "b,0,0"))
    p05, p50, p95 = stats.gamma.ppf([0.05, 0.5, 0.95], 3.5, scale=0.001)
    assert first["component"] == "a"
    assert first["rate"] == approx({"mean": 0.0035, "p05": p05, "p50": p50, "p95": p95})
    assert second["rate"] is None and "no exposure" in second["reason"]


def test_three_rows_pool_unless_told_not_to():
    pooled, alone = (cli_json("rates", EXAMPLES / "pumps.csv", *flags) for flags in ([], ["--no-pool"]))
    assert alone[4]["rate"]["mean"] == approx(14.5 / 15300) and alone[4]["rate"] == pooled[4]["alone"]
    assert 3 * pooled[0]["rate"]["mean"] < pooled[4]["rate"]["mean"] < alone[4]["rate"]["mean"]
    assert [row["component"] for row in pooled if row["bad_actor"] > 0.5] == ["pump-5"]
    assert pooled[7]["rate"]["mean"] == approx(pooled[7]["fleet"]["rate"])


def test_rows_of_one_component_are_added(file):
    (row,) = cli_json("rates", file(HEADER, "a,1,100", "a,2,300", "a,0,100"))
    assert row["rate"]["mean"] == approx(3.5 / 500)


@pytest.mark.parametrize(
    ("prior", "statistic", "expected"),
    [
        ("2,4000", "mean", 5e-4),
        ("failures=2, exposure=4000", "mean", 5e-4),
        ("mtbf=5000, error_factor=3", "mean", 2e-4),
        ("p05=1e-10, p95=1e-8", "p05", 1e-10),
        ("mtbf_p05=2000, mtbf_p95=50000", "p95", 5e-4),
        ("points=[[0.001, 0.5], [0.004, 0.9]]", "p50", 0.001),
        ("mtbf_points=[[1000, 0.05], [8000, 0.5]]", "p95", 0.001),
    ],
)
def test_priors_as_people_state_them(file, prior, statistic, expected):
    (row,) = cli_json("rates", file(HEADER, "new,0,0"), "--prior", prior)
    assert row["rate"][statistic] == approx(expected, rel=1e-5)


def test_experts_are_corrected_and_the_published_iteration_reports_its_collapse():
    valve = cli_json("rates", EXAMPLES / "experts.csv")[0]
    assert valve["rate"]["p05"] < 5e-5 < valve["rate"]["p95"] < 1e-4
    assert cli_json("rates", EXAMPLES / "experts.csv", "--kreinovich")[0]["collapsed"]
    assert "collapsed" in cli("rates", EXAMPLES / "experts.csv", "--kreinovich").stderr


def test_a_lone_expert_rate_is_a_weak_prior(file):
    rows = cli_json("rates", file(HEADER + ",expert_rate", "a,1,500,0.001", "b,1,500,"))
    assert [row["rate"]["mean"] for row in rows] == approx([1.5 / 1000, 1.5 / 500])


def test_sources_are_weighed():
    (row,) = cli_json("rates", EXAMPLES / "rate_sources.csv", "--adjust", "--protect-field")
    assert [source["weight"] for source in row["sources"]] == approx([1, 1, 1, 0], abs=1e-4)
    assert row["conflict"] and row["plain"]["mean"] == approx(9.5 / 266_000)
    assert row["rate"]["mean"] == approx(8.5 / 66_000, rel=1e-4)


def test_hans_ageing_example(file):
    flags = "--prior", "1,1", "--horizon", 10, "--fewer-than", 4, "--target", 0.7
    rows = cli_json("rates", file(HEADER, "short,3,3", "long,3,9"), *flags)
    assert [row["confidence_range"] for row in rows] == approx([0.02615, 0.3], abs=1e-5)
    assert rows[1]["future_failures"]["p95"] == stats.nbinom.ppf(0.95, 4, 0.5)
    assert rows[1]["ageing_reliability"]["mean"] == approx(stats.nbinom.cdf(3, 4, 0.5))
    assert rows[1]["confidence_bound"] > 0.9
    (later,) = cli_json("rates", file(HEADER, f"long,3,{9 + rows[1]['exposure_needed']}"), *flags)
    assert later["confidence_range"] == approx(0.9)


def test_a_failure_log_shows_which_rate_is_rising():
    rising, steady = cli_json("rates", EXAMPLES / "failure_log.csv", "--trend", "--window", 1000)
    assert (rising["failures"], rising["exposure"], rising["rising"], steady["rising"]) == (
        15,
        12000,
        True,
        False,
    )
    assert rising["recent_rate"]["mean"] == approx(7.5 / 1000) and rising["trend_p_value"] < 0.01


@pytest.mark.parametrize("flags", [[], ["--no-pool"], ["--adjust"]])
@pytest.mark.parametrize(
    "rows", ["0,10 0,20 0,30", "1,1e9 2,2e9 0,1e9", "1e9,1e3 2e9,1e3 1e9,2e3", "0,1e9 1e9,1 1,1"]
)
def test_extreme_counts_give_finite_answers(file, rows, flags):
    path = file(HEADER, *(f"c{number},{row}" for number, row in enumerate(rows.split())))
    arguments = "rates", path, "--horizon", 100, "--target", 0.9, *flags
    for row in cli_json(*arguments):
        assert 0 < row["rate"]["p05"] < row["rate"]["p50"] < row["rate"]["p95"]
        assert row["rate"]["p50"] < 3 * (row["failures"] + 1) / row["exposure"]
        assert row["future_failures"]["p95"] >= 0 and 0 <= row["confidence_range"] <= 1
    assert "further exposure needed" in cli(*arguments).stdout


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ([HEADER, "a,1,5", "b,2,0"], [], "line 3 (b): failures need some exposure"),
        ([HEADER, "a,-1,5"], [], "line 2 (a): failures must be"),
        ([HEADER, "a,1,5", "b,1,-5"], [], "line 3 (b): exposure must be"),
        ([HEADER], [], "no rows"),
        ([HEADER + ",expert_rate", "a,1,5,0"], [], "line 2 (a): expert_rate must be above zero"),
        ([HEADER + ",expert_rate", "a,1,5,1", "a,1,5,2"], [], "expert_rate differs"),
        ([HEADER + ",expert_rate", "a,1,5,1", "b,0,5,2"], ["--kreinovich"], "line 3 (b): Kreinovich"),
        ([HEADER + ",kind", "a,1,5,test", "b,1,5,hunch"], ["--adjust"], "line 3: kind must be"),
        (["component,usage,entry", "a,5,9"], ["--trend"], "line 2 (a): entry must not be later"),
        ([HEADER, "a,1,5"], ["--prior", "mtbf=5"], "give mtbf and error_factor"),
        ([HEADER, "a,1,5"], ["--prior", "mtfb=5"], "did you mean 'mtbf'"),
        ([HEADER, "a,1,5"], ["--prior", "1,2,3"], "takes FAILURES,EXPOSURE"),
        ([HEADER, "a,1,5"], ["--prior", "p05=2, p95=1"], "must be below"),
        ([HEADER, "a,1,5"], ["--horizon", "nan"], "above zero"),
        ([HEADER, "a,1,5"], ["--target", "0.9"], "need --horizon"),
    ],
)
def test_bad_input_is_explained(file, lines, flags, message):
    result = cli("rates", file(*lines), *flags)
    assert result.exit_code != 0 and message in result.stderr


def test_a_column_that_is_not_used_is_named(file):
    path = file(f"{HEADER},expert", "a,1,1000,0.002")
    assert "not used: expert. If one is expert_rate" in cli("rates", path).stderr
    assert "not used" not in cli("rates", path, "--column", "expert_rate=expert").stderr
