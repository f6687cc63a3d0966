"""A planner's walk through one running demo. The last test stops it."""

import csv
import os
import signal
from datetime import date, timedelta

import psutil
import pytest
import requests
from playwright.sync_api import expect

from tests.dashboard.browser import PAGES, demo
from tests.support.fleets import event
from tests.support.processes import wait_for

_FITS = "[...document.querySelectorAll('.wc-table')].every(box => box.scrollWidth <= box.clientWidth + 1)"


@pytest.fixture(scope="module")
def running(browser):
    with demo(40) as (api, url):
        wait_for(lambda: api.get("/v1/component-types/bearing/sensors")["design"])
        yield api, url


def name_of(item):
    return item["attributes"].get("name", item["asset"])


def post(api, path, **body):
    response = requests.post(f"{api.url}/v1/{path}", json=body, timeout=60)
    assert response.ok, response.text
    return response.json()


def test_today_shows_the_weeks_work_the_spares_and_the_fleet_by_risk(api, tab):
    post(api, "stock/bearing", on_hand=0, on_order=0)
    tab.open("", "Today")
    tab.shows("Simulated data")
    plan = api.get("/v1/plan", format="json")
    next_week = (date.fromisoformat(plan["today"]) + timedelta(7)).isoformat()
    due = [job for job in plan["items"] if job["best_date"] < next_week]
    worst = max(due, key=lambda job: 2 if job["rul"] is None else job["failure_first"])
    expect(tab.table("Service this week")).to_contain_text(name_of(worst) + worst["component"])
    spare = tab.rows("Spares to order").filter(has_text="bearing").locator("td")
    (bearings,) = (each for each in plan["spares"] if each["type"] == "bearing")
    expect(spare).to_have_text(["bearing", str(bearings["order_now"]), "0 on hand"])
    expect(tab.rows("Fleet by risk")).to_have_count(100)
    tab.main.get_by_role("button", name="Next page").click()
    expect(tab.rows("Fleet by risk")).to_have_count(api.get("/v1/status")["components"] - 100)
    tab.pick("Component type", "belt")
    belts = api.get("/v1/components", type="belt")["items"]
    expect(tab.rows("Fleet by risk").get_by_role("link")).to_have_text(list(map(name_of, belts)))
    tab.menu("Alerts")
    expect(tab.page.get_by_role("combobox", name="Component type")).to_have_value("")
    tab.page.go_back()
    expect(tab.rows("Fleet by risk")).to_have_count(len(belts))


def test_every_page_draws_its_charts_and_fits_a_phone(tab):
    least = {"Plan and spares": 1, "Component types": 2, "Sensors": 2, "Model quality": 1}
    tab.page.set_viewport_size({"width": 390, "height": 844})
    tab.open("data", "Data")
    for name in PAGES:
        tab.menu(name)
        assert tab.main.get_by_test_id("stVegaLiteChart").count() >= least.get(name, 0), name
        assert tab.page.evaluate(_FITS), name
    tab.menu("Component types")
    tab.pick("Component type", "valve")
    expect(tab.main.get_by_role("row").filter(has_text="Supplier's bench test")).to_contain_text("trials0 %")


def test_a_refresh_brings_news_and_keeps_the_place(api, tab, visit):
    alerts = visit(tab.url)
    alerts.open("alerts?search=pump", "Alerts")
    alerts.pick("Severity", "warning")
    expect(alerts.main).not_to_contain_text("Critical ·")
    alerts.drawn("Alerts")
    search = alerts.page.get_by_role("textbox", name="Search")
    search.fill("pump-0")
    updated = alerts.main.locator(".wc-masthead").text_content()

    asset = [each for each in api.get("/v1/assets")["items"] if each["components"]][-1]
    tab.open(f"asset?asset={asset['asset']}", name_of(asset))
    tab.pick("Component", "motor")
    tab.shows("Compare with every motor")
    tab.drawn(name_of(asset))
    tab.main.evaluate("main => main.scrollTo(0, 250)")
    tab.click("Record work or an inspection")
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
    expect(alerts.main).not_to_contain_text("Critical ·")


