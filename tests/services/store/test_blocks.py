"""Samples into blocks and back."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import func, select

from tests.support.fleets import at, event
from wearcast_services.events.samples import FIRST_KEY, LAST_KEY, merged, samples_of
from wearcast_services.events.types import Reading
from wearcast_services.store import schema
from wearcast_services.store.history import blocks, codec

DECIMALS = st.builds(
    lambda digits, places: digits / 10**places, st.integers(-(10**9), 10**9), st.integers(0, 9)
)
READINGS = st.builds(
    Reading,
    asset=st.just("pump"),
    component=st.sampled_from([None, None, "seal"]),
    usage=st.floats(0, 1e15),
    time=st.none() | st.datetimes(datetime(1800, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)),
    id=st.none() | st.text("ab", min_size=1),
    note=st.none() | st.text(min_size=1),
    values=st.fixed_dictionaries(
        {}, optional={"any": st.floats(allow_nan=False), "a\x1fb": st.none(), "x": DECIMALS}
    ),
)


def same(a, b):
    return [a.reading(row, "") for row in range(len(a))] == [
        b.reading(row, "") for row in range(len(b))
    ] and (a.value.tobytes() == b.value.tobytes())


@given(st.lists(READINGS, min_size=1, max_size=12), st.integers(1, 12))
def test_both_forms_read_back_to_the_bit(readings, copies):
    samples = merged([samples_of(readings)])
    samples = samples.take(np.repeat(np.arange(len(samples)), copies))
    assert same(codec.decode(codec.encode_open(samples)), samples)
    assert same(codec.decode(codec.encode_sealed(samples)[0]), samples)


@given(st.lists(DECIMALS | st.sampled_from([-0.0, 0.0, None, 1e13, 1e-9]), min_size=20, max_size=40))
def test_decimals_of_any_mix_of_places_read_back_to_the_bit(values):
    samples = samples_of([Reading(asset="pump", usage=n, values={"x": x}) for n, x in enumerate(values)])
    assert codec.decode(codec.encode_open(samples)).value.tobytes() == samples.value.tobytes()


def simulated(count):
    values = np.random.default_rng(0).normal(500, 0.5, (count, 24)).round(2).tolist()
    return [
        event("reading", n / 6, time=at(n / 6), values={f"s{k}": x for k, x in enumerate(row)})
        for n, row in enumerate(values)
    ]


def test_readings_that_come_a_few_at_a_time_end_up_in_under_two_bytes_a_value(rig):
    service, events = rig(), simulated(1100)
    for start in range(0, 1100, 11):
        service.send(*events[start : start + 11])
    table = schema.blocks.c
    size = func.sum(func.length(table.body) + func.length(table.summary))
    with service.store.read() as connection:
        readings, stored = connection.execute(
            select(func.sum(table.readings), size).where(table.form == blocks.FULL)
        ).one()
        assert connection.execute(schema.log.select()).all() == []
    assert readings >= 1024 and stored / (24 * readings) < 2


def test_a_quiet_asset_is_sealed_and_still_joins_later_readings(rig):
    service, events = rig(), simulated(1100)
    forms = []
    for step in (
        lambda: service.send(*events[:300]),
        lambda: service.shard.seal(np.inf),
        lambda: service.send(*events[300:]),
    ):
        step()
        with service.store.read() as connection:
            forms += connection.execute(select(schema.blocks.c.form, schema.blocks.c.readings)).all()
    assert forms == [(blocks.OPEN, 300), (blocks.SHORT, 300), (blocks.FULL, 1100)]


@pytest.mark.parametrize("shuffled", [False, True])
def test_pages_give_every_sample_once_and_in_order_in_bounded_pieces(rig, monkeypatch, shuffled):
    monkeypatch.setattr(blocks, "_full_size", lambda *_: 10)
    for name, value in {"_PAGE_VALUES": 100, "_MOST_PAGE_VALUES": 100, "_PAGE_BLOCKS": 20}.items():
        monkeypatch.setattr(blocks, name, value)
    service, usages = rig(), np.random.default_rng(0).permutation(1000) if shuffled else np.arange(1000)
    for some in usages.reshape(-1, 20).tolist():
        service.send(*(event("reading", usage // 2, values={"x": usage}) for usage in some))
    log, start, pages = blocks.StoredLog(service.store, "pump", service.registry.fleet.config), FIRST_KEY, []
    while start < LAST_KEY:
        page, start = log.page(start, LAST_KEY - 1)
        pages.append(page)
    assert np.concatenate([page.usage for page in pages]).tolist() == [usage // 2 for usage in range(1000)]
    assert sorted(np.concatenate([page.value for page in pages])) == list(range(1000))
    assert max(map(len, pages)) <= 300
