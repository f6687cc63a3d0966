"""Exports of maintenance systems and loggers, through ``init`` and into the service."""

import json
from pathlib import Path

import pytest
from pytest import approx

from tests.support.fleets import Rig
from tests.support.processes import cli, cli_json
from tests.support.tables import events_of, write
from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.reliability import fit_weibull
from wearcast_services.config.loading import load_config
from wearcast_services.sources.files.events import EventFile
from wearcast_services.sources.files.meanings import meaning_of_value
from wearcast_services.sources.files.statuses import standing_of

EXPORTS = Path(__file__).parents[2] / "fixtures" / "exports"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(path, *flags):
    """The config's text, and the events that the file gives with it."""
    result = cli("init", path, *flags, "--force")
    assert result.exit_code == 0, result.output
    options = ReadOptions(entries=load_config(Path("fleet.toml")).files)
    return Path("fleet.toml").read_text(), [json.loads(text) for _, text in EventFile(path, options)]


def served(tmp_path, path, *flags):
    config, events = drafted(path, *flags)
    rig = Rig(tmp_path, config)
    rig.send(*events)
    rig.learn()
    return rig


@pytest.mark.parametrize(
    ("name", "flags", "failures", "replacements"),
    [
        ("maximo.csv", [], 1, 2),
        ("sap.txt", [], 2, 3),
        ("erp.csv", [], 0, 1),
        ("labour_lines.csv", [], 3, 3),
        ("cmms.csv", ["--column", "time=Completed On"], 2, 2),
        ("drives.csv", [], 1, 0),
    ],
)
def test_only_work_that_was_done_counts_and_only_once(name, flags, failures, replacements):
    kinds = [event["type"] for event in drafted(EXPORTS / name, *flags)[1]]
    assert (kinds.count("failure"), kinds.count("replacement")) == (failures, replacements)


def test_survivors_run_to_the_end_of_the_records(tmp_path):
    rig = served(tmp_path, EXPORTS / "seals.csv")
    assert (rig.type()["failures"], rig.type()["exposure"]) == (3, 6 * 43_848)
    assert rig.component(asset="P4")["age"] == 43_848
    rig.configure(
        Path("fleet.toml").read_text().replace("records_end = 2025-01-13", "records_end = 2025-01-14")
    )
    rig.rebuild()
    assert rig.component(asset="P4")["age"] == 43_872


def test_an_asset_with_no_install_runs_from_the_start_of_the_records(tmp_path):
    rows = "asset,date,type\nA1,2025-01-01,Breakdown\nA2,2025-01-11,Breakdown\nA3,2025-01-06,install\n"
    rig = served(tmp_path, write(tmp_path, rows + "A1,2025-01-21,Lubrication\n"))
    assert [rig.component("machine", name)["exposure"] for name in ("A1", "A2", "A3")] == [480, 480, 360]


def test_end_rows_and_counts(tmp_path):
    flags = "--column", "usage=days", "--column", "asset=engine", "--column", "type=event"
    report = served(tmp_path, EXPORTS / "engine_log.csv", *flags).type("machine")
    assert (report["components"], report["failures"], report["exposure"]) == (4, 6, 2700)


def test_failure_modes_are_competing_risks(tmp_path):
    ages, modes = [310, 520, 640, 700, 910, 1100], ["surge", "wear", "surge", "wear", "wear", "wear"]
    rows = [f"P{n},seal,{age},failure,{mode}" for n, (age, mode) in enumerate(zip(ages, modes, strict=True))]
    path = write(tmp_path, "\n".join(["asset,part,usage,type,Failure Mode", *rows, "P9,,1500,End,"]))
    found = served(tmp_path, path).type()["life"]["modes"]
    expected = fit_weibull([*ages, 1500], [mode == "wear" for mode in [*modes, ""]])
    assert list(found) == ["wear", "surge"] and found["wear"]["shape"]["p50"] == approx(expected.shape.p50)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("influx.csv", {"temperature": 63.5, "vibration": 2.4}),
        ("grafana.csv", {"P1 vibration": 2.4, "P1 temperature": 63.5, "P1 pressure": 1010}),
        ("logger.dat", {"Oil_C": 55.9}),
    ],
)
def test_only_measurements_are_sensors(name, values):
    assert drafted(EXPORTS / name)[1][2]["values"] == approx(values)


