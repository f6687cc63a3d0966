"""Uploaded files, from the questions that they raise to the fleet that they leave."""

import json
import re
import tomllib
from pathlib import Path

import openpyxl
import pytest
import requests

from tests.support.processes import cli, serving, wait_for
from tests.support.tables import write
from wearcast import InputError
from wearcast.io import limits
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.sources.imports.survey import Survey
from wearcast_services.sources.imports.wording import plain, with_parameters

ROOT = Path(__file__).parents[3]
TERMINAL = re.compile(r"--[a-z]|`wearcast|\[\[files|columns\.\w+ =|skip = ")
T = "2025-01-13 07:00"


def survey(paths, answers=None):
    found = Survey({path.name: path for path in paths}, answers or {}, FleetConfig(), None, True)
    shown = found.as_json()
    texts = [f"{question.text} {question.detail}" for question in shown["questions"]]
    texts += [
        file["problem"] or " ".join((file["read"] or {}).get("messages", [])) for file in shown["files"]
    ]
    assert not TERMINAL.search(" ".join([*texts, *shown["remarks"]]))
    return found


def events(found):
    return [json.loads(text) for file in found.files for _, text in file.file]


@pytest.mark.parametrize(
    ("content", "answers", "expected"),
    [
        ("asset,time,x\na,10/11/2024 08:00,1\n", {"date_order": "dmy"}, {"time": "2024-11-10T08:00:00Z"}),
        ("asset\tusage\tx\na\t1\t1,200\n", {"decimal": "comma"}, {"values": {"x": 1.2}}),
        (
            "asset,time,x\na,13 Jan 2025 08:00 CST,1\n",
            {"timezone": "America/Chicago"},
            {"time": "2025-01-13T14:00:00Z"},
        ),
        ("asset,time,x\na,45670.5,1\n", {"time_format": "excel"}, {"time": "2025-01-13T12:00:00Z"}),
        ("asset,time,x\na,45670.5,1\n", {"time_format": "usage=time"}, {"usage": 45670.5}),
        ("asset,usage,x\nнасос,1,2\n".encode("cp1251"), {"encoding": "cp1251"}, {"asset": "насос"}),
        (
            f"asset,Opened,Shut,x\na,{T},2025-01-14 07:00,1\n",
            {"columns.time": "Shut"},
            {"time": "2025-01-14T07:00:00Z"},
        ),
        ("asset,Stand,x\na,5,1\na,6,2\n", {"columns.time": "Stand"}, {"usage": 5}),
        ("asset,usage,p,q\na,1,2 bar,1\na,2,3 mm,1\n", {"ignore_columns": ["p"]}, {"values": {"q": 1}}),
        (
            f"asset,time,tag,value,quality\na,{T},x,1,0\na,{T},y,2,7\n",
            {"good_quality": ["7"]},
            {"values": {"y": 2}},
        ),
        (f"asset,time,Wer\na,{T},Ana\n", {"rows": "failure"}, {"type": "failure"}),
        (
            f"asset,time,Was\na,{T},Z1\n",
            {"rows": "mixed", "columns.type": "Was", "events.Z1": "repair"},
            {"type": "repair"},
        ),
        (f"asset,time,Wer,Was\na,{T},Ana,E1\n", {"rows": "alarm", "columns.code": "Was"}, {"code": "E1"}),
        (f"Wo,time,type\nK7,{T},failure\n", {"columns.asset": "Wo"}, {"asset": "K7"}),
        (f"time,type\n{T},failure\n", {"columns.asset": "", "asset": "kiln"}, {"asset": "kiln"}),
    ],
)
def test_what_stops_a_file_is_asked_one_thing_at_a_time(tmp_path, content, answers, expected):
    paths, given = [write(tmp_path, content, "a.csv")], {}
    for topic, answer in answers.items():
        question = survey(paths, given).questions()[0]
        assert (question.id, question.suggested) == (f"a.csv/{topic}", None)
        offered = {choice.value for choice in question.choices}
        assert question.other or offered >= set(answer if question.several else [answer])
        given[question.id] = answer
    found = survey(paths, given)
    assert all(question.suggested is not None for question in found.questions())
    assert {key: events(found)[0][key] for key in expected} == expected


