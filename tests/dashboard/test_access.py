import pytest
import requests
from playwright.sync_api import expect

from tests.dashboard.browser import dashboard_alone
from tests.support.processes import WEARCAST, Process, cli, free_port, serving, wait_for

READ, WRITE = "a-token-that-only-reads", "a-token-that-also-writes"
TOKENS = {"WEARCAST_READ_TOKEN": READ, "WEARCAST_WRITE_TOKEN": WRITE}
INSTALL = [{"type": "install", "asset": "pump-7", "component": "seal", "usage": 5}]


def sign_in(tab, token):
    tab.page.get_by_role("textbox", name="Access token").fill(token)
    tab.click("Sign in")


@pytest.mark.parametrize("guarded", ["service", "dashboard"])
def test_each_visitor_needs_a_token_and_only_one_of_them_writes(visit, tmp_path, guarded):
    with (
        serving(tmp_path / "fleet.db", env=TOKENS if guarded == "service" else None) as api,
        dashboard_alone(api.url, TOKENS if guarded == "dashboard" else None) as (_, url),
    ):
        headers = {"Authorization": f"Bearer {WRITE}"}
        requests.post(f"{api.url}/v1/events", json=INSTALL, headers=headers, timeout=60).raise_for_status()
        writer = visit(url)
        writer.open("", "Sign in")
        sign_in(writer, "not the tökén ✓")
        writer.shows("That token isn't right")
        sign_in(writer, WRITE)
        writer.drawn("Today")
        writer.table("Fleet by risk").get_by_role("link", name="pump-7").click()  # a link keeps the session
        writer.drawn("pump-7")
        writer.record("Failed, and is still down")
        writer.shows("Recorded for seal")

        reader = visit(url)
        reader.open("asset?asset=pump-7", "Sign in")
        expect(reader.main).not_to_contain_text("seal")
        sign_in(reader, READ)
        reader.drawn("pump-7")
        reader.click("Record work or an inspection")
        expect(reader.page.get_by_text("a viewer, who can look but can't change anything")).to_be_visible()
        expect(reader.page.get_by_role("button", name="Record", exact=True)).to_have_count(0)
        reader.click("Sign out")
        reader.drawn("Sign in")
        if guarded == "service":
            work_under_a_name(reader, tmp_path / "fleet.db")


def work_under_a_name(tab, store):
    sign_in(tab, cli("token", "create", "ana", "--role", "planner", "--store", store).stdout)
    tab.drawn("pump-7")
    expect(tab.page.get_by_test_id("stSidebar")).to_contain_text("Signed in as ana, a planner.")
    tab.record("Replaced with a new part")
    expect(tab.rows("Events").filter(has_text="Replacement").first).to_contain_text("ana")
    tab.menu("Data")
    tab.shows("Only an admin can delete or rename")
    assert cli("token", "revoke", "ana", "--store", store).exit_code == 0
    tab.menu("Jobs", "Sign in")


def test_a_service_that_is_down_is_explained_and_picked_up_again(visit, tmp_path):
    port = free_port()
    with dashboard_alone(f"http://127.0.0.1:{port}") as (_, url):
        tab = visit(url)
        tab.open("alerts?search=seal", "Can't reach the Wearcast service")
        tab.shows(f"127.0.0.1:{port}")
        tab.shows("wearcast serve")
        with Process(
            [*WEARCAST, "serve", "--store", tmp_path / "fleet.db", "--port", port, "--no-dashboard"]
        ):
            wait_for(lambda: requests.get(f"http://127.0.0.1:{port}/healthz", timeout=60).ok)
            tab.click("Try now")
            tab.drawn("Alerts")
            expect(tab.page.get_by_role("textbox", name="Search")).to_have_value("seal")
