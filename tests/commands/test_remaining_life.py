"""``train``, ``predict`` and ``evaluate``, on the simulated examples."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.support.fleets import at, wear_model, wearing
from tests.support.processes import cli, cli_json, serving, wait_for
from tests.support.requirements import public_data
from wearcast.prognostics import save_model

EXAMPLES = Path(__file__).parents[2] / "examples"
HISTORY, READINGS, TRUTH = (EXAMPLES / f"{name}.csv" for name in ("history", "readings", "truth"))


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "pump.model"
    result = cli("train", HISTORY, "--out", path)
    assert result.exit_code == 0, result.output
    for fact in "20 failed, 4 censored", "ambient (no clear change with wear)", "age alone", "stretch":
        assert fact in result.stdout
    return path


def test_predict_gives_the_contracts_fields_and_holds_the_truth(model):
    answers = cli_json("predict", model, READINGS, "--cap", 100, "--within", 50, "--within", 1e6, "--explain")
    for answer, true in zip(answers, rows(TRUTH), strict=True):
        rul = answer["rul"]
        assert (answer["asset"], answer["rul_basis"]) == (true["asset"], "similarity")
        assert 0.9 * rul["p05"] < float(true["rul"]) < 1.1 * rul["p95"]
        assert answer["capped_mean"] == pytest.approx(min(rul["mean"], 100), rel=0.1)
        assert answer["failure_within"] == pytest.approx(
            {"50": float(rul["p50"] < 50), "1000000": 1}, abs=0.1
        )
    assert answers[-1]["similar"][0]["name"].startswith("sim-")
    assert set(answers[-1]["shares"]) == {"vibration", "temperature", "flow"}
    table = cli("predict", model, READINGS, "--explain", "--within", 50).stdout.splitlines()
    assert len(table) == 6
    assert "vibration" in table[-1]


def test_a_unit_with_no_basis_is_null_with_a_reason(tmp_path):
    assert cli_json("train", HISTORY, "--out", tmp_path / "m", "--method", "classic")["method"] == "classic"
    readings = write(tmp_path / "r.csv", ["asset,usage,vibration", "a,10,2.1", "b,10,"])
    seen, unseen = cli_json("predict", tmp_path / "m", readings, "--cap", 50)
    assert seen["rul"]["mean"] > 0
    assert (unseen["rul"], unseen["capped_mean"], unseen["rul_warnings"]) == (
        None,
        None,
        ["too few usable readings"],
    )
    assert "too few usable readings" in cli("predict", tmp_path / "m", readings).stdout


def test_the_classic_method_says_not_to_plan_by_it(tmp_path):
    trained = cli("train", HISTORY, "--out", tmp_path / "m", "--method", "classic")
    for result in trained, cli("predict", tmp_path / "m", READINGS):
        assert "too narrow to plan by" in result.stderr


def test_a_running_meter_gives_the_same_results_as_ages(tmp_path):
    lives = [(n, t, 1 + 4 * (t / (800 + 70 * n)) ** 2) for n in range(6) for t in range(0, 801 + 70 * n, 10)]
    ages, meter = (
        write(
            tmp_path / f"{start}.csv",
            ["asset,usage,x", *(f"{n},{t + start * (n + 1)},{x}" for n, t, x in lives)],
        )
        for start in (0, 5000)
    )
    for command, *flags in ("train", "--out", tmp_path / "m"), ("evaluate",), ("backtest",):
        plain, metered = (cli(command, path, *flags, "--method", "classic") for path in (ages, meter))
        assert (metered.exit_code, metered.stdout) == (0, plain.stdout)
        assert "running meter" in metered.stderr and "running meter" not in plain.stderr


def test_a_score_that_overflows_is_null(tmp_path):
    truth = write(tmp_path / "t.txt", [50_000] * len(rows(TRUTH)))
    arguments = "evaluate", HISTORY, "--test", READINGS, "--truth", truth, "--method", "classic"
    assert cli_json(*arguments)["score"] is None
    result = cli(*arguments)
    assert "PHM08 score overflows" in result.stderr and "PHM08" not in result.stdout


def test_lives_without_sensors_give_the_life_distribution(tmp_path):
    lives = write(
        tmp_path / "h.csv", ["asset,usage,failed", *(f"u{n},{80 + 4 * n},{int(n != 3)}" for n in range(12))]
    )
    result = cli("train", lives, "--out", tmp_path / "m")
    assert "rests on age alone" in result.stderr
    (answer,) = cli_json("predict", tmp_path / "m", write(tmp_path / "r.csv", ["asset,usage", "a,50"]))
    assert (answer["rul_basis"], answer["rul"]["p50"]) == ("age", pytest.approx(55, abs=6))


def test_a_limit_gives_a_model_before_any_failure(tmp_path):
    lines = [
        f"u{n},{t},{t * (1 + n / 20) / 100 + t % 3 / 100},0" for n in range(5) for t in range(0, 400, 20)
    ]
    lives = write(tmp_path / "h.csv", ["asset,usage,gap,failed", *lines])
    assert "--limit" in cli("train", lives, "--out", tmp_path / "m").stderr
    assert (
        cli_json("train", lives, "--out", tmp_path / "m", "--index", "gap", "--limit", 10)["method"]
        == "degradation"
    )
    assert cli_json("predict", tmp_path / "m", lives)[0]["rul"]["p50"] == pytest.approx(620, rel=0.15)


def test_telemetry_is_cut_into_lives_by_work_orders(tmp_path):
    telemetry, orders, ends = ["asset,usage,vibration"], ["type,asset,component,usage"], {}
    failed = [row for row in rows(HISTORY) if row["failed"] == "1"]
    for row in failed:
        ends[row["asset"]] = float(row["usage"])
    starts = dict(zip(ends, np.cumsum([0, *ends.values()]), strict=False))
    telemetry += [f"pump,{starts[row['asset']] + float(row['usage'])},{row['vibration']}" for row in failed]
    orders += [
        f"{kind},pump,seal,{starts[name] + ends[name]}"
        for name in ends
        for kind in ("failure", "replacement")
    ]
    files = write(tmp_path / "t.csv", telemetry), "--work-orders", write(tmp_path / "w.csv", orders)
    report = cli_json("train", *files, "--component", "seal", "--out", tmp_path / "m")["report"]
    assert report["failed"] == 20
    assert report["validated"]["rmse"] < report["age_only"]["rmse"]


def test_a_model_trained_from_the_store_is_taken_up_by_the_running_service(tmp_path):
    store, events, ends = tmp_path / "fleet.db", [], {}
    for row in rows(HISTORY):
        place = {"asset": row["asset"], "usage": float(row["usage"])}
        if row["asset"] not in ends:
            events.append({"type": "install", "component": "seal", **place, "usage": 0})
        events.append({"type": "reading", "values": {"vibration": float(row["vibration"])}, **place})
        ends[row["asset"]] = [{"type": "failure", "component": "seal", **place}] * int(row["failed"])
    with serving(store) as api:
        api.post(*events, *(event for end in ends.values() for event in end))
        api.wait_until_assessed()
        trained = cli_json("train", "--store", store, "--type", "seal")
        assert (trained["report"]["failed"], trained["report"]["censored"]) == (20, 4)
        wait_for(lambda: api.get("/v1/assets/sim-06")["components"]["seal"]["rul_basis"] == "similarity")
        rul = api.get("/v1/assets/sim-06")["components"]["seal"]["rul"]
    assert rul["p50"] == pytest.approx(max(e["usage"] for e in events if e["asset"] == "sim-06") / 3, rel=0.3)


def test_evaluate_agrees_with_predict_whichever_way_the_truth_is_written(model, tmp_path):
    true = [row["rul"] for row in rows(TRUTH)]
    means = [answer["rul"]["mean"] for answer in cli_json("predict", model, READINGS)]
    rmse = np.sqrt(np.mean((np.array(true, float) - means) ** 2))
    header, *lines = TRUTH.read_text().splitlines()
    for truth in write(tmp_path / "t.txt", true), write(tmp_path / "t.csv", [header, *lines[::-1]]):
        result = cli_json("evaluate", HISTORY, "--test", READINGS, "--truth", truth)
        assert result["rmse"]["value"] == pytest.approx(rmse)


def test_evaluate_cross_validates():
    result = cli("evaluate", HISTORY, "--cap", 200, "--folds", 2)
    for fact in (
        "80 predictions for 20 units",
        "RMSE, capped at 200",
        "CRPS",
        "Coverage",
        "Within 20 % at 90%",
    ):
        assert fact in result.stdout


def test_mistakes_get_a_message(model, tmp_path):
    out = tmp_path / "m"
    one = write(tmp_path / "one.csv", HISTORY.read_text().splitlines()[:9])
    test = "evaluate", HISTORY, "--test", READINGS, "--truth"
    for arguments, message in [
        (("train", "--out", out), "either HISTORY or --store"),
        (("train", HISTORY), "give --out"),
        (("train", "--store", out), "--store and --type"),
        (("train", HISTORY, "--out", out, "--component", "seal"), "--work-orders"),
        (("train", HISTORY, "--out", out / "m"), "no folder"),
        (("train", one, "--out", one), "would overwrite"),
        (("train", one, "--out", out), "at least 2 units"),
        (("predict", HISTORY, READINGS), "not a Wearcast model"),
        (("predict", model, READINGS, "--cap", "nan"), "cap must be"),
        (("predict", model, write(tmp_path / "x.csv", ["asset,usage,x", "a,1,2"])), "none of the model's"),
        (test[:-1], "go together"),
        ((*test, write(tmp_path / "short.txt", [1, 2])), "has 2 values"),
        ((*test, write(tmp_path / "few.csv", ["asset,rul", "sim-25,3"])), "no remaining life for sim-26"),
    ]:
        result = cli(*arguments)
        assert result.exit_code != 0
        assert message in result.stderr
    assert not out.exists()


def test_turbofans_as_nasa_wrote_them():
    train, test, truth = (public_data("cmapss", f"{part}_FD001.txt") for part in ("train", "test", "RUL"))
    result = cli_json("evaluate", train, "--test", test, "--truth", truth, "--cap", 125)
    assert result["capped_rmse"]["value"] <= 10.5


def test_a_long_export_with_run_hours_as_a_tag_and_a_renamed_sensor_predicts_as_its_rows_do(tmp_path):
    save_model(wear_model(), tmp_path / "seal.model")
    rows, tags = ["asset,usage,vibration,temperature"], ["asset,time,tag,value", f"pump,{at(0)},Run hours,0"]
    for age, (vibration, heat) in enumerate(wearing(100, range(1, 81)).tolist(), 1):
        rows.append(f"pump,{age},{vibration},{heat}")
        named = ("temperature", heat) if age < 30 else ("TT1", 1.8 * heat + 32)
        for second, (tag, value) in enumerate([named, ("vibration", vibration), ("Run hours", age)]):
            tags.append(f"pump,{at(2 * age + second / 3600)},{tag},{value}")
    for name, lines in ("rows", rows), ("tags", [*tags, "pump,1970-01-01T00:00:00Z,vibration,1"]):
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    rule = '[[sensors]]\nname = "temperature"\nalias = "TT1"\nfrom_unit = "degF"\nto_unit = "degC"'
    (tmp_path / "fleet.toml").write_text(rule)
    (by_rows,), (by_tags,) = (
        cli_json("predict", tmp_path / "seal.model", tmp_path / name, "--config", tmp_path / "fleet.toml")
        for name in ("rows.csv", "tags.csv")
    )
    assert (by_tags["rul"], by_tags["rul_warnings"]) == (pytest.approx(by_rows["rul"], rel=1e-3), [])


def test_failures_that_end_no_life_are_not_passed_over_in_silence(tmp_path):
    lines = [
        f"p{n},{age},{x},{y}"
        for n in range(4)
        for age, (x, y) in enumerate(wearing(200, range(200), n).tolist())
    ]
    (tmp_path / "telemetry.csv").write_text("\n".join(["asset,usage,x,y", *lines]))
    orders = [f"p{n},seal,{usage},failure" for n in range(4) for usage in (90 + n, 180)]
    (tmp_path / "orders.csv").write_text("\n".join(["asset,component,usage,type", *orders]))
    result = cli(
        "train", tmp_path / "telemetry.csv", "--work-orders", tmp_path / "orders.csv", "--out", tmp_path / "m"
    )
    assert "4 further failures ended no life" in result.stderr
