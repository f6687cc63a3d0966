import json
from pathlib import Path

import pytest

from tests.support.processes import cli, cli_json
from wearcast.diagnostics import load_classifier

EXAMPLES = Path(__file__).parents[2] / "examples" / "sensors"
PUMPS, TEST, CANDIDATES = (EXAMPLES / name for name in ("pumps.csv", "pumps_test.csv", "candidates.csv"))
PRICED = ("sensors", PUMPS, "--candidates", CANDIDATES)
GOOD = "state,x\n" + "ok,1\nok,2\nok,3\nworn,11\nworn,12\nworn,13\n"


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_json_and_the_saved_classifier(tmp_path):
    answer = cli_json(*PRICED, "--target", 0.95, "--test", TEST, "--out", tmp_path / "pump.classifier")
    assert (answer["sensors"], answer["cost"], answer["met"]) == (
        ["bearing_temp", "pressure", "current"],
        460,
        True,
    )
    assert (
        list(answer["detectability"])
        == answer["states"]
        == ["healthy", "bearing", "cavitation", "worn_impeller"]
    )
    assert answer["measured_on"] == "test"
    assert min(answer["detectability"].values()) >= 0.95
    assert load_classifier(tmp_path / "pump.classifier").classify([66, 8, 31]) == ["bearing"]


def test_the_tables_of_a_redundant_design():
    result = cli(*PRICED, "--redundant", "--test", TEST)
    assert result.exit_code == 0
    for part in ("costs 860", "drive end", "after worst loss", "Probability of detection", "Cost against"):
        assert part in result.stdout


def test_out_of_reach_exits_with_3_and_still_answers():
    result = cli(*PRICED, "--exclude", "accelerometer", "--exclude", "BEARING_*", "--json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["confused"] == {"healthy": ["bearing"], "bearing": ["healthy"]}
    assert "bearing is confused with healthy" in result.stderr


def test_flags_change_the_choice():
    assert "flow" in cli_json(*PRICED, "--require", "flow")["sensors"]
    assert "bearing_temp" not in cli_json(*PRICED, "--noise", "bearing_temp=30")["sensors"]
    assert cli(*PRICED, "--noise", 100).exit_code == cli(*PRICED, "--budget", 300).exit_code == 3


def test_candidates_in_toml_and_ticks_in_a_table(tmp_path):
    lines = [f"{line},{line[-1]},fine" for line in GOOD.split()[1:]]
    rows = write(tmp_path, "rows.csv", "\n".join(["state,x,y,note", *lines]))
    toml = write(
        tmp_path, "c.toml", "[candidates]\nX = {cost = 7, setting = 50}\ny = {cost = 1, required = true}\n"
    )
    table = write(tmp_path, "c.csv", "name,cost,setting,required,remarks\nX,7,50,,\ny,1,,yes,fitted\n")
    for candidates in (toml, table):
        answer = cli_json("sensors", rows, "--candidates", candidates)
        assert (answer["sensors"], answer["cost"], answer["chosen"][0]["setting"]) == (["x", "y"], 8, "50")
        assert "not among the priced candidates: note" in answer["notes"][0]


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("state,x\nok,1\nok,2\nok,3\n", [], "single state 'ok'"),
        (GOOD + "bent,5\n", [], "'bent' has 1"),
        (GOOD + "ok,high\n", [], "line 8: x must be a number, not 'high'"),
        (GOOD + ",4\n", [], "line 8: state is empty"),
        (GOOD, ["--test", "state,x\nbent,1\n"], "not seen in training: 'bent'"),
        (GOOD, ["--test", "state,y\nok,1\n"], "no column 'x'"),
        (GOOD.replace("state", "kind"), [], "no column 'state'"),
        (GOOD.replace("x", "usage"), [], "no sensor column"),
        (GOOD, ["--require", "z"], "no sensor column 'z'"),
        (GOOD, ["--require", "x", "--exclude", "x"], "both required and excluded"),
        (GOOD, ["--noise", "x=loud"], "--noise takes"),
        (GOOD, ["--noise", "-1"], "noise of x"),
        (GOOD, ["--target", "95"], "such as 0.95"),
        (GOOD, ["--candidates", "name,price\nx,3\n"], "unknown column 'price'"),
        (GOOD, ["--candidates", "name,cost,requierd\nx,3,1\n"], "unknown column 'requierd'"),
        (GOOD, ["--candidates", "name,cost\nx,-3\n"], "line 2: the cost of x"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, rows, flags, message):
    flags = [write(tmp_path, "other.csv", flag) if "\n" in flag else flag for flag in flags]
    result = cli("sensors", write(tmp_path, "rows.csv", rows), *flags)
    assert result.exit_code == 1
    assert message in result.stderr


def test_out_never_overwrites_an_input(tmp_path):
    rows = write(tmp_path, "rows.csv", GOOD)
    assert "would overwrite" in cli("sensors", rows, "--out", rows).stderr
    assert rows.read_text() == GOOD
