"""Alarm logs and equipment lists are known by their shape."""

import numpy as np
import pytest

from wearcast.io.options import ReadOptions
from wearcast.prognostics import History, Unit
from wearcast_services.sources.files.context import with_context
from wearcast_services.sources.files.inventory import preview

T = "2025-01-13 07:00"


@pytest.mark.parametrize(
    ("name", "text", "kind", "expected"),
    [
        ("x.csv", f"datetime,machineID,errorID\n{T},1,error1", "alarm log", [{"code": "error1"}]),
        (
            "x.csv",
            f"Time;Equipment;Alarm Code;Priority;Description\n{T};P1;0412;2;Low oil",
            "alarm log",
            [{"code": "0412"}],
        ),
        (
            "alarms.csv",
            f"time,asset,message,state\n{T},P1,Hot,Active\n{T},P1,Cold,Cleared",
            "alarm log",
            [{"code": "Hot"}],
        ),
        (
            "x.csv",
            f"time,asset,Tag,Value,Message,Acknowledged\n{T},P1,PT1,8.2,High pressure,1",
            "alarm log",
            [{"code": "High pressure"}],
        ),
        ("x.csv", f"time,asset,Alarm No,Setpoint,Duration (s)\n{T},P1,7,8,30", "alarm log", [{"code": "7"}]),
        (
            "x.csv",
            f"time,asset,error_code,oil level\n{T},P1,3,1.5",
            "readings",
            [{"values": {"error_code": 3, "oil level": 1.5}}],
        ),
        (
            "x.csv",
            "machineID,model,age,line\n1,m3,18,007\n2,m4,,008",
            "equipment list",
            [
                {"attributes": {"model": "m3", "age": 18, "line": "007"}},
                {"attributes": {"model": "m4", "line": "008"}},
            ],
        ),
        (
            "x.csv",
            f"time,asset,error_code,flow\n{T},P1,3,1.5",
            "readings",
            [{"values": {"error_code": 3, "flow": 1.5}}],
        ),
        ("x.csv", f"time,asset,error\n{T},P1,0.25", "readings", [{"values": {"error": 0.25}}]),
    ],
)
def test_the_kind_of_a_table(tmp_path, name, text, kind, expected):
    (tmp_path / name).write_text(text)
    found = preview(tmp_path / name, ReadOptions())
    assert found["kind"] == kind
    assert [{key: event[key] for key in expected[0]} for event in found["first_events"]] == expected


def test_they_join_a_history_by_asset(tmp_path):
    (tmp_path / "a.csv").write_text("asset,usage,code\np,7,E2\np,3,E2\nq,1,E1")
    (tmp_path / "e.csv").write_text("asset,model\np,X2")
    history, notes = History(("x",), (Unit("p", np.arange(5.0), np.zeros((5, 1)), failed=False),)), []
    files = [(tmp_path / "a.csv", "alarm"), (tmp_path / "e.csv", "describe")]
    (unit,) = with_context(history, files, ReadOptions(notify=notes.append), ongoing=True).units
    assert (unit.alarms["E2"].tolist(), unit.attributes, unit.life) == ([3, 7], {"model": "X2"}, 7)
    assert "left out 1 asset with no readings" in " ".join(notes)
    (ended,) = with_context(history, files, ReadOptions(notify=notes.append)).units
    assert (ended.alarms["E2"].tolist(), ended.life) == ([3], 4)
    assert "left out 1 alarm from before or after" in " ".join(notes)