def test_a_later_export_is_converted_to_the_first_ones_unit(tmp_path):
    drafted(write(tmp_path, "asset,usage,p\na,1,980 mbar\n"))
    later = write(tmp_path, 'asset,usage,p\na,2,"1,01 bar"\n')
    (event,) = cli_json("send", later, "--config", "fleet.toml", "--dry-run")["files"][0]["first_events"]
    assert event["values"] == approx({"p": 1010})
    with pytest.raises(InputError, match="line 3: p is in bar, and '3 mm' can't be converted"):
        events_of(write(tmp_path, "asset,usage,p\na,1,2 bar\na,2,3 mm\n"))


@pytest.mark.parametrize(
    "content",
    [
        "time,asset,Alarm Code,Severity,Duration\n2025-01-13,P1,104,2,30\n",
        "time,asset,Tag,Value,Message,Acknowledged\n2025-01-13,P1,PT1,8.2,High pressure,1\n",
        "asset,Installed,Rated kW,Year\nP1,2015-01-13,75,2014\nP2,2016-01-13,90,2015\n",
    ],
)
def test_alarm_logs_and_equipment_lists_are_not_readings(tmp_path, content):
    readings = write(tmp_path, "asset,time,x\nP1,2025-01-13,2.5\n", "readings.csv")
    config, events = drafted(write(tmp_path, content), readings)
    assert "CHECK" in config and all(event["type"] != "reading" for event in events)


def test_numbered_machines_and_doubtful_sensors(tmp_path):
    rows = "".join(f"2025-01-13 0{hour}:00,{hour % 2 + 1},{hour}.5,7\n" for hour in range(6))
    config, events = drafted(write(tmp_path, "time,Pump,flow,Batch No\n" + rows))
    assert {event["asset"] for event in events} == {"1", "2"}
    assert "CHECK: Are these sensors? 'Batch No'" in config


def test_an_order_number_under_a_rarer_name(tmp_path):
    rows = "Job No,asset,date,type\nJ10,a,2025-01-13,failure\nJ10,a,2025-01-14,failure\n"
    config, events = drafted(write(tmp_path, rows))
    assert "CHECK: Numbers in 'Job No' repeat" in config and len(events) == 1


def test_a_strange_status_is_asked_about(tmp_path):
    path = write(tmp_path, "asset,date,type,status\na,2025-01-13,failure,Closed\na,2025-02-13,failure,Z4\n")
    config, events = drafted(path)
    assert 'statuses.Z4 = "skip"' in config and len(events) == 1
    assert len(drafted(path, "--order-status", "Z4=done")[1]) == 2


def test_a_flag_among_readings_fails_once_and_is_repaired(tmp_path):
    rows = "".join(f"a,{usage},0.5,{flag}\n" for usage, flag in enumerate("011001"))
    events = events_of(write(tmp_path, "asset,usage,x,Broken\n" + rows), column="failed=Broken")
    assert [(e["type"], e["usage"]) for e in events[6:]] == [("failure", 1), ("repair", 3), ("failure", 5)]


def test_statuses_and_kinds_of_work_by_their_meaning():
    statuses = {
        "done": ["TECO CNF PRC", "REL CNF", "COMP", "Closed - Complete"],
        "open": ["REL PCNF", "INPRG", "Not completed", "Incomplete", "On Hold", "Overdue"],
        "cancelled": ["CLSD DLFL", "CAN", "Closed - Cancelled"],
    }
    assert {name: [s for s in own if standing_of(s) == name] for name, own in statuses.items()} == statuses
    kinds = {
        "failure+replacement": [
            "Non-scheduled",
            "Not planned",
            "Unplanned repair",
            "Break down",
            "Unexpected failure",
            "PM01",
        ],
        "replacement": ["Planned", "Scheduled overhaul", "Unit exchange"],
        "repair": ["Scheduled repair"],
        "skip": ["No failure found", "Non-breakdown", "Unscheduled inspection", "Predictive"],
        None: [
            "Planned corrective",
            "Not replaced",
            "Uninstall",
            "Non-PM",
            "Failure analysis",
            "Lunch break",
            "Failure, no pressure",
        ],
    }
    assert {
        name: [k for k in own if meaning_of_value(k, False) == name] for name, own in kinds.items()
    } == kinds
