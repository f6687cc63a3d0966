"""Rates, trials, life models and systems in the service, against scipy and closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.support.fleets import SEAL, Rig, event, readings, renewal


def summary(distribution):
    levels = dict(zip(("p05", "p50", "p95"), distribution.ppf([0.05, 0.5, 0.95]), strict=True))
    return pytest.approx({"mean": distribution.mean(), **levels})


def test_with_no_config_the_priors_are_jeffreys_and_uniform(rig):
    service = rig()
    service.send(event("install", 0), *renewal(900), event("trial", 950, "seal", trials=20, failures=1))
    service.send(event("install", 0, "seal", "fan"), event("trial", 50, "seal", "fan", trials=5))
    assert service.component()["rate"] == summary(stats.gamma(1.5, scale=1 / 950))
    assert service.component()["reliability"] == summary(stats.beta(20, 2))
    assert service.component()["bayesian_reliability"] == pytest.approx(
        stats.beta(20, 2).ppf(1 - 0.5 ** (1 / 20))
    )
    assert service.type()["rate"] == summary(stats.gamma(1.5, scale=1 / 1000))
    assert service.type()["reliability"] == summary(stats.beta(25, 2))


def test_a_result_with_no_basis_is_null_with_its_reason(rig):
    service = rig()
    service.send(event("install", 0, "seal"))
    service.learn()
    component = service.component()
    for key in ("rate", "reliability", "rul", "mission_reliability", "pooled_rate", "diagnosis"):
        assert component[key] is None
        assert component["reasons"][key]


def test_a_configured_prior_and_an_ageing_demand_give_the_closed_forms(rig):
    service = rig("""[component_types.seal]
        rate_prior = { failures = 3, exposure = 4 }
        ageing = { usage = 10, fewer_than = 4, target = 0.7 }""")
    service.send(event("install", 0), event("failure", 6, "seal"))
    service.learn()
    assert service.component()["rate"] == summary(stats.gamma(4, scale=1 / 10))
    assert service.type()["ageing"]["confidence_range"] == pytest.approx(0.3, abs=1e-5)


def test_a_new_pump_borrows_from_the_fleet_and_a_bad_actor_still_stands_out(rig):
    service = rig()
    for number, failures in enumerate([2, 1, 3, 2, 2, 1, 3, 2, 25]):
        usages = np.linspace(0, 10_000, failures + 1)[1:].tolist()
        service.send(
            event("install", 0, asset=f"p{number}"),
            *(e for u in usages for e in renewal(u, asset=f"p{number}")),
        )
    service.send(event("install", 0, "seal", "new"))
    service.learn()
    new, usual, bad = (service.component(asset=name)["pooled_rate"] for name in ("new", "p0", "p8"))
    assert new["p05"] < 2e-4 < new["p95"]
    assert bad["p05"] > usual["p95"]


def test_a_source_that_contradicts_the_field_is_discounted_and_the_field_never_is(rig):
    service = rig(
        "[[component_types.valve.sources]]\nname = 'vendor'\nkind = 'test'\nfailures = 0\nsuccesses = 5000"
    )
    service.send(event("trial", 1, "valve", trials=100, failures=10))
    service.send(
        event("evidence", 1, "valve", source="other site", kind="similarity", failures=9, successes=91)
    )
    service.learn()
    valve = service.type("valve")
    evidence = valve["evidence"]["reliability"]
    weights = {source["name"]: source["weight"] for source in evidence["sources"]}
    assert weights == pytest.approx({"this fleet": 1, "vendor": 0, "other site": 1}, abs=0.02)
    assert evidence["plain"]["mean"] > 0.99
    assert valve["reliability"]["mean"] == pytest.approx(0.9, abs=0.03)
    assert service.component("valve")["reliability"] == pytest.approx(valve["reliability"])
    (case,) = service.cases()
    assert (case["rule"], "vendor" in case["summary"]) == ("conflicting_evidence", True)


def test_with_no_sensors_the_life_model_gives_remaining_life_and_mission_reliability(rig):
    service, truth = rig("[component_types.seal]\nhorizon = 200"), stats.weibull_min(3, scale=1000)
    lives = truth.ppf((np.arange(300) + 0.5) / 300).tolist()
    service.send(
        *(
            e
            for n, life in enumerate(lives)
            for e in (event("install", 0, asset=f"p{n}"), *renewal(life, asset=f"p{n}"))
        )
    )
    service.send(event("install", 0, "seal"), event("reading", 700, values={}))
    service.learn()
    seal = service.component()
    assert seal["rul_basis"] == "age"
    assert seal["mission_reliability"]["mean"] == pytest.approx(truth.sf(900) / truth.sf(700), abs=0.01)
    assert seal["rul"]["p50"] == pytest.approx(truth.isf(truth.sf(700) / 2) - 700, rel=0.03)


def test_a_measurement_adds_its_pass_probability_as_a_fractional_trial(rig):
    service = rig("""
        [component_types.shaft.limit_state]
        expression = "load <= strength"
        inputs.strength = { distribution = "normal", mean = 10, sd = 2 }
        [component_types.door.limits]
        effort = { mean = 5, deviation = 1 }""")
    receipt = service.send(
        *(event("measurement", 1, "shaft", values={"load": load}) for load in (7, 9)),
        event("measurement", 1, "door", values={"effort": 4}),
        event("measurement", 2, "shaft", values={"lode": 7}),
    )
    assert [(r.line, "load" in r.error) for r in receipt.rejections] == [(4, True)]
    assert service.component("shaft")["trials"] == 2
    assert service.component("shaft")["trial_failures"] == pytest.approx(
        stats.norm(10, 2).cdf([7, 9]).sum(), abs=1e-3
    )
    assert service.component("door")["trial_failures"] == pytest.approx(stats.norm.cdf(-1))


def test_components_of_one_type_share_its_uncertainty(rig):
    def system(first, second):
        service = rig(f"""
            [asset_types.station]
            components = {{ a = "{first}", b = "{second}" }}
            structure = "parallel(a, b)"
            mission = 100
            [component_types]
            x.rate_prior = {{ failures = 1, exposure = 100 }}
            y.rate_prior = {{ failures = 1, exposure = 100 }}""")
        service.send(event("install", 0))
        return service.asset()["system"]["mission_reliability"]["mean"]

    # Each one's mission reliability is uniform on (0, 1): 1 − E[(1 − R)²], against 1 − E[1 − R]².
    assert system("x", "x") == pytest.approx(2 / 3, abs=0.005)
    assert system("x", "y") == pytest.approx(3 / 4, abs=0.015)


def test_a_series_system_follows_its_worn_part_and_names_it(rig):
    service = rig(
        SEAL
        + """[component_types.motor]
        rate_prior = { failures = 100, exposure = 1e7 }
        [asset_types.pump]
        structure = "series(seal, motor)"
        mission = 15"""
    )
    service.send(*readings(100, 85))
    system, seal = service.asset()["system"], service.component()
    assert system["replace_first"] == "seal"
    assert system["rul"] == pytest.approx(seal["rul"], rel=0.03)
    assert system["mission_reliability"]["mean"] + system["gains"]["seal"] == pytest.approx(1, abs=0.02)


def test_minutes_without_a_failure_say_nothing_of_a_system_s_mission(tmp_path):
    rig = Rig(tmp_path, '[asset_types.pump]\nstructure = "series(bearing, seal)"\nmission = 100')
    rig.send(event("install", 0), event("reading", 0.33, values={"heat": 1}))
    rig.learn()
    system = rig.asset()["system"]
    assert (system["mission_reliability"], system["rul"]) == (None, None)
    assert system["reasons"]["rul"] == "nothing is known yet of bearing, seal"
    rig.send(event("reading", 10_000, values={"heat": 1}))
    assert rig.asset()["system"]["mission_reliability"]["mean"] == pytest.approx(10_000 / 10_100, abs=1e-3)
