"""From an empty store to Microsoft's simulated fleet, by upload alone."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import served
from tests.support.requirements import public_data


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    public_data("azure_pdm")
    with served(tmp_path_factory.mktemp("fleet") / "fleet.db") as both:
        yield both


def test_five_raw_files_become_a_watched_fleet_with_its_kpis(api, tab):
    tab.open("", "Today")
    tab.shows("Start with your files")
    tab.page.locator("input[type=file]").set_input_files(sorted(public_data("azure_pdm").glob("*.csv")))
    tab.click("Read 5 files")
    suggestions = [
        ("PdM_errors.csv", "An alarm or error code"),
        ("PdM_failures.csv", "A failure; its repair or replacement is recorded elsewhere"),
        ("Which column names the part?", "failure"),
        ("PdM_machines.csv", "Facts about a machine"),
        ("PdM_maint.csv", "A part was replaced"),
        ("Which time zone are the times in?", "UTC"),
        ("Did the record of failures only begin on 1 January 2015?", "Yes"),
    ]
    for number, (subject, suggested) in enumerate(suggestions, 1):
        tab.shows(f"Question {number} of 8")
        tab.shows(subject)
        expect(tab.main.get_by_role("radio", checked=True).first).to_have_accessible_name(
            re.compile(suggested)
        )
        expect(tab.main).not_to_contain_text("--")
        tab.press("Next")
    tab.shows("What should this fleet be called?")
    tab.type("Its name", "Azure")
    expect(tab.rows("Files")).to_contain_text(
        ["3,919 alarms", "761 failures", "100 descriptions", "3,286 replacements", "36,600 readings"]
    )
    assert api.get("/v1/status")["assets"] == 0
    tab.click("Import 44,666 events")
    tab.shows("Imported 44,666 events")
    api.wait_until_assessed()
    tab.press("Done")
    tab.shows("Azure")
    expect(tab.rows("Fleet by risk").first).to_be_visible()
    status, machine = api.get("/v1/status"), api.get("/v1/assets/1")
    assert (status["assets"], status["components"]) == (100, 400)
    assert (machine["readings"], machine["attributes"]["model"]) == (366, "model3") and machine["alarms"]

    # The log gives each failure and its replacement one time, so it can't tell how long repairs took.
    kpis = api.get("/v1/kpis")
    assert (kpis["failures"], kpis["mttr"], kpis["availability"]) == (761, None, None)
    assert kpis["mtbf"] == pytest.approx(100 * 8760 / 761, rel=0.02)
    tab.menu("KPIs")
    expect(tab.tile("Mean time to repair")).to_contain_text("Not known")
    tab.pick("Compare by", "model")
    expect(tab.rows("By attribute")).to_have_count(4)

    tab.open("kpis?view=Monthly+report&month=March+2015", "Maintenance report, March 2015")
    march = api.get("/v1/kpis", **{"from": "2015-03-01", "to": "2015-04-01", "timezone": "Europe/Madrid"})
    expect(tab.tile("Failures").locator("strong")).to_have_text(str(march["failures"]))
    tab.page.evaluate("window.print = () => { window.printed = true }; null")
    tab.click("Print or save as PDF")
    tab.page.wait_for_function("window.printed")
    tab.page.emulate_media(media="print")
    expect(tab.page.get_by_test_id("stSidebar")).to_be_hidden()
    expect(tab.page.get_by_role("button", name="Print")).to_be_hidden()
    expect(tab.table("Bad actors")).to_be_visible()
