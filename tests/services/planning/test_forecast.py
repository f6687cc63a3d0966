"""The plan beside the calendar, people's jobs and the stock; and that it agrees with itself."""

from datetime import date, datetime
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from scipy import stats

from tests.support.plans import fill_store, quantiles_of, uniform
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.fleet import MODEL, Fleet, TypeModels
from wearcast_services.planning.report import make_plan
from wearcast_services.planning.request import parse_request
from wearcast_services.store import schema
from wearcast_services.store.database import Store
from wearcast_services.store.work import jobs, stock

TODAY = date(2030, 1, 1)  # a Tuesday
NOON = datetime(2030, 1, 1, 12).timestamp()
COSTS = {"planned": 100, "failure": 2000, "lead_time": 2}


class Planner:
    """Of seals that use one hour a day, and last 200 as a rule."""

    def __init__(self, folder, lives, attributes=()):
        self.store = Store(folder / "fleet.db")
        fill_store(
            self.store, [{"asset": a} | ({} if q is None else {"quantiles": q}) for a, q in lives.items()]
        )
        with self.store.write() as connection:
            for row in attributes:
                connection.execute(schema.attributes.insert().values(row))

    def job(self, asset, state, **columns):
        usual = {"component": "seal", "action": "replace", "usage": 100, "known": ""}
        with self.store.write() as connection:
            jobs.insert(connection, asset=asset, state=state, created_at=0, updated_at=0, **usual | columns)

    def plan(self, query=None, wanted=None, sensors=(), **settings):
        config = msgspec.convert(
            {"plan": settings, "component_types": {"seal": {"costs": COSTS}}}, FleetConfig
        )
        model = SimpleNamespace(typical_life=200, sensors=sensors, method="similarity")
        fleet = Fleet(config, {"seal": TypeModels(config.component_type("seal"), {MODEL: model})})
        with self.store.read() as connection:
            return make_plan(connection, fleet, parse_request(query or {}, wanted=wanted), TODAY)

    def dates(self, **settings):
        return {item["asset"]: (item["date"], item["moved"]) for item in self.plan(**settings)["items"]}


def mixed_fleet(count):
    means = np.random.default_rng(0).uniform(3, 200, count)
    return {f"a{n}": quantiles_of(stats.lognorm(0.4, scale=mean)) for n, mean in enumerate(means)}


def test_work_falls_on_the_last_working_day_before_it_is_due_or_the_first_that_is_possible(tmp_path):
    planner = Planner(tmp_path, {"sunday": uniform(12, 13), "soon": uniform(1, 3), "spent": uniform(0, 0.5)})
    assert planner.dates()["sunday"] == ("2030-01-11", "working_day")
    assert planner.dates(working_days=["sun"])["sunday"] == ("2030-01-13", None)
    assert planner.dates(holidays=["2030-01-01", "2030-01-03", "2030-01-04", "2030-01-11"]) == {
        "spent": ("2030-01-01", None),
        "soon": ("2030-01-07", "working_day"),
        "sunday": ("2030-01-10", "working_day"),
    }


def test_a_tight_plan_keeps_to_working_days_the_lead_time_and_each_weeks_capacity(tmp_path):
    lives = {f"a{n}": uniform(20, 22) if n < 14 else uniform(25, 60) for n in range(40)}
    planner, closed = Planner(tmp_path, lives), [f"2030-01-{day:02}" for day in (7, *range(14, 24))]
    for asset in ("a0", "a1"):
        planner.job(asset, "scheduled", date="2030-01-09")
    report = planner.plan(weekly_capacity=8, holidays=closed)
    dated = [item for item in report["items"] if item["date"]]
    assert {"pushed_back", "brought_forward", "fixed"} <= {item["moved"] for item in dated}
    assert all(date.fromisoformat(i["date"]).weekday() < 5 and i["date"] not in closed for i in dated)
    assert min(item["days"] for item in dated) >= 2
    assert [week["jobs"] for week in report["weeks"]][:4] == [8, 8, 0, 8]


def test_work_moves_into_its_own_sites_shutdown_where_that_is_cheap(tmp_path):
    lives = {
        "near": uniform(24, 30),
        "far": uniform(85, 88),
        "early": uniform(9, 11),
        "other": uniform(24, 30),
    }
    planner = Planner(tmp_path, lives, [(name, "site", "North") for name in ("near", "far", "early")])
    shutdown = {"start": "2030-01-19", "end": "2030-01-20", "attributes": {"site": "North"}}
    found = planner.dates(shutdowns=[shutdown])
    assert found.pop("near") == ("2030-01-20", "shutdown")
    assert found == {name: dated for name, dated in planner.dates().items() if name != "near"}


