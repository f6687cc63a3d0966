"""Retake the pictures in docs/images from the demo's simulated fleet."""

import shutil
import sys
from pathlib import Path

from tests.dashboard.browser import Tab, chromium, demo

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def main():
    path = shutil.which("chromium") or sys.exit("this needs chromium")
    IMAGES.mkdir(parents=True, exist_ok=True)
    with demo(60) as (api, url), chromium(path) as browser:
        tab = Tab(browser.new_context(viewport={"width": 1440, "height": 1250}), url)
        tab.open("", "Today")
        tab.page.screenshot(path=IMAGES / "dashboard.png")
        bearings = api.get("/v1/components", type="bearing")["items"]
        part = next(part for part in bearings if part["rul"] and part["rul"]["p05"] > 100)
        tab.page.set_viewport_size({"width": 1440, "height": 2450})
        tab.open(
            f"asset?asset={part['asset']}&component=bearing", part["attributes"].get("name", part["asset"])
        )
        tab.page.screenshot(path=IMAGES / "dashboard-asset.png")


if __name__ == "__main__":
    main()
