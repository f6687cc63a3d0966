"""A real service with two machines that have never failed, through its API and its pages."""

import numpy as np
import pytest
import requests
from playwright.sync_api import expect

from tests.dashboard.browser import served
from tests.support.fleets import at, event
from tests.support.machines import OIL, healthy, sent, shifted
from tests.support.processes import wait_for

FAULTY = shifted(healthy(800), OIL, 6, 700)


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    (folder / "fleet.toml").write_text('[[limits]]\nsensor = "oil"\nwarning_above = 95')
    with served(folder / "fleet.db", "--config", folder / "fleet.toml") as (api, url):
        api.post(*sent(FAULTY, 0, 690), *sent(healthy(800, 1), asset="sister"), *sent(FAULTY, 0, 120, "new"))
        api.post(event("repair", time=at(100), asset="sister"))
        wait_for(lambda: not api.get("/v1/status")["learning"], 300)
        api.post(*sent(FAULTY, 690))
        yield api, url


def post(api, path, **body):
    return requests.post(f"{api.url}/v1/{path}", json=body, timeout=60)


def test_a_trend_has_its_expected_band(api):
    trend = api.get("/v1/assets/pump/sensors/oil", points=2000)
    mean, low, high = (np.array(trend[key], float) for key in ("mean", "expected_low", "expected_high"))
    assert np.mean((low[:700] < mean[:700]) & (mean[:700] < high[:700])) > 0.97
    assert np.nanmean(mean[700:] - np.array(trend["expected"], float)[700:]) == pytest.approx(6, abs=0.4)
    assert np.nanmean(high - low) == pytest.approx(6 * 0.5, rel=0.15)
    assert "expected" not in api.get("/v1/assets/pump/sensors/load")
    assert [each["in_use"] for each in api.get("/v1/assets/pump/baselines")["items"]] == [True]
    assert (
        'wearcast_assets_by_behaviour{state="abnormal"} 1.0'
        in requests.get(f"{api.url}/metrics", timeout=60).text
    )


def test_today_ranks_it_and_its_page_leads_with_the_sensors(api, tab):
    tab.open("", "Today")
    expect(tab.rows("Behaving abnormally")).to_contain_text(["above expected"])
    tab.table("Behaving abnormally").get_by_role("link", name="pump").click()
    tab.drawn("pump")
    expect(tab.rows("Latest values").first).to_contain_text("oil")
    expect(tab.main.get_by_test_id("stVegaLiteChart")).to_have_count(4)
    tab.open("asset?asset=pump&sisters=true&span=Week&sensor=oil", "pump")
    tab.shows("Compared with new, sister.")
    tab.open("asset?asset=new", "new")
    tab.shows("Learning, 40 % there.")


def test_a_real_fault_teaches_the_classifier_which_then_names_it(api, tab):
    (case,) = api.get("/v1/alerts", rule="abnormal")["items"]
    assert post(api, f"alerts/{case['id']}/verdict", verdict="perhaps").status_code == 400
    assert post(api, "alerts/none/verdict", verdict="expected").status_code == 404
    assert post(api, f"alerts/{case['id']}/verdict", verdict="real_fault", state="typo").ok
    tab.open("alerts?trouble=Abnormal&show=Closed", "Alerts")
    tab.press("Give a verdict")
    tab.main.get_by_text("A real fault", exact=True).click()
    tab.page.get_by_label("The fault's name").fill("fouled cooler")
    tab.click("Save the verdict")

    def labels():
        return [item["event"]["state"] for item in api.get("/v1/assets/pump/events")["items"]]

    wait_for(lambda: labels() == ["fouled cooler", "healthy"])
    assert api.get("/v1/alerts", state="closed", verdict="real_fault")["total"] == 1
    wait_for(lambda: "look like: fouled cooler" in api.get(f"/v1/alerts/{case['id']}")["summary"], 300)
    tab.press("Open it again")
    wait_for(lambda: api.get(f"/v1/alerts/{case['id']}")["state"] == "open")


def test_the_new_normal_button_closes_the_case(api, tab):
    assert post(api, "assets/pump/new-normal", since=at(5000)).status_code == 400
    tab.open("asset?asset=pump", "pump")
    tab.click("This is the new normal")
    tab.click("Learn it again")
    tab.shows("Learning, 0 % there.")
    closed = api.get("/v1/alerts", rule="abnormal", state="closed")["items"]
    assert [case["close_reason"] for case in closed] == ["new normal"]
