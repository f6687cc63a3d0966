"""One suite for both databases, through the runtime that writes them."""

import time

import pytest
import sqlalchemy

from tests.support.fleets import SEAL, decoded, event, readings, renewal
from tests.support.postgres import postgres_server
from wearcast import InputError
from wearcast.io import limits
from wearcast_services.runtime.learning.monitors import stored_history
from wearcast_services.runtime.reports import pipeline_report, ranked_components
from wearcast_services.runtime.writer import shard as shard_module
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store import cases, migrations, outbox, schema
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import forecasts
from wearcast_services.store.fleet.queries import fleet_counts, rank_assets
from wearcast_services.store.history.rejected import list_rejections
from wearcast_services.store.shards import FencedError


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    return request.getfixturevalue("postgres").new_database()


def figures(report):
    return {**report, "assessed_at": None}


def test_duplicates_are_told_by_id_or_else_by_content(rig, location):
    service = rig(location=location)
    first = [*readings(100, 5), event("failure", 3, "seal"), event("trial", 4, "seal", id="t1")]
    assert service.send(*first, first[0])[:2] == (7, 1)
    before = service.asset()
    assert service.send(*first)[:2] == (0, 7)
    assert service.asset() == before
    same_id, same_content = event("trial", 9, "seal", id="t1"), event("trial", 4, "seal", id="t2")
    other_values = event("reading", 2, values={"vibration": 7})
    assert service.send(same_id, same_content, other_values)[:2] == (2, 1)
    assert (service.component()["trials"], service.asset()["readings"]) == (2, 6)


def test_what_was_logged_but_never_checkpointed_is_recovered(rig, location):
    steady, crashing = rig(SEAL), rig(SEAL, location)
    events = [
        *readings(100, 100),
        *renewal(100),
        *readings(90, 50, start=100),
        *readings(90, 30, asset="fan"),
    ]
    steady.send(*events)
    crashing.send(*events[:40])
    for start in range(40, len(events), 30):
        crashing.ingest(*events[start : start + 30])
        crashing.crash()
    assert crashing.send(*events)[:2] == (0, len(events))
    for asset in ("pump", "fan"):
        assert crashing.asset(asset)["readings"] == steady.asset(asset)["readings"]
        assert crashing.component(asset=asset)["rul"] == pytest.approx(steady.component(asset=asset)["rul"])


def test_a_checkpoint_of_some_assets_neither_loses_nor_repeats_the_events_of_any(rig, location, monkeypatch):
    monkeypatch.setattr(shard_module, "_ASSETS_PER_TRANSACTION", 1)
    monkeypatch.setattr(shard_module, "_CACHED_ASSETS", 1)
    service = rig(location=location)
    for usage in (1, 2, 3):
        service.ingest(*(event("trial", usage, "seal", asset) for asset in "abc"))
        service.shard.assess(0, first=["b"])
        service.crash()
    service.shard.assess()
    assert [service.component(asset=asset)["trials"] for asset in "abc"] == [3, 3, 3]


def test_a_batch_that_fails_half_way_leaves_no_trace(rig, location, monkeypatch):
    service = rig(location=location)
    batch = decoded([event("failure", 5, "seal", id="wo"), event("nonsense", 1)])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(shard_module, "save_rejections", lambda *_: 1 / 0)
        service.shard.ingest(batch, {"topic": 8})
    assert service.shard.next_offset("topic") is None
    assert service.shard.ingest(batch, {"topic": 8})[:2] == (1, 0)
    service.crash()
    service.shard.assess()
    assert (service.shard.next_offset("topic"), service.component()["failures"]) == (8, 1)


def test_a_former_writer_is_fenced_off_and_then_catches_up(rig, location):
    service = rig(location=location)
    service.ingest(event("trial", 1, "seal"))
    Shard(service.store, service.registry).ingest(decoded([event("trial", 2, "seal")]))
    with pytest.raises(FencedError):
        service.shard.assess()
    service.send(event("trial", 3, "seal"))
    assert service.component()["trials"] == 3


def test_rejected_events_are_kept_and_all_are_counted(rig, location):
    service = rig(SEAL, location)
    service.send(*renewal(50), event("trial", 1, "seal", trials=1, failures=2))
    service.send(*readings(100, 3), *renewal(50))
    with service.store.read() as connection:
        (kept,), total = list_rejections(connection, 10, 0)
        counts = pipeline_report(connection, service.registry.fleet, 0)["events"]
    assert (total, kept["line"], '"failures": 2' in kept["text"]) == (1, 3, True)
    assert counts == {"accepted": 5, "duplicates": 2, "rejected": 1, "late": 3}


def test_limits_on_assets_and_components_refuse_only_the_excess(rig, location, monkeypatch):
    monkeypatch.setattr(limits, "ASSETS", 2)
    monkeypatch.setattr(limits, "COMPONENTS_PER_ASSET", 2)
    service = rig(location=location)
    receipt = service.send(
        *(event("install", 0, part, asset) for asset, part in ["ax", "ay", "az", "bx", "cx"])
    )
    assert (receipt.accepted, [r.line for r in receipt.rejections]) == (3, [3, 5])


