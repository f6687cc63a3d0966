"""``train``, ``predict`` and ``evaluate`` with an alarm log and an equipment list, as exported."""

import json

import pandas as pd
import pytest

from tests.support.fleets import at
from tests.support.processes import cli, cli_json
from tests.support.sudden import lives
from wearcast.io.options import ReadOptions
from wearcast_services.cli.options.histories import load_history

METER = "--column", "usage=hours_run"


def table(path, header, rows):
    pd.DataFrame(rows, columns=header.split()).to_csv(path, index=False)
    return path


def readings(path, units, meter=0):
    rows = [
        (unit.name, meter + age, at(age), volt, int(unit.failed))
        for unit in units
        for age, volt in zip([*unit.usage, unit.life], [*unit.values[:, 0], 230], strict=True)
    ]
    return table(path, "machine hours_run time volt failed", rows)


def beside(folder, alarms, models):
    """The log has times and no meter."""
    log = table(folder / "errors.csv", "datetime machineID errorID", [(at(h), *rest) for h, *rest in alarms])
    return "--alarms", log, "--equipment", table(folder / "machines.csv", "machineID model", models), *METER


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, units = tmp_path_factory.mktemp("plant"), lives(45).units
    alarms = [(age, u.name, code) for u in units for code, ages in u.alarms.items() for age in ages]
    alarms += [(unit.life + 500, unit.name, "E9") for unit in units]  # in the part's next life
    flags = beside(folder, alarms, [(unit.name, unit.attributes["model"]) for unit in units])
    history = readings(folder / "history.csv", units)
    result = cli("train", history, *flags, "--out", folder / "model", "--json")
    assert result.exit_code == 0, result.output
    return history, flags, folder / "model", result


def running(folder, *names):
    rows = [(name, age, at(age), 230) for name in names for age in range(12, 500, 24)]
    return table(folder / "now.csv", "machine hours_run time volt", rows)


def test_training_reads_the_alarms_of_each_life_and_no_later_ones(plant):
    report = json.loads(plant[3].stdout)["report"]
    assert (report["alarms"], report["attributes"]) == (["E1", "E2"], ["model"])
    assert "left out 45 alarms from before or after" in plant[3].stderr


def test_an_alarm_since_the_last_reading_counts(plant, tmp_path):
    flags = beside(tmp_path, [(500, "a", "E2"), (500, "b", "E2")], [("a", "A"), ("b", "B"), ("calm", "A")])
    a, b, calm = cli_json("predict", plant[2], running(tmp_path, "a", "b", "calm"), *flags, "--within", 60)
    assert (a["usage"], calm["usage"]) == (500, 492)
    assert a["failure_within"]["60"] > 0.7 > 0.25 > max(x["failure_within"]["60"] for x in (b, calm))
    (alone,) = cli_json("predict", plant[2], running(tmp_path, "calm"), *flags)
    assert alone["rul_warnings"] == []
    (unlogged,) = cli_json("predict", plant[2], running(tmp_path, "calm"), *METER)
    assert "without the alarm log" in unlogged["rul_warnings"][0]


def test_an_empty_log_is_a_quiet_one_and_an_attributes_case_does_not_matter(plant, tmp_path):
    now, flags = running(tmp_path, "a"), beside(tmp_path, [], [("a", "A")])
    (plain,) = cli_json("predict", plant[2], now, *flags)
    assert plain["rul_warnings"] == []
    table(flags[3], "machineID MODEL", [("a", "a")])
    assert cli_json("predict", plant[2], now, *flags) == [plain]
    table(flags[3], "machineID make", [("a", "A")])
    assert "attributes, and none" in cli_json("predict", plant[2], now, *flags)[0]["rul_warnings"][0]


def test_a_test_unit_is_scored_without_the_alarms_that_came_after_its_last_row(plant, tmp_path):
    history, flags, model, _ = plant
    test, truth = running(tmp_path, "a"), table(tmp_path / "truth.csv", "asset rul", [("a", 432)])
    later = beside(tmp_path, [(900, "a", "E2")], [("a", "A")])[:4]
    result = cli_json("evaluate", history, "--test", test, "--truth", truth, *flags, *later)
    (then,) = cli_json("predict", model, test, *beside(tmp_path, [], [("a", "A")]))
    assert result["rmse"]["value"] == pytest.approx(abs(then["rul"]["mean"] - 432))


def test_alarms_follow_a_running_meter_to_the_parts_age(tmp_path):
    units = lives(9).units
    log = table(tmp_path / "log.csv", "asset usage code", [(u.name, 90_100, "E2") for u in units])
    path, options = readings(tmp_path / "h.csv", units, 90_000), ReadOptions(columns={"usage": "hours_run"})
    assert {u.alarms["E2"].item() for u in load_history(path, options, alarms=[log]).units} == {100 - 12}
