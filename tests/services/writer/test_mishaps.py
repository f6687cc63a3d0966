"""What goes wrong with a running fleet's readings, and the figures that must come of it."""

import time

import numpy as np
import pytest

from tests.support.fleets import SEAL, at, decoded, event, readings, renewal
from wearcast import InputError
from wearcast_services.engine.monitors.stuck_sensors import StuckSensors
from wearcast_services.events.samples import key_at
from wearcast_services.runtime.writer import assessing, replays
from wearcast_services.runtime.writer.corrections import Span, UnknownError
from wearcast_services.store import schema
from wearcast_services.store.fleet.queries import count, quarantined_assets
from wearcast_services.store.history import blocks

START = 482_136  # the hours since 1970 that ``at`` counts from


def timed(events, metered=True):
    return [{**each, "time": at(each["usage"]), **({} if metered else {"usage": None})} for each in events]


def tags(events, jitter=0.3, seed=0):
    rng = np.random.default_rng(seed)
    split = [
        {**each, "usage": each["usage"] - jitter * rng.random(), "values": {name: value}}
        for each in events
        for name, value in each["values"].items()
    ]
    return rng.permutation(split).tolist()


def figures(service, asset="pump"):
    report = service.asset(asset)
    seal = report["components"]["seal"]
    rul = seal["rul"] and {key: pytest.approx(value, rel=1e-6) for key, value in seal["rul"].items()}
    return {key: report[key] for key in ("usage", "usage_per_day", "readings")} | {
        "age": seal["age"],
        "rul": rul,
    }


def fed(rig, *batches, config=SEAL):
    service = rig(config)
    for batch in batches:
        service.send(*batch)
    return service


def rules(service):
    return sorted(case["rule"] for case in service.cases())


def rows(service, table):
    with service.store.read() as connection:
        return count(connection, table.select())


@pytest.fixture
def pages_read(monkeypatch):
    """The number of samples in each page that is read from the store."""
    sizes, read_page = [], blocks.read_page

    def counted(*arguments):
        page, following = read_page(*arguments)
        sizes.append(len(page))
        return page, following

    monkeypatch.setattr(blocks, "read_page", counted)
    return sizes


def test_tags_sent_one_at_a_time_and_shuffled_give_the_life_and_the_case_that_rows_do(rig):
    events = readings(100, 96)
    by_rows, by_tags = fed(rig, events), fed(rig, *np.array_split(tags(events), 12))
    assert by_tags.component()["rul"] == pytest.approx(by_rows.component()["rul"], abs=0.5)
    assert (rules(by_tags), by_tags.component()["rul_warnings"]) == (["remaining_life"], [])


@pytest.mark.parametrize(
    "meter", [lambda u: {"usage": u, "values": {}}, lambda u: {"values": {"Run_Hours": u}}]
)
def test_run_hours_as_a_tag_of_its_own_place_the_other_readings_with_no_replay(rig, meter, pages_read):
    events = readings(100, 80)
    scans = [
        [
            event("reading", time=at(2 * e["usage"]), values=e["values"]),
            event("reading", time=at(2 * e["usage"] + 1e-6)) | meter(e["usage"]),
        ]
        for e in events
    ]
    service = fed(rig, *scans[:10])
    pages_read.clear()
    for scan in scans[10:]:
        service.send(*scan)
    assert service.component()["rul"] == pytest.approx(fed(rig, events).component()["rul"], rel=1e-3)
    assert pages_read == []


@pytest.mark.parametrize("metered", [True, False])
def test_a_reading_from_1970_is_set_aside_and_no_figure_moves(rig, metered):
    events = timed(readings(400, 300), metered)
    service = fed(rig, events)
    before = figures(service)
    service.send({**events[-1], "time": "1970-01-01"})
    assert figures(service) == before
    assert service.asset()["set_aside"] == {
        "times": 1,
        "meter_values": 0,
        "events": 0,
        "examples": ["Readings dated 1970-01-01 00:00 UTC"],
    }


