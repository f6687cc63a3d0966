"""Driving the dashboard in a real browser, for tests and benchmarks."""

from contextlib import contextmanager

import requests
from playwright.sync_api import TimeoutError as BrowserTimeoutError
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import WEARCAST, Api, Process, free_port, serving, wait_for

PATIENCE_MS = 60_000
PAGES = {
    "Today": "Today",
    "Asset": "Find an asset",
    "Alerts": "Alerts",
    "Jobs": "Jobs",
    "Plan and spares": "Plan and spares",
    "Stock": "Stock",
    "KPIs": "KPIs",
    "Component types": "Component types",
    "Sensors": "Sensors",
    "Model quality": "Model quality",
    "Data": "Data",
}
"""Each page's name in the menu, and its title."""

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_DRAWN = """title =>
    [...document.querySelectorAll("h1")].some(heading => heading.textContent === title)
    && document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]')
    && [...document.querySelectorAll('[data-testid="stVegaLiteChart"]')].every(c => c.querySelector(".marks"))
"""


@contextmanager
def chromium(path):
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser,
    ):
        yield browser


class Tab:
    """One visitor."""

    def __init__(self, context, url):
        self.page, self.url = context.new_page(), url
        self.page.set_default_timeout(PATIENCE_MS)
        self.main = self.page.get_by_test_id("stMain")
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def open(self, address, title):
        self.page.goto(f"{self.url}/{address}")
        self.drawn(title)

    def menu(self, name, title=None):
        self.page.get_by_test_id("stSidebarNav").get_by_text(name, exact=True).click()
        self.drawn(title or PAGES[name])

    def drawn(self, title):
        self.page.wait_for_function(_DRAWN, arg=title, polling=25)
        assert not self.page.get_by_test_id("stException").count(), f"{title} raised an exception"
        assert not self.errors

    def shows(self, text):
        expect(self.main).to_contain_text(text)

    def table(self, name):
        return self.main.get_by_role("table", name=name, exact=True)

    def rows(self, name):
        return self.table(name).locator("tbody tr")

    def click(self, name):
        self.page.get_by_role("button", name=name).click()

    def press(self, name, within=None):
        """The button of just that name, once the page has settled."""
        self.drawn(self.main.locator("h1").text_content())
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def tile(self, label):
        return self.main.locator(".wc-tiles > div").filter(has=self.page.get_by_text(label, exact=True))

    def type(self, label, text, within=None):
        field = (within or self.page).get_by_label(label).and_(self.page.locator("input"))
        field.fill(text)
        field.press("Enter")

    def fill_date(self, label, day):
        self.drawn(self.main.locator("h1").text_content())
        self.main.get_by_role("group", name=label).get_by_role("spinbutton").first.click()
        self.page.keyboard.type(f"{day:%Y%m%d}")
        self.main.locator("h1").click()

    def pick(self, label, option):
        # A list closes when the page scrolls or shifts, so let both finish before opening it.
        self.drawn(self.main.locator("h1").text_content())
        box = self.page.get_by_role("combobox", name=label)
        box.scroll_into_view_if_needed()
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        for attempts_left in range(5, -1, -1):  # or the page's own refresh may close it
            box.click()
            try:
                return self.page.get_by_role("option", name=option).first.click(timeout=5000)
            except BrowserTimeoutError:
                if not attempts_left:
                    raise
                self.page.keyboard.press("Escape")

    def record(self, happening):
        self.click("Record work or an inspection")
        self.page.get_by_text(happening, exact=True).click()
        self.page.get_by_role("button", name="Record", exact=True).click()


def _listening(port):
    url = f"http://127.0.0.1:{port}"
    wait_for(lambda: requests.get(f"{url}/_stcore/health", timeout=60).ok)
    return url


@contextmanager
def demo(assets):
    """``wearcast demo`` with its history loaded and its clock all but stopped: the API and the dashboard."""
    port, beside = free_port(), free_port()
    flags = ["--assets", assets, "--seconds-per-day", 86400, "--port", port, "--dashboard-port", beside]
    with Process([*WEARCAST, "demo", "--no-browser", *flags], start_new_session=True) as process:
        wait_for(lambda: process.poll() is not None or "is live" in process.output(), 600)
        assert process.poll() is None, process.output()
        api = Api(f"http://127.0.0.1:{port}", process)
        api.wait_until_assessed()
        yield api, _listening(beside)


@contextmanager
def served(store, *flags, env=None):
    """``wearcast serve``: the API and the dashboard."""
    port = free_port()
    with serving(store, "--dashboard-port", port, *flags, env=env, dashboard=True) as api:
        yield api, _listening(port)


@contextmanager
def dashboard_alone(api_url, env=None):
    """``wearcast dashboard``: its process and its address."""
    port = free_port()
    with Process([*WEARCAST, "dashboard", "--api", api_url, "--port", port], env) as process:
        yield process, _listening(port)
