"""What the Kafka benchmarks share: a fleet that replays C-MAPSS FD001's readings, and its model."""

import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

import msgspec
import psutil

from benchmarks.rul.data import cmapss
from tests.services.kafka.rig import Rig
from tests.support.broker import kafka_broker
from tests.support.postgres import Postgres, postgres_server
from wearcast.prognostics import History, save_model, train
from wearcast_services.kafka.cluster import DEFAULT_PARTITIONS
from wearcast_services.kafka.messages import Outgoing, partition_of

CONFIG = '[asset_types.turbofan]\ncomponents = ["engine"]\n[component_types.engine]\nmodel = "engine.model"\n'
_READINGS_PER_CYCLE = 8  # so that no engine runs out of life during a benchmark


class Bench(NamedTuple):
    history: History
    config: Path
    postgres: Postgres

    def bodies(self, assets, readings):
        """Endless (asset, JSON Lines). The assets report in turn, which is the hard case for the log."""
        sensors, encode = self.history.sensors, msgspec.json.Encoder().encode_lines
        units = [
            [dict(zip(sensors, row, strict=True)) for row in unit.values.tolist()]
            for unit in self.history.units
        ]
        for first in count(1, readings):
            usages = [step / _READINGS_PER_CYCLE for step in range(first, first + readings)]
            for number in range(assets):
                asset, rows = f"engine-{number}", units[number % len(units)]
                common = {"type": "reading", "asset": asset}
                yield (
                    asset,
                    encode({**common, "usage": u, "values": rows[int(u) % len(rows)]} for u in usages),
                )

    @contextmanager
    def rig(self):
        with (
            kafka_broker() as broker,
            Rig(broker, self.postgres.new_database(), self.config, DEFAULT_PARTITIONS) as rig,
        ):
            yield rig


@contextmanager
def bench():
    history = cmapss("FD001")
    with tempfile.TemporaryDirectory() as name, postgres_server(durable=True) as postgres:
        save_model(train(history, method="bayes"), Path(name, "engine.model"))
        Path(name, "fleet.toml").write_text(CONFIG)
        yield Bench(history, Path(name, "fleet.toml"), postgres)


def produce(rig, bodies):
    rig.produce(
        Outgoing(rig.settings.readings, asset.encode(), body, partition_of(asset, DEFAULT_PARTITIONS))
        for asset, body in bodies
    )


def cpu_seconds(pid):
    """Of the process and its children, living or ended."""
    parent = psutil.Process(pid)
    return sum(sum(process.cpu_times()[:4]) for process in (parent, *parent.children()))


def resident_bytes(pid):
    return psutil.Process(pid).memory_info().rss