def test_a_full_week_keeps_the_more_critical_asset(tmp_path):
    lives = dict.fromkeys(("a", "b", "c"), uniform(3, 30))
    planner = Planner(tmp_path, lives, [("a", "criticality", "low"), ("c", "criticality", "1")])
    assert list(planner.dates(weekly_capacity=1, criticality={"1": 5})) == ["c", "b", "a"]


def test_the_plan_respects_what_people_have_decided(tmp_path):
    lives = dict.fromkeys(("fixed", "ordered", "dismissed", "forgotten", "late"), uniform(1, 9))
    planner = Planner(tmp_path, lives | {"healthy": uniform(300, 400), "unknown": None})
    planner.job("fixed", "scheduled", date="2030-01-06")
    planner.job("late", "scheduled", date="2029-12-20")
    planner.job("ordered", "ordered", accepted_at=NOON - 5 * 86400)
    planner.job("dismissed", "dismissed", closed_at=NOON - 27 * 86400)
    planner.job("forgotten", "dismissed", closed_at=NOON - 28 * 86400)
    planner.job("healthy", "proposed")
    planner.job("unknown", "ordered")
    items = {item["asset"]: item for item in planner.plan()["items"]}
    assert {asset: (item["date"], item["standing"]) for asset, item in items.items()} == {
        "fixed": ("2030-01-06", "committed"),
        "late": ("2030-01-01", "committed"),
        "ordered": ("2030-01-02", "committed"),
        "forgotten": ("2030-01-03", "proposed"),
        "healthy": ("2030-01-03", "proposed"),
        "unknown": ("2030-01-03", "committed"),
    }
    assert items["fixed"]["failure_first"] == pytest.approx(0.5) and "overdue" in items["late"]["why"]
    assert items["unknown"]["rul"] is None and items["unknown"]["action"] == "replace"
    assert planner.plan(horizon_days=14)["spares"][0]["needed"] == 7  # the dismissed one will fail


@pytest.mark.parametrize("sensors", [(), ("vibration",)])
def test_jobs_weeks_and_spares_are_one_forecast(tmp_path, sensors):
    lives = mixed_fleet(400)
    planner = Planner(tmp_path, lives, [(name, "site", "NS"[n % 2]) for n, name in enumerate(lives)])
    planner.job("a0", "scheduled", date="2030-02-01")
    report = planner.plan(sensors=sensors)
    (seals,), weeks = report["spares"], report["weeks"]
    so_far = np.cumsum([week["committed"] + week["proposed"] + week["expected"] for week in weeks])
    assert so_far[-1] == pytest.approx(seals["demand"]["mean"])
    assert report["total"] <= seals["needed"]
    assert planner.plan({"standing": "committed,proposed"}, sensors=sensors)["total"] == 1 + seals["proposed"]
    six_weeks = planner.plan(sensors=sensors, horizon_days=42)["spares"][0]["demand"]["mean"]
    assert so_far[5] == pytest.approx(six_weeks, rel=0.1)
    halves = [planner.plan(wanted={"site": [site]}, sensors=sensors)["spares"][0] for site in "NS"]
    assert sum(half["demand"]["mean"] for half in halves) == pytest.approx(seals["demand"]["mean"], rel=0.01)
    assert halves[0]["order_now"] == seals["order_now"]


def test_a_watched_part_that_is_nearly_new_gets_no_job_and_takes_no_capacity(tmp_path):
    planner = Planner(tmp_path, {"new": uniform(20, 4000), "worn": uniform(20, 30)})
    assert planner.dates(sensors=("vibration",), weekly_capacity=1) == {"worn": ("2030-01-21", None)}


def test_order_now_is_net_of_stock_on_hand_and_on_order(tmp_path):
    lives = {f"a{n}": uniform(3, 6) for n in range(6)} | {f"b{n}": uniform(20, 25) for n in range(4)}
    planner, found = Planner(tmp_path, lives), []
    for counts in (None, (2, 1), (5, 3)):
        if counts:
            with planner.store.write() as connection:
                stock.save(connection, stock.Stock("seal", *counts), "counted", None, 0)
        (seals,) = planner.plan(horizon_days=28)["spares"]
        found.append((seals["on_hand"], seals["order_now"], seals["short"]))
    assert found == [(None, 6, 10), (2, 3, 7), (5, 0, 2)]
