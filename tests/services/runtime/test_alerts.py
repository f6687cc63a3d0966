import time
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from tests.support.fleets import SEAL, event, fleet_of, readings, renewal
from wearcast_services.engine.alerts.review import COMPONENT_RULES
from wearcast_services.engine.report import Distribution
from wearcast_services.runtime.writer import shard

DEMANDING = """
[asset_types.pump]
structure = "series(seal, valve)"
mission = 100
mission_target = 0.5
[component_types.seal]
rate_limit = 1e-3
mission_target = 0.99
[component_types.valve]
reliability_target = 0.99
reliability_prior = { failures = 5, successes = 5 }
"""


def rules(service, state="open"):
    return sorted(case["rule"] for case in service.cases(state))


def test_a_new_fleet_does_not_page_and_says_that_it_lacks_evidence(rig):
    service = rig(DEMANDING)
    for asset in "abcd":
        service.send(event("install", 0, asset=asset), event("trial", 2, "valve", asset, trials=3))
    service.learn()
    assert [case["severity"] for case in service.cases()] == ["info"]  # that the prior looks too gloomy
    assert set(service.component(asset="a")["checks"].values()) == {"not enough evidence"}


def test_a_wearing_part_opens_one_case_that_survives_restarts_and_closes_on_replacement(rig):
    service = rig(SEAL)
    for each in readings(100, 100):
        service.send(each)
        assert each["usage"] > 75 or not service.cases()
        if each["usage"] % 5 == 0:
            service.crash()
    (case,) = service.cases("all")
    assert (case["rule"], case["severity"], case["state"]) == ("remaining_life", "critical", "open")
    assert case["evidence"]["rul"]["p05"] <= 10
    service.send(event("failure", 100, "seal"))
    assert rules(service) == ["remaining_life"]
    service.send(event("replacement", 100, "seal"))
    assert [(c["id"], c["close_reason"]) for c in service.cases("all")] == [(case["id"], "replaced")]


def test_a_bound_that_hovers_at_the_lead_time_neither_closes_nor_reopens(rig):
    fleet = rig(SEAL).registry.fleet

    def standing(bound):
        report = SimpleNamespace(
            rul=Distribution(30, bound, 30, 60),
            rul_basis="similarity",
            rul_warnings=[],
            health=0.2,
            failure_before_work=0.05,
            signs=(),
        )
        verdict = COMPONENT_RULES["remaining_life"](report, fleet.models("seal"), fleet.config)
        return verdict.status, verdict.clears

    assert [standing(bound) for bound in (9, 11, 14, 16)] == [
        ("bad", False),
        *[("borderline", False)] * 2,
        ("ok", True),
    ]


@pytest.mark.parametrize(
    ("median", "chance", "costs", "expected"),
    [
        (15, 0.2, "", "critical"),
        (15, 0.06, "", "warning"),  # not yet worth a replacement
        (15, 0.06, "planned = 1\nfailure = 100", "critical"),
        (30, 0.2, "", "warning"),  # merely wide
        (900, 0.15, "", None),
        (5, 0.9, "planned = 2\nfailure = 1", "warning"),  # cheaper to let it fail
    ],
)
def test_critical_means_that_acting_now_pays(median, chance, costs, expected):
    fleet = fleet_of(f"[component_types.seal.costs]\nlead_time = 10\n{costs}")
    report = SimpleNamespace(
        rul=Distribution(median, 3, median, 3 * median),
        rul_basis="similarity",
        rul_warnings=[],
        health=0.2,
        failure_before_work=chance,
        signs=(),
    )
    assert COMPONENT_RULES["remaining_life"](report, fleet.models("seal"), fleet.config).severity == expected


def test_a_rate_case_closes_on_replacement_and_reopens_only_with_another_failure(rig):
    service = rig("[component_types.seal]\nrate_limit = 1e-3")
    service.send(
        event("install", 0),
        *(event(kind, u, "seal") for u in (50, 90, 200) for kind in ("failure", "repair")),
    )
    assert rules(service) == ["failure_rate"]
    service.send(event("replacement", 210, "seal"))
    service.send(event("reading", 220, values={}))
    assert rules(service) == []
    service.send(event("failure", 230, "seal"))
    assert rules(service, "all") == ["failure_rate"] * 2
    service.send(event("repair", 230, "seal"), event("reading", 20_000, values={}))
    assert {case["close_reason"] for case in service.cases("all")} == {"replaced", "recovered"}


def test_failed_trials_and_a_failed_system_page(rig):
    service = rig(DEMANDING)
    service.send(
        event("install", 0),
        event("trial", 10, "valve", trials=20, failures=4),
        event("failure", 5000, "seal"),
    )
    assert rules(service) == ["reliability", "system_reliability"]
    assert "Replacing seal helps most" in service.cases()[0]["summary"]


