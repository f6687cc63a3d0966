"""PostgreSQL as plants run it: behind a pooler, in another encoding, or frozen. And SQLite's one writer."""

import os
import shutil
import signal
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from tests.support.fleets import event, readings
from tests.support.postgres import postgres_server
from tests.support.processes import Process, free_port, wait_for
from tests.support.requirements import program
from wearcast import InputError
from wearcast_services.store import database
from wearcast_services.store.database import Store, StoreUnavailableError
from wearcast_services.store.sources import load_bookmarks, save_bookmarks

IDLING = "SHOW idle_in_transaction_session_timeout"


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


def test_it_works_through_pgbouncer(rig, postgres):
    name, port = postgres.new_database().rpartition("/")[2], free_port()
    user = {"user": "nobody"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, "nobody")
        Path(folder, "users").write_text('"wearcast" ""\n')
        Path(folder, "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = users\n"
            "pool_mode = transaction\nserver_round_robin = 1\n"
        )
        with Process([program("pgbouncer"), "ini"], cwd=folder, **user) as pooler:
            wait_for(lambda: "process up" in pooler.output())
            service = rig(location=f"postgresql://wearcast@127.0.0.1:{port}/{name}")
            with service.store.read(), service.store.read() as connection:  # so that it has two to give
                assert connection.exec_driver_sql(IDLING).scalar() == "1min"
            for reading in readings(100, 20):
                service.send(reading)
            assert service.asset()["readings"] == 20


@pytest.mark.parametrize(
    ("options", "limit"),
    [("-c%20work_mem%3D8MB", "1min"), ("-c%20idle_in_transaction_session_timeout%3D5000", "5s")],
)
def test_the_idle_limit_holds_beside_the_users_own_options(postgres, options, limit):
    with closing(Store(f"{postgres.new_database()}?options={options}")) as store, store.write() as connection:
        assert connection.exec_driver_sql(IDLING).scalar() == limit


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_another_encoding_is_refused(postgres, encoding):
    postgres.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    with pytest.raises(InputError, match=f"encoded in {encoding}"):
        Store(postgres.url(encoding.lower()))


def test_nul_never_stops_a_transaction(rig, postgres):
    service = rig(location=postgres.new_database())
    receipt = service.send(
        event("inspection", 1, "seal", state="worn\0\0"),
        event("inspection", 1, "seal", state="worn"),
        event("inspection", 2, "seal", state="wo\0rn"),
        event("evidence", 2, "seal", source="a\0b", failures=1, exposure=1),
        event("reading", 3, values={"a\0": 1}),
    )
    assert (receipt.accepted, receipt.duplicates, [item.line for item in receipt.rejections]) == (
        1,
        1,
        [3, 4, 5],
    )
    with service.store.write() as connection:  # as a name that an older release let in
        save_bookmarks(connection, "test", {"a\0": b""})
        assert list(load_bookmarks(connection, "test")) == ["a\ufffd"]


def test_a_frozen_server_is_given_up_on_and_a_slow_statement_is_not(postgres, monkeypatch):
    monkeypatch.setenv("WEARCAST_STALL_SECONDS", "0.6")
    url = postgres.new_database()
    with closing(Store(f"{url}?connect_timeout=2")) as store:
        with pytest.raises(StoreUnavailableError, match="has not answered"), store.read() as connection:
            connection.exec_driver_sql("SELECT pg_sleep(0.8)")
            frozen = [psutil.Process(postgres.pid), *psutil.Process(postgres.pid).children()]
            try:
                for process in frozen:
                    process.send_signal(signal.SIGSTOP)
                connection.exec_driver_sql("SELECT 1")
            finally:
                for process in frozen:
                    process.send_signal(signal.SIGCONT)
        with store.read() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1


def test_our_own_threads_take_turns_at_sqlite(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_LOCK_WAIT_SECONDS", 0.01)
    order = []

    def write(name):
        for _ in range(5):
            with store.write():
                time.sleep(0.03)
                order.append(name)

    with closing(Store(tmp_path / "fleet.db")) as store:
        threads = [threading.Thread(target=write, args=(name,)) for name in "ab"]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert sorted(order) == [*"aaaaabbbbb"]