def test_a_work_order_from_1970_adds_no_exposure(rig):
    service = fed(
        rig, timed(readings(100, 50), metered=False), [event("repair", None, "seal", time="1970-01-01")]
    )
    assert (service.component()["exposure"], service.asset()["set_aside"]["events"]) == (49, 1)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda values: {f"new_{name}": value for name, value in values.items()},
        lambda values: dict.fromkeys(values),
        lambda values: values | {"temperature": 18 * values["temperature"]},
    ],
    ids=["renamed", "null", "another unit"],
)
def test_sensors_that_stop_making_sense_give_a_warning_a_wider_interval_and_a_case(rig, spoil):
    events = readings(100, 90)
    service = fed(rig, events[:25], [{**each, "values": spoil(each["values"])} for each in events[25:]])
    seal, sound = service.component(), fed(rig, events).component()["rul"]
    (case,) = (case for case in service.cases() if case["rule"] == "sensor_missing")
    assert "temperature" in case["evidence"]["sensors"]
    assert any("no usable value from" in warning for warning in seal["rul_warnings"])
    assert seal["rul"]["p05"] < 10 < seal["rul"]["p95"]
    assert seal["rul"]["p95"] / seal["rul"]["p05"] > 2 * sound["p95"] / sound["p05"]


def test_an_alias_and_a_conversion_mend_the_past_and_close_the_case(rig):
    events = readings(100, 80)
    renamed = [
        {
            **e,
            "values": {"vibration": e["values"]["vibration"], "TT-1": 1.8 * e["values"]["temperature"] + 32},
        }
        for e in events[25:]
    ]
    service = fed(rig, events[:25], renamed)
    assert rules(service) == ["sensor_missing"]
    service.configure(
        SEAL + '[[sensors]]\nname = "temperature"\nalias = "TT-1"\nfrom_unit = "degF"\nto_unit = "degC"'
    )
    service.shard.assess()
    assert (figures(service), rules(service)) == (figures(fed(rig, events)), [])


def test_a_unit_is_converted_only_for_its_span_and_its_assets(rig):
    events, rule = (
        readings(100, 80),
        '[[sensors]]\nname = "vibration"\nassets = "p*"\nsince = 30\nuntil = 60\nscale = 0.001',
    )
    spoilt = [
        {**e, "values": e["values"] | {"vibration": 1000 * e["values"]["vibration"]}} for e in events[29:59]
    ]
    service = fed(rig, events[:29], spoilt, events[59:], readings(100, 80, asset="fan"), config=SEAL + rule)
    assert figures(service) == figures(service, "fan") == figures(fed(rig, events))


def test_a_stopped_machine_may_send_nulls(rig):
    resting = [
        event("reading", 50, time=at(50 + hours), values={"vibration": None}) for hours in range(1, 99)
    ]
    assert rules(fed(rig, timed(readings(100, 50)), resting)) == []


def test_a_meter_that_reads_zero_for_a_weekend_is_read_through_once(rig, pages_read):
    def reading(number, usage):
        return event("reading", usage, time=at(number / 100), values={"x": number})

    service = fed(rig, [reading(n, 5000 + n / 100) for n in range(3000)], config="")
    for start in range(3000, 9000, 200):
        service.send(*(reading(n, 0) for n in range(start, start + 200)))
    assert (service.asset()["usage"], sum(pages_read)) == (5029.99, 0)
    service.send(reading(9000, 5090), reading(9001, 5090.01))
    assert (service.asset()["usage"], service.asset()["set_aside"]["meter_values"]) == (5090.01, 6000)
    assert sum(pages_read) < 5 * 9000


