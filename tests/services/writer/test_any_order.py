"""Tags, late samples, duplicates, corrections and crashes, in any mix, against a slow and obvious model.

The model keeps a plain list of the readings that stand. It knows which scan each tag belongs to and what the
meter truly showed, and gives ``predict`` the whole rows. Blocks, pages and checkpoints are made tiny here, so
that a short story crosses many of each.
"""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fleets import SEAL, SENSORS, Rig, about, at, event, wear_model, wearing
from wearcast.prognostics import History, Unit, predict
from wearcast_services.engine.state import replay
from wearcast_services.runtime.writer import shard
from wearcast_services.runtime.writer.corrections import Span
from wearcast_services.store.history import blocks

pytestmark = pytest.mark.slow
SCANS = 40
ROWS = wearing(100, 2.0 * np.arange(1, SCANS + 1)).round(3)


@pytest.fixture(scope="module")
def service():
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        patch.setattr(replay, "_SAMPLES_BETWEEN_CHECKPOINTS", 4)
        patch.setattr(blocks, "_PAGE_VALUES", 20)
        patch.setattr(blocks, "_MOST_OPEN", 2)
        patch.setattr(blocks, "_full_size", lambda *_: 12)
        patch.setattr(shard, "_REPLAY_SECONDS", 0)
        rig = Rig(Path(folder), SEAL)
        rig.made = 0
        yield rig
        rig.store.close()


def new_asset(service):
    service.made += 1
    return f"pump-{service.made}"


def scan(number, stamps, asset, offsets=(0, 0), wrong=False):
    """Its tags, and the meter's if that is a tag too. The machine runs for 2 of every 3 hours."""
    values, sent = ROWS[number] + 50 * wrong, []
    for name, value, offset in zip(SENSORS, values.tolist(), offsets, strict=True):
        usage = 2.0 * (number + 1) - offset
        time = None if stamps == "usage" else at(1.5 * usage)
        sent.append(
            event(
                "reading",
                usage if stamps in ("usage", "both") else None,
                asset=asset,
                time=time,
                values={name: value},
            )
        )
    if stamps == "meter tag":
        sent.append(
            event(
                "reading", asset=asset, time=at(3.0 * (number + 1)), values={"run_hours": 2.0 * (number + 1)}
            )
        )
    return sent


def deliver(service, events, data):
    """Partly in order and partly not, with repeats, assessments that are cut short, and crashes."""
    spread = data.draw(st.sampled_from([0, 3, 20, 200]))
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    events = [*events, *(events[i] for i in rng.integers(len(events), size=len(events) // 10))]
    jumbled = [events[i] for i in np.argsort(np.arange(len(events)) + spread * rng.random(len(events)))]
    for batch in np.array_split(jumbled, data.draw(st.integers(1, 8))):
        service.ingest(*batch)
        for step in data.draw(st.lists(st.sampled_from(["crash", "round", "round", "assess"]), max_size=3)):
            service.crash() if step == "crash" else service.shard.assess(0 if step == "round" else None)


@settings(max_examples=40)
@given(st.sampled_from(["usage", "both", "meter tag"]), st.data())
def test_tags_and_corrections_in_any_order_give_what_the_standing_rows_give(service, stamps, data):
    asset, rng = new_asset(service), np.random.default_rng(data.draw(st.integers(0, 99)))
    offsets = rng.integers(0, 4, (SCANS, 2)) / 16 * (stamps != "meter tag")
    spoilt = sorted(data.draw(st.sets(st.integers(1, SCANS - 2), max_size=4)))
    scans = [scan(n, stamps, asset, offsets[n], wrong=n in spoilt) for n in range(SCANS)]
    renewed = 2 * data.draw(st.integers(0, 25)) + 1
    order = event("replacement", renewed, "seal", asset)
    if stamps != "usage" and renewed > 2:
        order = {**order, "usage": None, "time": at(1.5 * renewed)}
    deliver(service, [order, *(tag for tags in scans for tag in tags)], data)
    standing = set(range(SCANS))
    for number in spoilt:
        if stamps != "meter tag" and data.draw(st.booleans()):
            service.correct("undo_span", asset, Span(usages=(2 * number + 1.5, 2 * number + 2)))
        else:
            service.ingest(*({**tag, "type": "retract", "of": "reading"} for tag in scans[number][:2]))
        if stamps != "meter tag" and data.draw(st.booleans()):
            deliver(service, scan(number, stamps, asset, offsets[number]), data)
        else:
            standing.remove(number)
    service.shard.assess()

    kept = [number for number in sorted(standing) if 2 * (number + 1) > renewed]
    usages = 2.0 * (np.array(kept) + 1) - offsets[kept].min(axis=1)
    latest = 2.0 * SCANS - offsets[-1].min()
    (expected,) = predict(
        wear_model(), History(SENSORS, (Unit("", usages - renewed, ROWS[kept], False, latest - renewed),))
    )
    report, seal = service.asset(asset), service.component(asset=asset)
    assert report["readings"] == len(standing) * len(scans[0])
    assert (report["usage"], seal["age"]) == pytest.approx((latest, latest - renewed))
    assert seal["rul"] == pytest.approx(vars_of(expected.summary()), rel=1e-4)


def vars_of(summary):
    return {name: getattr(summary, name) for name in ("mean", "p05", "p50", "p95")}


@st.composite
def unruly_readings(draw):
    """Lost tags, nulls, stray times and meter values, resets, readings with no meter or time."""
    rng, events, offset = np.random.default_rng(draw(st.integers(0, 10_000))), [], 0
    chances = {
        what: draw(st.sampled_from([0, 0, 0.04, 0.4]))
        for what in ("lost", "null", "clock", "meter", "reset", "no meter", "no time")
    }
    for number in range(SCANS):
        offset = 2 * number if rng.random() < chances["reset"] / 4 else offset
        for tag in scan(number, "both", "", rng.random(2) * draw(st.sampled_from([0, 0.4, 2]))):
            happens = {what for what, chance in chances.items() if rng.random() < chance}
            tag["usage"] = (
                max(tag["usage"] - offset, 0) if "meter" not in happens else float(rng.choice([0, 7, 9999]))
            )
            tag["time"] = (
                tag["time"] if "clock" not in happens else str(rng.choice(["1970-01-01", at(-3000), at(5)]))
            )
            tag["values"] = dict.fromkeys(tag["values"]) if "null" in happens else tag["values"]
            tag |= (
                {"usage": None} if "no meter" in happens else {"time": None} if "no time" in happens else {}
            )
            events += [tag] * ("lost" not in happens)
    for kind in draw(
        st.lists(st.sampled_from(["replacement", "failure", "repair", "meter_reset"]), max_size=3)
    ):
        usage = draw(st.sampled_from([None, None, 5, 40, 4000]))
        events.insert(
            rng.integers(len(events)), event(kind, usage, "seal", time=at(draw(st.integers(-20, 140))))
        )
    return events


@settings(max_examples=60)
@given(unruly_readings(), st.data())
def test_whatever_was_sent_its_order_and_batching_change_nothing(service, events, data):
    at_once, piecemeal = new_asset(service), new_asset(service)
    service.send(*({**each, "asset": at_once} for each in events))
    deliver(service, [{**each, "asset": piecemeal} for each in events], data)
    service.shard.assess()
    found, expected = (
        {
            key: value
            for key, value in service.asset(name).items()
            if key not in ("asset", "assessed_at", "alerts")
        }
        for name in (piecemeal, at_once)
    )
    assert found == about(expected, rel=1e-4, abs=1e-6)