def test_costs_change_the_plan_and_its_download(api, tab):
    tab.open("plan?type=belt&later=true", "Plan and spares")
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

    tab.drawn("Plan and spares")
    tab.type("Planned work", "166")
    tab.press("Save for everyone")
    tab.shows("Everyone's plan now uses these figures")
    assert api.get("/v1/plan")["assumptions"]["costs"]["belt"] == {
        "planned": 166,
        "failure": 1800,
        "lead_time": 60,
    }


def test_the_plan_keeps_to_the_working_days_and_shutdowns_that_are_set(api, tab):
    start = date.today() + timedelta(30)
    tab.open("plan", "Plan and spares")
    tab.main.get_by_text("Working days and shutdowns").click()
    tab.press("Fri")
    tab.shows("now keeps to these days")
    tab.fill_date("First day", start)
    tab.page.get_by_label("Name of the shutdown").fill("Overhaul")
    tab.press("Add")
    expect(tab.rows("Holidays and shutdowns").filter(has_text="Overhaul")).to_have_count(1)
    assumed = api.get("/v1/plan")["assumptions"]
    assert "fri" not in assumed["working_days"]
    assert [w["start"] for w in assumed["shutdowns"] if w.get("name") == "Overhaul"] == [str(start)]
    tab.pick("No longer planned?", "Overhaul")
    tab.press("Remove")
    expect(tab.main).not_to_contain_text("Overhaul")


def test_a_site_follows_the_visitor_by_menu_link_and_reload(api, tab):
    site = api.get("/v1/assets")["items"][0]["attributes"]["site"]
    there = {"attribute.site": site}
    assets = api.get("/v1/assets", limit=25, **there)
    assert assets["total"] < 40
    tab.open("", "Today")
    tab.pick("Site", site)
    expect(tab.tile("Assets watched").locator("strong")).to_have_text(str(assets["total"]))
    tab.table("Fleet by risk").get_by_role("link").first.click()
    tab.shows("A closer look")
    tab.menu("Alerts")
    expect(tab.main.locator("[class*=st-key-case-]")).to_have_count(
        len(api.get("/v1/alerts", limit=10, **there)["items"])
    )
    expect(tab.page.get_by_role("combobox", name="Site")).to_have_value(site)
    tab.menu("Jobs")
    expect(tab.main.get_by_role("radio", name="Open")).to_be_checked()  # as it was on Alerts
    tab.menu("Asset")
    tab.page.reload()
    expect(tab.rows("Assets").get_by_role("link")).to_have_text(list(map(name_of, assets["items"])))


