import csv
import json
import os
import subprocess
from datetime import datetime

import pytest

from tests.support.processes import WEARCAST, cli, cli_json, free_port, serving
from tests.support.requirements import public_data
from tests.support.tables import write


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("send") / "store.db") as api:
        yield api


def test_rejections_have_the_files_line_numbers_and_are_kept(api, tmp_path):
    good = json.dumps({"type": "failure", "asset": "lines", "usage": 5})
    path = write(tmp_path, f"\n{good}\n\n{{broken\n", "events.jsonl", "utf-16")
    result = cli("send", path, "--to", api.url)
    assert result.exit_code == 0
    assert "1 accepted, 0 duplicates, 1 rejected" in result.stdout
    assert "line 4: rejected: not valid JSON" in result.stderr
    assert "{broken" in [item["text"] for item in api.get("/v1/rejected")["items"]]


def test_sending_twice_changes_nothing_and_alike_rows_both_count(api, tmp_path):
    orders = write(
        tmp_path, "type,asset,component,usage,cost\nfailure,t,seal,5,10\nfailure,t,seal,5,20\n", "o.csv"
    )
    readings = write(tmp_path, "asset,usage,x\nt,20,1\nt,10,Bad\n,3,1\n")
    first, again = (cli_json("send", orders, readings, "--to", api.url) for _ in range(2))
    assert [(r["accepted"], r["duplicates"], r["skipped_rows"]) for r in (first, again)] == [
        (4, 0, 1),
        (0, 4, 1),
    ]
    api.wait_until_assessed()
    seal = api.get("/v1/assets/t")["components"]["seal"]
    assert (seal["failures"], seal["exposure"]) == (2, 15)


def test_a_bad_file_fails_the_command_but_not_the_other_files(api, tmp_path):
    ambiguous = write(tmp_path, "asset,time,x\nnever,2025-01-01,1\nnever,10/11/2025,1\n", "a.csv")
    useless = write(tmp_path, "asset,usage,x\n,1,1\n", "b.csv")
    result = cli(
        "send", ambiguous, useless, write(tmp_path, "asset,usage,x\nfine,1,1\n"), "--to", api.url, "--json"
    )
    assert result.exit_code == 1
    files = json.loads(result.stdout)["files"]
    assert [file["accepted"] for file in files] == [0, 0, 1]
    assert "--date-order" in files[0]["error"]
    assert "no usable rows" in files[1]["error"]


def test_no_service(tmp_path):
    paths = [write(tmp_path, "asset,usage,x\na,1,1\n", name) for name in ("a.csv", "b.csv")]
    result = cli("send", *paths, "--to", f"http://127.0.0.1:{free_port()}")
    assert result.exit_code == 1
    assert "is `wearcast serve` running" in result.stderr
    assert f"Not sent: {paths[1]}" in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdin")
def test_a_dry_run_of_a_pipe():
    command = [*WEARCAST, "send", "/dev/stdin", "--dry-run"]
    result = subprocess.run(
        command, input="Machine;usage;x\na;1;1,5\n", capture_output=True, text=True, check=True
    )
    assert "separator: semicolon" in result.stdout
    assert '"values": {"x": 1.5}' in result.stdout


@pytest.mark.parametrize("order", [1, -1])
def test_azure_from_init_to_counts_and_exposure(tmp_path, order):
    folder, config = public_data("azure_pdm"), tmp_path / "fleet.toml"
    files = sorted(folder.glob("*.csv"))[::order]
    assert cli("init", *files, "--out", config).exit_code == 0
    # Every machine is watched from the first day of telemetry to its own last event.
    last = dict.fromkeys(map(str, range(1, 101)), datetime(2016, 1, 1))
    for log in "PdM_maint.csv", "PdM_errors.csv":
        for row in csv.DictReader((folder / log).read_text().splitlines()):
            last[row["machineID"]] = max(last[row["machineID"]], datetime.fromisoformat(row["datetime"]))
    hours = sum((end - datetime(2015, 1, 1)).total_seconds() / 3600 for end in last.values())
    with serving(tmp_path / "store.db", "--config", config) as api:
        sent = cli_json("send", *files, "--config", config, "--to", api.url)
        assert (sent["accepted"], sent["rejected"]) == (761 + 3286 + 3919 + 100 + 36_600, [])
        api.wait_until_assessed()
        types = [api.get(f"/v1/component-types/comp{number}") for number in (1, 2, 3, 4)]
    assert [kind["failures"] for kind in types] == [192, 259, 131, 179]
    assert [kind["exposure"] for kind in types] == pytest.approx([hours] * 4)


def test_a_failed_column_is_said_not_to_be_sent(tmp_path):
    path = write(tmp_path, "asset,usage,x,failed\na,1,5,0\na,2,6,1\n")
    (file,) = cli_json("send", path, "--dry-run")["files"]
    assert file["columns"][-1] == {"column": "failed", "role": "not used"}
    assert [event["values"] for event in file["first_events"]] == [{"x": 5}, {"x": 6}]
    assert "--event failure" in cli("send", path, "--dry-run").stderr


def test_trials_may_count_successes(tmp_path):
    path = write(tmp_path, "type,asset,component,usage,trials,successes\ntrial,p,relay,950,20,12\n")
    (file,) = cli_json("send", path, "--dry-run")["files"]
    assert (file["first_events"][0]["failures"], file["rejected_count"]) == (8, 0)


@pytest.mark.parametrize(
    ("name", "content", "status"),
    [
        ("whole.csv", "asset,usage,x\nstrict,1,1\n", 0),
        ("skipped.csv", "asset,usage,x\nstrict,1,1\n,2,1\n", 1),
        ("rejected.jsonl", '{"type": "failure", "asset": "strict", "usage": 5}\n{"type": "what"}\n', 1),
    ],
)
def test_strict_fails_when_anything_is_left_out(api, tmp_path, name, content, status):
    arguments = "send", write(tmp_path, content, name), "--to", api.url
    flags = [], ["--strict"], ["--strict", "--dry-run"]
    assert [cli(*arguments, *more).exit_code for more in flags] == [0, status, status]
