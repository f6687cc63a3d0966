"""The plan's policy on each run-to-failure set.

A failure costs ten planned replacements, and work needs 5 % of the median life, to one figure.
"""

import numpy as np

from benchmarks.measure import figure, percent, table
from benchmarks.rul.data import RUN_TO_FAILURE, TITLES
from wearcast.planning import Costs, backtest


def row(name: str) -> list[object]:
    history = RUN_TO_FAILURE[name]()
    lead_time = float(f"{0.05 * np.median([unit.life for unit in history.units]):.1g}")
    found = backtest(history, Costs(1, 10, lead_time))
    low, high = (100 * share for share in found.saving_interval)
    saving = figure(percent(found.saving, 0), span=(low, high), at_least=25 if name == "FD001" else 0)
    above = percent(found.above_perfect, 0, at_most=20 if name == "FD001" else None)
    return [
        TITLES[name],
        found.lives,
        found.by_age,
        found.plan.failures,
        percent(found.plan.life_lost, 0),
        saving,
        above,
    ]


if __name__ == "__main__":
    header = ["Data", "Lives", "Planned by age", "Failures", "Life thrown away", "Saving", "Above foresight"]
    table("savings", header, map(row, RUN_TO_FAILURE))
