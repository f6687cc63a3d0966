"""MQTT, durable and assessed, against a paho client that only acknowledges; and memory with a stuck store.

python -m benchmarks.sources.mqtt
"""

import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import psutil
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from benchmarks.measure import report
from tests.support.fleets import SEAL, SENSORS, wearing, write_config
from tests.support.plant import mosquitto
from tests.support.processes import serving, wait_for

ASSETS, SCANS, ROUNDS = 100, 200, 3
COUNT = ASSETS * SCANS * len(SENSORS)


def messages(round_: int, root: str = "plant") -> list[tuple[str, dict[str, float]]]:
    """Simulated pumps that all report in each scan, one tag a message."""
    rows = wearing(100, [(scan + 1) * 90 / SCANS for scan in range(SCANS)]).round(4).tolist()
    return [
        (f"{root}/pump-{round_}-{asset}/{sensor}", {"value": value, "time": 1_700_000_000 + 1800 * scan})
        for scan, row in enumerate(rows)
        for asset in range(ASSETS)
        for sensor, value in zip(SENSORS, row, strict=True)
    ]


def acknowledge_only(broker, round_: int, version) -> tuple[float, float]:
    """Seconds of processor and of wall time to empty the same queue."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=version, manual_ack=True)
    seen, options = [0], {}

    def take(client, _, message):
        client.ack(message.mid, message.qos)
        seen[0] += 1
        if seen[0] == COUNT:
            client.disconnect()

    if version == paho.MQTTv5:
        options["properties"] = Properties(PacketTypes.CONNECT)
        options["properties"].ReceiveMaximum = 10_000
    client.on_message, client.on_subscribe = take, lambda *_: seen.append(0)
    client.connect("127.0.0.1", broker.port, 600, **options)
    client.subscribe("other/#", 1)
    while len(seen) == 1:
        client.loop()
    broker.publish(messages(round_, "other"))
    processor, wall = time.process_time(), time.perf_counter()
    client.loop_forever()
    return time.process_time() - processor, time.perf_counter() - wall


def take_and_assess(api, broker, round_: int) -> tuple[float, float]:
    process, before = psutil.Process(api.process.pid), api.get("/v1/status")["events"]["accepted"]
    process.suspend()
    broker.publish(messages(round_))
    processor, wall = sum(process.cpu_times()[:2]), time.perf_counter()
    process.resume()
    with closing(sqlite3.connect(api.store)) as store:  # asking the API would hurry the assessment
        done = "SELECT accepted >= ? AND waiting = 0 FROM shards"
        wait_for(lambda: store.execute(done, [before + COUNT]).fetchone()[0], 600, 0.02)
    return sum(process.cpu_times()[:2]) - processor, time.perf_counter() - wall


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        mosquitto("max_queued_messages 0\nmax_inflight_messages 10000") as broker,
    ):
        source = f"[sources.line]\ntype = 'mqtt'\nurl = '{broker.url}'\ntopic = 'plant/{{asset}}/{{sensor}}'"
        with serving(
            store := Path(name, "fleet.db"), "--config", write_config(Path(name), SEAL + source)
        ) as api:
            api.store = store
            wait_for(lambda: api.get("/v1/sources")["items"][0]["connected"])
            take_and_assess(api, broker, 0)  # compiles the kernels
            rounds = [
                (
                    take_and_assess(api, broker, n),
                    *(acknowledge_only(broker, n, v) for v in (paho.MQTTv5, paho.MQTTv311)),
                )
                for n in range(1, ROUNDS + 1)
            ]
            for place, clock in enumerate(("processor", "wall")):
                ours, modern, old = (median(each[who][place] for each in rounds) for who in range(3))
                report(f"Wearcast, by {clock} time", COUNT / ours, "messages/s")
                report(f"  against paho on MQTT 5 ({COUNT / modern:,.0f}/s)", modern / ours, at_least=0.6)
                report(f"  against paho on MQTT 3.1.1 ({COUNT / old:,.0f}/s)", old / ours, at_least=0.6)
            with closing(sqlite3.connect(store, timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                sizes = []
                for round_, qos in enumerate((1, 1, 0, 0), ROUNDS + 1):
                    broker.publish(messages(round_), qos=qos)
                    sizes.append(psutil.Process(api.process.pid).memory_info().rss)
            report(
                f"Growth over {3 * COUNT:,} more messages with the store locked",
                (sizes[-1] - sizes[0]) / 2**20,
                "MB",
                at_most=5,
            )


if __name__ == "__main__":
    main()