def test_a_long_replay_goes_a_page_at_a_time_while_other_assets_are_assessed(rig, monkeypatch, pages_read):
    monkeypatch.setattr(blocks, "_PAGE_VALUES", 2000)
    monkeypatch.setattr(blocks, "_full_size", lambda *_: 500)
    monkeypatch.setattr("wearcast_services.runtime.writer.shard._REPLAY_SECONDS", 0)
    history = [{**e, "usage": e["usage"] / 100} for e in readings(10_000, 9000)]
    service = fed(rig, history)
    service.ingest(event("replacement", 20, "seal"))
    for step in range(1, 6):
        service.ingest(event("trial", step, "seal", "fan"), *readings(100, 1, start=90 + step / 100))
        assert service.shard.assess(0)
        assert (service.component(asset="fan")["trials"], service.component()["lives"]) == (step, 1)
    service.crash()
    service.shard.assess()
    assert (service.component()["lives"], service.asset()["readings"]) == (2, 9005)
    assert max(pages_read) <= 1000


def test_a_late_reading_is_folded_from_a_checkpoint_near_it(rig, pages_read):
    history = [{**e, "usage": e["usage"] / 500} for e in readings(50_000, 40_000)]
    service = fed(rig, history[:39_000], history[39_001:])
    pages_read.clear()
    service.send(history[39_000])
    assert 0 < sum(pages_read) < 12_000
    assert figures(service) == figures(fed(rig, history))


def test_a_retracted_event_is_as_if_it_never_was_even_when_it_comes_second(rig):
    true = [event("install", 0, "seal"), *readings(100, 40)]
    mistakes = [
        event("failure", 20, "seal", id="wo-1"),
        event("reading", 4e6, values={"vibration": 9}),
        event("reading", 5e6, values={"vibration": 9}, id="r"),
        event("waveform", 99_999, sensor="x", sample_rate=1, samples=[0, 1] * 32, id="w"),
    ]
    retractions = [
        event("retract", 4e6, of="reading"),
        *(event("retract", target=id_) for id_ in ("wo-1", "r", "w")),
    ]
    expected = figures(fed(rig, true))
    for batches in (
        (true, mistakes, retractions),
        (retractions, true, mistakes),
        [true + mistakes + retractions],
    ):
        service = fed(rig, *batches)
        assert (figures(service), service.component()["failures"]) == (expected, 0)
        assert service.send(*mistakes, *retractions)[:2] == (0, 8)
        service.rebuild()
        assert figures(service) == expected


@pytest.mark.parametrize("together", [False, True])
def test_corrected_rows_count_after_the_wrong_ones_are_retracted(rig, together, pages_read):
    right = readings(100, 80)
    wrong = [
        {**each, "values": {name: 25.4 * x for name, x in each["values"].items()}} for each in right[30:70]
    ]
    retractions = [event("retract", each["usage"], of="reading") for each in wrong]
    batches = [right[:30] + wrong, retractions, right[30:70], retractions + wrong]
    service = fed(rig, *([sum(batches, [])] if together else batches))  # noqa: RUF017
    pages_read.clear()
    service.send(*right[70:])
    assert pages_read == []
    assert figures(service) == figures(fed(rig, right))


def test_a_work_order_with_a_meter_value_ten_times_too_high_is_placed_by_its_time_and_flagged(rig):
    before, after = (
        [event("reading", u, time=at(u), values={}) for u in span]
        for span in (range(4000, 5001, 10), range(5010, 5100, 10))
    )
    order = event("replacement", 50_000, "belt", time=at(5000))
    service = fed(rig, [event("install", 0, "seal"), *before], [order], config="")
    assert service.component()["age"] == 5000
    service.send(*after)
    assert (service.component()["age"], service.component("belt")["age"]) == (5090, 90)
    assert service.asset()["set_aside"]["examples"] == [
        "The replacement of 2025-07-28 08:00 UTC at meter 50,000: it is placed by its time"
    ]


def test_a_second_gateway_two_hours_slow_does_not_age_a_new_machine(rig):
    scans = [
        [
            event("reading", u / 4, time=at(u / 4 - slow), values={name: u})
            for name, slow in (("a", 0), ("b", 2))
        ]
        for u in range(193)
    ]
    assert fed(rig, [event("install", 0, "seal", time=at(0))], *scans, config="").component()["age"] == 48


