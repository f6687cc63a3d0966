"""A planner's walk through one running demo. The last test stops it."""

import csv
import os
import signal
from collections import Counter
from datetime import date, timedelta

import psutil
import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import PAGES, demo
from tests.support.fleets import event
from tests.support.processes import wait_for


@pytest.fixture(scope="module")
def running(browser):
    with demo(40) as (api, url):
        wait_for(lambda: api.get("/v1/component-types/bearing/sensors")["design"])
        yield api, url


def test_today_shows_the_weeks_work_the_spares_and_the_fleet_by_risk(api, tab):
    tab.open("", "Today")
    tab.shows("Simulated data")
    plan = api.get("/v1/plan", format="json")
    next_week = (date.fromisoformat(plan["today"]) + timedelta(7)).isoformat()
    due = [job for job in plan["items"] if job["best_date"] < next_week]
    worst = max(due, key=lambda job: 2 if job["rul"] is None else job["failure_first"])
    expect(tab.table("Service this week")).to_contain_text(worst["asset"] + worst["component"])
    kind, orders = Counter(job["type"] for job in plan["items"] if job["order_by"] < next_week).most_common()[
        0
    ]
    spare = tab.rows("Spares to order").filter(has_text=kind).locator("td")
    expect(spare.nth(1)).to_have_text(str(orders))
    expect(tab.rows("Fleet by risk")).to_have_count(100)
    tab.main.get_by_role("button", name="Next page").click()
    expect(tab.rows("Fleet by risk")).to_have_count(api.get("/v1/status")["components"] - 100)
    tab.pick("Component type", "belt")
    belts = api.get("/v1/components", type="belt")["items"]
    expect(tab.rows("Fleet by risk").get_by_role("link")).to_have_text([part["asset"] for part in belts])
    tab.menu("Alerts")
    expect(tab.page.get_by_role("combobox", name="Component type")).to_have_value("")
    tab.page.go_back()
    expect(tab.rows("Fleet by risk")).to_have_count(len(belts))


def test_every_page_draws_its_charts(tab):
    least = {"Plan and spares": 1, "Component types": 2, "Sensors": 2, "Model quality": 1}
    tab.open("data", "Data")
    for name in PAGES:
        tab.menu(name)
        assert tab.main.get_by_test_id("stVegaLiteChart").count() >= least.get(name, 0), name
    tab.menu("Component types")
    tab.pick("Component type", "valve")
    expect(tab.main.get_by_role("row").filter(has_text="Supplier's bench test")).to_contain_text("trials0 %")


def test_a_refresh_brings_news_and_keeps_the_place(api, tab, visit):
    alerts = visit(tab.url)
    alerts.open("alerts?search=pump", "Alerts")
    alerts.pick("Severity", "warning")
    expect(alerts.main).not_to_contain_text("Critical")
    alerts.drawn("Alerts")
    search = alerts.page.get_by_role("textbox", name="Search")
    search.fill("pump-0")
    updated = alerts.main.locator(".wc-masthead").text_content()

    asset = [each for each in api.get("/v1/assets")["items"] if each["components"]][-1]
    tab.open(f"asset?asset={asset['asset']}", asset["asset"])
    tab.pick("Component", "motor")
    tab.shows("Compare with every motor")
    tab.drawn(asset["asset"])
    tab.main.evaluate("main => main.scrollTo(0, 250)")
    tab.click("Record a failure or replacement")
    note = tab.page.get_by_label("Note, if any")
    note.press_sequentially("half a thou")
    scrolled = tab.main.evaluate("main => main.scrollTop")
    api.post(event("repair", asset["usage"], "motor", asset["asset"], note="News"))

    tab.shows("News")
    expect(note).to_have_value("half a thou")
    expect(note).to_be_focused()
    assert tab.main.evaluate("main => main.scrollTop") == scrolled > 0
    tab.shows("Compare with every motor")
    expect(alerts.main.locator(".wc-masthead")).not_to_have_text(updated)
    alerts.drawn("Alerts")
    expect(search).to_have_value("pump-0")
    expect(alerts.main).not_to_contain_text("Critical")


def test_costs_change_the_plan_and_its_download(api, tab):
    tab.open("plan?type=belt", "Plan and spares")
    expect(tab.rows("Jobs").last).to_contain_text("150")
    tab.main.get_by_text("Adjust costs and assumptions").click()
    tab.pick("Costs of", "belt")
    expect(tab.page.get_by_placeholder("150", exact=True)).to_be_visible()
    tab.drawn("Plan and spares")
    tab.type("Planned work", "177")
    expect(tab.rows("Jobs").last).to_contain_text("177")
    tab.drawn("Plan and spares")
    with tab.page.expect_download() as download:
        tab.click("Spreadsheet")
    jobs = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert {job["type"] for job in jobs} == {"belt"}
    assert float(jobs[-1]["cost"]) == 177
    tab.click("Back to the fleet's settings")
    expect(tab.main).not_to_contain_text("your own figures")
    expect(tab.rows("Jobs").last).to_contain_text("150")


def test_from_alert_to_asset_to_replacement_to_closed_case(api, tab):
    case = api.get("/v1/alerts", rule="remaining_life")["items"][0]
    asset, component, address = case["asset"], case["component"], f"/v1/alerts/{case['id']}"
    tab.open("alerts", "Alerts")
    card = tab.main.locator(f".st-key-case-{case['id']}")
    card.get_by_role("button", name="Acknowledge").click()
    expect(card).to_contain_text("Acknowledged")
    card.get_by_role("button", name="Snooze").click()
    tab.page.get_by_role("menuitem", name="1 day").click()
    expect(card).to_contain_text("Snoozed until")
    card.get_by_role("button", name="Add a note").click()
    tab.page.get_by_role("textbox", name="Note").fill("Part is **ordered** <b>now</b>")
    tab.click("Save the note")
    expect(card).to_contain_text("Part is **ordered** <b>now</b>")

    card.get_by_role("link", name=asset).click()
    tab.drawn(asset)
    for text in (
        "Health so far",
        "Similar past lives",
        "How the forecast has moved",
        "Which sensors show the wear",
    ):
        tab.shows(text)
    tab.shows("Replacement that helps most")
    tab.record("Replaced with a new part")
    tab.shows(f"Recorded for {component}")
    assert api.get(f"/v1/assets/{asset}")["components"][component]["age"] == 0
    assert api.get(address)["close_reason"] == "replaced"

    tab.menu("Alerts")
    expect(card).to_have_count(0)
    tab.main.get_by_text("Closed", exact=True).click()
    expect(card).to_contain_text("Closed: the part was replaced")


def test_ctrl_c_leaves_no_process_behind(api):
    family = psutil.Process(api.process.pid).children(recursive=True)
    assert any("wearcast_dashboard" in child.cmdline() for child in family)
    os.killpg(api.process.pid, signal.SIGINT)  # as a terminal does
    assert api.process.wait(60) == 0
    assert psutil.wait_procs(family, timeout=30)[1] == []
    assert "Traceback" not in api.process.output()
