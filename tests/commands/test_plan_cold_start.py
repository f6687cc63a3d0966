"""A fleet with no model: one type is planned from waveforms and a limit, another from age alone."""

import numpy as np

from tests.support.processes import serving, wait_for

CONFIG = """
[plan]
working_days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
[asset_types.fan]
components = ["bearing", "belt"]
usage_per_day = 10
[component_types.bearing]
index = "housing_rms"
limit = 5
costs = { lead_time = 20 }
"""


def test_waveforms_and_failures_are_enough_for_a_plan(tmp_path):
    rng = np.random.default_rng(0)
    events = [{"type": "install", "asset": "fan", "usage": 0}]
    for usage in range(0, 601, 20):
        samples = rng.normal(0, 1 + usage / 250, 1024).tolist()
        events.append(
            {"type": "waveform", "asset": "fan", "usage": usage, "sensor": "housing"}
            | {"sample_rate": 8000, "samples": samples}
        )
    for usage in np.cumsum(rng.normal(45, 5, 12)).tolist():
        events += [
            {"type": kind, "asset": "fan", "component": "belt", "usage": usage}
            for kind in ("failure", "replacement")
        ]
    (tmp_path / "fleet.toml").write_text(CONFIG)
    with serving(tmp_path / "fleet.db", "--config", tmp_path / "fleet.toml") as api:
        assert not api.post(*events)["rejected"]
        report = wait_for(lambda: (found := api.get("/v1/plan"))["total"] == 2 and found)
    belt, bearing = report["items"]
    assert "rests on its age alone" in belt["why"] and belt["days"] <= 4
    assert bearing["rul"]["p05"] < 400 < bearing["rul"]["p95"]
    assert 5 < bearing["days"] < 40
    needed = {each["type"]: each["needed"] for each in report["spares"]}
    assert 1 <= needed["bearing"] <= 3 and 900 / 45 <= needed["belt"] <= 900 / 15
