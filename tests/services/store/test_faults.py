"""What a user is told, and keeps, when the database can't be used."""

import sqlite3
from contextlib import closing

import pytest
import sqlalchemy

from tests.support.fleets import event, readings
from tests.support.processes import free_port
from wearcast import InputError
from wearcast_services.store import database
from wearcast_services.store.database import Store, StoreUnavailableError


def test_a_full_disk_refuses_the_batch_and_loses_nothing_acknowledged(rig):
    service = rig()
    service.send(event("failure", 5, "seal"))

    def cap(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages}")

    pages = 1  # SQLite raises it to the file's present size
    sqlalchemy.event.listen(service.store._engine, "checkout", cap)
    with pytest.raises(StoreUnavailableError, match="free some space"):
        service.ingest(*readings(100, 2000))
    pages = 10**6
    assert service.send(*readings(100, 2000)).accepted == 2000
    assert (service.component()["failures"], service.asset()["readings"]) == (1, 2000)


def test_a_locked_store_says_so_and_works_again_once_it_is_free(rig, monkeypatch):
    monkeypatch.setattr(database, "_LOCK_WAIT_SECONDS", 0.05)
    service = rig()
    service.ingest(event("trial", 1, "seal"))
    with closing(sqlite3.connect(service.store.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreUnavailableError, match="locked by another program"):
            service.ingest(event("trial", 2, "seal"))
    service.send(event("trial", 2, "seal"))
    assert service.component()["trials"] == 2


def test_a_file_that_is_not_our_store_is_left_alone(tmp_path):
    (tmp_path / "notes.db").write_text("not a database " * 100)
    with pytest.raises(InputError, match="not a Wearcast store"):
        Store(tmp_path / "notes.db")
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE assets (x)")
    with pytest.raises(InputError, match="another program's database"):
        Store(tmp_path / "other.db")


def test_an_unreachable_server_is_named_without_its_password():
    with pytest.raises(StoreUnavailableError, match=r"postgresql://me:\*\*\*@127") as raised:
        Store(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/fleet")
    assert "hunter2" not in str(raised.value)
