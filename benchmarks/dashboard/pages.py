"""How soon each page of the dashboard is ready over a simulated fleet of 100,000 components.

Ready means that the page has run to its end and Chromium has drawn every chart.
With --minutes, also whether memory stays flat while three pages are left open and events arrive.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import report, section
from benchmarks.service.fleet import large_store
from tests.dashboard.browser import PAGES, Tab, chromium, dashboard_alone
from tests.support.processes import serving

SAMPLE_SECONDS = 15  # as often as a page refreshes


def seconds(step, *arguments):
    started = time.perf_counter()
    step(*arguments)
    return time.perf_counter() - started


def time_pages(tab, asset):
    def follow_link():
        tab.table("Fleet by risk").get_by_role("link", name=asset).first.click()
        tab.drawn(asset)

    report("The first visit, with nothing loaded in browser or server", seconds(tab.open, "", "Today"), "s")
    times = {}
    for _ in range(5):
        times.setdefault("One asset, by its link", []).append(seconds(follow_link))
        for name in reversed(PAGES):
            times.setdefault(name, []).append(seconds(tab.menu, name))
    for name, taken in times.items():
        report(name, taken, "s", at_most=1 if name in PAGES else 2)
    report("The slowest of all those, first uses included", max(map(max, times.values())), "s")
    for name, address, title in (("Today", "", "Today"), ("One asset", f"asset?asset={asset}", asset)):
        reloads = [seconds(tab.open, address, title) for _ in range(3)]
        report(f"{name}, loading the whole app again", reloads, "s", at_most=2)


def watch_memory(context, url, api, server, asset, minutes):
    section("memory")
    tabs = {name: Tab(context, url) for name in ("Today", "Asset", "Plan")}
    tabs["Plan"].open("plan", "Plan and spares")
    tabs["Today"].open("", "Today")
    tabs["Asset"].open(f"asset?asset={asset}&component=bearing", asset)
    probes = {name: context.new_cdp_session(tab.page) for name, tab in tabs.items()}
    usage, samples = api.get(f"/v1/assets/{asset}")["usage"], {}
    for _ in range(max(round(60 * minutes / SAMPLE_SECONDS), 4)):
        usage += 1  # so that each refresh has something new to draw
        api.post({"type": "trial", "asset": asset, "component": "valve", "usage": usage})
        tabs["Today"].page.wait_for_timeout(1000 * SAMPLE_SECONDS)
        samples.setdefault("dashboard process", []).append(server.memory_info().rss / 1e6)
        for name, probe in probes.items():
            tabs[name].requests.clear()
            probe.send("HeapProfiler.collectGarbage")
            heap = probe.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            samples.setdefault(f"script heap of the {name} tab", []).append(heap)
    tabs["Asset"].shows(f"{usage - 1:,.2f}".rstrip("0").rstrip("."))  # it really did refresh
    for name, sizes in samples.items():
        _, early, _, late = (part.mean() for part in np.array_split(np.array(sizes), 4))
        report(f"{name}, last quarter of {minutes:g} minutes", late, "MB")
        report(f"{name}, over its second quarter", late / early, "×", at_most=1.1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--components", type=int, default=100_000)
    parser.add_argument(
        "--minutes", type=float, default=0, help="leave pages open for so long; 10 for the target"
    )
    parser.add_argument("--store", type=Path, help="a store to use, and add events to, instead of making one")
    options = parser.parse_args()
    path = shutil.which("chromium") or sys.exit("this benchmark needs chromium")
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(options.store or large_store(Path(folder), options.components)) as api,
        dashboard_alone(api.url) as (process, url),
        chromium(path) as browser,
        browser.new_context(viewport={"width": 1440, "height": 900}) as context,
    ):
        report("Components in the fleet", api.get("/v1/status")["components"])
        asset = next(
            part["asset"] for part in api.get("/v1/components")["items"] if part["health"] is not None
        )
        tab = Tab(context, url)
        time_pages(tab, asset)
        tab.page.close()
        if options.minutes:
            (server,) = psutil.Process(process.pid).children()
            watch_memory(context, url, api, server, asset, options.minutes)


if __name__ == "__main__":
    main()
