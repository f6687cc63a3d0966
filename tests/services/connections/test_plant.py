"""From a broker to a mailbox, with real processes."""

import numpy as np
import pytest
import requests

from tests.support.fleets import SEAL, event, wear_model, wearing, write_config
from tests.support.plant import mail_server, mosquitto
from tests.support.processes import WEARCAST, Process, serving, wait_for

START = 1_741_089_600


def source(broker):
    where = f"url = '{broker.url}'\ntopic = 'plant/{{asset}}/{{sensor}}'"
    return f"[sources.line1]\ntype = 'mqtt'\n{where}\ndown_seconds = 1\n"


def connected(api):
    return [each["connected"] for each in api.get("/v1/sources")["items"]] == [True]


def test_tags_from_a_broker_survive_a_kill_and_end_as_a_prediction_and_a_mail(tmp_path):
    ages = {"worn": np.arange(1.0, 99), "young": np.arange(1.0, 50)}
    messages = [
        (f"plant/{asset}/{sensor}", {"value": value, "usage": age, "time": START + 3600 * age + place})
        for asset in ages
        for age, row in zip(ages[asset], wearing(100, ages[asset]), strict=True)
        for place, (sensor, value) in enumerate(zip(wear_model().sensors, row, strict=True))
    ]
    with mosquitto() as broker, mail_server() as mailbox:
        config = write_config(
            tmp_path,
            SEAL + source(broker) + "[alerts.notify.on_call]\nurl_env = 'URL'\nseverity = 'critical'",
        )
        environment = {"URL": mailbox.url("a@plant.test")}
        with serving(tmp_path / "fleet.db", "--config", config, env=environment) as api:
            wait_for(lambda: connected(api))
            broker.publish(messages[:100])
        broker.publish(messages[100:])
        with serving(tmp_path / "fleet.db", env=environment) as api:
            wait_for(lambda: api.get("/v1/status")["events"]["accepted"] == len(messages))
            rows = zip(ages["young"], wearing(100, ages["young"]).tolist(), strict=True)
            api.post(
                *(
                    event(
                        "reading", age, asset="twin", values=dict(zip(wear_model().sensors, row, strict=True))
                    )
                    for age, row in rows
                )
            )
            tags, whole = (
                api.get(f"/v1/assets/{name}")["components"]["seal"]["rul"]["p50"]
                for name in ("young", "twin")
            )
            assert tags == pytest.approx(whole, rel=0.05)
            (mail,) = wait_for(lambda: mailbox.of("a@plant.test"))
            assert mail["Subject"] == "Critical: remaining life - worn seal"
            assert api.get("/v1/sources")["items"][0]["gaps"] == []


def test_connect_forwards_and_a_source_that_is_down_is_one_case(tmp_path):
    with mosquitto() as broker:
        config = write_config(tmp_path, source(broker) + f"[alerts]\nsilent_hours = {8 / 3600}")
        with (
            serving(tmp_path / "fleet.db", "--config", config, "--no-sources") as api,
            Process([*WEARCAST, "connect", "--config", config, "--to", api.url], cwd=tmp_path) as connect,
        ):
            wait_for(lambda: connected(api))
            broker.publish(
                [*((f"plant/p{n}/flow", n) for n in range(20)), ("plant/p1/flow", b"high"), ("plant//x", 1)]
            )
            wait_for(lambda: api.get("/v1/sources")["items"][0]["messages"] == 22)
            broker.process.end()
            api.post(event("reading", 1, asset="by-hand", values={"flow": 1}))
            wait_for(lambda: api.get("/v1/alerts", rule="silent_asset")["total"])
            cases = {
                (case["rule"], case["asset"] or case["component"]) for case in api.get("/v1/alerts")["items"]
            }
            assert cases == {("source_down", "line1"), ("silent_asset", "by-hand")}
            assert (
                'wearcast_source_connected{source="line1",type="mqtt"} 0.0'
                in requests.get(f"{api.url}/metrics", timeout=60).text
            )
            broker.start()
            wait_for(lambda: not api.get("/v1/alerts", rule="source_down")["total"])
            (status,) = api.get("/v1/sources")["items"]
            assert (status["unmapped"], status["gap_count"], status["assets"]) == ({"plant//x": 1}, 1, 20)
            assert [(r["source"], r["text"]) for r in api.get("/v1/rejected")["items"]] == [
                ("line1", "plant/p1/flow high")
            ]
            connect.terminate()
            assert connect.wait(30) == 0
