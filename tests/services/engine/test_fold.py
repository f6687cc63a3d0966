"""The engine alone, with a list for its log."""

from itertools import compress

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fleets import SEAL, at, decoded, event, fleet_of, readings, renewal
from wearcast_services.engine.assessment import assess
from wearcast_services.engine.state.asset import AssetState
from wearcast_services.engine.state.fold import finish
from wearcast_services.engine.state.ledger import Life, novel
from wearcast_services.engine.state.replay import MemoryLog, catch_up
from wearcast_services.events.samples import NO_SAMPLES, merged


def run(*batches, config="", assess_between=True):
    fleet, state, log = fleet_of(config), AssetState("pump"), MemoryLog(NO_SAMPLES)

    def caught_up():
        caught = finish(catch_up(state, log, fleet))
        log.checkpoints |= {checkpoint.mark.position: checkpoint for checkpoint in caught.checkpoints}
        state.adopt(caught.state)
        return caught

    for batch in map(decoded, batches):
        assert not batch.rejections
        entries = [entry.event for entry in batch.entries]
        state.ledger += compress(entries, novel(state.ledger, entries))
        if samples := merged([batch.readings.samples]):
            log.samples = merged([log.samples, samples])
            state.add_samples(samples)
        if assess_between:
            caught_up()
    return state, next((msgspec.to_builtins(a.report) for a in assess([caught_up()], fleet, 0)), None)


def one_by_one(events, **options):
    return run(*([each] for each in events), **options)


def metered(hours, usage):
    return event("reading", usage, time=at(hours), values={})


def counts(report, component="seal"):
    return tuple(report["components"][component][key] for key in ("failures", "exposure", "age", "status"))


def test_each_component_has_its_own_lives():
    state, report = run(
        [event("install", 0, "seal"), event("install", 100, "valve"), *renewal(900)],
        [event("replacement", 950, "valve"), event("reading", 1000, values={})],
    )
    assert state.components["seal"].record.lives == (Life(0, True, 900, 900), Life(900, True))
    assert state.components["valve"].record.lives == (Life(100, True, 950), Life(950, True))
    assert (counts(report), counts(report, "valve")) == ((1, 1000, 100, "running"), (0, 900, 50, "running"))


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ([("failure", 300)], (1, 900, 900, "failed")),
        ([("failure", 300), ("repair", 300), ("failure", 500), ("repair", 510)], (2, 900, 900, "running")),
        ([("install", 400)], (0, 600, 600, "running")),
        ([("failure", 200), ("install", 400)], (1, 900, 600, "running")),
        ([("retire", 600)], (0, 500, 500, "retired")),
        ([("retire", 600), ("install", 800)], (0, 700, 200, "running")),
        ([("replacement", 400), ("install", 400)], (0, 900, 600, "running")),
    ],
)
def test_exposure_runs_from_the_install_or_else_the_first_event(story, expected):
    ends = [event("reading", usage, values={}) for usage in (100, 1000)]
    assert counts(run([*ends, *(event(kind, usage, "seal") for kind, usage in story)])[1]) == expected


def test_retiring_the_asset_stops_all_its_components():
    _, report = run([event("install", 0, "seal"), event("retire", 50), event("reading", 80, values={})])
    assert (report["retired"], counts(report)) == (True, (0, 50, 50, "retired"))


def test_with_no_usage_hours_of_calendar_time_are_used():
    _, report = one_by_one(
        [event("failure", None, "seal", time=at(48)), event("install", None, "seal", time=at(0))]
    )
    assert (report["usage"], report["clock"], counts(report)) == (48, "calendar", (1, 48, 48, "failed"))


def test_no_exposure_is_counted_before_failures_were_recorded():
    events = [event("replacement", None, "seal", time=at(-500)), event("failure", None, "seal", time=at(100))]
    _, report = run(events, config="records_start = 2025-01-01T00:00:00Z")
    assert counts(report) == (1, 100, 600, "failed")


def test_a_work_order_with_only_a_date_is_placed_between_the_meter_readings():
    events = [metered(0, 1000), metered(10, 1010), metered(110, 1030), metered(120, 1040)]
    events.insert(2, event("replacement", None, "seal", time=at(60)))
    for order in (events, events[::-1]):
        assert counts(one_by_one(order)[1]) == (0, 40, 20, "running")


def test_a_work_order_dated_when_it_was_filed_is_no_meter_reset():
    events = [metered(0, 0), metered(1000, 1000), event("replacement", 100, "seal", time=at(1001))]
    assert counts(one_by_one([*events, metered(1010, 1010)])[1]) == (0, 1010, 910, "running")


@pytest.mark.parametrize(
    ("meter", "exposure"),
    [
        ([5000, 5010, 5020, 0, 10, 20], 40),
        ([99_970, 99_980, 99_990, 0, 10, 20], 50),
        ([65_510, 65_520, 65_530, 4, 14], 40),
        ([5000, 5010, 5020, 0, 5040, 5050], 50),
        ([5000, 5010, 5020, 999_999, 5040, 5050], 50),
        ([5000, 5010, 5009, 5030], 30),
    ],
    ids=["reset", "roll-over", "16 bits", "dropout", "typo", "rounding"],
)
def test_a_meter_that_misbehaves_does_not_corrupt_exposure(meter, exposure):
    events = [event("install", meter[0], "seal", time=at(0))] + [
        metered(10 * n, u) for n, u in enumerate(meter)
    ]
    for _, report in (one_by_one(events), one_by_one(events[::-1]), run(events), run(events, events)):
        assert counts(report)[1] == exposure


