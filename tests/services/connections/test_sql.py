"""SQL polling, against PostgreSQL and SQLite."""

import sqlite3
from contextlib import closing

import pytest

from tests.services.connections.rig import Feed
from tests.support.postgres import postgres_server


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


def polling(url, query, cursor, more=""):
    return (
        f"type = 'sql'\nurl = '{url}'\nquery = \"{query}\"\ncursor = '{cursor}'\npoll_seconds = 0.05\n{more}"
    )


def test_a_historian_is_read_once_through_a_late_commit_and_both_sides_dying(rig, postgres):
    url = postgres.new_database()

    def add(first, last, tag="P7.flow"):
        stamp = "timestamptz '2025-01-01' + n * interval '1 s'"
        postgres.execute(
            f"INSERT INTO history SELECT '{tag}', {stamp}, n, 192 FROM generate_series({first}, {last}) n",
            url,
        )

    postgres.execute(
        'CREATE TABLE history ("TagName" char(20), "DateTime" timestamptz, value numeric, quality int)', url
    )
    add(1, 6000)
    query = "SELECT * FROM history WHERE \\\"TagName\\\" LIKE '%.%' -- all of them"
    feed = Feed(rig(), polling(url, query, "DateTime", "tag_pattern = '{asset}.{sensor}'"))
    feed.dies = True
    with feed.running():
        feed.wait(lambda: not feed.dies)
    with feed.running():
        feed.wait(lambda: feed.accepted == 6000)
        add(5990, 6000, "P7.heat")  # behind the cursor
        feed.wait(lambda: feed.accepted == 6011)
        postgres.stop()
        feed.wait(lambda: not feed.status.connected)
        postgres.start()
        add(6001, 6010, "'' OR 1=1; --.x")
        feed.wait(lambda: feed.accepted == 6021)
    delivered = len(feed.readings)
    add(6011, 6011)
    with feed.running():
        feed.wait(lambda: feed.accepted == 6022)
    assert len(feed.readings) - delivered < 100  # it went on from its cursor
    assert feed.values("flow") == [*range(1, 6001), 6011]
    assert feed.readings[-2].asset == "' OR 1=1; --"


def test_the_query_cannot_write_and_the_password_is_never_shown(rig, postgres, monkeypatch):
    url = postgres.new_database()
    postgres.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1)", url)
    with Feed(
        rig(), polling(url, "DELETE FROM t WHERE n > :cursor RETURNING n", "n", "start = 0")
    ).running() as feed:
        feed.wait(lambda: "the query failed" in feed.status.problem)
    postgres.execute("SELECT 1 / count(*) FROM t", url)
    monkeypatch.setenv("DB", url.replace("wearcast@", "wearcast:hunter2@") + "hunter2")
    with Feed(rig(), "type = 'sql'\nurl_env = 'DB'\nquery = 'SELECT 1'\ncursor = 'n'").running() as feed:
        feed.wait(lambda: "does not exist" in feed.status.problem)
    assert "hunter2" not in feed.status.problem


def test_a_changed_or_cancelled_work_order_replaces_its_events(rig, tmp_path):
    with closing(sqlite3.connect(tmp_path / "cmms.db", isolation_level=None)) as cmms:
        cmms.execute("CREATE TABLE orders (wo, asset, component, usage, type, status, revision)")
        cmms.execute("INSERT INTO orders VALUES (1, 'a', 'seal', 100, 'CM', 'CLOSED', 1)")
        cmms.execute("INSERT INTO orders VALUES (2, 'a', 'seal', 5, 'LUBE', '', 0)")
        more = "events = { CM = 'failure+replacement', PM = 'replacement' }\nfields = { id = 'wo' }"
        feed = Feed(rig(), polling(f"sqlite:///{tmp_path}/cmms.db", "SELECT * FROM orders", "revision", more))

        def after(change, dies=False):
            cmms.execute(f"UPDATE orders SET {change}, revision = revision + 1 WHERE wo = 1")
            feed.dies, before = dies, feed.accepted
            with feed.running():
                feed.wait(lambda: feed.accepted > before)
            feed.rig.shard.assess()
            reports = {name: feed.rig.asset(name) or {"components": {}} for name in "ab"}
            return {name: r["components"].get("seal", {}).get("failures", 0) for name, r in reports.items()}

        assert after("usage = 100") == {"a": 1, "b": 0}
        assert feed.status.unmapped == {"type LUBE": 1}
        assert after("usage = 120", dies=True) == {"a": 1, "b": 0}
        assert after("asset = 'b'") == {"a": 0, "b": 1}
        assert after("type = 'PM'") == {"a": 0, "b": 0}
        assert after("type = 'CM'") == {"a": 0, "b": 1}
        assert after("status = 'Cancelled'") == {"a": 0, "b": 0}
        assert after("status = 'CLOSED'") == {"a": 0, "b": 1}
    assert feed.rejections == []