def test_an_old_part_misses_its_mission_target_while_a_new_one_meets_it(rig):
    service = rig("""[component_types.seal]
        horizon = 100
        mission_target = 0.9
        disabled_alerts = ["remaining_life", "rising_rate"]""")
    for number in range(20):
        service.send(
            event("install", 0, "seal", f"p{number}"), *renewal(900 + 10 * number, asset=f"p{number}")
        )
    service.send(event("install", 0, "seal", "old"), event("reading", 950, asset="old", values={}))
    service.learn()
    assert [(case["asset"], case["rule"]) for case in service.cases()] == [("old", "mission_reliability")]


def test_failures_that_bunch_up_raise_a_rising_rate(rig):
    service = rig()
    service.send(event("install", 0), *(event("failure", 1000 * n, "seal") for n in range(1, 9)))
    assert rules(service) == []
    service.send(*(event("failure", 8000 + 10 * n, "seal") for n in range(1, 6)))
    assert rules(service) == ["rising_rate"]
    assert service.component()["recent_rate"]["mean"] > 2 * service.component()["rate"]["mean"]


def test_a_sensor_that_stops_moving_is_stuck_but_a_constant_one_is_not(rig):
    service = rig("[component_types.seal]\nwatch_sensors = ['x', 'setting']")

    def send(usages, value):
        service.send(
            *(event("reading", usage, values={"x": value(usage), "setting": 100}) for usage in usages)
        )

    send(range(1, 50), lambda usage: usage % 7)
    send(range(50, 80), lambda _: 3.5)
    assert [case["evidence"] for case in service.cases()] == [{"sensors": ["x"]}]
    send([80], lambda _: 4)
    assert rules(service) == []


def test_a_live_asset_that_goes_quiet_is_silent_but_loaded_history_is_not(rig, monkeypatch):
    monkeypatch.setattr(shard, "_REVIEW_SECONDS", 0)
    service, now = rig(), time.time()
    live = event("reading", time=datetime.now(UTC).isoformat(), values={})
    service.send(live, event("reading", time="2015-01-01", asset="archive", values={}))
    monkeypatch.setattr(time, "time", lambda: now + 25 * 3600)
    service.shard.assess()
    assert [(case["asset"], case["rule"]) for case in service.cases()] == [("pump", "silent_asset")]
    service.send({**live, "values": {"x": 1}})
    assert rules(service) == []


def test_evidence_spread_too_thin_for_any_component_opens_one_case_for_the_type(rig):
    service = rig("[component_types.valve]\nreliability_target = 0.5")
    for number in range(30):
        service.send(event("trial", 1, "valve", f"p{number}", trials=1, failures=int(number % 5 > 0)))
    service.learn()
    service.learn()
    assert [(c["asset"], c["type"], c["rule"]) for c in service.cases("all")] == [
        (None, "valve", "reliability")
    ]


def test_cases_close_when_their_rule_is_switched_off_or_their_asset_retires(rig):
    service = rig(SEAL)
    service.send(*readings(100, 99), *readings(100, 99, asset="fan"))
    service.send(event("retire", 99, asset="fan"))
    service.configure(SEAL + "[alerts]\ndisabled = ['remaining_life']")
    service.shard.assess()
    assert {c["asset"]: c["close_reason"] for c in service.cases("all")} == {
        "fan": "retired",
        "pump": "no longer checked",
    }


def test_a_bad_actor_keeps_one_case_through_its_failures_and_its_cure_pages_nobody(rig):
    service = rig(
        "[component_types.seal]\nrate_limit = 1e-4\ndisabled_alerts = ['remaining_life', 'rising_rate']"
    )
    service.send(
        *(event(kind, u, "seal", a) for a in ("b", "c") for kind, u in (("install", 0), ("repair", 700)))
    )
    service.send(event("install", 0, "seal"))
    for usage in range(100, 800, 100):
        service.send(*renewal(usage))
    assert [case["state"] for case in service.cases("all")] == ["open"]
    service.send(event("replacement", 710, "seal"))
    service.learn()
    assert [case["close_reason"] for case in service.cases("all")] == ["replaced"]


def test_older_records_do_not_pass_for_a_replacement(rig):
    service = rig("[component_types.valve]\nreliability_target = 0.9")
    service.send(event("replacement", None, "valve", time="2025-03-01"))
    service.send(event("trial", None, "valve", time="2025-04-01", trials=10, failures=9))
    service.send(event("replacement", None, "valve", time="2024-01-01"))
    assert [case["state"] for case in service.cases("all")] == ["open"]


def test_a_sensor_sent_on_its_own_stays_stuck_through_a_replacement(rig):
    service = rig("[component_types.seal]\nwatch_sensors = ['x', 'y']")
    for usage in range(1, 90):
        values = {"x": usage % 7, "y": usage % 5 if usage < 50 else 9}
        service.ingest(*(event("reading", usage, values={name: value}) for name, value in values.items()))
    service.send()
    service.send(*renewal(89))
    assert [(case["evidence"], case["state"]) for case in service.cases("all")] == [
        ({"sensors": ["y"]}, "open")
    ]
