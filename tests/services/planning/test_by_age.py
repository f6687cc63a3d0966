from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.fleets import SEAL, fleet_of, wear_model
from tests.support.plans import fill_store, uniform
from wearcast.prognostics.remaining_life import LEVELS
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.planning.report import make_plan
from wearcast_services.planning.request import parse_request
from wearcast_services.store.database import Store


def test_the_plan_goes_by_age_and_says_so_if_the_sensors_did_not_pay(tmp_path):
    """The model's own forecasts would have paid. Forecasts of failing at once would not have."""
    store, config, model = Store(tmp_path / "fleet.db"), fleet_of(SEAL).config, wear_model()
    fill_store(store, [{"asset": "pump", "age": 20.0, "quantiles": uniform(1, 300)}])
    alarmist = replace(model.rehearsal, quantiles=np.ones_like(model.rehearsal.quantiles))

    def item(model):
        fleet = Fleet(config, {"seal": TypeModels(config.component_types["seal"], {"model": model})})
        with store.read() as connection:
            request = parse_request({"later": "true", "planned_cost": "1"}, None, 0)
            return make_plan(connection, fleet, request, date(2030, 1, 1))["items"][0]

    by_sensors, by_age = item(model), item(replace(model, rehearsal=alarmist))
    assert "goes by its age" in by_age["why"] and "goes by its age" not in by_sensors["why"]
    assert 30 < by_age["days"] < 60 < by_sensors["days"]  # the shortest past life is about 80
    assert by_age["rul"] == by_sensors["rul"]
    assert by_age["failure_first"] == pytest.approx((by_age["days"] - 1) / 299, abs=1e-3)


def test_assumed_costs_propose_only_the_failures_that_are_in_sight(tmp_path):
    """Each part has a 5 % chance of failing within days, which at ten to one is worth acting on."""
    store, config = Store(tmp_path / "fleet.db"), FleetConfig()
    model = SimpleNamespace(typical_life=1000, sensors=("heat",), method="similarity")
    fleet = Fleet(config, {"seal": TypeModels(config.component_type("seal"), {"model": model})})
    lives = {
        "quiet": np.interp(LEVELS, [0, 0.002, 0.05, 0.3, 1], [0, 4, 8, 70, 1000]),
        "ailing": np.interp(LEVELS, [0, 0.3, 1], [2, 6, 1000]),
        "worn": uniform(8, 30),
    }
    fill_store(store, [{"asset": name, "quantiles": life} for name, life in lives.items()])

    def plan(**query):
        with store.read() as connection:
            return make_plan(connection, fleet, parse_request({"lead_time": "3", **query}), date(2030, 1, 1))

    report = plan(later="true")
    items = {item["asset"]: item for item in report["items"]}
    assert [items[name]["standing"] for name in lives] == ["expected", "proposed", "proposed"]
    assert items["quiet"]["date"] is None and "No failure is in sight" in items["quiet"]["why"]
    assert any("1 more part would be due" in note for note in report["assumptions"]["notes"])
    assert plan(planned_cost="1", failure_cost="10")["totals"]["proposed"] == 3
