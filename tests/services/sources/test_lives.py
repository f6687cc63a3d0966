import csv
from datetime import date, timedelta

import pytest

from tests.support.requirements import public_data
from tests.support.tables import write
from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast_services.sources.files.lives import cut_lives

TELEMETRY = "asset,usage,x\n" + "".join(f"{a},{u},{u / 10}\n" for a in "ab" for u in range(5, 100, 10))
ORDERS = """type,asset,component,usage
replacement,a,seal,40
failure,a,seal,30
install,a,seal,0
replacement,a,seal,70
replacement,a,seal,70
failure,a,fan,50
install,c,seal,0
"""


def cut(folder, component, orders=ORDERS, notes=None):
    options = ReadOptions(notify=(notes if notes is not None else []).append)
    return cut_lives(write(folder, TELEMETRY), [write(folder, orders, "orders.csv")], component, options)


def test_lives_run_from_a_new_part_to_its_failure_or_removal(tmp_path):
    notes = []
    *own, untouched = cut(tmp_path, "seal", notes=notes).units
    assert [(unit.usage.tolist(), unit.life, unit.failed) for unit in own] == [
        ([5, 15, 25], 30, True),
        ([5, 15, 25], 30, False),
        ([5, 15, 25], 25, False),
    ]
    assert own[1].values[:, 0].tolist() == [4.5, 5.5, 6.5]
    assert (untouched.name[:6], len(untouched.usage), untouched.failed) == ("b/seal", 10, False)
    assert "left out 1 asset with no telemetry: c" in notes


@pytest.mark.parametrize(
    ("component", "orders", "message"),
    [
        (None, ORDERS, "fan, seal; choose one with --component"),
        ("belt", ORDERS, "'belt' is none of them"),
        ("seal", ORDERS.replace(",a,", ",A-1,"), "no asset is in both"),
        ("seal", "asset,usage,remark\na,5,E17\n", "--event"),
    ],
)
def test_what_cannot_be_cut_is_explained(tmp_path, component, orders, message):
    with pytest.raises(InputError, match=message):
        cut(tmp_path, component, orders)


def test_azure_lives_match_a_direct_count():
    folder = public_data("azure_pdm")
    logs = [folder / "PdM_maint.csv", folder / "PdM_failures.csv"]
    history = cut_lives(folder / "telemetry_daily.csv", logs, "comp2", ReadOptions())
    work, failures = (
        [(m, t) for t, m, c in csv.reader(log.read_text().splitlines()) if c == "comp2"] for log in logs
    )
    # A life ends at its first failure.
    failed = {(m, max(t for n, t in work if n == m and t < time)) for m, time in failures}
    assert history.sensors == ("volt", "rotate", "pressure", "vibration")
    assert sum(unit.failed for unit in history.units) == len(failed)


def test_excavator_work_orders_cut_simulated_telemetry(tmp_path):
    log = public_data("exports", "cmms_excavator_work_orders_labelled.csv")
    days = [date(2001, 1, 1) + timedelta(days) for days in range(4400)]
    telemetry = write(tmp_path, "asset,date,x\n" + "".join(f"A,{day} 12:00,1\n" for day in days))
    rows = csv.DictReader(log.read_text().splitlines())
    breakdowns = {
        r["BscStartDate"]
        for r in rows
        if (r["Asset"], r["MajorSystem"], r["PMType"]) == ("A", "Bucket", "PM01")
    }
    history = cut_lives(telemetry, [log], "Bucket", ReadOptions())
    assert sum(unit.failed for unit in history.units) == len(breakdowns)
