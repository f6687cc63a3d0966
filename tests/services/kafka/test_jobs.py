"""Jobs and stock in PostgreSQL, beside a running worker."""

from concurrent.futures import ThreadPoolExecutor

from tests.support.fleets import event
from tests.support.people import Person
from tests.support.processes import serving, wait_for


def test_a_job_is_done_once_by_hand_or_by_the_work_order_that_a_worker_meets(rig):
    rig.worker()
    with serving(rig.url, "--kafka", rig.broker.address, env=rig.env) as api:
        ana, assets = Person(api.url), ("first", "second")
        for asset in assets:
            ana.send(event("describe", asset=asset, attributes={"name": "Feed pump", "criticality": "A"}))
            ana.send(event("failure", 50, "seal", asset))
        wait_for(lambda: ana.get("status")["failed_components"] == 2)
        ana.post("stock/seal", on_hand=5)
        ana.post("plan/settings", costs={"seal": {"planned": 7}})
        first, second = (ana.post("jobs", asset=a, component="seal", state="ordered")["id"] for a in assets)
        ana.post("jobs", 409, asset="first", component="seal")
        assert ana.get("plan", search="feed", standing="committed")["total"] == 2

        done = {"version": 1, "finding": "failed"}
        with ThreadPoolExecutor() as pool:
            answers = pool.map(lambda _: ana.ask("POST", f"jobs/{first}/done", None, json=done), range(4))
            assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]
        rig.send([event("replacement", 50, "seal", "second", id="4000123")])
        wait_for(lambda: ana.get("status")["failed_components"] == 0)
        assert ana.get(f"jobs/{second}").items() >= {"state": "done", "finding": "failed"}.items()
        assert [s["on_hand"] for s in ana.get("stock")["items"] if s["type"] == "seal"] == [3]
        for path in ("alerts", "alert-rules", "people", "attributes", "changes", "assets/first/timeline"):
            assert "items" in ana.get(path)
        ana.post("assets/first/rename", name="third")
        assert ana.get("jobs", state="done", asset="third")["total"] == 1
