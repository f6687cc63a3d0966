"""The plan's policy on each run-to-failure set, or those named.

A failure costs ten planned replacements, and work needs 5 % of the median life, to one figure.
"""

import sys

import numpy as np

from benchmarks.measure import report
from benchmarks.rul.data import RUN_TO_FAILURE
from wearcast.planning import Costs, backtest


def main(name: str) -> None:
    history = RUN_TO_FAILURE[name]()
    lead_time = float(f"{0.05 * np.median([unit.life for unit in history.units]):.1g}")
    result = backtest(history, Costs(1, 10, lead_time))
    print(f"{name}, lead time {lead_time:g}")
    for policy in ("run_to_failure", "fixed_interval", "plan", "perfect_foresight"):
        found = getattr(result, policy)
        what = f"{policy.replace('_', ' ')} ({found.failures} failures, {found.life_lost:.1%} of life lost)"
        report(what, 1000 * found.cost_rate, "per 1,000 of usage")
    low, high = result.saving_interval
    least, most = (25, 20) if name == "FD001" else (0, None)
    report(
        f"saving on the best fixed interval ({low:.0%} to {high:.0%})",
        100 * result.saving,
        "%",
        at_least=least,
    )
    report("cost above perfect foresight", 100 * result.above_perfect, "%", at_most=most)


if __name__ == "__main__":
    for each in sys.argv[1:] or RUN_TO_FAILURE:
        main(each)
