"""MQTT, durable and assessed, against clients that only acknowledge; and memory with a stuck store.

It needs Debian's mosquitto and mosquitto-clients. Times are the receiver's processor time.
"""

import resource
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from benchmarks.measure import ratio, report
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


def with_paho(broker, round_: int, version) -> float:
    """Seconds to empty the same queue."""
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
    started = time.process_time()
    client.loop_forever()
    return time.process_time() - started


def with_mosquitto_sub(broker, round_: int) -> float:
    """The broker's own client, in C. Its first call leaves a session in which the messages queue."""
    command = [
        "mosquitto_sub",
        "-h",
        "127.0.0.1",
        "-p",
        str(broker.port),
        "-t",
        f"third-{round_}/#",
        "-q",
        "1",
    ]
    command += ["--id", f"rival-{round_}", "--disable-clean-session"]
    subprocess.run([*command, "-E"], check=True, timeout=60)
    broker.publish(messages(round_, f"third-{round_}"))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*command, "-C", str(COUNT)], check=True, timeout=600, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def take_and_assess(api, broker, round_: int) -> float:
    process, before = psutil.Process(api.process.pid), api.get("/v1/status")["events"]["accepted"]
    process.suspend()
    broker.publish(messages(round_))
    started = sum(process.cpu_times()[:2])
    process.resume()
    with closing(sqlite3.connect(api.store)) as store:  # asking the API would hurry the assessment
        done = "SELECT accepted >= ? AND waiting = 0 FROM shards"
        wait_for(lambda: store.execute(done, [before + COUNT]).fetchone()[0], 600, 0.02)
    return sum(process.cpu_times()[:2]) - started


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
                    *(with_paho(broker, n, version) for version in (paho.MQTTv5, paho.MQTTv311)),
                    with_mosquitto_sub(broker, n),
                )
                for n in range(1, ROUNDS + 1)
            ]
            ours, modern, old, native = np.transpose(rounds)
            report("Messages of one tag that are stored and assessed in a second", COUNT / ours)
            for version, theirs in ("5", modern), ("3.1.1", old):
                what = f"The time of a paho client that only acknowledges, on MQTT {version}, over ours"
                report(what, ratio(theirs, ours), at_least=0.6)
            report(
                "The time of `mosquitto_sub`, which is in C and only prints them, over ours",
                ratio(native, ours),
            )
            with closing(sqlite3.connect(store, timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                sizes = []
                for round_, qos in enumerate((1, 1, 0, 0), ROUNDS + 1):
                    broker.publish(messages(round_), qos=qos)
                    sizes.append(psutil.Process(api.process.pid).memory_info().rss)
            report(
                f"The growth of memory over {3 * COUNT:,} messages while the store is locked",
                (sizes[-1] - sizes[0]) / 2**20,
                "MB",
                at_most=5,
            )


if __name__ == "__main__":
    main()
