"""Format 1 to format 2, beyond the released sample: on both databases, after retention, and when killed."""

import gzip
import json
import signal
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
import sqlalchemy

from tests.support.fleets import about, event, readings
from tests.support.postgres import postgres_server
from tests.support.processes import Process
from wearcast_services.events.decoding import decode_events
from wearcast_services.store.history.runs import decode_signals, encode_run

SAMPLE = Path(__file__).parents[2] / "fixtures" / "format-1" / "store.db.gz"
KILLED_HALF_WAY = """
import logging, os, signal, sys
from wearcast_services.store import format1
from wearcast_services.store.database import Store
logging.basicConfig(level="INFO")
format1._SECONDS_A_TRANSACTION, move = 0, format1._move
def until_killed(connection, asset, shard, moved=[]):
    move(connection, asset, shard)
    moved.append(asset)
    if len(moved) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
format1._move = until_killed
Store(sys.argv[1])
"""


class OldStore:
    """The released sample, open to changes that format 1 could have made."""

    def __init__(self, path):
        path.write_bytes(gzip.decompress(SAMPLE.read_bytes()))
        self.path, self.engine, self.tables = (
            path,
            sqlalchemy.create_engine(f"sqlite:///{path}"),
            sqlalchemy.MetaData(),
        )
        self.tables.reflect(self.engine)
        self.log = self.tables.tables["log"]

    def append(self, kind, *events):
        run = decode_events("\n".join(map(json.dumps, events)).encode(), 2e9).events
        with self.engine.begin() as connection:
            row = {"shard": -1, "asset": run[0].asset, "kind": kind, "low": 0, "high": 0, "received_at": 0}
            connection.execute(self.log.insert().values(**row, events=encode_run(run)))

    def prune(self, asset):
        """As its retention did: a run keeps its ends, with no values."""
        with self.engine.begin() as connection:
            for row in connection.execute(
                self.log.select().where(self.log.c.asset == asset, self.log.c.kind == 0)
            ):
                run = decode_signals(row.events)
                ends = [type(each)(asset=asset, usage=each.usage, values={}) for each in (run[0], run[-1])]
                connection.execute(
                    self.log.update().where(self.log.c.seq == row.seq).values(kind=2, events=encode_run(ends))
                )

    def copy_to(self, url):
        target, tables = (
            sqlalchemy.create_engine(url.replace("postgresql:", "postgresql+psycopg:")),
            sqlalchemy.MetaData(),
        )
        with self.engine.connect() as source, target.begin() as connection:
            for table in self.tables.sorted_tables:
                copy = table.to_metadata(tables)
                for column in copy.columns:
                    column.type = column.type.as_generic()
                copy.create(connection)
                if rows := source.execute(table.select()).mappings().all():
                    connection.execute(copy.insert(), rows)
                if "seq" in copy.c and copy.c.seq.primary_key:
                    connection.exec_driver_sql(
                        f"SELECT setval(pg_get_serial_sequence('{table.name}', 'seq'), 9999)"
                    )
        target.dispose()


@pytest.fixture
def old(tmp_path):
    made = []

    def make():
        made.append(OldStore(tmp_path / f"old{len(made)}.db"))
        return made[-1]

    yield make
    for each in made:
        each.engine.dispose()


def reports(service):
    service.shard.assess()
    found = {name: service.asset(name) for name in ("pump", "fan", "mill", "mixer")}
    return {name: report | {"assessed_at": None} for name, report in found.items()}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_an_upgrade_that_is_killed_half_way_says_how_far_it_got_and_goes_on_at_the_next_start(
    rig, old, database
):
    expected, store = reports(rig(location=old().path)), old()
    with postgres_server() if database == "postgresql" else nullcontext() as server:
        if server:
            store.copy_to(location := server.new_database())
        else:
            location = store.path
        with Process([sys.executable, "-c", KILLED_HALF_WAY, location]) as process:
            assert process.wait(120) == -signal.SIGKILL, process.output()
            assert "2 of 4 assets done" in process.output()
        service = rig(location=location)
        assert reports(service) == about(expected, rel=1e-9)
        assert service.send(*readings(105, 105, asset="fan")[::3])[:2] == (0, 35)
        service.store.close()


def test_estimates_whose_readings_retention_removed_carry_on(rig, old):
    whole, pruned = old(), old()
    pruned.prune("fan")
    whole, pruned = (rig(location=store.path) for store in (whole, pruned))
    for more in [], readings(100, 99, start=105, asset="fan")[96:]:
        for service in whole, pruned:
            service.send(*more)
        assert pruned.component(asset="fan")["rul"] == pytest.approx(whole.component(asset="fan")["rul"])
        assert pruned.asset("fan")["readings"] == whole.asset("fan")["readings"]
    assert pruned.component(asset="fan")["rul_basis"] == "similarity"


def test_retracted_readings_stay_out_and_corrected_ones_can_now_count(rig, old):
    store, wrong = old(), event("reading", 5, asset="new", values={"x": 99})
    retraction = event("retract", 5, asset="new", of="reading")
    store.append(0, wrong, event("reading", 4, asset="new", values={"x": 1}))
    store.append(1, retraction)
    service = rig(location=store.path)
    assert (service.send(wrong, retraction)[:2], service.asset("new")["usage"]) == ((0, 2), 4)
    service.send(event("reading", 5, asset="new", values={"x": 1}))
    assert (service.asset("new")["usage"], service.asset("new")["readings"]) == (5, 2)