def test_a_workbook_offers_its_sheets(tmp_path):
    book = openpyxl.Workbook()
    for number, sheet in enumerate([book.active, book.create_sheet("Line 2")]):
        for row in (["asset", "usage", "x"], ["a", 1, number]):
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    (question,) = survey([path]).questions()
    assert [choice.value for choice in question.choices] == ["Sheet", "Line 2"]
    assert events(survey([path], {question.id: "Line 2"}))[0]["values"] == {"x": 1}


FLOW = "".join(f"2025-01-13 0{hour}:00,{hour % 3 + 0.5},{-9999 if hour == 0 else 7}\n" for hour in range(9))


@pytest.mark.parametrize(
    ("content", "topic", "answer", "guessed", "told"),
    [
        (f"time,x\n{T},1\n", "asset", "kiln", {"asset": "log"}, {"asset": "kiln"}),
        (
            f"asset,time,failure\na,{T},seal\n",
            "rows",
            "failure+repair",
            {"type": "replacement"},
            {"type": "repair"},
        ),
        (
            f"asset,time,failure\na,{T},seal\n",
            "columns.component",
            "",
            {"component": "seal"},
            {"component": None},
        ),
        (
            f"asset,time,Order Type\na,{T},PM02\n",
            "events.PM02",
            "repair",
            {"type": "replacement"},
            {"type": "repair"},
        ),
        (
            f"asset,time,x,Batch No\na,{T},1,7\n",
            "sensors",
            ["Batch No"],
            {"values": {"x": 1, "Batch No": 7}},
            {"values": {"x": 1}},
        ),
    ],
)
def test_a_guess_is_suggested_and_can_be_refused(tmp_path, content, topic, answer, guessed, told):
    paths = [write(tmp_path, content, "failures.csv" if "failure" in content else "log.csv")]
    found = survey(paths)
    (question,) = (each for each in found.questions() if each.id.endswith(f"/{topic}"))
    key = question.id
    for answers, expected in (({}, guessed), ({key: question.suggested}, guessed), ({key: answer}, told)):
        found = survey(paths, answers)
        assert {name: events(found)[-1].get(name) for name in expected} == expected
        assert not answers or key not in [each.id for each in found.questions()]


def test_tags_that_hold_no_asset_lead_to_a_question_about_it(tmp_path):
    paths, answers = [write(tmp_path, f"time,P1.x,P2.x\n{T},1,2\n", "a.csv")], {}
    assert {event["asset"] for event in events(survey(paths))} == {"P1", "P2"}
    for topic, answer in (("tag_pattern", ""), ("columns.asset", ""), ("asset", "kiln")):
        assert survey(paths, answers).questions()[0].id == f"a.csv/{topic}"
        answers[f"a.csv/{topic}"] = answer
    assert [(e["asset"], e["values"]) for e in events(survey(paths, answers))] == [
        ("kiln", {"P1.x": 1, "P2.x": 2})
    ]


def test_a_loggers_mark_is_left_out_unless_it_was_measured(tmp_path):
    paths = [write(tmp_path, "time,flow,heat\n" + FLOW, "a.csv")]
    assert "Does -9999 mean" in " ".join(question.text for question in survey(paths).questions())
    assert events(survey(paths))[0]["values"].get("heat") is None
    assert events(survey(paths, {"a.csv/missing_values": "no"}))[0]["values"]["heat"] == -9999


