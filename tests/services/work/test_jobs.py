"""From a case to a job to a finding, with the stock, through a real service."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.support.fleets import event
from tests.support.processes import cli, cli_json, wait_for

SOON = str(date.today() + timedelta(10))


def stock_of(person, name):
    return next((s["on_hand"], s["on_order"]) for s in person.get("stock")["items"] if s["type"] == name)


def new_job(person, asset, **more):
    person.send(event("install", 0, asset=asset), event("reading", 50, asset=asset, values={"heat": 20}))
    return person.post("jobs", **{"asset": asset, "component": "seal"} | more)


def test_a_case_becomes_a_job_that_is_requested_done_and_taken_from_stock(plant):
    ana, ben = plant.ana, plant.ben
    (case,) = ana.heat("p1", 100, 150)
    ana.post(f"alerts/{case['id']}/assign", owner="ben")
    ana.post("stock/seal", on_hand=0, on_order=0)
    job = ana.post("jobs", case=case["id"], component="seal")
    assert (job["state"], job["owner"], job["action"], job["created_by"]) == (
        "proposed",
        "ben",
        "replace",
        "ana",
    )
    assert ana.get(f"alerts/{case['id']}").items() >= {"job": job["id"], "acknowledged_by": "ana"}.items()

    job = ben.post(f"jobs/{job['id']}", version=job["version"], state="scheduled", date=SOON)
    (item,) = ana.get("plan", search="p1", standing="committed")["items"]
    assert (item["date"], item["moved"], item["job"]["owner"]) == (SOON, "fixed", "ben")
    rows = csv.DictReader(io.StringIO(ana.ask("GET", "jobs?format=csv&asset=p1").content.decode("utf-8-sig")))
    assert [(row["id"], row["date"]) for row in rows] == [(job["id"], SOON)]
    ana.post("stock/seal", order=3)
    ana.post("stock/seal", receive=2)

    done = ben.post(
        f"jobs/{job['id']}/done", version=job["version"], finding="failed", found="Cracked face", mode="crack"
    )
    assert (done["state"], done["finding"], done["updated_by"]) == ("done", "failed", "ben")
    seal = ana.get("assets/p1")["components"]["seal"]
    assert (seal["failures"], seal["age"], seal["status"]) == (1, 0, "running")
    assert stock_of(ana, "seal") == (1, 1)
    assert ana.get(f"alerts/{case['id']}").items() >= {"state": "closed", "verdict": "real_fault"}.items()
    assert ana.get("plan", search="p1", standing="committed")["items"] == []
    timeline = ana.get("assets/p1/timeline")["items"]
    recorded = [(i["event"]["type"], i["author"], i["job"]) for i in timeline if i["event"]]
    assert recorded == [("replacement", "ben", job["id"]), ("failure", "ben", job["id"])]
    assert [
        entry["author"] for entry in ana.get(f"jobs/{job['id']}")["history"] if entry["kind"] == "job"
    ] == ["ben", "ben", "ana"]

    def requests():
        return [each["change"] for each in plant.requests if each["job"]["id"] == job["id"]]

    wait_for(lambda: requests() == ["requested", "done"])
    assert "is done" in ben.post(f"jobs/{job['id']}", 400, version=done["version"], state="ordered")["error"]


def test_of_two_people_at_once_the_second_is_told_and_the_work_counts_once(plant):
    job = new_job(plant.ana, "p2")
    assert plant.ben.post("jobs", 409, asset="p2", component="seal")["current"] == job
    changed = plant.ana.post(f"jobs/{job['id']}", version=1, note="Bring the puller")
    told = plant.ben.post(f"jobs/{job['id']}", 409, version=1, note="Another thought")
    assert told["error"].startswith("ana changed") and told["current"] == changed

    plant.ana.post("stock/seal", on_hand=5)
    path, body = f"jobs/{job['id']}/done", {"version": 2, "finding": "worn"}
    with ThreadPoolExecutor() as pool:
        answers = pool.map(lambda who: who.ask("POST", path, None, json=body), [plant.ana, plant.ben] * 2)
        assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]
    assert plant.ana.get("assets/p2")["components"]["seal"]["lives"] == 2
    assert stock_of(plant.ana, "seal")[0] == 4


def test_only_the_matching_work_order_closes_a_job(plant):
    ana = plant.ana
    ana.send(event("install", 0, asset="p3"), event("replacement", 50, "seal", "p3"))
    job = new_job(ana, "p3", state="ordered")
    ana.post("stock/seal", on_hand=5)
    ana.send(event("replacement", 20, "seal", "p3"), event("replacement", 60, "valve", "p3"))
    ana.send(event("repair", 60, "seal", "p3", note=f"{job['id']}7 is another job"))
    assert ana.get(f"jobs/{job['id']}")["state"] == "ordered"
    ana.send(event("replacement", 70, "seal", "p3", id="4000123", note="Changed"))
    closed = {"state": "done", "work_order": "4000123", "found": "Changed", "updated_by": "work order"}
    assert ana.get(f"jobs/{job['id']}").items() >= closed.items()
    assert stock_of(ana, "seal")[0] == 4

    job = ana.post("jobs", asset="p3", component="seal", work_order="4000200")
    ana.send(event("repair", 65, "seal", "p3", note="Order 4000200: only tightened"))
    assert ana.get(f"jobs/{job['id']}")["state"] == "done" and stock_of(ana, "seal")[0] == 4


def test_on_a_calendar_an_old_order_closes_nothing_and_done_means_now(plant):
    ana, now = plant.ana, datetime.now(UTC)
    ana.send(event("install", asset="p4", time=(now - timedelta(100)).isoformat()))
    job = ana.post("jobs", asset="p4", component="valve")
    ana.send(event("replacement", None, "valve", "p4", time=(now - timedelta(30)).isoformat()))
    assert ana.get(f"jobs/{job['id']}")["state"] == "proposed"
    ana.post(f"jobs/{job['id']}/done", 400, version=1, finding="worn", time="2999-01-01T00:00Z")
    ana.post(f"jobs/{job['id']}/done", version=1, finding="worn")
    report = ana.get("assets/p4")
    assert report["components"]["valve"]["age"] == 0 and report["usage"] == pytest.approx(2400, abs=1)


def test_jobs_follow_their_asset_and_outlast_a_rebuild_and_a_backup(plant):
    ana, root = plant.ana, plant.root
    first, second, retired = (new_job(ana, asset, state="ordered") for asset in ("p5", "p6", "p7"))
    root.post("assets/p5/rename", name="p5b")
    assert ana.get("jobs", asset="p5b")["items"][0]["id"] == first["id"]
    root.post("assets/p6/rename", name="p5b", join=True)
    ana.send(event("retire", 60, asset="p7"))
    assert [ana.get(f"jobs/{job['id']}")["state"] for job in (second, retired)] == ["dismissed"] * 2
    assert ana.post(f"jobs/{second['id']}", 409, version=2, state="proposed")["current"]["id"] == first["id"]

    before = ana.get("jobs", state="all"), ana.get("stock"), ana.get("changes")
    assert cli("rebuild", "--store", plant.store).exit_code == 0
    assert (ana.get("jobs", state="all"), ana.get("stock"), ana.get("changes")) == before
    assert cli("backup", plant.folder / "copy.db", "--store", plant.store).exit_code == 0
    assert cli_json("stock", "--store", plant.folder / "copy.db")["items"] == before[1]["items"]
    assert cli_json("plan", "--store", plant.folder / "copy.db")["totals"]["committed"] >= 1

    root.ask("DELETE", "assets/p5b")
    assert "the asset was deleted" in ana.get(f"jobs/{first['id']}")["history"][0]["text"]
    assert (
        ana.get("changes", asset="p5b")["items"][0].items()
        >= {"author": "root", "text": "Deleted p5b."}.items()
    )


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({}, 400, "which `asset`"),
        ({"asset": "nobody"}, 404, "no asset is named"),
        ({"case": "none"}, 404, "no case has"),
        ({"asset": "p8", "component": "sael"}, 400, "seal, valve"),
        ({"asset": "p8", "action": "replace"}, 400, "which `component`"),
        ({"asset": "p8", "state": "scheduled"}, 400, "needs a `date`"),
        ({"asset": "p8", "state": "done"}, 400, "with its finding"),
        ({"asset": "p8", "date": "31/12/2030"}, 400, "date"),
        ({"asset": "p8", "date": "9999-01-01"}, 400, "years away"),
        ({"asset": "p8", "owner": " "}, 400, "isn't blank"),
        ({"asset": "p8", "note": "a\0b"}, 400, "control character"),
    ],
)
def test_a_bad_job_is_explained_and_leaves_nothing(plant, body, status, words):
    plant.ana.send(event("install", 0, asset="p8"))
    assert words in plant.ana.post("jobs", status, **body)["error"]
    assert plant.ana.get("jobs", asset="p8", state="all")["total"] == 0


def test_stock_comes_from_a_file_whole_or_not_at_all(plant, tmp_path, monkeypatch):
    ana, file = plant.ana, tmp_path / "stock.csv"
    file.write_text("Part;On hand;On order\nseal;2;1\nseal;3;\nvalve;;4\ngloves;100;0\n")
    monkeypatch.setenv("WEARCAST_TOKEN", ana.token)
    assert cli_json("stock", file, "--url", plant.url)["ignored"] == ["gloves"]
    assert (stock_of(ana, "seal"), stock_of(ana, "valve")) == ((5, 1), (0, 4))
    for text, words in (
        ("type,on_hand\nvalve,9\nseal,-1\n", "line 3: on_hand must be a whole number"),
        ("type,count\nseal,1\n", "needs a column"),
        ("type,on_hand\ngloves,1\n", "none of the fleet's component types"),
    ):
        file.write_text(text)
        assert words in cli("stock", file, "--store", plant.store).stderr
    assert stock_of(ana, "valve") == (0, 4)
    assert ana.post("stock/seal", 409, on_hand=1, version=0)["current"]["on_hand"] == 5
    ana.post("stock/seal", 400, order=1, receive=1)
    ana.post("stock/gloves", 404, order=1)


def test_saved_costs_lie_over_the_config_for_the_plan_and_the_alerts_alike(plant):
    ana = plant.ana
    ana.send(event("install", 0, asset="p9"))
    saved = ana.post("plan/settings", version=0, horizon_days=30, costs={"seal": {"lead_time": 55}})
    assert (saved["version"], saved["saved_by"]) == (1, "ana")
    terms = cli_json("plan", "--store", plant.store)["assumptions"]
    assert (terms["horizon_days"], terms["costs"]["seal"]) == (
        30,
        {"planned": 100, "failure": 2000, "lead_time": 55},
    )
    assert ana.get("component-types/seal")["lead_time"] == 55
    assert plant.ben.post("plan/settings", 409, version=0, horizon_days=60)["current"] == saved
    for bad in (
        {"horizon_days": 0},
        {"working_days": []},
        {"webhooks": {"x": {"url": "http://127.0.0.1:1"}}},
        {"costs": {"sael": {"planned": 1}}},
        {"costs": {"seal": {"planned": -1}}},
        {"costs": 3},
        {"shutdowns": [{"start": "2030-01-02", "end": "2030-01-01"}]},
    ):
        ana.post("plan/settings", 400, **bad)
    assert ana.post("plan/settings", horizon_days=None, costs={"seal": None})["saved"] == {}
    assert ana.get("plan")["assumptions"]["costs"]["seal"]["lead_time"] == 20
