"""How often the search finds the plate's best known cost, and what its margin buys on fresh plates.

``python -m benchmarks.sensors.plate [SEEDS]``; a seed takes a few seconds, and 0 leaves their table out.
"""

import sys

import numpy as np

from benchmarks.measure import figure, report, section, table
from examples.plate.plate import CANDIDATES, simulate
from wearcast.diagnostics import design_network


def main(seeds: int) -> None:
    training, fresh = simulate(), simulate(plates=500, seed=2)
    rows = []
    for name, confidence in (("The default margin", 0.95), ("`--confidence 0.5`", 0.5)):
        design = design_network(*training, list(CANDIDATES), test=fresh, confidence=confidence)
        worst = (min(each.detectability.values()) for each in (design.validation, design.test))
        rows.append([name, design.cost, *(figure(share, digits=2) for share in worst)])
    table(
        "margin", ["Search", "Sensors", "Worst state, validated", "Worst state on 4,500 fresh plates"], rows
    )
    if not seeds:
        return

    costs = []
    for seed in range(seeds):
        design = design_network(*training, list(CANDIDATES), seed=seed)
        costs.append(design.cost if design.margin_met else np.inf)
        print(f"seed {seed}: cost {costs[-1]:g}", file=sys.stderr)
    longer = design_network(*training, list(CANDIDATES), seed=seeds, effort=10)
    best = min(*costs, longer.cost)
    section("seeds")
    report("The least cost found by any seed, or by a search ten times as long", best)
    report(f"Seeds that reach it, of {seeds}", costs.count(best), at_least=0.95 * seeds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