def test_a_stated_reset_says_exactly_where_the_old_meter_stopped():
    reset = event("meter_reset", 700, time=at(150), previous=1040)
    events = [event("install", 900, "seal", time=at(0)), metered(100, 1000), reset, metered(200, 750)]
    assert counts(one_by_one(events)[1])[1] == counts(one_by_one(events[::-1])[1])[1] == 190


def test_a_replacement_reported_long_afterwards_still_starts_the_new_life_in_its_place():
    old, new = readings(100, 100), readings(110, 60, start=100, seed=1)
    late = run(old, new, renewal(100), config=SEAL)[1]["components"]["seal"]
    timely = run(old, renewal(100), new, config=SEAL)[1]["components"]["seal"]
    alone = run([event("install", 100), *new], config=SEAL)[1]["components"]["seal"]
    assert timely["rul"] == pytest.approx(late["rul"]) == alone["rul"]
    assert late["rul"]["p05"] < 50 < late["rul"]["p95"]


def test_late_readings_of_the_present_life_count_as_if_on_time():
    events = readings(100, 70)
    shuffled = np.random.default_rng(0).permutation(events).tolist()
    in_order, jumbled = (
        one_by_one(each, config=SEAL)[1]["components"]["seal"] for each in (events, shuffled)
    )
    assert jumbled["rul"] == pytest.approx(in_order["rul"], rel=1e-4)


def test_a_reading_that_names_a_component_reaches_only_that_one():
    config = SEAL + "[asset_types.pump]\ncomponents = { inner = 'seal', outer = 'seal' }"
    _, report = run([{**each, "component": "inner"} for each in readings(100, 80)], config=config)
    assert [part["rul_basis"] for part in report["components"].values()] == ["similarity", "age"]


KINDS = ("install", "failure", "failure", "repair", "replacement", "retire", "trial", "reading", "reading")


@st.composite
def stories(draw):
    """Events on a meter, on the calendar, or on both, with work orders that may lack the meter."""
    clock, events = draw(st.sampled_from(["meter", "calendar", "both"])), []
    for _ in range(draw(st.integers(1, 14))):
        kind, hours = draw(st.sampled_from(KINDS)), draw(st.integers(0, 20))
        dated_only = clock == "calendar" or (clock == "both" and kind != "reading" and draw(st.booleans()))
        usage, time = None if dated_only else 500 + 2 * hours, None if clock == "meter" else at(hours)
        component = None if kind == "reading" else draw(st.sampled_from(["seal", "valve", None]))
        events.append(event(kind, usage, component, time=time, values={} if kind == "reading" else None))
    return events


@settings(max_examples=400)
@given(stories(), st.data())
def test_order_batching_and_duplicates_change_no_count_exposure_or_life(events, data):
    jumbled = data.draw(st.permutations(events + data.draw(st.lists(st.sampled_from(events), max_size=5))))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(jumbled)), max_size=8)))
    batches = [jumbled[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(jumbled)], strict=True)]
    (state, report), (expected_state, expected) = (
        run(*batches, assess_between=data.draw(st.booleans())),
        run(events),
    )
    assert report == expected
    assert {n: c.record for n, c in state.components.items()} == {
        n: c.record for n, c in expected_state.components.items()
    }


def reset_at_100():
    """A meter that runs to 1,000 in a thousand hours, and a new one that runs to 100."""
    return [metered(hours, hours if hours <= 1000 else hours - 1000) for hours in range(0, 1101, 10)]


@pytest.mark.parametrize("dated", [975, 1005, 1030])
def test_a_roughly_dated_reset_is_the_one_that_the_readings_show(dated):
    events = [event("install", 0, "seal", time=at(0)), *reset_at_100()]
    events.insert(dated // 10, event("meter_reset", time=at(dated), previous=1000))
    assert counts(one_by_one(events)[1])[1] == counts(run(events)[1])[1] == 1100


@pytest.mark.parametrize("filed", [None, at(1030)])
def test_work_orders_that_quote_the_old_meter_stay_on_it(filed):
    orders = [event("install", 0, "seal"), *({**each, "time": filed} for each in renewal(900))]
    assert counts(run(orders, reset_at_100())[1]) == (1, 1100, 200, "running")


def test_a_reset_hidden_in_a_gap_is_found_when_the_gap_is_filled():
    hours = [*range(31), *range(80, 91), *range(31, 80)]
    events = [event("install", 0, "seal"), *(metered(h, h if h < 50 else h - 50) for h in hours)]
    assert counts(one_by_one(events)[1])[1] == 89


@pytest.mark.parametrize("wrong", [{50: 9000}, dict.fromkeys(range(40, 70), 0)], ids=["leap", "outage"])
def test_wrong_meter_values_of_any_size_or_length_are_passed_over(wrong):
    events = [event("install", 5000, "seal"), *(metered(h, wrong.get(h, 5000 + h)) for h in range(101))]
    assert counts(one_by_one(events)[1])[1] == counts(run(events)[1])[1] == 100


def test_readings_with_only_a_time_fall_between_a_meter_that_is_read_daily():
    events = [metered(0, 0)]
    for each in readings(100, 72):
        events.append({**each, "usage": None, "time": at(2 * each["usage"])})
        events += [metered(2 * each["usage"], each["usage"])] * (each["usage"] % 12 == 0)
    expected = run(readings(100, 72), config=SEAL)[1]["components"]["seal"]["rul"]
    assert one_by_one(events, config=SEAL)[1]["components"]["seal"]["rul"] == pytest.approx(
        expected, rel=0.02
    )


def test_a_part_fitted_where_another_was_retired_is_in_service():
    events = [event("install", 0, "seal"), event("install", 900, "seal"), event("retire", 900, "seal")]
    assert counts(run([*events, event("reading", 1900, values={})])[1]) == (0, 1900, 1000, "running")