def test_a_week_from_a_case_to_a_finding(api, tab):
    pump = api.get("/v1/assets", type="pump")["items"][-1]
    where = {"asset": pump["asset"], "component": "valve"}
    failures = api.get("/v1/kpis")["failures"]

    def valves():
        (part,) = (part for part in api.get("/v1/stock")["items"] if part["type"] == "valve")
        return part["on_hand"], part["on_order"]

    # Monday: the stores send their list, and a valve starts to stick.
    tab.open("stock", "Stock")
    listed = {
        "name": "stores.csv",
        "mimeType": "text/csv",
        "buffer": b"type,on_hand,on_order\nvalve,0,0\ngasket,4,0",
    }
    tab.page.locator("input[type=file]").set_input_files(listed)
    tab.press("Import the stock list")
    tab.shows("left out: gasket.")
    assert valves() == (0, 0)
    api.post(event("trial", pump["usage"], "valve", pump["asset"], trials=60, failures=55))
    (case,) = wait_for(lambda: api.get("/v1/alerts", asset=pump["asset"], rule="reliability")["items"])

    # Tuesday: the case is assigned, and becomes a job.
    tab.open(f"alerts?case={case['id']}", "Alerts")
    tab.press("Assign")
    tab.type("Owner", "Day shift", tab.main.get_by_test_id("stForm"))
    tab.press("Save the owner")
    tab.shows("Owner: Day shift")
    tab.press("Make a job")
    tab.main.get_by_role("link", name="WC-").click()
    (job,) = api.get("/v1/jobs", **where)["items"]
    tab.drawn(f"{job['id']}: Replace the valve")
    expect(tab.tile("Owner")).to_contain_text("Day shift")

    # Wednesday: the part is ordered, and the date fixed.
    tab.press("Order the part")
    expect(tab.tile("State")).to_contain_text("Ordered")
    assert valves() == (0, 1)
    day = date.today() + timedelta(3)
    tab.fill_date("Fixed date", day)
    tab.press("Save")
    expect(tab.tile("State")).to_contain_text("Scheduled")
    planned = api.get("/v1/plan", standing="committed", search=pump["asset"], type="valve")["items"]
    assert [item["date"] for item in planned] == [str(day)]
    tab.menu("Jobs")
    with tab.page.expect_download() as download:
        tab.click("Work requests")
    assert job["id"] in download.value.path().read_text("utf-8-sig")

    # Thursday the part comes, and on Friday it is fitted.
    tab.table("Jobs").get_by_role("link", name=job["id"], exact=True).click()
    tab.click("A part has arrived")
    expect(tab.tile("Stock of valve")).to_contain_text("1 on hand")
    tab.click("Mark as done")
    tab.page.get_by_text("It had failed", exact=True).click()
    tab.page.get_by_label("In your own words").fill("Seat eroded")
    tab.click("Save as done")
    expect(tab.tile("Found")).to_contain_text("Seat eroded")

    assert valves() == (0, 0)
    assert api.get(f"/v1/alerts/{case['id']}")["verdict"] == "real_fault"
    tab.main.get_by_role("link", name=name_of(pump)).click()
    expect(tab.table("Events")).to_contain_text("Seat eroded")
    assert api.get(f"/v1/assets/{pump['asset']}")["components"]["valve"]["age"] == 0
    tab.menu("Model quality")
    expect(tab.rows("Alert rules").filter(has_text="Fails too many demands")).to_contain_text("100 %")
    assert api.get("/v1/kpis")["failures"] == failures + 1
    tab.open("kpis?span=All", "KPIs")
    expect(tab.tile("Failures").locator("strong")).to_have_text(str(failures + 1))


def test_the_second_of_two_people_to_change_a_job_is_told_and_loses_nothing(api, tab):
    tab.open("jobs", "Jobs")
    tab.main.get_by_role("button", name="Accept").first.click()
    job = wait_for(lambda: api.get("/v1/jobs", state="scheduled")["items"])[0]
    tab.table("Jobs").get_by_role("link", name=job["id"], exact=True).click()
    note = tab.page.get_by_role("textbox", name="Note")
    note.fill("Bring the puller")
    post(api, f"jobs/{job['id']}", version=job["version"], owner="Night shift", work_order="4711")
    tab.press("Save")
    tab.shows("What you typed is still here")
    expect(note).to_have_value("Bring the puller")
    expect(tab.page.get_by_label("Work order number")).to_have_value("4711")
    assert api.get(f"/v1/jobs/{job['id']}")["note"] == job["note"]
    tab.press("Save")
    tab.shows("Your changes are saved")
    saved = api.get(f"/v1/jobs/{job['id']}")
    assert (saved["owner"], saved["work_order"], saved["note"]) == ("Night shift", "4711", "Bring the puller")


def test_many_alerts_are_closed_at_once(api, tab):
    cases = api.get("/v1/alerts", severity="warning")["items"]
    tab.open("alerts?severity=warning", "Alerts")
    tab.click("Select all")
    tab.shows(f"Clear the {len(cases)} selected")
    tab.drawn("Alerts")
    tab.main.locator(f".st-key-case-{cases[0]['id']}").get_by_test_id("stCheckbox").locator("label").click()
    tab.shows(f"Clear the {len(cases) - 1} selected")
    tab.press("Close", tab.main.locator(".st-key-selection"))
    tab.main.get_by_text("A false alarm", exact=True).click()
    tab.press("Save the verdict")
    expect(tab.main.locator("[class*=st-key-case-]")).to_have_count(1)
    closed = api.get("/v1/alerts", state="closed", verdict="false_alarm")["items"]
    assert {case["id"] for case in closed} == {case["id"] for case in cases[1:]}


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

    card.get_by_role("link", name=name_of(case)).click()
    tab.drawn(name_of(case))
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