def test_with_retention_the_store_stops_growing(rig, monkeypatch):
    clock = [time.time()]
    monkeypatch.setattr(time, "time", lambda: clock[0])
    service, sizes = rig(SEAL.join(["retention_days = 1\n", ""])), []
    for step, each in enumerate(readings(2000, 900)):
        clock[0] += 600
        service.send({**each, "id": f"r{step}"})
        if step % 30 == 0:
            service.prune(clock[0] - 86_400)
            sizes.append(
                [rows(service, t) for t in (schema.blocks, schema.log, schema.event_ids, schema.checkpoints)]
            )
    assert (np.max(sizes[20:], axis=0) <= np.add(np.max(sizes[5:20], axis=0), [3, 0, 10, 0])).all()
    assert np.max(sizes, axis=0)[2] < 220 and service.asset()["readings"] == 900


def test_after_retention_a_retraction_leaves_the_remaining_life(rig):
    events = readings(100, 80)
    service = fed(rig, events[:60])
    service.prune(time.time() + 1)
    service.send(*events[60:], event("reading", 70.5, values={"other": 1}))
    service.send(event("retract", 70.5, of="reading"))
    assert figures(service) == figures(fed(rig, events))


def test_the_case_of_a_model_that_is_taken_out_of_the_config_closes(rig):
    service = fed(rig, [event("install", 0, "seal"), *readings(100, 98)])
    assert rules(service) == ["remaining_life"]
    service.configure("[component_types.seal]")
    service.shard.assess()
    assert (rules(service), service.cases("closed")[0]["close_reason"]) == ([], "no longer checked")


@pytest.mark.parametrize("stage", ["catching up", "assessing", "writing"])
def test_an_asset_that_raises_is_quarantined_while_the_rest_go_on_and_loses_nothing(rig, monkeypatch, stage):
    owner, name, involved = {
        "catching up": (replays, "catch_up", lambda state, *_: state.name == "fan"),
        "assessing": (
            StuckSensors,
            "assess",
            lambda _, subjects, __: any(s.state.name == "fan" for s in subjects),
        ),
        "writing": (
            assessing,
            "record_forecasts",
            lambda _, found: any(a.state.name == "fan" for a in found),
        ),
    }[stage]
    sound, service = getattr(owner, name), rig(SEAL)

    def broken(*arguments):
        if stage == "catching up" and involved(*arguments):
            return (1 / 0 for _ in range(1))
        return 1 / 0 if involved(*arguments) else sound(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, broken)
        for span in slice(0, 30), slice(30, 60):
            service.send(
                *(each for asset in ("pump", "fan", "mill") for each in readings(100, 60, asset=asset)[span])
            )
            service.crash()
        service.shard.assess()
        with service.store.read() as connection:
            assert quarantined_assets(connection, 9, 0) == (
                [("fan", "ZeroDivisionError: division by zero")],
                1,
            )
        assert [(case["asset"], case["rule"]) for case in service.cases()] == [("fan", "quarantined")]
        assert (service.asset("mill")["readings"], service.asset("fan"), service.shard.waiting) == (
            60,
            None,
            0,
        )
    service.crash()
    service.shard.assess()
    assert (figures(service, "fan"), service.cases()) == (figures(service), [])
    assert rows(service, schema.backlog) == 0


def test_a_damaged_state_is_worked_out_again(rig):
    service = fed(rig, readings(100, 100), renewal(100), readings(100, 40, start=100))
    before = figures(service)
    with service.store.write() as connection:
        connection.execute(schema.states.update().values(state=b"\x02damaged"))
    service.crash()
    assert service.send(*readings(100, 40, start=100), event("trial", 1, "seal"))[:2] == (1, 40)
    assert figures(service) == before


def send_file(service, origin, events):
    receipt = service.shard.ingest(decoded(events).from_file(origin, f"{origin}.csv"))
    return receipt[:2]


