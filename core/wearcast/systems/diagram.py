"""Reduced, ordered binary decision diagrams (Bryant 1986) of structures in which no repair does harm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats

FAILS, WORKS = 0, 1
MAX_STEPS = 1_000_000
"""Work allowed for one diagram. Some structures need exponentially many nodes in any order."""

Node = tuple[int, int, int]
"""(the component asked about, the next node if it has failed, the next node if it works)"""


@dataclass(frozen=True, slots=True)
class Diagram:
    """Nodes 0 and 1 are the outcomes; ``nodes[i]`` is node i + 2. Children come first, the root last."""

    nodes: tuple[Node, ...]

    def values(self, works: Floats) -> list[Floats]:
        """Each node's chance of ending at WORKS. ``works[c]`` is component c's, a number or an array."""
        values = [np.zeros_like(works[0]), np.ones_like(works[0])]
        for component, low, high in self.nodes:
            values.append(values[low] + works[component] * (values[high] - values[low]))
        return values

    def reliability_and_slopes(self, works: Floats) -> tuple[Floats, Floats]:
        """The chance of working, and its derivative by each component's: the Birnbaum importance."""
        values = self.values(works)
        reached: list[Floats | float] = [*[0.0] * (len(values) - 1), 1.0]
        slopes = np.zeros_like(works)
        for node in range(len(values) - 1, WORKS, -1):
            component, low, high = self.nodes[node - 2]
            slopes[component] += reached[node] * (values[high] - values[low])
            upwards = reached[node] * works[component]
            reached[high] = reached[high] + upwards
            reached[low] = reached[low] + (reached[node] - upwards)
        return values[-1], slopes

    def mirrored(self) -> "Diagram":
        """The diagram of failing: given chances of failure, it keeps the digits that 1 − R would lose."""
        swap = {FAILS: WORKS, WORKS: FAILS}
        return Diagram(tuple((c, swap.get(high, high), swap.get(low, low)) for c, low, high in self.nodes))

    def path_count(self) -> int:
        counts = [0, 1]
        for _, low, high in self.nodes:
            counts.append(counts[low] + counts[high])
        return counts[-1]

    def paths(self) -> Iterator[tuple[tuple[int, bool], ...]]:
        """The disjoint ways to work, each as (component, whether it works) pairs."""
        stack: list[tuple[int, tuple[tuple[int, bool], ...]]] = [(len(self.nodes) + 1, ())]
        while stack:
            node, path = stack.pop()
            if node == WORKS:
                yield path
            elif node != FAILS:
                component, low, high = self.nodes[node - 2]
                stack += [(low, (*path, (component, False))), (high, (*path, (component, True)))]


class Builder:
    """Makes nodes, sharing equal ones. Components with lower numbers are asked about first."""

    def __init__(self) -> None:
        self._nodes: list[Node] = [(2**62, FAILS, FAILS), (2**62, WORKS, WORKS)]
        self._made: dict[Node, int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}
        self._steps = 0

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise InputError(
                f"the structure is too large or too entangled to solve exactly in {MAX_STEPS:,} steps; "
                "solve its independent parts separately"
            )

    def node(self, component: int, low: int, high: int) -> int:
        """``component`` must come before any that ``low`` and ``high`` ask about."""
        if low == high:
            return low
        if (node := (component, low, high)) not in self._made:
            self._made[node] = len(self._nodes)
            self._nodes.append(node)
        return self._made[node]

    def choice(self, question: int, low: int, high: int) -> int:
        """The node for "``high`` if the diagram at ``question`` works, else ``low``"."""
        nodes, chosen = self._nodes, self._chosen
        stack = [(question, low, high)]
        while stack:  # not recursion, since the depth is the number of components
            key = asked, failed, working = stack[-1]
            if asked <= WORKS or failed == working:
                chosen[key] = working if asked == WORKS else failed
            elif key not in chosen:
                first = min(nodes[asked][0], nodes[failed][0], nodes[working][0])
                a, f, w = (nodes[n] if nodes[n][0] == first else (first, n, n) for n in key)
                halves = (a[1], f[1], w[1]), (a[2], f[2], w[2])
                if missing := [half for half in halves if half not in chosen]:
                    stack += missing
                    continue
                self.spend(1)
                chosen[key] = self.node(first, chosen[halves[0]], chosen[halves[1]])
            stack.pop()
        return chosen[question, low, high]

    def copy(self, diagram: Diagram, numbers: list[int]) -> int:
        """The root of a copy of a diagram whose component c is our ``numbers[c]``."""
        copies = [FAILS, WORKS]
        for component, low, high in diagram.nodes:
            copies.append(self.choice(self.node(numbers[component], FAILS, WORKS), copies[low], copies[high]))
        return copies[-1]

    def diagram(self, root: int) -> Diagram:
        """The nodes that ``root`` leads to."""
        used = {root}
        for node in range(root, WORKS, -1):
            if node in used:
                used.update(self._nodes[node][1:])
        kept = sorted(used | {FAILS, WORKS})
        place = {node: number for number, node in enumerate(kept)}
        rows = (self._nodes[node] for node in kept[2:])
        return Diagram(tuple((component, place[low], place[high]) for component, low, high in rows))
