import pandas as pd
import pytest

from tests.support.fleets import at
from tests.support.machines import OIL, SENSORS, healthy, shifted
from tests.support.processes import cli, cli_json

FAULTY = shifted(healthy(1000), OIL, 6, 700)


def write(path, values, start=0, stop=None, asset="pump", by="time"):
    hours = range(len(values))[start:stop]
    table = pd.DataFrame(values[start:stop], columns=SENSORS)
    table.insert(0, by, [at(hour) for hour in hours] if by == "time" else hours)
    if asset:
        table.insert(0, "asset", asset)
    table.to_csv(path, index=False)
    return path


@pytest.fixture
def files(tmp_path):
    return write(tmp_path / "new.csv", FAULTY, 600), "--learn", write(tmp_path / "old.csv", FAULTY, 0, 600)


def test_it_gives_dated_episodes_and_a_score_for_each_reading(files, tmp_path):
    (found,) = cli_json("monitor", *files, "--conditions", "LOAD, ambient", "--scores", tmp_path / "out.csv")
    assert [found[key] for key in ("asset", "opened", "closed", "sensors")] == [
        "pump",
        "2025-01-30T04:00:00Z",
        None,
        ["oil"],
    ]
    scores = pd.read_csv(tmp_path / "out.csv")
    assert list(scores.columns) == ["asset", "time", "score", "alerting", "watched"]
    assert list(scores["alerting"]) == [0] * 100 + [1] * 300
    assert scores["score"][:100].max() < 1 < scores["score"][100:].median()
    assert "oil +" in cli("monitor", *files).stdout


def test_a_machine_with_no_history_is_held_against_the_others_and_dated_by_usage(tmp_path):
    old = write(
        tmp_path / "old.csv", healthy(600, 1), asset=[f"pump-{n // 100}" for n in range(600)], by="usage"
    )
    (found,) = cli_json("monitor", write(tmp_path / "new.csv", FAULTY, 650, by="usage"), "--learn", old)
    assert (found["asset"], found["opened"]) == ("pump", 700)


def test_a_repair_ends_the_episode(files, tmp_path):
    (orders := tmp_path / "orders.csv").write_text(f"asset,time,type\npump,{at(750)},repair\n")
    (found,) = cli_json("monitor", *files, "--work-orders", orders)
    assert found["closed"] == "2025-02-01T07:00:00Z"


def test_files_with_no_asset_column_are_one_machine(tmp_path):
    old, new = (
        write(tmp_path / "a.csv", FAULTY, 0, 600, None),
        write(tmp_path / "b.csv", FAULTY, 600, None, None),
    )
    assert [found["sensors"] for found in cli_json("monitor", new, "--learn", old, "--asset", "p")] == [
        ["oil"]
    ]


def test_what_cannot_be_done_is_said_plainly(files, tmp_path):
    (other := tmp_path / "other.csv").write_text("asset,usage,x\npump,1,2\npump,2,3\n")
    for arguments, message in [
        ((*files[:2], write(tmp_path / "short.csv", FAULTY, 0, 20)), "too little history"),
        ((*files[:2], other), "has none of the sensors"),
        ((*files, "--conditions", "torque"), "no sensor is named 'torque'"),
        ((*files, "--scores", files[0]), "would overwrite"),
    ]:
        result = cli("monitor", *arguments)
        assert (result.exit_code, message in result.stderr) == (1, True), result.output


def test_init_guesses_the_conditions_under_a_check(files, tmp_path):
    assert cli("init", files[0], "--out", tmp_path / "fleet.toml").exit_code == 0
    drafted = (tmp_path / "fleet.toml").read_text()
    assert "[[baselines]]\n# CHECK" in drafted
    assert 'conditions = ["load", "ambient"]' in drafted
