from datetime import date

import msgspec
import pytest
from scipy import stats

from tests.support.plans import fill_store, uniform
from tests.support.postgres import postgres_server
from tests.support.processes import wait_for
from wearcast import InputError
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.planning.cache import PlanCache
from wearcast_services.planning.report import make_plan
from wearcast_services.planning.request import Terms, parse_request
from wearcast_services.runtime.learning.registry import ModelRegistry, install_config
from wearcast_services.store.database import Store

TODAY = date(2030, 1, 1)
CONFIG = {
    "plan": {"currency": "EUR", "horizon_days": 28},
    "component_types": {
        "seal": {"costs": {"planned": 100, "failure": 2000, "lead_time": 3}},
        "bearing": {"costs": {"planned": 500, "failure": 9000, "lead_time": 0}},
    },
}
COMPONENTS = [
    {"asset": "soon", "quantiles": uniform(10, 20)},
    {"asset": "soon", "component": "bearing", "type": "bearing", "quantiles": uniform(16, 30)},
    {"asset": "urgent", "quantiles": uniform(1, 5)},
    {"asset": "broken", "status": "failed", "failures": 1, "exposure": 1e6},
    {"asset": "healthy", "quantiles": uniform(300, 400)},
    {"asset": "unmetered", "quantiles": uniform(480, 520)},
    {
        "asset": "gone",
        "component": "valve",
        "type": "valve",
        "status": "retired",
        "failures": 9,
        "exposure": 90,
    },
    {"asset": "soon", "component": "valve", "type": "valve", "failures": 1, "exposure": 10},
    {"asset": "soon", "component": "belt", "type": "belt", "exposure": 2},
]
ASSETS = {"unmetered": {"usage_per_day": None, "last_event_at": 1893456000.0 - 30 * 86400}}


def filled(location):
    store = Store(location)
    install_config(store, msgspec.convert(CONFIG, FleetConfig))
    fill_store(store, COMPONENTS, ASSETS)
    return store


@pytest.fixture
def store(tmp_path):
    return filled(tmp_path / "fleet.db")


def plan(store, limit=None, offset=0, **query):
    fleet = ModelRegistry(store).fleet
    with store.read() as connection:
        return make_plan(connection, fleet, parse_request(query, limit, offset), TODAY)


def dates(report):
    return [(item["asset"], item["component"], item["date"]) for item in report["items"]]


def test_work_is_dated_ordered_and_explained(store):
    report = plan(store)
    assert dates(report) == [
        ("broken", "seal", "2030-01-01"),
        ("urgent", "seal", "2030-01-04"),
        ("soon", "bearing", "2030-01-11"),
        ("soon", "seal", "2030-01-11"),
        ("unmetered", "seal", "2030-01-21"),
    ]
    items = {(item["asset"], item["component"]): item for item in report["items"]}
    assert items["broken", "seal"]["why"] == "It has failed."
    assert items["urgent", "seal"]["failure_first"] == pytest.approx(0.5)
    assert "sooner than the lead time of 3 hours" in items["urgent", "seal"]["why"]
    seal = items["soon", "seal"]
    assert (seal["order_by"], seal["usage"], seal["cost"]) == ("2030-01-08", 110, 100)
    assert seal["cost_of_waiting"] == pytest.approx(1900 * 0.7 - 100 / 110 * (7 - 49 / 20), rel=1e-5)
    assert (
        "to join other work on the asset, which costs an expected 26 EUR" in items["soon", "bearing"]["why"]
    )
    assert "24 hours a day is assumed" in items["unmetered", "seal"]["why"]
    assert "30 days old" in items["unmetered", "seal"]["why"]
    stale, unknown, *_ = report["assumptions"]["notes"]
    assert "ends on 2029-12-02, 30 days ago" in stale and "unknown for unmetered" in unknown
    assert [week["jobs"] for week in report["weeks"]] == [2, 2, 1, 0]
    totals = {"due": 5, "failed": 1, "grouped": 1, "later": 1, "no_remaining_life": 2, "work_cost": 2800}
    assert report["totals"].items() >= totals.items()


