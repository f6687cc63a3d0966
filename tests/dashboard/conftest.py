from contextlib import ExitStack

import pytest

from tests.dashboard.browser import Tab, chromium
from tests.support.requirements import program


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright runs, other tests in this process can't start an event loop."""
    screen = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "Europe/Madrid"}
    with chromium(program("chromium")) as running, running.new_context(**screen) as context:
        yield context


@pytest.fixture
def visit(browser):
    """Opens tabs. Each has its own session, and none may fetch anything from another site."""
    with ExitStack() as stack:

        def open_tab(url):
            tab = Tab(browser, url)
            stack.callback(tab.page.close)
            tabs.append(tab)
            return tab

        tabs = []
        yield open_tab
    for tab in tabs:
        assert [url for url in tab.requests if not url.startswith((tab.url, "data:", "blob:"))] == []


@pytest.fixture
def api(running):
    """Each module says what is ``running``: an API and a dashboard's address."""
    return running[0]


@pytest.fixture
def tab(running, visit):
    return visit(running[1])
