"""C-MAPSS FD001's test engines through Mosquitto, one tag a message, with the service killed half way.

python -m benchmarks.sources.turbofans
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import data_path, report
from tests.support.plant import mail_server, mosquitto
from tests.support.processes import cli, cli_json, serving, wait_for

TAGS = ["cycle", *(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
CONFIG = """
usage_unit = "cycles"

[asset_types.turbofan]
components = ["engine"]
meter = "cycle"

[component_types.engine]
model = "engine.model"
costs = {{ lead_time = 15 }}

[sources.test_cell]
type = "mqtt"
url = "{url}"
topic = "plant/{{asset}}/{{sensor}}"

[alerts.notify.on_call]
url_env = "ON_CALL_URL"
severity = "critical"
"""


def main() -> None:
    history, readings = (data_path("cmapss", f"{part}_FD001.txt") for part in ("train", "test"))
    rows, jitter = np.loadtxt(readings), np.random.default_rng(0)
    messages = [  # a scan an hour, whose tags come over five seconds
        (
            f"plant/{row[0]:.0f}/{tag}",
            {"value": value, "time": 1_700_000_000 + 3600 * row[1] + jitter.uniform(0, 5)},
        )
        for row in rows[np.argsort(rows[:, 1], kind="stable")].tolist()
        for tag, value in zip(TAGS, row[1:], strict=True)
    ]
    with tempfile.TemporaryDirectory() as name, mosquitto() as broker, mail_server() as mailbox:
        model, config, store = (Path(name, each) for each in ("engine.model", "fleet.toml", "fleet.db"))
        assert cli("train", history, "--out", model).exit_code == 0
        predicted = {row["asset"]: row["rul"]["p50"] for row in cli_json("predict", model, readings)}
        config.write_text(CONFIG.format(url=broker.url))
        environment, half = {"ON_CALL_URL": mailbox.url("on-call@plant.test")}, len(messages) // 2
        with serving(store, "--config", config, env=environment) as api:
            wait_for(lambda: api.get("/v1/sources")["items"][0]["connected"])
            broker.publish(messages[:half])  # and then SIGKILL, with messages in flight
        broker.publish(messages[half:])
        with serving(store, env=environment) as api:
            wait_for(lambda: api.get("/v1/status")["events"]["accepted"] >= len(messages), 900, 1)
            api.wait_until_assessed()
            events = api.get("/v1/status")["events"]
            report(
                f"Of {len(messages):,} messages, those counted twice",
                events["accepted"] - len(messages),
                at_most=0,
            )
            report("Messages that the broker sent again, and that were recognised", events["duplicates"])
            served = {a: api.get(f"/v1/assets/{a}")["components"]["engine"]["rul"]["p50"] for a in predicted}
            errors = {asset: abs(served[asset] - life) for asset, life in predicted.items()}
            report(
                "The largest difference in median remaining life from `predict`",
                max(errors.values()),
                "cycles",
            )
            far = sum(error > max(2, 0.05 * predicted[asset]) for asset, error in errors.items())
            report("Engines that differ by over 5 % and over 2 cycles", far, at_most=0)
            wait_for(lambda: not api.get("/v1/status")["undelivered"], 120, 1)
            critical = [case["asset"] for case in api.get("/v1/alerts", severity="critical")["items"]]
        text = " ".join(f" {mail.get_content()}" for _, mail in mailbox.mails)
        report(
            f"Of {len(critical)} critical cases, those in none of the {len(mailbox.mails)} e-mails",
            sum(f" {a} engine:" not in text for a in critical),
            at_most=0,
        )


if __name__ == "__main__":
    main()
