"""A service with no config and no models. The first test finds it empty."""

from datetime import UTC, datetime, timedelta
from urllib.parse import quote, urlencode

import pytest
import requests
from playwright.sync_api import expect

from tests.dashboard.browser import PAGES, served

ODD_NAMES = ["<img src=x> & <b>a</b>", "**b** [c](d) :smile: $x$ a/b?#%41 -> `e`"]


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("fleet") / "fleet.db") as both:
        yield both


def test_an_empty_service_leads_to_an_upload_with_a_preview(api, tab):
    tab.open("data", "Data")
    for name in reversed(PAGES):
        tab.menu(name)
        if name not in ("Data", "Alerts"):
            tab.shows("No asset has reported yet")
    expect(tab.main).not_to_contain_text("Simulated")
    tab.menu("Asset")
    tab.main.get_by_role("link", name="Upload a file").click()
    tab.drawn("Data")
    # With an asset there, the upload drafts no config, which the later tests do without.
    api.post({"type": "reading", "asset": "007", "time": "2024-10-01", "values": {"vibration": 0.4}})
    content = b"asset;time;vibration\n007;10/11/2024 08:00;0,5\n007;11/12/2024 08:00;0,7\n"
    tab.page.locator("input[type=file]").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    tab.click("Read 1 file")
    tab.shows("How are the dates written?")
    tab.press("Next")
    tab.shows("Give an answer to go on")
    tab.main.get_by_text("Day first").click()
    tab.press("Next")
    tab.shows("Which time zone")
    tab.type("Another, such as", "Mars")
    tab.shows("unknown time zone 'Mars'")
    tab.type("Another, such as", "Europe/Madrid")
    expect(tab.rows("First events").first).to_contain_text("10 Nov 2024, 08:00")
    tab.pick("Is something read wrongly?", "How are the dates written?")
    tab.main.get_by_text("Month first").click()
    tab.press("Next")
    expect(tab.rows("First events").first).to_contain_text("11 Oct 2024")
    expect(tab.rows("First events").first).to_contain_text("vibration = 0.5")
    assert api.get("/v1/assets/007")["readings"] == 1
    tab.click("Import 2 events")
    tab.shows("Imported 2 events")
    tab.press("Done")
    assert api.get("/v1/assets/007")["readings"] == 3
    tab.menu("Today")
    tab.menu("Asset")
    tab.main.get_by_role("link", name="007").click()
    tab.drawn("007")


def test_names_like_html_or_markdown_stay_text(api, tab):
    asset, component = ODD_NAMES
    for name, part in ((asset, component), (component, asset), ("..", "seal")):
        where = {"asset": name, "component": part}
        api.post(
            {"type": "install", "usage": 0, **where}, {"type": "failure", "usage": 90, "note": name, **where}
        )
    api.post({"type": asset, "asset": component, "usage": 1})
    api.wait_until_assessed()
    tab.open("asset?asset=..", "..")
    for name in PAGES:
        tab.menu(name)
        if name in ("Today", "Asset", "Jobs", "Plan and spares", "Stock", "Component types", "Data"):
            tab.shows(asset)
            tab.shows(component)
        assert not tab.main.locator("img, b, .katex, a:not(.wc-link)").count(), name
    tab.menu("Today")
    tab.table("Fleet by risk").get_by_role("link", name=asset).click()
    tab.drawn(asset)
    tab.record("Replaced with a new part")
    tab.shows(f"Recorded for {component} at 90")
    assert not tab.main.locator("img, b, .katex, a:not(.wc-link)").count()
    assert api.get(f"/v1/assets/{quote(asset, safe='')}")["components"][component]["status"] == "running"


def test_work_on_a_calendar_asset_is_recorded_by_time_and_can_be_undone(api, tab):
    start = (datetime.now(UTC) - timedelta(days=10)).isoformat()
    api.post({"type": "install", "asset": "lift", "component": "rope", "time": start})
    tab.open("asset?asset=lift", "lift")
    tab.shows("Its life left isn't known yet")
    tab.record("Failed, and was replaced")
    tab.shows("Recorded for rope")
    lift = api.get("/v1/assets/lift")
    assert (lift["clock"], lift["components"]["rope"]["failures"]) == ("calendar", 1)
    assert lift["usage"] == pytest.approx(240, abs=0.5)
    tab.click("Undo")
    tab.shows("Took back the failure and the replacement")
    rope = api.get("/v1/assets/lift")["components"]["rope"]
    assert (rope["failures"], rope["lives"]) == (0, 1)


