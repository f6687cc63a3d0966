"""Exact reliability of large structures, from their description, and the live roll-up of a fleet."""

import numpy as np

from benchmarks.measure import report, timings
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.systems import Structure, network, parse_structure, roll_up


def solve(structure: Structure) -> None:
    reliabilities = dict(
        zip(structure.components, np.linspace(0.5, 0.99, len(structure.components)), strict=True)
    )
    structure.reliability(reliabilities)
    structure.importance(reliabilities)


def ladder(rungs: int) -> list[tuple[str, int, int]]:
    """Two rails joined by rungs: 3 components a rung, and 2 more. The edges are in no helpful order."""
    edges = [("in-a", 0, 2), ("in-b", 0, 3)]
    for i in range(1, rungs + 1):
        ends = (2 * i + 2, 2 * i + 3) if i < rungs else (2 * i + 2, 2 * i + 2)
        edges += [(f"rung-{i}", 2 * i, 2 * i + 1), (f"a-{i}", 2 * i, ends[0]), (f"b-{i}", 2 * i + 1, ends[1])]
    return [edges[i] for i in np.random.default_rng(0).permutation(len(edges))]


def main() -> None:
    text, edges = f"k_of_n(50, {', '.join(f'c{i}' for i in range(100))})", ladder(66)
    voting, rails = 1000 * timings(
        lambda: solve(parse_structure(text)), lambda: solve(network(edges, directed=False))
    )
    report("Building and solving a system that needs 50 of its 100 components", voting, "ms", at_most=1000)
    report("Building and solving a ladder network of 200 components", rails, "ms", at_most=1000)

    structure, generator = (
        parse_structure("series(a, parallel(b, c), parallel(d, e))"),
        np.random.default_rng(0),
    )
    shapes, scales = generator.uniform(1, 5, (10_000, 5, 1)), generator.uniform(100, 1000, (10_000, 5, 1))
    lives = scales * (-np.log1p(-0.9995 * LEVELS)) ** (1 / shapes)
    arrays = generator.beta(20, 2, (10_000, 5, 256)), lives, np.full((10_000, 5), 0.99)

    def in_batches(size: int, assets: int = 10_000) -> None:
        for start in range(0, assets, size):
            roll_up(structure, *(array[start : start + size] for array in arrays))

    seconds = timings(lambda: in_batches(250), rounds=3)
    report("The live figures of 10,000 five-component assets, 250 assets a call", seconds, "s", at_most=5)
    report("The live figures of one such asset alone", timings(lambda: in_batches(1, 200)) / 200 * 1000, "ms")


if __name__ == "__main__":
    main()
