import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.processes import cli, cli_json
from tests.support.requirements import public_data
from tests.support.tables import write
from wearcast_services.config.loading import load_config

PLANT = Path(__file__).parents[2] / "examples" / "plant"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    result = cli("init", *arguments)
    assert result.exit_code == 0, result.output
    return load_config(Path("fleet.toml"))


def test_the_commands_that_it_prints_work(tmp_path):
    shutil.copytree(PLANT, tmp_path / "my plant")
    result = cli("init", "my plant/historian.csv", "my plant/work_orders.csv")
    serve, send, train = (shlex.split(line)[1:] for line in result.stdout.splitlines()[-3:])
    config = load_config(Path(serve[-1]))
    assert config.asset_types["machine"].components == ("bearing", "seal")
    assert (config.asset_types["machine"].clock, config.records_start) == ("calendar", None)
    assert config.files[0].tag_pattern == "{asset}.{sensor}"
    assert config.files[1].events == {
        "Corrective": "failure+replacement",
        "Preventive": "replacement",
        "Lubrication": "skip",
    }
    readings, orders = cli_json(*send, "--dry-run")["files"]
    assert (readings["assets"], readings["events"]) == (6, 900)
    assert orders["event_types"]["failure"] == (PLANT / "work_orders.csv").read_text().count("Corrective")
    assert cli(*train, "--method", "classic").exit_code == 0
    assert Path("fleet.model").exists()


def test_it_never_overwrites_unasked(tmp_path):
    data = write(tmp_path, "asset,usage,x\na,1,2\n")
    Path("fleet.toml").write_text("# mine")
    assert "--force" in cli("init", data).stderr
    assert Path("fleet.toml").read_text() == "# mine"
    assert cli("init", data, "--out", data, "--force").exit_code == 1
    assert init(data, "--force").asset_types["machine"].clock == "meter"


def test_an_answer_to_its_question_is_kept(tmp_path):
    data = write(tmp_path, "time,x\n10/11/2025,2\n", "fan [old].csv")
    assert "--date-order" in cli("init", data).stderr
    assert not Path("fleet.toml").exists()
    init(data, "--date-order", "mdy", "--timezone", "+02:00")
    (event,) = cli_json("send", data, "--config", "fleet.toml", "--dry-run")["files"][0]["first_events"]
    assert (event["asset"], event["time"]) == ("fan [old]", "2025-10-10T22:00:00Z")


def test_files_explain_each_other(tmp_path):
    rows = "".join(f"{asset},{cycle},0.5\n" for asset in ("pump-1", "pump-2", "fan-1") for cycle in (1, 2, 3))
    telemetry = write(tmp_path, "Anlage,Cycle,x\n" + rows)
    failures = write(tmp_path, 'asset,cycle,part\npump-1,2,"se""al\\"\nfan-1,3,belt\n', "breakdowns.csv")
    config = init(telemetry, failures)
    assert config.usage_unit == "cycles"
    assert {name: kind.components for name, kind in config.asset_types.items()} == {
        "fan": ("belt",),
        "pump": ('se"al\\',),
    }
    assert config.files[0].columns == {"usage": "Cycle", "asset": "Anlage"}
    assert config.files[1].event == "failure+replacement"


def test_files_that_hold_nothing_usable(tmp_path):
    result = cli("init", write(tmp_path, "asset,model\na,GX2\n"))
    assert result.exit_code == 1
    assert "no readings or work orders" in result.stderr


@pytest.mark.parametrize(
    ("name", "flags", "events", "skipped", "first_time"),
    [
        (
            "cmms_excavator_work_orders_labelled",
            [],
            {"failure": 5216, "replacement": 5369},
            116,
            "2001-07-05",
        ),
        ("pv_alsoenergy_title_rows", ["--date-order", "mdy"], {"reading": 3}, 0, "2018-08-02T00:00"),
        ("pv_scada_multirow_header", [], {"reading": 1440}, 0, "1990-10-09T00:00"),
        ("skab_semicolon", [], {"reading": 1147}, 0, "2020-03-09T10:14:33"),
        (
            "wincc_long_semicolon_decimal_comma",
            ["--date-order", "dmy"],
            {"reading": 318},
            664,
            "2025-11-10T00:00:57",
        ),
    ],
)
def test_real_exports(name, flags, events, skipped, first_time):
    path = public_data("exports", f"{name}.csv")
    if flags:
        assert flags[0] in cli("init", path).stderr
    init(path, *flags)
    (shown,) = cli_json("send", path, "--config", "fleet.toml", "--dry-run")["files"]
    assert (shown["event_types"], shown["skipped_rows"], shown["rejected"]) == (events, skipped, [])
    assert shown["first_time"].startswith(first_time)
