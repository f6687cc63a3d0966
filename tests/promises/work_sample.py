"""The part of a format's sample that people make: jobs, stock, verdicts and tokens, on a watched machine."""

import tempfile
import time
from pathlib import Path

from tests.support.fleets import Rig, at, event
from tests.support.machines import OIL, healthy, sent, shifted
from tests.support.people import Person
from tests.support.processes import cli, serving
from wearcast_services.engine.monitors.normal_behaviour import NormalBehaviour
from wearcast_services.runtime.learning.assets import learn_all

CONFIG = """
[asset_types.pump]
components = ["seal"]
[[limits]]
sensor = "oil"
warning_above = 95
"""


def write_work(folder):
    scratch, values = Path(tempfile.mkdtemp()), shifted(healthy(760), OIL, 6, 700).round(2)
    service = Rig(scratch, CONFIG)
    service.send(*sent(values, 0, 690), event("alarm", time=at(5), code="E1"))
    service.send(event("describe", attributes={"name": "Feed pump", "site": "North", "built": 2011}))
    learn_all(NormalBehaviour(), service.store, service.registry.refresh())
    service.shard.seal(time.time())
    service.send(*sent(values, 690))
    service.store.close()
    store = "--store", service.store.path
    token = cli("token", "create", "planner", "--role", "planner", *store).stdout.strip()
    with serving(service.store.path) as api:
        planner = Person(api.url, token)
        planner.ask("POST", "files?name=spare.csv", data="asset,usage,oil\nspare,1,99\nspare,2,99\n")
        (worn,), (hot,) = (planner.get("alerts", asset=name)["items"] for name in ("pump", "spare"))
        planner.post(f"alerts/{hot['id']}/verdict", verdict="expected", note="On the test bench.")
        planner.post(f"alerts/{worn['id']}/assign", owner="day shift")
        planner.post("jobs", case=worn["id"], component="seal", date="2030-01-07", work_order="WO-1")
        planner.post("stock/seal", on_hand=2, on_order=1)
        planner.post("plan/settings", weekly_capacity=7, costs={"seal": {"planned": 2, "failure": 9}})
    assert cli("backup", folder / "work.db", *store).exit_code == 0
    (folder / "token.txt").write_text(token)  # it opens nothing but this sample


def observe_work(folder):
    with serving(folder / "work.db") as api:
        planner = Person(api.url, (folder / "token.txt").read_text())

        def listed(path, *keys, **query):
            return [[item[key] for key in keys] for item in planner.get(path, **query)["items"]]

        pump, trend = planner.get("assets/pump"), planner.get("assets/pump/sensors/oil", points=4)
        return {
            "me": planner.get("me"),
            "pump": [pump["attributes"], pump["readings"], pump["alarms"], pump["normal"]["state"]],
            "trend": [trend["min"], trend["max"]],
            "baselines": listed("assets/pump/baselines", "in_use"),
            "cases": sorted(listed("alerts", "id", "rule", "state", "owner", "verdict", "job", state="all")),
            "jobs": listed("jobs", "id", "version", "state", "owner", "date", "work_order", "created_by"),
            "stock": listed("stock", "type", "on_hand", "on_order"),
            "files": listed("files", "id", "name", "events"),
            "changes": listed("changes", "author", "kind", "text"),
            "settings": planner.get("plan/settings")["saved"],
        }