def test_rankings_search_and_sums_treat_names_as_text(rig, location):
    service, odd = rig(SEAL, location), "50%_'; DROP TABLE log; --"
    service.send(*readings(100, 20), *readings(100, 95, asset=odd), *readings(100, 60, asset="fan"))
    service.send(event("install", 0, asset="gone"), event("retire", 7, asset="gone"))
    with service.store.read() as connection:
        assert [row.asset for row in ranked_components(connection, 10)[0]] == [odd, "fan", "pump"]
        assert rank_assets(connection, 10, 0, search="%_") == ([odd], 1)
        assert fleet_counts(connection) == {"assets": 3, "components": 3, "failed_components": 0}
    assert service.type()["exposure"] == 19 + 94 + 59 + 7


def test_cases_forecasts_and_lives_can_be_read_back(rig, location):
    service = rig(SEAL + "[alerts.webhooks.pager]\nurl = 'http://127.0.0.1:1'", location)
    for start in range(0, 100, 10):
        service.send(*readings(100, 100)[start : start + 10])
    (case,) = service.cases()
    with service.store.write() as connection:
        cases.add_note(connection, case["id"], "ordered", None, 0)
        cases.amend(connection, case["id"], acknowledged_at=1.0)
    assert service.cases("active") == []
    service.send(*renewal(100))
    service.learn()
    with service.store.read() as connection:
        (quality,) = forecasts.live_quality(connection, "seal")
        scored = forecasts.latest_scored(connection, "seal", 99)
        assert outbox.backlog(connection) == {"webhook:pager": 2}
    assert [row["truth"] for row in scored] == list(range(90, 0, -10))
    errors = [row["mean"] - row["truth"] for row in scored]
    assert quality["rmse"] == pytest.approx((sum(error**2 for error in errors) / 9) ** 0.5)
    assert quality["coverage"] == sum(row["p05"] <= row["truth"] <= row["p95"] for row in scored) / 9
    assert service.cases("closed")[0]["notes"][0]["text"] == "ordered"
    assert [(unit.life, unit.failed) for unit in stored_history(service.store, "seal").units] == [(100, True)]


def test_rebuild_gives_the_same_reports_and_keeps_open_cases(rig, location):
    service = rig(SEAL, location)
    service.send(*readings(100, 100), *renewal(100), *readings(100, 98, start=100))
    before, open_cases = service.asset(), service.cases()
    assert service.rebuild() == 1
    assert (figures(service.asset()), service.cases()) == (figures(before), open_cases)
    assert len(open_cases) == 1


def test_retention_drops_readings_but_no_count_and_no_present_estimate(rig, location):
    service = rig(SEAL, location)
    for each in readings(100, 60):
        service.send(each)
    before = service.component()
    assert (service.prune(time.time() - 60), service.prune(time.time() + 60)) == (0, 1)
    with service.store.read() as connection:
        assert connection.execute(schema.blocks.select()).all() == []
    service.send(*readings(100, 60))
    assert service.component() == before
    service.rebuild()
    assert (service.component(), before["exposure"]) == (before, 59)


def test_an_older_store_is_upgraded_whole_or_not_at_all_and_a_newer_one_is_refused(
    rig, location, monkeypatch
):
    service = rig(location=location)
    service.send(event("install", 0, "seal"))

    def add_column(connection):
        connection.exec_driver_sql("ALTER TABLE assets ADD COLUMN site TEXT")

    def has_column():
        with service.store.read() as connection:
            return "site" in [
                c["name"] for c in sqlalchemy.inspect(connection).get_columns(schema.assets.name)
            ]

    with monkeypatch.context() as later_release:
        later_release.setattr(migrations, "UPGRADES", [*migrations.UPGRADES, add_column, lambda _: 1 / 0])
        with pytest.raises(ZeroDivisionError):
            Store(location)
        assert not has_column()
        migrations.UPGRADES.pop()
        Store(location).close()
        assert has_column()
        assert service.asset()["asset"] == "pump"
    with pytest.raises(InputError, match="newer Wearcast"):
        Store(location)


def test_after_a_reset_a_work_order_must_say_when_and_pruning_hides_no_new_reading(rig, location):
    service = rig(location=location)
    days = {"2025-01-01": 0, "2025-01-29": 700, "2025-02-26": 30, "2025-02-27": 50}
    for day, usage in days.items():
        if usage == 30:
            assert service.prune(time.time() + 60) == 1
        service.send(event("reading", usage, time=day, values={"x": 1}))
    receipt = service.send(
        event("reading", 30, time="2025-02-26", values={"y": 1}), event("failure", 20, "seal")
    )
    assert "needs `time`" in receipt.rejections[0].error
    assert (service.asset()["readings"], service.asset()["usage"], service.asset()["meter"]) == (5, 750, 50)