def test_an_undone_file_is_as_if_it_was_never_sent_and_the_corrected_one_counts_in_full(rig):
    right = [
        *readings(100, 80),
        event("failure", 5, "valve", id="wo"),
        event("reading", 6.5, values={}, id="r"),
    ]
    wrong = [
        *right[40:60],
        *({**e, "values": {"vibration": 99}} for e in right[60:80]),
        *right[80:],
        event("retire", 90),
    ]
    service = fed(rig, right[:40], readings(100, 10, asset="fan"))
    before = figures(service)
    assert send_file(service, 7, wrong) == (43, 0)
    assert service.correct("undo_file", 7) == 43
    assert (figures(service), list(service.asset()["components"])) == (before, ["seal"])
    assert send_file(service, 8, right) == (42, 40)
    service.shard.assess()
    assert (figures(service), service.component("valve")["failures"]) == (figures(fed(rig, right)), 1)
    with pytest.raises(UnknownError):
        service.correct("undo_file", 7)


@pytest.mark.parametrize("span", [Span(key_at(START + 31), key_at(START + 50)), Span(usages=(31, 50))])
def test_a_span_of_readings_is_undone_and_can_be_sent_again(rig, span):
    events = [{**each, "id": str(number)} for number, each in enumerate(timed(readings(100, 80)))]
    service = fed(rig, events)
    assert service.correct("undo_span", "pump", span) == 20
    assert figures(service) == figures(fed(rig, events[:30] + events[50:]))
    assert service.send(*events)[:2] == (20, 60)
    assert figures(service) == figures(fed(rig, events))


def test_a_renamed_asset_keeps_its_figures_and_its_case(rig):
    service = fed(rig, [event("install", 0), *readings(100, 97)])
    service.ingest(*readings(100, 98)[97:])
    service.correct("rename", "pump", "P-1")
    service.crash()
    service.shard.assess()
    assert figures(service, "P-1") == figures(fed(rig, [event("install", 0), *readings(100, 98)]))
    assert ([case["asset"] for case in service.cases("all")], service.asset()) == (["P-1"], None)
    assert service.send(event("install", 0, asset="P-1"), *readings(100, 98, asset="P-1"))[:2] == (0, 99)


def test_an_asset_renamed_to_another_joins_it(rig):
    events = [*renewal(10), *readings(100, 70, start=10)]
    service = fed(rig, events[:50], [{**each, "asset": "pmup"} for each in events[:2] + events[40:]])
    with pytest.raises(InputError, match="already"):
        service.correct("rename", "pmup", "pump")
    service.correct("rename", "pmup", "pump", True)
    assert (figures(service), service.component()["failures"]) == (figures(fed(rig, events)), 1)
    assert (service.asset("pmup"), service.type()["components"]) == (None, 1)


def test_a_deleted_asset_is_gone_even_from_batches_that_were_not_filed_and_can_come_again(rig):
    events = [event("failure", 1, "valve", id="wo"), *readings(100, 98)]
    service = fed(rig, events)
    service.ingest(*readings(100, 99)[98:], *readings(100, 5, asset="fan"))
    service.correct("delete", "pump")
    assert (service.asset(), service.cases(), service.type()["components"]) == (None, [], 1)
    assert (service.asset("fan")["readings"], service.cases("closed")[0]["close_reason"]) == (5, "deleted")
    assert service.send(*events)[:2] == (99, 0)
    assert (len(service.cases("all")), service.asset()["readings"]) == (2, 98)


def test_the_latest_description_stands_and_says_nothing_of_usage(rig):
    north, south = (
        event("describe", attributes={"site": site, "built": 2011}) for site in ("North", "South")
    )
    service = fed(
        rig,
        [north],
        readings(100, 5),
        [event("describe", 9e9, time="1970-01-01", attributes={"site": "Old"})],
    )
    assert (service.asset()["attributes"], service.asset()["usage"]) == ({"site": "North", "built": 2011}, 5)
    assert [service.send(each)[0] for each in (north, south, north)] == [0, 1, 1]
    service.send(event("describe", attributes={"built": None}))
    assert service.asset()["attributes"] == {"site": "North"}
