"""Life data as engineers keep it. The right values are scipy's."""

from pathlib import Path

import pytest
from pytest import approx

from tests.support.processes import cli, cli_json
from tests.support.tables import write

EXAMPLES = Path(__file__).parents[2] / "examples" / "reliability"
LOG = Path(__file__).parents[1] / "fixtures" / "exports" / "engine_log.csv"
BATCHES = [(410, 1, 1), (780, 2, 1), (1320, 1, 1), (900, 5, 0), (1710, 1, 1), (2000, 20, 0)]
MODES = "usage,mode\n310,surge\n520,wear\n640,surge\n700,wear\n910,wear\n1100,wear\n1250,surge\n1400,Wear\n"
MODES += "1500,suspended\n1500,\n"


def batches(header, failed="1", sound="0"):
    return "\n".join([header, *(f"{age},{count},{failed if own else sound}" for age, count, own in BATCHES)])


def best(report):
    return report["maximum_likelihood"]["shape"], report["maximum_likelihood"]["scale"]


@pytest.mark.parametrize(
    ("header", "failed", "sound", "flags"),
    [
        ("time,quantity,category", "F", "C", []),
        ("State End Time,Number in State,State F or S", "F", "S", []),
        ("Hours,Qty,Censored", "0", "1", []),
        ("Hours,Freq,Still running", "no", "yes", []),
        ("Age,n,Uncensored", "1", "0", []),
        ("cycles,Number of units,Status", "Failed", "In service", []),
        ("time,count,censor", "1", "0", ["--event", "1=failure"]),
        ("time,count,code", "2", "1", ["--column", "failed=code", "--event", "2=failure"]),
    ],
)
def test_quantities_and_flags_under_their_usual_names(tmp_path, header, failed, sound, flags):
    path = write(tmp_path, batches(header, failed, sound))
    report = cli_json("life", path, *flags)
    assert (report["units"], report["failures"]) == (30, 5)
    assert best(report) == approx((1.409, 6020), rel=1e-3)
    assert f"taken as a failure: {failed}; as not failed: {sound}" in cli("life", path, *flags).stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (batches("usage,pieces,failed"), "--column count=pieces"),
        (batches("usage,count,censor"), "--column failed=censor"),
        ("usage,failed,status\n5,1,Failed\n6,1,Running\n", "also seems to say which units failed"),
        ("from,usage,failed\n1,5,1\n2,6,0\n", "--column entry=from or --column last_good=from"),
        ("usage,failed\n5,interval\n6,0\n", "needs the interval's start"),
        ("installed,removed,failed\n2021-01-13,2022-03-20,1\n2021-03-15,,0\n", "--until DATE"),
        ("installed,removed,failed\n2021-01-13,2020-03-20,1\n", "line 2: the part was fitted after"),
        (LOG.read_text(), "--repairable"),
    ],
)
def test_it_asks_where_a_column_could_change_the_answer(tmp_path, content, message):
    result = cli("life", write(tmp_path, content))
    assert result.exit_code == 1 and message in result.stderr


@pytest.mark.parametrize(
    ("header", "failures", "survivors"),
    [
        ("from,to,count,failed", ",1", "2000,2000,19,0"),
        ("last_good,usage,count,failed", ",1", ",2000,19,0"),
        ("lower,upper,count", "", "2000,inf,19"),
    ],
)
def test_failures_found_at_inspections(tmp_path, header, failures, survivors):
    rows = [f"{500 * n},{500 * n + 500},{count}{failures}" for n, count in enumerate([2, 5, 8, 6])]
    report = cli_json("life", write(tmp_path, "\n".join([header, *rows, survivors])))
    assert report["units"] == 40 and best(report) == approx((1.894, 2325), rel=1e-3)


def test_survivors_that_entry_would_drop_are_counted_aloud(tmp_path):
    path = write(tmp_path, "usage,entry,failed,count\n500,0,1,2\n900,500,1,5\n900,900,0,19\n")
    assert "19 units left out" in cli("life", path).stderr


def test_dates_of_fitting_and_removal(tmp_path):
    rows = "13/01/2021,20/03/2022,1\n01/02/2021,06/01/2023,1\n01/03/2021,,0\n01/05/2021,06/06/2022,1\n"
    dated = cli_json("life", write(tmp_path, "Fitted,Removed,failed\n" + rows), "--until", "2023-03-01")
    aged = cli_json("life", write(tmp_path, "usage,failed\n431,1\n704,1\n730,0\n401,1\n"))
    assert dated == aged | {"unit": "days"}


def test_modes_are_competing_risks(tmp_path):
    path = write(tmp_path, MODES)
    report = cli_json("life", path)
    assert best(report) == approx((2.142, 1192), rel=1e-3)
    assert best(report["modes"]["wear"]) == approx((2.640, 1438), rel=1e-3)
    for flags in (["--mode", "wear"], ["--event", "wear=failure"]):
        assert cli_json("life", path, *flags)["shape"] == report["modes"]["wear"]["shape"]
    assert "no row has tear" in cli("life", path, "--event", "tear=failure").stderr


def test_an_accelerated_test_recovers_the_simulated_law():
    path = EXAMPLES / "oven_test.csv"
    report = cli_json("life", path, "--covariate", "celsius:arrhenius", "--at", "celsius=60")
    for summary, truth in (report["effects"]["celsius:arrhenius"], 0.7), (report["scale"], 20_000):
        assert summary["p05"] < truth < summary["p95"]
    assert report["maximum_likelihood"]["scale"] == approx(report["scale"]["p50"], rel=0.05)
    assert "lives differ clearly by 'celsius'" in cli("life", path).stderr
    grouped = cli_json("life", path, "--group", "celsius")
    assert list(grouped["groups"]) == ["100", "120", "80"] and grouped["groups_alike_p_value"] < 0.001


def test_a_contradicted_prior_is_a_warning():
    result = cli("life", EXAMPLES / "bearings.csv", "--prior", "scale=100, scale_error_factor=1.2")
    assert "the prior and the data disagree about the scale" in result.stderr


@pytest.mark.parametrize(
    "arguments", [[EXAMPLES / "inspections.csv", "--distribution", "lognormal"], [LOG, "--repairable"]]
)
def test_a_picture(tmp_path, arguments):
    assert cli("life", *arguments, "--plot", tmp_path / "fit.png").exit_code == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_counts_and_end_rows_in_a_log():
    repairs = cli_json("life", LOG, "--repairable")
    assert (repairs["machines"], repairs["failures"], repairs["exposure"]) == (4, 6, 2700)
    for flags in ([], ["--trend"]):
        found = [(row["failures"], row["exposure"]) for row in cli_json("rates", LOG, *flags)]
        assert found == [(2, 700), (0, 650), (4, 750), (0, 600)]


def test_the_rocket_engine_of_huang_and_jin():
    arguments = "reliability", EXAMPLES / "rocket.csv", "--prior", "0.5,0.5", "--adjust"
    linear = cli_json(*arguments, "--curve", "1,1")
    assert (linear["failures"], linear["successes"]) == approx((2.294, 1264.416), abs=1e-3)
    assert cli_json(*arguments, "--curve", "1,19")["failures"] != approx(2.294, abs=0.01)