def test_spares_cover_predicted_failed_and_rate_only_components(store):
    spares = {each["type"]: each for each in plan(store)["spares"]}
    assert spares["bearing"]["needed"] == 1
    assert spares["seal"]["demand"]["p05"] == 4 and spares["seal"]["basis"] == "1 failed; 4 by remaining life"
    assert spares["valve"]["needed"] == stats.nbinom.ppf(0.95, 10.5, 100 / 128)
    assert spares["belt"]["needed"] is None and "too little record" in spares["belt"]["basis"]


def test_capacity_says_what_it_moved_and_what_that_costs(store):
    report = plan(store, weekly_capacity="1")
    assert [week["jobs"] for week in report["weeks"]] == [1, 1, 1, 1]
    assert report["items"][0]["asset"] == "broken"
    assert report["items"][1]["why"].count("Pushed back from 2030-01-04") == 1
    assert report["items"][-1]["date"] is None and "no week has room" in report["items"][-1]["why"]
    assert report["totals"]["capacity_cost"] == pytest.approx(sum(i["extra_cost"] for i in report["items"]))


def test_a_types_override_beats_the_overall_one_which_beats_the_config(store):
    report = plan(store, failure_cost="700", later="true", **{"failure_cost.seal": "100"})
    costs = report["assumptions"]["costs"]
    assert costs["seal"] == {"planned": 100, "failure": 100, "lead_time": 3}
    assert costs["bearing"]["failure"] == 700
    assert {i["action"] for i in report["items"] if i["type"] == "seal"} == {
        "replace_failed",
        "run_to_failure",
    }


def test_pages_and_filters_show_parts_of_one_plan(store):
    whole, first, last = plan(store), plan(store, 3), plan(store, 3, 3)
    assert first["items"] + last["items"] == whole["items"]
    assert (first["total"], first["next_offset"], last["next_offset"]) == (5, 3, None)
    assert dates(plan(store, type="bearing")) == [("soon", "bearing", "2030-01-11")]
    assert dates(plan(store, search="HEAL", later="true")) == [("healthy", "seal", "2030-10-28")]


def test_this_week_shows_urgent_work_that_the_lead_time_holds_back(store):
    report = plan(store, this_week="true", **{"lead_time.seal": "8"})
    assert dates(report) == [
        ("broken", "seal", "2030-01-01"),
        ("urgent", "seal", "2030-01-09"),
    ]
    assert report["totals"]["this_week"] == 2
    assert {s["type"]: s["order_this_week"] for s in report["spares"] if s["order_this_week"]} == {"seal": 3}


def test_an_empty_store_has_an_empty_plan(tmp_path):
    report = plan(Store(tmp_path / "empty.db"), weekly_capacity="3", search="x", type="y")
    assert (report["items"], report["spares"], report["totals"]["due"]) == ([], [], 0)


def test_postgres_gives_the_same_plan(store):
    with postgres_server() as server:
        other = filled(server.new_database())
        assert plan(other) | {"as_of": None} == plan(store) | {"as_of": None}
        other.close()


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"horizon_days": "2.5"}, "whole number from 1 to 1096"),
        ({"service_level": "95"}, "`service_level` must be a number"),
        ({"planned_cost": "nan"}, "`planned_cost` must be a number"),
        ({"capacity": "3"}, "unknown parameter `capacity`"),
        ({"lead_time.sael": "3"}, "no component type is named 'sael'"),
        ({"later": "maybe"}, "true or false"),
    ],
)
def test_bad_requests_are_explained(store, query, words):
    with pytest.raises(InputError, match=words):
        plan(store, **query)


def test_only_a_large_fleets_plan_is_kept_and_only_briefly(store):
    fleet, now = ModelRegistry(store).fleet, [0.0]
    small, large = PlanCache(store, lambda: now[0]), PlanCache(store, lambda: now[0], small_fleet=3)

    def failed(cache):
        with store.read() as connection:
            kept = cache.plan(connection, fleet, Terms(), TODAY)
            return kept.report(connection, parse_request({}))["totals"]["failed"]

    assert (failed(small), failed(large)) == (1, 1)
    fill_store(store, [{"asset": "second", "status": "failed"}])
    assert (failed(small), failed(large)) == (2, 1)
    now[0] = 6
    wait_for(lambda: failed(large) == 2)
    fill_store(store, [{"asset": "third", "status": "failed"}])
    now[0] = 100
    assert failed(large) == 3
