"""The plan's policy on C-MAPSS FD001: a failure costs ten planned replacements, and work needs 10 cycles."""

import sys

from benchmarks.measure import data_path, report
from wearcast.io.history import read_history
from wearcast.io.options import ReadOptions
from wearcast.planning import Costs, backtest


def main(name="FD001"):
    result = backtest(read_history(data_path("cmapss", f"train_{name}.txt"), ReadOptions()), Costs(1, 10, 10))
    for policy in ("run_to_failure", "fixed_interval", "plan", "perfect_foresight"):
        found = getattr(result, policy)
        what = f"{policy.replace('_', ' ')} ({found.failures} failures, {found.life_lost:.1%} of life lost)"
        report(what, 1000 * found.cost_rate, "per 1,000 cycles")
    low, high = result.saving_interval
    report(
        f"saving on the best fixed interval ({low:.0%} to {high:.0%})", 100 * result.saving, "%", at_least=25
    )
    report("cost above perfect foresight", 100 * result.above_perfect, "%", at_most=20)


if __name__ == "__main__":
    main(*sys.argv[1:])
