"""A simulated gateway, which publishes a compressor's readings to an MQTT broker on this machine.

python examples/monitoring/gateway.py history     # six healthy weeks
python examples/monitoring/gateway.py readings    # the weeks after, in which the oil cooler clogs
"""

import argparse
import csv
import json
from datetime import UTC, datetime
from pathlib import Path

from paho.mqtt.client import CallbackAPIVersion, Client


def rows_of(name):
    with Path(__file__).with_name(f"simulated-{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def messages(name):
    """Each row as one message. The times are moved so that the last of the readings is this hour's."""
    this_hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0, tzinfo=None)
    shift = this_hour - datetime.fromisoformat(rows_of("readings")[-1]["time"])
    for row in rows_of(name):
        asset, time = row.pop("asset"), datetime.fromisoformat(row.pop("time")) + shift
        payload = {"time": f"{time.isoformat()}Z"} | {sensor: float(value) for sensor, value in row.items()}
        yield f"plant/{asset}", json.dumps(payload)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=["history", "readings"])
    parser.add_argument("--port", type=int, default=1883)
    arguments = parser.parse_args()
    client = Client(CallbackAPIVersion.VERSION2)
    try:
        client.connect("127.0.0.1", arguments.port)
    except ConnectionRefusedError:
        parser.exit(1, f"No broker is listening on port {arguments.port}. Start Mosquitto first.\n")
    sent = [client.publish(topic, payload, qos=1) for topic, payload in messages(arguments.name)]
    while not all(message.is_published() for message in sent):
        if client.loop():
            parser.exit(1, "The broker closed the connection. Does it ask for a login?\n")
    client.disconnect()
    print(f"Published {len(sent)} readings.")