def test_work_is_recorded_by_the_meter_as_it_reads_after_a_reset(api, tab):
    def event(kind, day, usage, **more):
        return {"type": kind, "asset": "mill", "time": f"2024-01-{day:02}T00:00:00Z", "usage": usage, **more}

    api.post(
        event("install", 1, 0, component="belt"),
        event("failure", 5, 400, component="belt"),
        event("repair", 6, 400, component="belt"),
        event("meter_reset", 10, 0, previous=1000),
        event("reading", 20, 50, values={"load": 1}),
    )
    tab.open("asset?asset=mill", "mill")
    tab.record("Replaced with a new part")
    tab.shows("Recorded for belt at 50")
    assert api.get("/v1/assets/mill")["usage"] == 1050
    tab.click("Record work or an inspection")
    tab.page.get_by_label("Meter reading").fill("5000")
    tab.page.get_by_role("button", name="Record", exact=True).click()
    tab.shows("That is 4,950 past the last reading")
    tab.click("Undo")
    tab.shows("Took back the replacement")
    tab.pick("Recorded by mistake?", "Failure")
    tab.click("Take it back")
    tab.shows("Took back the failure")
    mill = api.get("/v1/assets/mill")
    assert (mill["usage"], mill["components"]["belt"]["failures"]) == (1050, 0)


def test_an_inspection_is_recorded_with_what_it_found(api, tab):
    tab.open("asset?asset=mill", "mill")
    tab.record("Inspected, and found a fault")
    tab.shows("Give the fault's name")
    tab.page.get_by_label("The fault's name").fill("frayed")
    tab.page.get_by_role("button", name="Record", exact=True).click()
    expect(tab.rows("Events").filter(has_text="Inspection")).to_contain_text("Found: frayed.")


def test_a_link_to_an_unknown_asset_offers_a_search(tab):
    tab.open("asset?" + urlencode({"asset": "no <such> pump"}), "Find an asset")
    tab.shows("No asset is named “no <such> pump”")


def test_without_tokens_only_loopback_names_are_served(running, visit):
    tab = visit(running[1].replace("127.0.0.1", "plant.localhost"))  # Chromium resolves this to loopback
    tab.page.goto(tab.url)
    tab.shows("opens only as localhost")
    expect(tab.main.get_by_role("heading")).to_have_count(0)


def test_a_gap_of_years_is_asked_about_before_it_counts_as_service(api, tab):
    api.post({"type": "install", "asset": "press", "component": "die", "time": "2016-01-01"})
    tab.open("asset?asset=press", "press")
    tab.record("Replaced with a new part")
    tab.shows("Was it in service all that time?")
    assert api.get("/v1/assets/press")["usage"] == 0
    tab.page.get_by_text("It has been in service all the time").click()
    tab.page.get_by_role("button", name="Record", exact=True).click()
    tab.shows("Recorded for die")


def test_what_was_set_aside_is_shown_and_the_record_can_be_put_right(api, tab, tmp_path):
    rows = "".join(f"kiln,2025-01-01T{hour:02}:00Z,{hour}\n" for hour in range(24))
    for name, text in ("kiln.csv", rows), ("stray.csv", "kiln,1970-01-01T00:00Z,3\n"):
        requests.post(f"{api.url}/v1/files?name={name}", f"asset,time,heat\n{text}", timeout=60)
    api.post(*({"type": "reading", "asset": "oven", "usage": n, "values": {"heat": n}} for n in range(9)))
    tab.open("data", "Data")
    expect(tab.rows("Set aside").first).to_contain_text("Readings dated 1970-01-01")
    tab.pick("Which file was wrong?", "stray.csv")
    tab.page.screenshot(path=tmp_path / "files.png")
    tab.click("Delete its events")
    tab.shows("Deleted the 1 event that stray.csv brought")
    expect(tab.table("Set aside")).to_have_count(0)
    tab.page.get_by_role("tab", name="rename or delete").click()
    tab.type("Asset to correct", "oven")
    tab.type("From (hours)", "5")
    tab.type("To (hours)", "20")
    tab.click("Delete these readings")
    tab.shows("Deleted 4 readings of oven")
    tab.page.screenshot(path=tmp_path / "asset.png")
    tab.type("New name", "kiln")
    tab.page.get_by_role("button", name="Rename", exact=True).click()
    tab.shows("is named 'kiln' already")
    tab.type("type its name again", "oven")
    tab.click("Delete the asset")
    tab.shows("Deleted oven")
    assert api.get("/v1/assets", search="oven")["total"] == 0
