import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import served
from tests.support.processes import cli, cli_json
from tests.support.requirements import public_data

CONFIG = """
usage_unit = "cycles"
[asset_types.turbofan]
components = ["engine"]
[component_types.engine]
model = "engine.model"
"""


def test_all_hundred_engines_show_the_life_that_predict_gives(visit, tmp_path):
    history, readings = (public_data("cmapss", f"{part}_FD001.txt") for part in ("train", "test"))
    assert cli("train", history, "--out", tmp_path / "engine.model").exit_code == 0
    predicted = {row["asset"]: row["rul"] for row in cli_json("predict", tmp_path / "engine.model", readings)}
    (tmp_path / "fleet.toml").write_text(CONFIG)
    with served(tmp_path / "fleet.db", "--config", tmp_path / "fleet.toml") as (api, url):
        assert cli("send", readings, "--to", api.url).exit_code == 0
        api.wait_until_assessed()
        tab = visit(url)
        tab.open("", "Today")
        expect(tab.rows("Fleet by risk")).to_have_count(100)
        for row in tab.rows("Fleet by risk").all_inner_texts():
            rul = predicted.pop(row.split()[0])
            shown = re.search(r"([\d.]+) cycles\s+([\d.]+) to ([\d.]+)", row).groups()
            assert list(map(float, shown)) == pytest.approx([rul["p50"], rul["p05"], rul["p95"]], abs=0.51)
        assert not predicted