@pytest.mark.parametrize(
    "name", ["drives.csv", "erp.csv", "grafana.csv", "logger.dat", "maximo.csv", "sap.txt"]
)
def test_with_every_suggestion_taken_the_config_is_that_of_init(tmp_path, name):
    path = ROOT / "tests/fixtures/exports" / name
    assert cli("init", path, "--out", tmp_path / "fleet.toml").exit_code == 0
    drafted = tomllib.loads((tmp_path / "fleet.toml").read_text())
    assert tomllib.loads(survey([path]).config_text()) == drafted
    answers = {}
    while open_ones := survey([path], answers).questions():
        assert not answers.keys() & {question.id for question in open_ones}
        answers |= {q.id: "skip" if q.suggested is None else q.suggested for q in open_ones}
    assert events(survey([path], answers)) == events(survey([path]))


def test_files_that_cannot_be_read_are_named_and_the_rest_go_on(tmp_path):
    contents = {"good.csv": "asset,usage,x\na,1,2\n", "empty.csv": "", "head.csv": "asset,usage,x\n"}
    contents |= {
        "photo.png": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
        "unclear.csv": "asset\tusage\tx\na\t1\t1,200\n",
    }
    found = survey(
        [write(tmp_path, text, name) for name, text in contents.items()], {"unclear.csv/rows": "skip"}
    )
    assert [upload.name for upload in found.uploads if upload.problem] == [
        "empty.csv",
        "head.csv",
        "photo.png",
    ]
    assert str(tmp_path) not in str(found.as_json())
    assert len(events(found)) == 1


@pytest.mark.parametrize(
    "answers",
    [
        {"b.csv/rows": "skip"},
        {"a.csv/colour": "red"},
        {"timezone": "Mars"},
        {"a.csv/rows": "explosion"},
        {"name": "a\nb"},
        {"records_end": "2024-01-01"},
        {"records_end": "soon"},
        {"a.csv/events.x": ["a"]},
    ],
)
def test_a_bad_answer_is_refused(tmp_path, answers):
    with pytest.raises(InputError):
        survey([write(tmp_path, f"asset,time,type\na,{T},failure\n", "a.csv")], answers)


def test_advice_on_flags_is_taken_out_and_the_facts_are_kept():
    assert plain("skipped 2 rows: type 'X' has no meaning (see --event) (lines 2, 3)") == (
        "skipped 2 rows: type 'X' has no meaning (lines 2, 3)"
    )
    assert plain("read 'Wer' as asset; --column maps others") == "read 'Wer' as asset"
    assert (
        plain("a.csv has no column 'x'; it has a--b, '--c'") == "a.csv has no column 'x'; it has a--b, '--c'"
    )
    assert with_parameters("a.csv mixes date orders: 1 but 2. Mend it, or give --date-order") == (
        "a.csv mixes date orders: 1 but 2 (the parameter `date-order` settles it)"
    )


def upload(api, route, files, answers=None, token=None):
    parts = [("file", pair) for pair in files.items()] + [("answers", (None, json.dumps(answers or {})))]
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return requests.post(f"{api.url}/v1/{route}", files=parts, headers=headers, timeout=120)


