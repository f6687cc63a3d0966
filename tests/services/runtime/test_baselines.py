"""Normal behaviour and limits, live."""

import random

import numpy as np
import pytest

from tests.support.fleets import Rig, at, event
from tests.support.machines import OIL, VIBRATION, healthy, sent, shifted
from wearcast import InputError
from wearcast_services.engine.monitors.diagnosis import Diagnosis
from wearcast_services.engine.monitors.expected import expected_band
from wearcast_services.engine.monitors.normal_behaviour import NormalBehaviour
from wearcast_services.engine.state import histories
from wearcast_services.events.batch import Parcel
from wearcast_services.runtime.learning.assets import AssetLearner
from wearcast_services.runtime.learning.monitors import Learner, stored_pasts
from wearcast_services.simulator.fleet import SimulatedFleet
from wearcast_services.store.fleet import asset_models

FAULTY = shifted(healthy(900), OIL, 6, 700)
LIMIT = '[[limits]]\nsensor = "oil"\nwarning_above = 80\ncritical_above = 90\n'


def learn(rig):
    job = AssetLearner(NormalBehaviour())
    for _ in range(6):
        with rig.store.read() as connection:
            if not asset_models.is_learning(connection):
                return
        rig.run(job)
    raise AssertionError("it never stops learning")


def feed(rig, *events):
    assert rig.send(*events).rejections == []
    learn(rig)
    return rig.asset(events[0]["asset"])["normal"]


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


@pytest.mark.parametrize(("timed", "since"), [(True, "2025-01-30 04:00 UTC"), (False, "700 hours")])
def test_with_no_config_it_learns_and_opens_one_explained_case(rig, timed, since):
    assert feed(rig, *sent(FAULTY, 0, 120, timed=timed))["summary"] == "Learning, 40 % there."
    revision, normal = rig.registry.fleet.revision, feed(rig, *sent(FAULTY, 120, 690, timed=timed))
    assert (normal["state"], normal["baseline"]["conditions"]) == ("normal", ["ambient", "load"])
    assert normal["watched_share"] > 0.95
    assert rig.registry.fleet.revision == revision
    for start in range(690, 900, 30):
        feed(rig, *sent(FAULTY, start, start + 30, timed=timed))
    (case,) = rig.cases("all")
    assert (case["rule"], case["state"], case["evidence"]["sensors"]) == ("abnormal", "open", ["oil"])
    assert case["summary"].startswith(f"Abnormal since {since}: oil is ")
    assert case["evidence"]["episode"]["departures"][0]["by"] == pytest.approx(6, abs=0.7)


def test_a_loaded_history_that_ends_in_a_fault_is_not_taken_for_normal(rig):
    assert feed(rig, *sent(FAULTY))["episode"]["since"] == "2025-01-30T04:00:00Z"


def test_order_batching_tags_crashes_and_rebuilding_change_nothing(tmp_path):
    found = []
    for mixed in False, True:
        (folder := tmp_path / str(mixed)).mkdir()
        feed(rig := Rig(folder), *sent(FAULTY, 0, 600))
        later = sent(FAULTY, 600, 760)
        if mixed:
            later = [
                each | {"values": {name: value}} for each in later for name, value in each["values"].items()
            ]
            random.Random(0).shuffle(later)
        for start in range(0, len(later), 170):
            rig.send(*later[start : start + 170])
            rig.crash()
        found.append(rig.asset()["normal"])
    rig.rebuild()
    assert found[0] == found[1] == rig.asset()["normal"]
    assert found[0]["state"] == "abnormal"


@pytest.mark.parametrize(
    ("work", "reason"),
    [
        (event("repair", time=at(760)), "repaired"),
        (event("describe", attributes={"normal_since": at(760)}), "new normal"),
    ],
)
def test_a_repair_or_a_new_normal_closes_the_case_and_is_learned(rig, work, reason):
    values = shifted(shifted(healthy(1300), OIL, 6, 700), VIBRATION, 1, 1250)
    feed(rig, *sent(values, 0, 690))
    feed(rig, *sent(values, 690, 761))
    assert feed(rig, work)["state"] == "learning"
    assert [case["close_reason"] for case in rig.cases("all")] == [reason]
    assert feed(rig, *sent(values, 761, 811))["progress"] == pytest.approx(0.5, abs=0.02)
    assert feed(rig, *sent(values, 811, 900))["state"] == "normal"
    feed(rig, *sent(values, 900, 1240))
    feed(rig, *sent(values, 1240))
    assert [case["evidence"]["sensors"] for case in rig.cases("all")] == [["vibration"], ["oil"]]


def test_a_young_baseline_grows_in_versions(rig):
    values = healthy(1400)
    baselines = [feed(rig, *sent(values, start, start + 350))["baseline"] for start in range(0, 1400, 350)]
    assert [each["version"] for each in baselines] == [1, 2, 2, 3]
    assert baselines[-1]["rows"] > 1300
    assert rig.cases("all") == []


def test_a_new_machine_borrows_its_sisters_baseline(tmp_path):
    rig = Rig(tmp_path, "[[baselines]]\nshared = true")
    feed(rig, *(each for n in range(4) for each in sent(healthy(200, n), asset=f"pump-{n}")))
    assert feed(rig, *sent(FAULTY, 690, 695, "new"))["baseline"]["shared"]
    feed(rig, *sent(FAULTY, 695, 720, "new"))
    assert [(case["asset"], case["evidence"]["sensors"]) for case in rig.cases("all")] == [("new", ["oil"])]


