from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.support.fleets import SEAL, fleet_of, wear_model
from tests.support.plans import fill_store, uniform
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
            request = parse_request({"later": "true"}, None, 0)
            return make_plan(connection, fleet, request, date(2030, 1, 1))["items"][0]

    by_sensors, by_age = item(model), item(replace(model, rehearsal=alarmist))
    assert "goes by its age" in by_age["why"] and "goes by its age" not in by_sensors["why"]
    assert 30 < by_age["days"] < 60 < by_sensors["days"]  # the shortest past life is about 80
    assert by_age["rul"] == by_sensors["rul"]
    assert by_age["failure_first"] == pytest.approx((by_age["days"] - 1) / 299, abs=1e-3)
