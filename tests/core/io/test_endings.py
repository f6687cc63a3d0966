from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.tables import write
from wearcast import InputError
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.prognostics import History

LIVES = [9, 12, 15, 18, 21, 24, 27, 30]


def read(tmp_path, header, cell, lives=LIVES, **flags):
    """``cell`` gives the last column from a row's unit, its usage and the unit's life."""
    rows = [
        f"u{n},{t},{t**1.5:.2f},{cell(n, t, life)}"
        for n, life in enumerate(lives)
        for t in range(1, life + 1)
    ]
    notes = []
    path = write(tmp_path, "\n".join([f"asset,usage,vib,{header}", *rows]))
    return read_history(path, ReadOptions.from_flags(flags, notify=notes.append)), " ".join(notes)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("status", lambda n, t, life: "Failed" if n % 2 else "Running"),
        ("Machine failure", lambda n, t, life: int(n % 2 and t == life)),
        ("y", lambda n, t, life: int(n % 2 and t == life)),
        ("is_censored", lambda n, t, life: 1 - n % 2),
    ],
)
def test_a_column_that_says_which_units_failed_is_asked_about(tmp_path, header, cell):
    with pytest.raises(InputError, match="seems to say which units failed"):
        read(tmp_path, header, cell)
    history, notes = read(tmp_path, header, cell, column=f"failed={header}")
    assert [unit.failed for unit in history.units] == [False, True] * 4 and "taken as a failure" in notes


def test_a_machines_state_is_no_outcome(tmp_path):
    assert read(tmp_path, "status", lambda n, t, life: t % 2)[0].sensors == ("vib", "status")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("target", lambda n, t, life: min(life - t, 6)),
        ("max_cycle", lambda n, t, life: life),
        ("Days to failure", lambda n, t, life: (life - t) / 24),
    ],
)
def test_the_answer_is_no_sensor(tmp_path, header, cell):
    history, notes = read(tmp_path, header, cell)
    assert history.sensors == ("vib",) and header in notes


def test_units_that_end_with_the_export_did_not_fail(tmp_path):
    def dated(early):
        return lambda n, t, life: date(2025, 6, 1) - timedelta(life - t + 9 * (n + 1) * (n < early))

    for header, cell, lives in ("date", dated(0), LIVES), ("load", lambda *_: 1.5, [20] * 8):
        with pytest.raises(InputError, match=r"end where the export ends.*`wearcast monitor`"):
            read(tmp_path, header, cell, lives)
        assert all(unit.failed for unit in read(tmp_path, header, cell, lives, event="failure")[0].units)
    assert [unit.failed for unit in read(tmp_path, "date", dated(5))[0].units] == [True] * 5 + [False] * 3
    assert all(unit.failed for unit in read(tmp_path, "date", dated(8))[0].units)


def test_the_library_reads_flags_by_their_meaning():
    def failed(flags):
        return [unit.failed for unit in History.from_rows(["a", "b"], [1, 1], [2, 2], ["x"], flags).units]

    assert failed(["no", "Yes"]) == failed(["0", "1"]) == failed([0.0, 1.0]) == [False, True]
    with pytest.raises(InputError, match="failed must be 1 or 0"):
        failed([np.nan, 1])