def test_the_first_import_sets_up_a_fleet_that_survives_a_restart_and_later_ones_add_to_it(tmp_path):
    head, store = "Equipment,Date,Part,Order Type\n", tmp_path / "fleet.db"
    first = {
        "orders [1].csv": head + f"P1,{T},seal,Corrective\nP2,2025-02-13 07:00,seal,Z9\n",
        "Größen.csv": "asset,site\nP1,North\n",
    }
    with serving(store) as api:
        assert api.get("/v1/imports/config") == {"first_run": True, "config": None}
        assert upload(api, "imports/preview", first).json()["first_run"]
        refused = upload(api, "imports", first)
        assert (refused.status_code, api.get("/v1/status")["assets"]) == (400, 0)
        assert "What does 'Z9' mean?" in refused.json()["error"]
        for wrong in (
            {"data": "text"},
            {"files": {"answers": (None, "{}")}},
            {"data": "--x\r\nbroken", "headers": {"Content-Type": "multipart/form-data; boundary=x"}},
        ):
            assert requests.post(f"{api.url}/v1/imports", timeout=60, **wrong).status_code == 400
        assert upload(api, "imports", {"a.csv": "x", "A.csv": "y"}).status_code == 400
        assert upload(api, "imports", {"a.csv": bytes(limits.BODY_BYTES + 1)}).status_code == 413
        assert not TERMINAL.search(requests.post(f"{api.url}/v1/files", "a,b\n1,2\n", timeout=60).text)
        answers = {
            "orders [1].csv/events.Z9": "replacement",
            "name": 'The "North" works',
            "timezone": "Europe/Madrid",
        }
        assert upload(api, "imports", first, answers).json()["accepted"] == 4
    with serving(store) as api:
        assert api.get("/v1/status")["fleet"] == 'The "North" works'
        assert api.get("/v1/assets/P1")["attributes"] == {"site": "North"}
        assert api.get("/v1/kpis")["from"] == "2025-01-13T06:00:00Z"
        again = upload(api, "imports/preview", first).json()
        assert (again["first_run"], again["questions"], again["config"]) == (False, [], None)
        assert upload(api, "imports", first).json()["duplicates"] == 4

        later = {"orders [1].csv": first["orders [1].csv"] + "P2,2025-03-13 07:00,seal,Z8\n"}
        assert [q["id"] for q in upload(api, "imports/preview", later).json()["questions"]] == [
            "orders [1].csv/events.Z8",
            "records_end",
        ]
        answers = {"orders [1].csv/events.Z8": "failure+repair", "records_end": "2025-04-01"}
        assert upload(api, "imports", later, answers).json()["accepted"] == 2
        assert api.get("/v1/kpis")["to"] == "2025-04-01T00:00:00Z"
        assert upload(api, "imports", {"flow.csv": f"asset,time,flow\nP1,{T},1\n"}).json()["accepted"] == 1
        (tmp_path / "fleet.toml").write_text(text := api.get("/v1/imports/config")["config"])
        assert [entry["timezone"] for entry in tomllib.loads(text)["files"]][-1] == "Europe/Madrid"

    # A config file takes the draft's place, and no import changes it.
    (tmp_path / "fleet.toml").write_text(text.replace("works", "plant"))
    with serving(store, "--config", tmp_path / "fleet.toml") as api:
        assert upload(api, "imports", {"heat.csv": f"asset,time,heat\nP1,{T},1\n"}).json()["accepted"] == 1
        assert api.get("/v1/imports/config") == {"first_run": False, "config": None}
        assert api.get("/v1/status")["fleet"] == 'The "North" plant'


def test_only_an_admin_sets_the_fleet_up_and_can_begin_again(tmp_path):
    store, files = tmp_path / "fleet.db", {"a.csv": "asset,usage,x\na,1,2\n"}
    with serving(store) as api:
        planner, admin = (
            cli("token", "create", role, "--role", role, "--store", store).stdout.strip()
            for role in ("planner", "admin")
        )
        assert [
            upload(api, "imports", files, token=each).status_code for each in (planner, admin, planner)
        ] == [403, 200, 200]
        as_admin = {"Authorization": f"Bearer {admin}"}
        changes = requests.get(f"{api.url}/v1/changes", headers=as_admin, timeout=60).json()
        assert [(item["author"], item["text"]) for item in changes["items"][:2]] == [
            ("planner", "Imported a.csv."),
            ("admin", "Set the fleet up from a.csv."),
        ]
        for file in requests.get(f"{api.url}/v1/files", headers=as_admin, timeout=60).json()["items"]:
            requests.post(f"{api.url}/v1/files/{file['id']}/undo", headers=as_admin, timeout=60)
        wait_for(lambda: upload(api, "imports/preview", files, token=admin).json()["first_run"])