def test_coarser_rounding_is_learned_and_leaves_no_case(rig):
    values = healthy(900)
    values[700:, VIBRATION] = values[700:, VIBRATION].round()
    feed(rig, *sent(values, 0, 700))
    normal = feed(rig, *sent(values, 700))
    assert (normal["state"], normal["baseline"]["version"], rig.cases("all")) == ("normal", 2, [])


def test_constant_sensors_say_so_and_it_can_be_turned_off(rig):
    assert "no sensor varies" in feed(rig, *sent(np.ones((400, 5))))["summary"]
    rig.configure("[[baselines]]\nenabled = false")
    rig.shard.assess()
    assert rig.asset()["normal"] is None


def test_a_renamed_asset_keeps_its_baseline_and_a_deleted_one_loses_it(rig):
    before = feed(rig, *sent(FAULTY, 0, 400))
    rig.correct("rename", "pump", "p1")
    assert rig.asset("p1")["normal"] == before
    rig.correct("delete", "p1")
    assert feed(rig, *sent(FAULTY, 0, 30, "p1"))["state"] == "learning"


def test_of_the_demo_s_compressors_only_the_one_that_drifts_is_abnormal(rig):
    fleet = SimulatedFleet(200, 0)
    fleet.machines = []
    for first in range(-180, 60, 30):
        rig.shard.ingest(
            Parcel(fleet.batch(range(first, first + 30), lambda day: 1.7e9 + day * 86_400)).decode(2e9)
        )
        rig.shard.assess()
        learn(rig)
    cases = [(case["asset"], case["evidence"]["sensors"]) for case in rig.cases("all")]
    assert set(map(str, cases)) == {"('compressor-002', ['oil_temp_c'])"}


def test_a_limit_s_case_escalates_and_closes_past_its_hysteresis(tmp_path):
    rig, seen = Rig(tmp_path, LIMIT + "hysteresis = 3\ndelay_minutes = 60"), []
    for hour, value in enumerate([70, 95, 70, 82, 83, 91, 92, 78, 76]):
        rig.send(event("reading", time=at(hour), values={"Oil": value}))
        seen.append([case["severity"] for case in rig.cases()])
    assert seen == [[], [], [], [], ["warning"], ["warning"], ["critical"], ["critical"], []]
    (case,) = rig.cases("all")
    assert (case["rule"], case["evidence"]["sensors"]) == ("sensor_limit", ["oil"])
    assert case["summary"].endswith("its warning limit of 80 since 2025-01-01 03:00 UTC.")


def test_a_tag_that_reports_once_past_its_limit_is_not_forgotten(tmp_path):
    rig = Rig(tmp_path, LIMIT + "delay_minutes = 30")
    rig.send(
        event("reading", time=at(0), values={"oil": 99}), event("reading", time=at(1), values={"flow": 1})
    )
    assert [case["severity"] for case in rig.cases()] == ["critical"]


def test_an_index_past_its_limit_is_critical_until_the_part_is_replaced(tmp_path):
    rig = Rig(tmp_path, '[component_types.pad]\nindex = "mm"\nlimit = 3')
    rig.send(*(event("reading", hour, values={"mm": 10 - hour}) for hour in range(9)))
    assert ("sensor_limit", "critical") in [(case["rule"], case["severity"]) for case in rig.cases()]
    rig.send(event("replacement", 9, "pad"), event("reading", 10, values={"mm": 10}))
    assert rig.cases() == []


@pytest.mark.parametrize("entry", ['sensor = "a"', 'sensor = "a"\nwarning_above = 9\ncritical_above = 8'])
def test_limits_that_make_no_sense_are_refused(rig, entry):
    with pytest.raises(InputError, match="critical_above"):
        rig.configure(f"[[limits]]\n{entry}")


@pytest.mark.parametrize("timed", [True, False])
def test_the_band_of_a_long_span_comes_from_a_part_of_its_rows(rig, monkeypatch, timed):
    feed(rig, *sent(healthy(600), timed=timed))
    rig.send(*sent(healthy(4600), 600, timed=timed))
    (past,) = stored_pasts(rig.store, rig.registry.fleet, ["pump"])
    start = past.state.scale.earliest if timed else 0.0
    asked = (None, "oil"), start + np.arange(1250.0, 4000, 500), (start + 1000, start + 4000)
    whole, width = expected_band(past, *asked)
    monkeypatch.setattr(histories, "_MOST_CHARTED", 100)
    monkeypatch.setattr(histories, "_BAND_SCANS", 1000)
    assert sum(len(at) for at, _ in past.asset_rows(["oil"], asked[2])) < 1500
    thinned, same = expected_band(past, *asked)
    assert same == width
    assert thinned == pytest.approx(whole, abs=1.5)


def test_one_machine_s_fault_is_not_pinned_on_a_sister_that_behaves_normally(tmp_path):
    """She runs at another duty, which a classifier from twenty readings can't tell from the fault."""
    rig = Rig(tmp_path, '[asset_types.pump]\ncomponents = ["cooler"]')
    feed(rig, *sent(FAULTY, 0, 690))
    feed(rig, *sent(shifted(healthy(800), OIL, 6), asset="sister"))
    found = [event("inspection", time=at(h), state=s) for h, s in ((600, "healthy"), (799, "fouled"))]
    feed(rig, *sent(FAULTY, 690, 800), *found)
    rig.run(Learner(Diagnosis()))
    assert rig.component("cooler")["diagnosis"]["state"] == "fouled"
    assert "but it is behaving normally" in rig.component("cooler", "sister")["reasons"]["diagnosis"]
    assert {case["asset"] for case in rig.cases()} == {"pump"}
