"""How often the search finds the plate's best known cost, and what its margin buys on fresh plates.

``python -m benchmarks.sensors.plate [SEEDS]``; a seed takes a few seconds.
"""

import sys

import numpy as np

from benchmarks.measure import report
from examples.plate.plate import CANDIDATES, simulate
from wearcast.diagnostics import design_network


def main(seeds: int) -> None:
    training, fresh = simulate(), simulate(plates=500, seed=2)
    for name, confidence in (("default margin", 0.95), ("no margin", 0.5)):
        design = design_network(*training, list(CANDIDATES), test=fresh, confidence=confidence)
        report(f"{name}: sensors", design.cost)
        report(f"{name}: worst state, validated", min(design.validation.detectability.values()))
        report(f"{name}: worst state on 4,500 fresh plates", min(design.test.detectability.values()))

    costs = []
    for seed in range(seeds):
        design = design_network(*training, list(CANDIDATES), seed=seed)
        costs.append(design.cost if design.margin_met else np.inf)
        print(f"seed {seed}: cost {costs[-1]:g}", file=sys.stderr)
    longer = design_network(*training, list(CANDIDATES), seed=seeds, effort=10)
    best = min(*costs, longer.cost)
    report("best known cost: the least of all seeds and of a search ten times as long", best)
    report(f"seeds that reach it, of {seeds}", costs.count(best), at_least=0.95 * seeds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
