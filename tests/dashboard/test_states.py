"""Every page on the states that the demo never reaches. No browser: this is about what the pages say."""

import html
import re
import sys

import pytest
from streamlit.testing.v1 import AppTest

from tests.support.fleets import event, renewal
from tests.support.processes import serving, wait_for

CONFIG = """
[asset_types.press]
match = "press-*"
components = ["pad", "valve", "gauge"]
structure = "series(pad, parallel(valve, gauge))"
mission_target = 0.9
[component_types.pad]
index = "wear"
limit = 10
[component_types.valve]
rate_prior = { mtbf = 500, error_factor = 3 }
rate_limit = 0.002
reliability_target = 0.99
mission_target = 0.9
ageing = { usage = 100, target = 0.9 }
[component_types.gauge]
limits = { gap = { mean = 1, deviation = 0.1 } }
[component_types.unused]
"""
ASSETS = ("new", "worn", "flat", "down", "troubled", "retired")


def history(name):
    asset = f"press-{name}"
    yield event("install", 0, asset=asset)
    for age in range(1, 1 if name == "new" else 60):
        wear = 1 + 0.01 * (age % 3) + (0 if name == "flat" else 0.12 * age)
        yield event("reading", age, asset=asset, values={"wear": wear})
    if name == "down":
        yield event("failure", 60, "pad", asset, mode="glazing")
    elif name == "retired":
        yield event("retire", 60, asset=asset)
    elif name == "troubled":
        for usage in range(10, 50, 5):
            yield from renewal(usage, "valve", asset)
        yield event("trial", 55, "valve", asset, trials=20, failures=9)
        yield event("measurement", 55, "gauge", asset, values={"gap": 0.9})
        yield event("inspection", 55, "pad", asset, state="glazed")
        yield event("evidence", 55, "valve", asset, source="Handbook", failures=1, exposure=1e6)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    (folder / "fleet.toml").write_text(CONFIG)
    with serving(folder / "fleet.db", "--config", folder / "fleet.toml") as service:
        assert service.post(*(item for name in ASSETS for item in history(name)))["rejected"] == []
        service.wait_until_assessed()
        wait_for(lambda: service.get("/v1/assets/press-worn")["components"]["valve"]["rul"])
        yield service


def draw(url, view):
    from importlib import import_module

    from wearcast_dashboard.api import Api
    from wearcast_dashboard.frame import Visit

    import_module(f"wearcast_dashboard.views.{view}").show(Visit(Api(url), Api(url).get("status")))


def text_of(api, view, **query):
    app = AppTest.from_function(draw, args=(api.url, view), default_timeout=60)
    app.query_params.update(query)
    main = sys.modules["__main__"]
    app.run()
    sys.modules["__main__"] = main  # Streamlit puts its script there, which would mislead multiprocessing
    assert not app.exception, (view, query)
    text = html.unescape(re.sub(r"<[^>]*>", " ", " ".join(item.proto.body for item in app.get("html"))))
    assert not re.search(r"\b(nan|inf)\b|[:a-z] None\b", text), (view, query, text)
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("asset", "component", "expected"),
    [
        ("new", "gauge", "Its life left isn't known yet"),
        ("worn", "pad", "based on its own wear trend"),
        ("flat", "pad", "Note that"),
        ("down", "pad", "Status Failed"),
        ("troubled", "valve", "Fails too often"),
        ("troubled", "gauge", "gap = 0.9"),
        ("retired", "valve", "Status Retired"),
    ],
)
def test_asset_pages(api, asset, component, expected):
    assert expected in text_of(api, "asset", asset=f"press-{asset}", component=component)


@pytest.mark.parametrize("kind", ["pad", "valve", "gauge", "unused"])
def test_type_pages_say_what_is_missing(api, kind):
    assert ("no life curve yet" in text_of(api, "component_types", type=kind)) == (
        kind in ("gauge", "unused")
    )
    assert f"no advice on sensors for {kind}" in text_of(api, "sensors", type=kind)
    assert ("no sensor model" in text_of(api, "model_quality", type=kind)) == (kind != "pad")


def test_a_types_failure_modes(api):
    wait_for(lambda: api.get("/v1/component-types/pad")["life"])
    assert "glazing 1 too few to tell" in text_of(api, "component_types", type="pad")


def test_fleet_pages(api):
    assert "press-down pad It has failed" in text_of(api, "today")
    assert "No component matches" in text_of(api, "today", search="no such")
    assert "No costs are set" in text_of(api, "plan", later="true")
    assert "9 of 20 trials failed" in text_of(api, "alerts", asset="press-troubled")
    assert "press-retired" in text_of(api, "asset", retired="true")
    assert "no failure in 100" in text_of(api, "component_types", type="valve")


def test_old_data_is_announced_and_no_failure_gives_only_a_bound(api):
    times = (f"2016-03-01T08:{minute:02}:00Z" for minute in range(21))
    api.post(*(event("reading", time=time, asset="press-old", values={"load": 1}) for time in times))
    wait_for(lambda: api.get("/v1/status")["stale"])
    assert "The newest data is from 1 Mar 2016" in text_of(api, "today")
    page = text_of(api, "asset", asset="press-old", component="gauge")
    assert "Chance of failing Too early to say" in page
    assert "fewer than one failure in 0.11 hours" in page  # the rule of three, for 20 minutes
    assert "Failure rate" not in page
    assert "Chance that it lasts" not in page
    assert "Failures per" not in text_of(api, "component_types", type="gauge")
